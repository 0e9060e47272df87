package table

import (
	"strings"

	"github.com/conic/conic/internal/input"
)

// pooled returns the counts of several columns as those of one.
func pooled(columns []profile) *profile {
	var all profile
	for j := range columns {
		for k, n := range columns[j].count {
			if line := columns[j].line[k]; n > 0 && (all.count[k] == 0 || line < all.line[k]) {
				all.line[k] = line
			}
			all.count[k] += n
		}
	}
	return &all
}

// decimalMark returns the decimal mark of the cells that p sums up. Its own
// cells decide if they can, and then those of the whole table.
func (s *sheet) decimalMark(p *profile) (byte, error) {
	const advice = "set the decimal option to a point or a comma"
	if s.Decimal != 0 {
		return byte(s.Decimal), nil
	}
	if p.count[point] > 0 && p.count[comma] > 0 {
		return 0, input.Errorf(input.ErrAmbiguous, "line %d has %s and line %d has %s, with different decimal marks; %s",
			p.line[point], s.example(p, point), p.line[comma], s.example(p, comma), advice)
	}
	for _, evidence := range []*profile{p, pooled(s.columns)} {
		switch points, commas := evidence.count[point] > 0, evidence.count[comma] > 0; {
		case points && !commas:
			return '.', nil
		case commas && !points:
			return ',', nil
		}
	}
	// Semicolons come from where the comma is the decimal mark, and a fixed number
	// of decimals leaves no cell bare. Grouped thousands leave small numbers bare.
	semicolons, bare := s.shape.separator == ';', p.count[whole] > 0
	doubt := commaOrGroup
	switch {
	case p.count[commaOrGroup] == 0 && (p.count[pointOrGroup] == 0 || !semicolons || !bare):
		return '.', nil
	case p.count[commaOrGroup] == 0:
		doubt = pointOrGroup
	case semicolons && !bare && p.count[pointOrGroup] == 0:
		return ',', nil
	}
	return 0, input.Errorf(input.ErrAmbiguous, "line %d: the mark in %s may set off decimals or thousands; %s", p.line[doubt], s.example(p, doubt), advice)
}

// example quotes a cell of kind k from the line where p first saw one.
func (s *sheet) example(p *profile, k kind) string {
	for r := s.scan(); r.next(); {
		for _, c := range r.cells {
			if r.line == int(p.line[k]) && c.kind == k {
				return quote(c.text)
			}
		}
	}
	return "a number"
}

// commasAreDecimal settles a table that was cut at its commas into whole
// numbers: 3,14 is two cells, or one.
func (s *sheet) commasAreDecimal() (bool, error) {
	for _, p := range s.columns {
		if p.count[point]+p.count[pointOrGroup]+p.count[words]+p.count[date] > 0 || p.quoted {
			return false, nil
		}
	}
	if s.Decimal == '.' {
		return false, nil
	}
	if s.shape.width > 2 && s.names == nil && s.shortHeader.line > 0 {
		return false, input.Errorf(input.ErrAmbiguous,
			"the rows from line %d have more cells than line %d has names, as if commas marked both cells and decimals; export the table with semicolons, or set the separator option to a comma",
			s.start.line, s.shortHeader.line)
	}
	if s.shape.width > 2 {
		return false, nil
	}
	one, two, ordered := s.weighPairs()
	named := len(s.names) >= 2
	switch {
	case !one && (two || named || ordered), named && ordered:
		return false, nil
	case !named && !two && !ordered && (one || s.titled || len(s.names) == 1):
		return true, nil
	}
	return false, input.Errorf(input.ErrAmbiguous,
		"line %d: %s may be two columns or one number with a decimal comma; set the separator option to a comma for the first, or the decimal option for the second",
		s.start.line, quote(s.text[s.start.offset:lineEnd(s.text, s.start.offset)]))
}

// weighPairs reports whether the spelling of rows like 3,14 speaks for one
// number or for two, and whether the parts before the commas are in order.
func (s *sheet) weighPairs() (one, two, ordered bool) {
	const enough = 10_000
	var (
		firsts               []float64
		bare, long, digits   int
		uneven, trailingZero bool
	)
	for r := newScanner(s.text[:s.end.offset], s.start, ','); r.next() && len(firsts) < enough; {
		if len(r.cells) == 0 || len(r.cells) > 2 || r.cells[0].kind != whole {
			continue
		}
		firsts = append(firsts, r.cells[0].number('.'))
		if len(r.cells) == 1 {
			bare++
			continue
		}
		if classify(trim(r.raw)) == words {
			return false, true, false
		}
		fraction := strings.ToLower(r.cells[1].text)
		fraction, _, exponent := strings.Cut(fraction, "e")
		one = one || r.cells[0].text == "-0" || len(fraction) > 1 && fraction[0] == '0' || exponent && len(r.cells[0].text) <= 2
		uneven = uneven || digits > 0 && len(fraction) != digits
		trailingZero = trailingZero || strings.HasSuffix(fraction, "0")
		if digits = len(fraction); digits > 1 {
			long++
		}
	}
	// Whole values lose their comma where trailing zeros are dropped.
	one = one || bare >= 2 && 20*bare >= len(firsts) && !trailingZero
	// Decimals have a fixed length or no trailing zero, and a tenth start with 0.
	two = !one && (uneven && trailingZero || long > 100)
	return one, two, monotonic(firsts)
}
