package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/conic/conic/cpgd/model"
)

// columns describes the rows of a table of peaks or spots. No cell holds text
// from the user's file, so a spreadsheet finds no formula in one.
type columns[A model.Peak | model.Spot] struct {
	noun, legend string
	names        []string // positions first; then height, area and sigma
	values       func(A) []float64
	remark       func(A) string
}

var peakColumns = columns[model.Peak]{
	noun:   "peak",
	names:  []string{"x", "height", "area", "sigma"},
	values: func(p model.Peak) []float64 { return []float64{p.X, p.Height, p.Area, p.Sigma} },
	remark: func(p model.Peak) string {
		if p.Saturated {
			return "  saturated"
		}
		return ""
	},
}

var spotColumns = columns[model.Spot]{
	noun:   "spot",
	legend: "; x is the column, y the row, and the first pixel is centred at (0, 0)",
	names:  []string{"x", "y", "height", "area", "sigma"},
	values: func(s model.Spot) []float64 { return []float64{s.X, s.Y, s.Height, s.Area, s.Sigma} },
	remark: func(model.Spot) string { return "" },
}

// write prints an answer in the chosen form. continued tells that others came
// before it.
func write[A model.Peak | model.Spot](c *command, a *answer[A], table columns[A], continued bool) error {
	if c.json {
		return json.NewEncoder(c.stdout).Encode(a)
	}
	out, summary := bufio.NewWriter(c.stdout), table.summary(a, continued)
	if c.csv {
		fmt.Fprintln(c.stderr, summary)
		table.writeCSV(out, a, continued)
	} else {
		table.writeAligned(out, a)
		fmt.Fprintln(out, summary)
	}
	return out.Flush()
}

func (t columns[A]) summary(a *answer[A], continued bool) string {
	frame, noun, gap, legend := "", t.noun+"s", "gap", t.legend
	if len(a.Atoms) == 1 {
		noun = t.noun
	}
	if !a.Bound {
		gap = "estimated gap"
	}
	if continued {
		frame, legend = fmt.Sprintf("frame %d: ", a.Frame), ""
	}
	return fmt.Sprintf("%s%s, %d %s, %s %.1g; %v%s", frame, a.Status, len(a.Atoms), noun, gap, a.Gap, a.Chosen, legend)
}

func (t columns[A]) writeCSV(out *bufio.Writer, a *answer[A], continued bool) {
	if !continued {
		fmt.Fprintf(out, "frame,%s\n", strings.Join(t.names, ","))
	}
	for _, atom := range a.Atoms {
		line := strconv.Itoa(a.Frame)
		for _, v := range t.values(atom) {
			line += "," + strconv.FormatFloat(v, 'g', -1, 64)
		}
		fmt.Fprintln(out, line)
	}
}

func (t columns[A]) writeAligned(out *bufio.Writer, a *answer[A]) {
	if len(a.Atoms) == 0 {
		return
	}
	// Positions show a thousandth of the width.
	position, decimals := byte('f'), max(0, 3-int(math.Floor(math.Log10(a.Chosen.Sigma)+0.5)))
	if decimals > 9 {
		position, decimals = 'e', 8
	}
	aligned := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(aligned, strings.Join(t.names, "\t")+"\t")
	for _, atom := range a.Atoms {
		var line string
		for k, v := range t.values(atom) {
			switch size := math.Abs(v); {
			case k < len(t.names)-3:
				line += strconv.FormatFloat(v, position, decimals, 64) + "\t"
			case size >= 1e4 && size < 1e9:
				line += fmt.Sprintf("%.0f\t", v)
			default:
				line += fmt.Sprintf("%.5g\t", v)
			}
		}
		fmt.Fprintln(aligned, line+t.remark(atom))
	}
	aligned.Flush() // out keeps any error
}
