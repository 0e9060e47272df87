package table

import (
	"slices"
	"strings"
	"unicode"
)

// A header is what the lines above a block say about it.
type header struct {
	names []string // Nil if the table has none.
	// body is the first row. Damaged rows may put it above the block.
	body position
	// The nearest line of words, if it does not name every column: titled if it
	// has one cell, and at shortHeader if it has more.
	titled      bool
	shortHeader position
}

func (h *header) name(column int) string {
	if column < 0 || column >= len(h.names) {
		return ""
	}
	return h.names[column]
}

// linesAbove returns where the lines above the block start, nearest first.
func (s *sheet) linesAbove() []position {
	var above []position
	for r := newScanner(s.text[:s.start.offset], s.top, s.shape.separator); r.next(); {
		if r.comment || len(r.cells) > 0 {
			above = append(above, r.position)
		}
	}
	slices.Reverse(above)
	return above
}

// findHeader takes the nearest line that has all the wanted names, or else the
// nearest that has a word for each column.
func (s *sheet) findHeader(wanted []string) header {
	const reach = 4 // How many lines of words may lie between a header and its rows.
	h := header{body: s.start}
	need := s.shape.width
	for need > 1 && s.columns[need-1].first == "" {
		need--
	}
	wordLines, settings, chosen := 0, 0, false
	r := newScanner(s.text, s.top, s.shape.separator)
	for _, p := range s.linesAbove() {
		r.after = p
		r.next()
		role := prose
		if !r.comment {
			role = s.shape.role(r.cells)
		}
		names := s.namesIn(r, need, len(wanted) > 0)
		if len(wanted) > 0 && !slices.ContainsFunc(wanted, func(name string) bool { return len(matches(names, name)) == 0 }) {
			h.names = names
			return h
		}
		if chosen || wordLines > reach || settings > 1 {
			if len(wanted) == 0 {
				break
			}
			continue
		}
		if role != prose {
			switch {
			case role == damaged && s.shape.width > 2 && wordLines == 0 && len(names) > 0 && !s.shape.textual[0] && isTitleOfNumbers(r.cells):
				h.names, chosen = names, true
			case s.isSetting(r.cells), wordLines > 0, settings > 0:
				if settings++; settings == 1 && wordLines == 0 {
					h.body = p
				}
			case role != regular:
				h.body = p
			}
			continue
		}
		wordLines++
		if r.comment && strings.ContainsAny(r.raw, "=*") {
			names = nil // A setting or a title.
		}
		switch {
		case names == nil && wordLines == 1 && !r.comment:
			if h.titled = filled(r.cells) == 1; !h.titled {
				h.shortHeader = p
			}
		case names == nil:
			chosen = h.names != nil && len(r.cells) != s.shape.width
		case h.names == nil:
			h.names, chosen = names, !areUnits(names) && names[0] != ""
		default:
			if !slices.Contains(names, "") && !strings.HasSuffix(names[0], ":") {
				h.names = names
			}
			chosen = true
		}
	}
	// Unless it is right under the header, a lone number is part of the preamble:
	// the count of the rows, say. So are several lines like "gain,2".
	if h.names == nil && settings > 1 || (h.names == nil || wordLines > 1) && s.widthAt(h.body) == 1 {
		h.body = s.start
	}
	return h
}

func (s *sheet) widthAt(p position) int {
	r := newScanner(s.text, p, s.shape.separator)
	r.next()
	return len(r.cells)
}

// isSetting recognises a line such as "gain,2", which may also be a row with a
// damaged first cell.
func (s *sheet) isSetting(cells []cell) bool {
	return cells[0].kind == words && !s.shape.textual[0] && (weight(cells) == 1 || len(cells) != s.shape.width)
}

// isTitleOfNumbers recognises a header such as "nm,10,20,30".
func isTitleOfNumbers(cells []cell) bool {
	return cells[0].kind == words && !strings.ContainsFunc(cells[0].text, unicode.IsDigit) ||
		len(cells) > 1 && cells[0].kind == words && cells[1].kind == words
}

