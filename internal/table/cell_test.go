package table

import (
	"math"
	"strconv"
	"testing"
)

// The fast path, the general path and strconv must agree on every number.
func FuzzNumber(f *testing.F) {
	for _, s := range []string{"1", "-.5", "1.", "1,", "1.234", "0,123", "1,234.5", "1 234,5", "+1e-3", "1,5E3", "1D2", "−５", "1_0", "0x1p2", "1e999"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		c := cell{text: s, kind: classify(s)}
		for _, decimal := range []byte(".,") {
			want := math.NaN()
			if spelt := canonical(s, decimal); spelt != "" {
				var err error
				if want, err = strconv.ParseFloat(spelt, 64); err != nil && !math.IsInf(want, 0) {
					t.Fatalf("%q is spelt %q: %v", s, spelt, err)
				}
			}
			if got := c.number(decimal); c.kind != infinite && got != want && !(math.IsNaN(got) && math.IsNaN(want)) {
				t.Fatalf("%q with mark %c is %v, want %v", s, decimal, got, want)
			}
		}
	})
}
