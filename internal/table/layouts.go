package table

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/conic/conic/internal/input"
)

// unwrap deals with the formats that put many values of y on each line, and so
// would pass for tables. It rewrites an SPE spectrum as a table, refuses packed
// JCAMP-DX, and returns any other text as it is.
func unwrap(text string) (string, error) {
	if strings.HasPrefix(text, "##") && strings.Contains(text, "(X++(") {
		return "", input.Errorf(input.ErrFormat, "it is JCAMP-DX with many values of y on each line: export it as x, y pairs")
	}
	if text[0] != '$' {
		return text, nil
	}
	before, data, found := strings.Cut(text, "$DATA:")
	if !found {
		return text, nil
	}
	data, _, _ = strings.Cut(data, "$")
	limits, data, _ := strings.Cut(strings.TrimSpace(data), "\n")
	var channel, last int
	if _, err := fmt.Sscan(limits, &channel, &last); err != nil {
		return "", input.Errorf(input.ErrFormat, "line %d: $DATA: is not followed by the first and last channel", strings.Count(before, "\n")+1)
	}
	var table strings.Builder
	table.WriteString("channel\tcounts\n")
	for count := range strings.FieldsSeq(data) {
		if table.Len() > input.MaxBytes {
			return "", input.Errorf(input.ErrTooLarge, "it has too many channels")
		}
		table.WriteString(strconv.Itoa(channel) + "\t" + count + "\n")
		channel++
	}
	// Some programs write the number of channels in place of the last.
	if channel != last+1 && channel != last {
		return "", input.Errorf(input.ErrFormat, "its counts end at channel %d, but $DATA: announces %d", channel-1, last)
	}
	return table.String(), nil
}

// transposed returns a table of one or two long lines, as numpy.savetxt writes
// for [x, y], with each line as a column. For any other table it returns "".
func (s *sheet) transposed() string {
	const shortestLine = 8
	if s.rows > 2 || s.shape.width < shortestLine || s.names != nil {
		return ""
	}
	rows := make([]string, s.shape.width)
	lines := 0
	for r := s.scan(); r.next(); {
		if len(r.cells) == 0 {
			continue
		}
		if lines++; lines > 2 || len(r.cells) != len(rows) {
			return ""
		}
		last := filled(r.cells)
		for j, c := range r.cells {
			if lines > 1 {
				rows[j] += "\t"
			}
			if c.kind == empty && j < last {
				c.text = "NA"
			}
			rows[j] += c.text
		}
	}
	return strings.Join(rows, "\n")
}
