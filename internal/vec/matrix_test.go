package vec

import (
	"math"
	"math/rand/v2"
	"testing"
)

func randomMatrix(rng *rand.Rand, rows, cols int) *Matrix {
	m := new(Matrix)
	m.Reset(rows, cols)
	for i := range rows {
		copy(m.Row(i), normals(rng, cols))
	}
	return m
}

// checkEntries compares m with the sums of the given number of terms.
func checkEntries(t *testing.T, name string, m *Matrix, terms int, term func(i, j, k int) float64) {
	t.Helper()
	for i := range m.rows {
		for j, got := range m.Row(i) {
			want, size := 0.0, 1.0
			for k := range terms {
				want += term(i, j, k)
				size += math.Abs(term(i, j, k))
			}
			if !near(got, want, 2e-14*size) {
				t.Fatalf("%s, %d × %d from %d terms: entry (%d, %d) is %v, want %v", name, m.rows, m.cols, terms, i, j, got, want)
			}
		}
	}
}

// eachShape covers every remainder of rows and of columns.
func eachShape(t *testing.T, test func(t *testing.T, rng *rand.Rand, rows, inner, cols int)) {
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		for rows := range 10 {
			for cols := range 75 {
				test(t, rng, rows, 1+rng.IntN(10), cols)
			}
			test(t, rng, rows, 5, GateWidth)
		}
	})
}

func TestProducts(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, rows, inner, cols int) {
		a, b, c := randomMatrix(rng, rows, inner), randomMatrix(rng, inner, cols), randomMatrix(rng, rows, cols)
		Mul(c, a, b)
		checkEntries(t, "Mul", c, inner, func(i, j, k int) float64 { return a.Row(i)[k] * b.Row(k)[j] })
		a.Reset(rows, inner)
		AddMulT(a, c, b)
		AddMulT(a, c, b)
		checkEntries(t, "AddMulT", a, cols, func(i, j, k int) float64 { return 2 * c.Row(i)[k] * b.Row(j)[k] })
	})
}

func TestRectifier(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, rows, inner, cols int) {
		u, x, weights := randomMatrix(rng, rows, inner), randomMatrix(rng, inner, cols), randomMatrix(rng, 1, rows)
		f, p, z := randomMatrix(rng, 1, cols), randomMatrix(rng, 1, cols), randomMatrix(rng, rows, cols)
		gates := make([]Gates, roundUp(rows, 4))
		Mul(z, u, x)
		Rectify(f, gates, weights, u, x)
		checkEntries(t, "Rectify", f, rows, func(_, j, k int) float64 { return weights.Row(0)[k] * max(0, z.Row(k)[j]) })
		u.Reset(rows, inner)
		AddGated(u, gates, p, x)
		checkEntries(t, "AddGated", u, cols, func(i, j, k int) float64 {
			if z.Row(i)[k] > 0 {
				return p.Row(0)[k] * x.Row(j)[k]
			}
			return 0
		})
	})
}

func TestFourier(t *testing.T) {
	eachShape(t, func(t *testing.T, rng *rand.Rand, cutoff, _, cols int) {
		rows, angles := 2*cutoff+3, normals(rng, cols)
		table, coefficients, dst := randomMatrix(rng, rows, cols), randomMatrix(rng, rows, cols), randomMatrix(rng, 2, cols)
		// wave is the derivative of the given order of row i, at angle j.
		wave := func(order, i, j int) float64 {
			k, phase := float64((i+1)/2), float64(order)*math.Pi/2
			if i > 0 && i%2 == 0 {
				phase -= math.Pi / 2
			}
			return math.Pow(k, float64(order)) * math.Cos(k*angles[j]+phase)
		}
		Harmonics(table, angles)
		checkEntries(t, "Harmonics", table, 1, func(i, j, _ int) float64 { return wave(0, i, j) })
		Series(dst, coefficients, table)
		checkEntries(t, "Series", dst, rows, func(i, j, k int) float64 { return coefficients.Row(k)[j] * wave(i, k, j) })
	})
}
