package vec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestWindowKernelsMatchThePortablePath(t *testing.T) {
	type slice = []float64
	const stride = 131
	shape := Lorentzian{Height: 0.7, Half2: 1.4, Fade: 0.1}
	// Each case works on n columns and stores what it computes in dst.
	cases := map[string]func(dst, a, b, c slice, n int){
		"Gaussian":    func(dst, a, b, _ slice, n int) { Gaussian(dst, a[:n], b, 0.3) },
		"far":         func(dst, a, b, _ slice, n int) { Gaussian(dst, a[:n], b, 1e4) },
		"GaussianDot": func(dst, a, b, c slice, n int) { dst[0] = GaussianDot(c[:n], a, b, 0.3) },
		"Planes":      func(dst, a, b, _ slice, n int) { shape.Planes(dst, a[:n], b, 0.3) },
		"Dot":         func(dst, a, b, c slice, n int) { dst[0] = shape.Dot(c[:n], a, b, 0.3) },
		"Dot3":        func(dst, a, b, _ slice, n int) { dst[0], dst[1], dst[2] = Dot3(a[:n], b) },
		"Cross":       func(dst, a, b, _ slice, n int) { Cross((*[9]float64)(dst), a, stride, b, n+2, n) },
		"Filter":      func(dst, a, b, _ slice, n int) { Filter(dst[:n], a, n%3, b[:1+n%7]) },
		"Moments":     func(dst, a, b, c slice, n int) { Moments((*[6]float64)(dst), a, stride, b[:3*(1+n%4)], c[:3*n]) },
		"AddOuter":    func(dst, a, b, _ slice, n int) { AddOuter(dst, stride, 1.5, a[:1+n%4], b[:n]) },
		"FirstAbove": func(dst, a, _, _ slice, n int) {
			dst[0], dst[1] = float64(FirstAbove(a[:n], -1, 2)), float64(FirstAbove(a[:n], 1, -0.5))
		},
		"MaxAbs": func(dst, a, _, _ slice, n int) { dst[0] = MaxAbs(append(a[:n:n], math.NaN())) },
	}
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		tested := level
		for name, run := range cases {
			for n := range stride {
				got, a, b, c := normals(rng, 4*stride), normals(rng, 4*stride), normals(rng, 4*stride), normals(rng, 4*stride)
				want := slices.Clone(got)
				run(got, a, b, c, n)
				level = Portable
				run(want, a, b, c, n)
				level = tested
				for i := range got {
					if !near(got[i], want[i], 1e-13*max(1, math.Abs(want[i]))) {
						t.Fatalf("%s on %d columns: entry %d is %v, want %v", name, n, i, got[i], want[i])
					}
				}
			}
		}
	})
}

func TestPlanesAreDerivatives(t *testing.T) {
	const h, k = 1e-4, 0.8
	shape := Lorentzian{Height: 0.7, Half2: 1.4, Fade: 0.1}
	for name, c := range map[string]struct {
		planes func(planes, x, inverse []float64, t float64)
		at     func(u float64) float64
	}{"Gaussian": {Gaussian, func(u float64) float64 { return math.Exp(-u * u / 2) }}, "Lorentzian": {shape.Planes, shape.At}} {
		for x := -5.0; x < 5; x += 0.37 {
			var got [3]float64
			c.planes(got[:], []float64{x}, []float64{k}, 0)
			left, middle, right := c.at((x+h)*k), c.at(x*k), c.at((x-h)*k)
			if !near(got[0], middle, 1e-15) || !near(got[1], (right-left)/(2*h), 1e-7) || !near(got[2], (left-2*middle+right)/(h*h), 1e-6) {
				t.Errorf("%s at %g: %v", name, x, got)
			}
		}
	}
}
