package table

import "strings"

// An aligner puts the cells of each row under the table's columns.
type aligner struct {
	*sheet
	model []cell // A regular row, if the table is lined up with spaces.
	row   []cell
}

func (s *sheet) newAligner() *aligner {
	a := &aligner{sheet: s}
	r := newScanner(s.text, s.start, s.shape.separator)
	if s.shape.separator == spaces && r.next() && strings.Contains(r.raw, "  ") {
		a.model = r.cells[:s.shape.width]
	}
	return a
}

// cells returns the cells of a row by column, or nil if their places are unknown.
func (a *aligner) cells(cells []cell) []cell {
	width, separator := a.shape.width, a.shape.separator
	if len(cells) == width || len(cells) > width && a.shape.role(cells) != overlong && separator != spaces {
		return cells
	}
	if separator != spaces {
		if !a.shape.allowsSurplus() && filled(cells) > max(width, len(a.names)) {
			return nil
		}
		return cells
	}
	if len(cells) > width && (cells[width].kind == words || len(cells) <= len(a.names)) {
		return cells
	}
	if a.model == nil || width > 64*len(cells) {
		return nil
	}
	// Each cell must lie under one cell of the model row, and under no other.
	a.row = a.row[:0]
	for _, above := range a.model {
		if len(cells) == 0 || !overlap(cells[0], above) {
			a.row = append(a.row, cell{})
			continue
		}
		if next := len(a.row) + 1; next < width && overlap(cells[0], a.model[next]) {
			return nil
		}
		a.row, cells = append(a.row, cells[0]), cells[1:]
	}
	if last := a.model[width-1]; len(cells) > 0 && cells[0].start < last.start+len(last.text) {
		return nil
	}
	return a.row
}

func overlap(a, b cell) bool {
	return a.start < b.start+len(b.text) && b.start < a.start+len(a.text)
}