// namesIn returns the names in the current record, if it has as many as
// needed. Names that are sought may have another separator than the rows.
func (s *sheet) namesIn(r *scanner, need int, sought bool) []string {
	line := trim(r.raw)
	if r.comment {
		line = strings.TrimLeft(line, commentMarks)
	}
	var readings [][]string
	switch {
	case s.shape.separator != spaces && !r.comment:
		readings = append(readings, texts(r.cells))
	case s.shape.separator != spaces:
		readings = append(readings, cut(line, s.shape.separator))
	}
	if len(readings) > 0 && len(readings[0]) >= need {
		// Names may be lined up with more tabs than the rows have.
		if names := withoutEmpty(readings[0]); len(readings[0]) > s.shape.width && len(names) == need {
			return names
		}
		return readings[0]
	}
	if s.shape.separator == spaces || r.comment || sought && len(r.cells) == 1 {
		// A label such as "Data:" or SPEC's "#L" may stand before the names.
		lines := []string{line}
		if label, rest, _ := strings.Cut(line, " "); label == "L" || strings.HasSuffix(label, ":") {
			lines = append(lines, rest)
		}
		for _, line := range lines {
			single := cut(line, spaces)
			readings = append(readings, cut(line, '\t'), cutAtGaps(line), cut(line, ','), joinUnits(single), single)
		}
	}
	for _, names := range readings {
		if len(names) == need {
			return names
		}
	}
	for _, names := range readings {
		// R writes no name above its quoted row names.
		if len(names) == need-1 && s.columns[0].quoted && !s.columns[need-1].quoted {
			return append([]string{""}, names...)
		}
	}
	// Columns of remarks at the right have names too, but are not in the shape.
	if single := joinUnits(cut(line, spaces)); s.shape.separator == spaces && len(single) > need {
		first := newScanner(s.text, s.start, spaces)
		if first.next() && len(first.cells) > need {
			return single
		}
	}
	return nil
}

func texts(cells []cell) []string {
	names := make([]string, filled(cells))
	for j := range names {
		names[j] = strings.Join(strings.Fields(cells[j].text), " ")
	}
	return names
}

func cut(line string, separator byte) []string {
	r := newScanner(line, position{}, separator)
	r.next()
	return texts(r.cells)
}

// cutAtGaps cuts a line at tabs and at runs of two or more spaces.
func cutAtGaps(line string) []string {
	return withoutEmpty(cut(strings.ReplaceAll(line, "  ", "\t"), '\t'))
}

func withoutEmpty(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
}

// joinUnits puts words such as "(nm)" with the word before them.
func joinUnits(words []string) []string {
	var names []string
	for i := 0; i < len(words); {
		end := i + 1
		if end < len(words) && inBrackets(words[end]) && !inBrackets(words[i]) {
			if n := slices.IndexFunc(words[end:min(end+3, len(words))], func(w string) bool { return strings.ContainsAny(w, ")]") }); n >= 0 {
				end += n + 1
			}
		}
		names = append(names, strings.Join(words[i:end], " "))
		i = end
	}
	return names
}

func inBrackets(word string) bool {
	return strings.HasPrefix(word, "(") || strings.HasPrefix(word, "[")
}

// areUnits reports whether a line gives units, and so may have names above it.
func areUnits(names []string) bool {
	const units = " - % ° s ms us ns min h d hz khz mhz ghz nm um µm μm mm cm m å cm-1 1/cm ev kev mev v mv a ma k °c deg" +
		" degrees rad ppm counts cts cps au a.u. db dbm abs unit units "
	for _, name := range names {
		if name != "" && !inBrackets(name) && !strings.Contains(units, " "+strings.ToLower(name)+" ") {
			return false
		}
	}
	return true
}

// matches returns the columns called name, by the strictest comparison that
// finds any: as written, in any letter case, or without a unit in brackets.
func matches(names []string, name string) []int {
	name = strings.Join(strings.Fields(name), " ")
	for _, equal := range []func(string) bool{
		func(n string) bool { return n == name },
		func(n string) bool { return strings.EqualFold(n, name) },
		func(n string) bool { return strings.EqualFold(withoutUnit(n), name) },
		func(n string) bool { return n != "" && strings.EqualFold(unmarked(n), unmarked(name)) },
	} {
		var found []int
		for j, n := range names {
			if equal(n) {
				found = append(found, j)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

func unmarked(name string) string { return strings.TrimLeft(name, commentMarks+" ") }

func withoutUnit(name string) string {
	if i := strings.IndexAny(name, "(["); i > 0 {
		return trim(name[:i])
	}
	return name
}
