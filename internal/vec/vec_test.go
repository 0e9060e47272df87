package vec

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// atEachLevel runs the test on every path that this machine has.
func atEachLevel(t *testing.T, test func(t *testing.T, rng *rand.Rand)) {
	defer func(best Level) { level = best }(level)
	for l := range detect() + 1 {
		level = l
		t.Run(l.String(), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

func normals(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func near(got, want, tolerance float64) bool {
	return got == want || math.IsNaN(got) && math.IsNaN(want) || math.Abs(got-want) <= tolerance && !math.IsInf(want, 0)
}

func ulp(x float64) float64 { return math.Nextafter(math.Abs(x), math.Inf(1)) - math.Abs(x) }

func TestElementwiseAtEveryTailLength(t *testing.T) {
	type slice = []float64
	cases := map[string]struct {
		run  func(dst, x, y slice)
		want func(dst, x, y float64) float64
	}{
		"Axpy":        {func(d, x, _ slice) { Axpy(d, 3, x) }, func(d, x, _ float64) float64 { return d + 3*x }},
		"Scale":       {func(d, x, _ slice) { Scale(d, 3, x) }, func(_, x, _ float64) float64 { return 3 * x }},
		"Affine":      {func(d, x, _ slice) { Affine(d, 3, x, 2) }, func(_, x, _ float64) float64 { return 3*x + 2 }},
		"Product":     {Product, func(_, x, y float64) float64 { return x * y }},
		"AddProduct":  {AddProduct, func(d, x, y float64) float64 { return d + x*y }},
		"Exp":         {func(d, x, _ slice) { Exp(d, x) }, func(_, x, _ float64) float64 { return math.Exp(x) }},
		"Sigmoid":     {func(d, x, _ slice) { Sigmoid(d, x) }, func(_, x, _ float64) float64 { return (1 + math.Tanh(x/2)) / 2 }},
		"Residual":    {func(d, x, y slice) { Residual(d, x, y) }, func(_, x, y float64) float64 { return x - y }},
		"Weigh":       {func(d, x, _ slice) { Weigh(d, x) }, func(d, x, _ float64) float64 { return d * x }},
		"Sin":         {func(d, x, y slice) { Sincos(d, slices.Clone(y), x) }, func(_, x, _ float64) float64 { return math.Sin(x) }},
		"Cos":         {func(d, x, y slice) { Sincos(slices.Clone(y[:len(d)]), d, x) }, func(_, x, _ float64) float64 { return math.Cos(x) }},
		"InverseSqrt": {func(d, x, _ slice) { InverseSqrt(d, x) }, func(_, x, _ float64) float64 { return 1 / math.Sqrt(x) }},
		"Turn":        {func(d, x, y slice) { Turn(d, x, y) }, func(_, x, y float64) float64 { return math.Mod(x+y+4*math.Pi, 2*math.Pi) }},
	}
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		for _, name := range slices.Sorted(maps.Keys(cases)) {
			c := cases[name]
			for n := range 70 {
				offset := n % 8
				before, x, y := normals(rng, offset+n+9), normals(rng, n+9), normals(rng, n+9)
				after := slices.Clone(before)
				c.run(after[offset:offset+n], x, y)
				for i, got := range after {
					want := before[i]
					if j := i - offset; j >= 0 && j < n {
						want = c.want(before[i], x[j], y[j])
					}
					if !near(got, want, 4e-15*max(1, math.Abs(want))) {
						t.Fatalf("%s of length %d: entry %d is %v, want %v", name, n, i-offset, got, want)
					}
				}
			}
		}
	})
}

func TestSumsAtEveryTailLength(t *testing.T) {
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 100 {
			x, y, grown := normals(rng, n+9), normals(rng, n+9), make([]float64, n+1)
			x[n/2], y[n/3] = 0, 0
			var dot, mass float64
			for i := range n {
				y[i] *= y[i]
				dot += x[i] * y[i]
			}
			if got := Dot(x[:n], y); !near(got, dot, 1e-13) {
				t.Fatalf("Dot of length %d is %v, want %v", n, got, dot)
			}
			var squares, weighted float64
			for i := range n {
				squares += (x[i] - y[i]) * (x[i] - y[i])
				weighted += x[i] * (x[i] - y[i]) * (x[i] - y[i])
			}
			if a, b := Residual(grown[:n], x, y), Weigh(grown[:n], x); !near(a, squares, 1e-12) || !near(b, weighted, 1e-12) {
				t.Fatalf("Residual and Weigh of length %d are %v and %v, want %v and %v", n, a, b, squares, weighted)
			}
			got := Grow(grown[:n], x, y, 0.1)
			for i := range n + 1 {
				var want float64
				if x[i] != 0 && i < n {
					want = math.Copysign(max(0.1, math.Abs(x[i]*y[i])), x[i])
				}
				if mass += math.Abs(want); grown[i] != want {
					t.Fatalf("Grow of length %d: entry %d is %v, want %v", n, i, grown[i], want)
				}
			}
			if !near(got, mass, 1e-13) {
				t.Fatalf("Grow of length %d sums to %v, want %v", n, got, mass)
			}
		}
		if sum := Grow([]float64{0}, []float64{1}, []float64{math.NaN()}, 0.1); !math.IsNaN(sum) {
			t.Errorf("Grow turned NaN into %v", sum)
		}
	})
}

