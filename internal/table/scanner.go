package table

import (
	"strings"
	"unicode/utf8"

	"github.com/conic/conic/internal/input"
)

// spaces, as a separator, stands for any run of spaces and tabs.
const spaces = ' '

// A scanner cuts a text into records: lines, except that a quoted cell may
// hold line ends. Unlike encoding/csv it takes runs of spaces as a separator,
// and a stray quote in an instrument's preamble does not swallow the table.
type scanner struct {
	text      string
	separator byte
	after     position // Where the next record starts.

	// The current record.
	position
	raw     string
	comment bool
	cells   []cell // None for a comment or a blank record; at most MaxColumns+1.
}

func newScanner(text string, start position, separator byte) *scanner {
	return &scanner{text: text, after: start, separator: separator}
}

func (s *scanner) next() bool {
	if s.after.offset >= len(s.text) {
		return false
	}
	s.position = s.after
	end := lineEnd(s.text, s.offset)
	s.raw, s.cells, s.comment = s.text[s.offset:end], s.cells[:0], false
	line := trim(s.raw)
	switch {
	case line == "":
	case isDigit(line[0]):
		end = s.split(end)
	case isComment(line, s.separator):
		s.comment = true
	case !isRule(line):
		end = s.split(end)
		if filled(s.cells) == 0 && line != `""` && len(s.cells) <= input.MaxColumns {
			s.cells = s.cells[:0]
		}
	}
	s.after = position{min(end+1, len(s.text)), s.after.line + 1}
	return true
}

// split fills in the cells of the line that ends at end, and returns the end of
// the record.
func (s *scanner) split(end int) int {
	text, separator := s.text, s.separator
	stop := s.offset + remarkStart(s.raw)
	i := s.offset
	if separator == '|' && text[i] == '|' {
		i++
	}
	for len(s.cells) <= input.MaxColumns {
		for i < stop && (text[i] == ' ' || text[i] == '\t' && separator != '\t') {
			i++
		}
		if i == stop && separator == spaces {
			break
		}
		c := cell{start: i - s.offset}
		if i < stop && (text[i] == '"' || text[i] == '\'') {
			if content, after := s.quoted(i); after > 0 {
				c.text, c.quoted, i = content, true, after
				if i > end {
					s.after.line += strings.Count(content, "\n")
					end = lineEnd(text, i)
					stop = end
				}
			}
		}
		if !c.quoted {
			first := i
			for i < stop && text[i] != separator && (separator != spaces || text[i] != '\t') {
				i++
			}
			c.text = text[first:i]
		}
		c.text = trim(c.text)
		c.kind = classify(c.text)
		// Between commas or alone on a line, 100 200 is not one number.
		if !c.quoted && (separator == ',' || len(s.cells) == 0 && i >= stop) && c.kind.isNumber() &&
			strings.IndexByte(c.text, ' ') >= 0 && !strings.HasSuffix(c.text, " %") {
			c.kind = words
		}
		s.cells = append(s.cells, c)
		if i >= stop {
			break
		}
		i++
	}
	return end
}

// quoted returns the content of the cell whose quote opens at the given offset
// and the offset where the cell ends, or 0 if the quote is not closed properly.
func (s *scanner) quoted(open int) (content string, after int) {
	text, mark := s.text, s.text[open]
	i := open + 1
	for lines := 0; ; i++ {
		const mostLines = 20
		if i == len(text) || lines > mostLines {
			return "", 0
		}
		if text[i] == '\n' {
			if mark == '\'' {
				return "", 0
			}
			lines++
		}
		if text[i] == mark {
			if i+1 == len(text) || text[i+1] != mark {
				break
			}
			i++
		}
	}
	after = i + 1
	for s.separator != spaces && after < len(text) && text[after] == ' ' {
		after++
	}
	if after < len(text) && text[after] != s.separator && text[after] != '\n' && (s.separator != spaces || text[after] != '\t') {
		return "", 0
	}
	content = text[open+1 : i]
	if strings.IndexByte(content, mark) >= 0 {
		content = strings.ReplaceAll(content, string([]byte{mark, mark}), string(mark))
	}
	return content, after
}

// trim is strings.TrimSpace, with a quick return for the usual cell.
func trim(s string) string {
	if s != "" && s[0] > ' ' && s[0] < utf8.RuneSelf && s[len(s)-1] > ' ' && s[len(s)-1] < utf8.RuneSelf {
		return s
	}
	return strings.TrimSpace(s)
}

// filled returns the number of cells up to the last that is not empty.
func filled(cells []cell) int {
	n := len(cells)
	for n > 0 && cells[n-1].kind == empty {
		n--
	}
	return n
}

const commentMarks = "#%!;/`"

func isComment(line string, separator byte) bool {
	switch line[0] {
	case '#':
		return !startsWithMarker(line)
	case ';':
		return separator != ';'
	case '/':
		return strings.HasPrefix(line, "//") || strings.HasPrefix(line, "/*")
	}
	return strings.IndexByte(commentMarks, line[0]) >= 0
}

// startsWithMarker tells #N/A from a comment.
func startsWithMarker(text string) bool {
	if i := strings.IndexAny(text, separators); i >= 0 {
		text = text[:i]
	}
	return classify(text) == missing
}

// remarkStart returns the offset of a # comment that follows a number, or else
// the length of the line.
func remarkStart(line string) int {
	i := strings.IndexByte(line, '#')
	if i <= 0 || line[i-1] != ' ' && line[i-1] != '\t' || startsWithMarker(line[i:]) || strings.Contains(line[:i], `"`) {
		return len(line)
	}
	before := trim(line[:i])
	if !classify(before[strings.LastIndexAny(before, separators)+1:]).isNumber() {
		return len(line)
	}
	return i
}

// isRule reports whether a line is only drawn, as under a header.
func isRule(line string) bool {
	return len(line) > 3 && strings.TrimLeft(line, "-=_*+|:,; \t") == "" &&
		(strings.Contains(line, "---") || strings.ContainsAny(line, "=_*"))
}
