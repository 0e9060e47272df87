package table

import (
	"strings"
	"unicode"
)

// separators lists those that are detected. A later one must be clearly better.
const separators = "\t;,| "

// weight says how much a record looks like a row of data. One that opens with a
// number outweighs many that open with a name, as an instrument's settings do.
func weight(cells []cell) int {
	values, numbers, opens := 0, 0, empty
	for _, c := range cells {
		if c.kind.isNumber() {
			numbers++
		}
		if c.kind.isValue() {
			values++
		}
		if opens <= missing {
			opens = c.kind
		}
	}
	switch {
	case opens.isValue() && values >= 2:
		return 128
	case opens.isValue():
		return 32
	case numbers >= 2 && 2*numbers >= filled(cells):
		return 16
	}
	return min(values, 2)
}

// uncut reports whether c looks like several cells with another separator.
func uncut(c cell, separator byte) bool {
	if c.kind != words || c.quoted {
		return false
	}
	lettered := strings.ContainsFunc(c.text, func(r rune) bool { return unicode.IsLetter(r) && r|0x20 != 'e' })
	others := "\t;,|"
	if lettered && (separator == '\t' || separator == ';') {
		others = "\t;" // A remark may have commas.
	}
	for i := range len(c.text) {
		if strings.IndexByte(others, c.text[i]) >= 0 && (i > 0 && isDigit(c.text[i-1]) || i+1 < len(c.text) && isDigit(c.text[i+1])) {
			return true
		}
	}
	before, _, spaced := strings.Cut(c.text, " ")
	return spaced && classify(before).isNumber() && !lettered
}

// detectSeparator returns the separator that cuts lines into the best rows.
func detectSeparator(lines string, decimal rune) byte {
	best, bestScore := separators[0], 0
	for _, separator := range []byte(separators) {
		score, quoted := 0, false
		for s := newScanner(lines, position{}, separator); s.next(); {
			points := 8 * weight(s.cells)
			for _, c := range s.cells {
				quoted = quoted || c.quoted
				if uncut(c, separator) {
					points = min(points, 1)
					break
				}
			}
			score += points
		}
		// A decimal comma can share a file with separating commas only in quotes.
		if score > bestScore+bestScore/4 && (rune(separator) != decimal || quoted) {
			best, bestScore = separator, score
		}
	}
	if best == '\t' && tabsAlign(lines) {
		return spaces
	}
	return best
}

// tabsAlign reports whether rows have as many tabs as it takes to line them up,
// rather than one between cells.
func tabsAlign(lines string) bool {
	width, count, uneven := 0, 0, false
	for s := newScanner(lines, position{}, '\t'); s.next(); {
		n := 0
		for _, c := range s.cells {
			if c.kind == words {
				n = 0
				break
			}
			if c.kind != empty {
				n++
			}
		}
		if n < 2 {
			continue
		}
		if count == 0 {
			width, count = len(s.cells), n
		}
		if n != count {
			return false
		}
		uneven = uneven || len(s.cells) != width
	}
	return uneven
}

// A shape is what most rows of a table look like.
type shape struct {
	separator byte
	width     int
	textual   []bool // Whether each column holds words.
}

func detectShape(lines string, separator byte) shape {
	sh := shape{separator: separator}
	votes := map[int]int{}
	for s := newScanner(lines, position{}, separator); s.next(); {
		n := len(s.cells)
		if separator == spaces {
			// A remark at the end of a row may have any number of words.
			for n > 0 && s.cells[n-1].kind == words {
				n--
			}
		}
		// Of equal votes the later wins, since a preamble comes first.
		if w := weight(s.cells); w > 0 {
			if votes[n] += w; votes[n] >= votes[sh.width] {
				sh.width = n
			}
		}
	}
	balance := make([]int, sh.width)
	for s := newScanner(lines, position{}, separator); s.next(); {
		if len(s.cells) < sh.width {
			continue
		}
		w := weight(s.cells)
		for j, c := range s.cells[:sh.width] {
			if c.kind == words {
				balance[j] += w
			} else if c.kind.isValue() {
				balance[j] -= w
			}
		}
	}
	sh.textual = make([]bool, sh.width)
	for j, b := range balance {
		sh.textual[j] = b > 0
	}
	return sh
}

// allowsSurplus reports whether cells past the last column leave the others
// beyond doubt. A surplus comma may be a decimal one, and a surplus space may
// split a cell.
func (sh *shape) allowsSurplus() bool {
	return sh.width > 1 && sh.separator != spaces && sh.separator != ','
}

// A role is what a record is to a table of some shape.
type role uint8

const (
	prose    role = iota // No value where the table has them.
	damaged              // Values, but also words in their place.
	narrow               // Too few cells.
	overlong             // Values past the last column.
	regular
)

func (sh *shape) role(cells []cell) role {
	values, absent, misplaced, beyond := false, false, false, false
	for j := range cells {
		switch k := cells[j].kind; {
		case j >= sh.width:
			beyond = beyond || k.isValue() && cells[sh.width].kind != words
		case sh.textual[j]:
		case k == words:
			misplaced = true
		case k.isValue():
			values = true
		default:
			absent = true
		}
	}
	switch {
	case !values && (misplaced || !absent || cells[0].kind == words && len(cells) != sh.width):
		return prose
	case misplaced:
		return damaged
	case len(cells) < sh.width:
		return narrow
	case beyond:
		return overlong
	}
	return regular
}

// monotonic reports whether values rise throughout or fall throughout.
func monotonic(values []float64) bool {
	rises, falls := true, true
	for i := 1; i < len(values); i++ {
		rises = rises && values[i] > values[i-1]
		falls = falls && values[i] < values[i-1]
	}
	return rises || falls
}