func TestTurnReportsWhatItCannotWrap(t *testing.T) {
	atEachLevel(t, func(t *testing.T, _ *rand.Rand) {
		for i := range 19 {
			for by, want := range map[float64]bool{-1e-300: true, 7: true, -6: true, 13: false, -7: false, math.NaN(): false} {
				x, shift := make([]float64, 19), make([]float64, 19)
				shift[i] = by
				if got := Turn(x, x, shift); got != want {
					t.Fatalf("turning entry %d by %v gives %v and reports %v", i, by, x[i], got)
				}
			}
		}
	})
}

func TestExpOverItsWholeRange(t *testing.T) {
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		x := []float64{0, math.NaN(), math.Inf(1), math.Inf(-1), 709.4, 709.79, 1e300, -1e300, -708.4, -745, -746, 1e-300}
		for range 50000 {
			x = append(x, 1457*rng.Float64()-748, rng.NormFloat64())
		}
		got := slices.Clone(x)
		Exp(got, got)
		for i, v := range x {
			if want := math.Exp(v); !near(got[i], want, 2*ulp(want)) {
				t.Fatalf("exp(%v) is %v, want %v", v, got[i], want)
			}
		}
	})
}

func TestSincosOverItsWholeRange(t *testing.T) {
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		x := []float64{0, math.NaN(), math.Inf(1), 1e300, 1e-300, math.Pi, -math.Pi / 2, math.Pi / 4, 1 << 28}
		for range 50000 {
			x = append(x, 10*rng.NormFloat64(), rng.NormFloat64()*math.Pow(10, 12*rng.Float64()-3))
		}
		sin, cos := slices.Clone(x), make([]float64, len(x))
		Sincos(sin, cos, sin)
		for i, v := range x {
			if s, c := math.Sincos(v); !near(sin[i], s, 3e-16*min(1, 2*math.Abs(v))) || !near(cos[i], c, 3e-16) {
				t.Fatalf("sincos(%v) is %v, %v, want %v, %v", v, sin[i], cos[i], s, c)
			}
		}
	})
}

func TestShortSourcePanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a source with only the capacity was read")
		}
	}()
	Exp(make([]float64, 8), make([]float64, 4, 8))
}

func TestNormalIsOneStreamAtEveryLevel(t *testing.T) {
	var want []float64
	atEachLevel(t, func(t *testing.T, rng *rand.Rand) {
		var got []float64
		sampler := NewNormal(rng)
		for n := range 600 {
			x := make([]float64, n)
			sampler.Fill(x)
			got = append(got, x...)
		}
		if want == nil {
			want = got
		}
		for i := range got {
			if !near(got[i], want[i], 4e-15) {
				t.Fatalf("sample %d is %v, and %v on the portable path", i, got[i], want[i])
			}
		}
	})
}

func TestNormalDistribution(t *testing.T) {
	const n = 200_000
	x := make([]float64, n)
	NewNormal(rand.New(rand.NewPCG(3, 4))).Fill(x)
	for _, lag := range []int{1, 8, 256, 512} {
		var plain, squares float64
		for i, v := range x[lag:] {
			plain += v * x[i] / math.Sqrt(n)
			squares += (v*v - 1) * (x[i]*x[i] - 1) / 2 / math.Sqrt(n)
		}
		if math.Abs(plain) > 4 || math.Abs(squares) > 4 {
			t.Errorf("correlations at lag %d are %.1f and %.1f standard errors", lag, plain, squares)
		}
	}
	slices.Sort(x)
	for i, v := range x {
		// Kolmogorov-Smirnov at the level 0.001
		if cdf := math.Erfc(-v/math.Sqrt2) / 2; math.Abs(cdf-float64(i)/n) > 1.95/math.Sqrt(n) {
			t.Fatalf("a share %v lies below %v, want %v", float64(i)/n, v, cdf)
		}
	}
}

func BenchmarkSlices(b *testing.B) {
	defer func(best Level) { level = best }(level)
	rng := rand.New(rand.NewPCG(1, 2))
	x, y, z, sampler := normals(rng, 1024), make([]float64, 1024), make([]float64, 1024), NewNormal(rng)
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"Exp", func() { Exp(y, x) }},
		{"Sincos", func() { Sincos(y, z, x) }},
		{"Dot", func() { Dot(x, y) }},
		{"Normal", func() { sampler.Fill(y) }},
	} {
		for l := range detect() + 1 {
			level = l
			b.Run(fmt.Sprintf("%s-1024/%v", c.name, l), func(b *testing.B) {
				for b.Loop() {
					c.run()
				}
			})
		}
	}
}
