package datasets_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/conic/conic/datasets"
)

func checkKind(t *testing.T, err error) {
	t.Helper()
	kinds := []error{datasets.ErrFormat, datasets.ErrAmbiguous, datasets.ErrTooLarge, datasets.ErrOption}
	if !slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }) {
		t.Fatalf("the error is of no documented kind: %v", err)
	}
}

func FuzzReadTable(f *testing.F) {
	for _, c := range slices.Concat(dialects, layouts) {
		if len(c.content) < 1000 {
			f.Add(c.content, c.options.X, c.options.Y, uint8(0))
		}
	}
	for i, c := range refusals {
		f.Add(c.content, c.options.X, c.options.Y, uint8(i))
	}
	f.Fuzz(func(t *testing.T, content, x, y string, format uint8) {
		table, err := read(content, options{X: x, Y: y, TextFormat: datasets.TextFormat{
			Separator: []rune{0, ',', ' ', '|'}[format&3],
			Decimal:   []rune{0, 0, '.', ','}[format>>2&3],
			FirstLine: int(format >> 4 & 3),
			LastLine:  3 * int(format>>6),
		}})
		if err != nil {
			checkKind(t, err)
			return
		}
		notFinite := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
		if len(table.X) == 0 || len(table.X) != len(table.Y) || !slices.IsSorted(table.X) ||
			slices.ContainsFunc(slices.Concat(table.X, table.Y), notFinite) {
			t.Fatalf("the table is not finite and sorted: %+v", table)
		}
		for _, o := range table.LeftOut {
			if o.Rows < 1 || o.Line < 1 || strings.TrimSpace(o.Reason) == "" {
				t.Fatalf("rows are left out as %+v", o)
			}
		}
	})
}

func FuzzReadTIFF(f *testing.F) {
	for _, c := range images {
		if strings.HasSuffix(c.file, ".tif") {
			f.Add(fixture(f, c.file))
		}
	}
	f.Fuzz(checkStack)
}

func FuzzReadMatrix(f *testing.F) {
	for _, c := range matrices {
		f.Add([]byte(c.content))
	}
	f.Fuzz(checkStack)
}

func checkStack(t *testing.T, content []byte) {
	stack, err := datasets.ReadStack(bytes.NewReader(content), nil)
	if err != nil {
		checkKind(t, err)
		return
	}
	for n := 0; ; n++ {
		frame, err := stack.Next()
		switch {
		case err == io.EOF && n > 0 && n == stack.Len():
			return
		case err != nil:
			checkKind(t, err)
			return
		case n >= stack.Len():
			t.Fatalf("there are more than the %d frames announced", stack.Len())
		case slices.ContainsFunc(frame.RawMatrix().Data, func(v float64) bool { return math.IsInf(v, 0) }):
			t.Fatal("a pixel is infinite")
		}
	}
}
