package transport

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

// randomProblem scatters masses that span the given number of decades over a
// square. With ties, positions and masses take few distinct values.
func randomProblem(rng *rand.Rand, n, m int, side, decades float64, ties bool) Problem {
	draw := rng.Float64
	if ties {
		draw = func() float64 { return float64(rng.IntN(4)) / 4 }
	}
	masses, x, y := make([]float64, n+m), make([]float64, n+m), make([]float64, n+m)
	for k := range masses {
		masses[k], x[k], y[k] = math.Pow(10, -decades*draw()), side*draw(), side*draw()
	}
	floats.Scale(1/floats.Sum(masses), masses)
	p := Problem{Rows: masses[:n], Columns: masses[n:]}
	for i := range n {
		for j := n; j < n+m; j++ {
			p.Distances = append(p.Distances, math.Hypot(x[i]-x[j], y[i]-y[j]))
		}
	}
	return p
}

func trials(full int) int {
	if testing.Short() {
		return full / 10
	}
	return full
}

// The flows give a primal value and the potentials a dual one. Both are
// recomputed here from the definition, and must meet.
func TestHellingerKantorovichClosesTheDualityGap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	for trial := range trials(1500) {
		side, decades := []float64{1e-7, 1e-3, 0.5, 2, 6}[trial%5], []float64{0, 1, 20, 90}[trial%4]
		p := randomProblem(rng, 1+rng.IntN(30), 1+rng.IntN(30), side, decades, trial%3 == 0)
		f := newForest(p)
		value, ok := f.solve()
		if !ok {
			t.Fatalf("trial %d did not converge", trial)
		}
		var primal, dual float64
		for v, links := range f.links {
			var through float64
			for _, l := range links {
				through += l.flow
				primal -= l.flow * math.Log(math.Cos(p.from(l.row)[l.column-f.rows]))
			}
			primal += Entropy(through, f.mass[v])
		}
		for j, b := range p.Columns {
			if dual += b; len(f.links[f.rows+j]) > 0 {
				dual -= b * math.Exp(-f.potential[f.rows+j])
			}
		}
		for i, a := range p.Rows {
			var least float64 // exp(−potential) of the row
			for j, d := range p.from(i) {
				if d < math.Pi/2 {
					least = max(least, math.Cos(d)*math.Cos(d)*math.Exp(f.potential[f.rows+j]))
				}
			}
			dual += a * (1 - least)
		}
		if !(math.Abs(primal-value) < 2e-13 && math.Abs(dual-value) < 2e-13) {
			t.Fatalf("trial %d: value %.16g, primal %.16g, dual %.16g", trial, value, primal, dual)
		}
	}
}

func TestBoundedLipschitzAgainstTheSimplexMethod(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for trial := range 60 {
		n, m := 1+rng.IntN(6), 1+rng.IntN(6)
		p := randomProblem(rng, n, m, []float64{0.1, 2, 20}[trial%3], 1, false)
		// The variables are the plan, the unmoved masses, z, and two slacks.
		z := n*m + n + m
		a, c := mat.NewDense(n+m+2, z+3, nil), make([]float64, z+3)
		for k, d := range p.Distances {
			a.Set(k/m, k, 1)
			a.Set(n+k%m, k, 1)
			a.Set(n+m, k, d)
		}
		for v := range n + m {
			a.Set(v, n*m+v, 1)
			a.Set(n+m+1, n*m+v, 1)
		}
		for k := range 2 {
			a.Set(n+m+k, z, -1)
			a.Set(n+m+k, z+1+k, 1)
		}
		c[z] = 1
		want, _, err := lp.Simplex(c, a, append(append(p.Rows[:n:n], p.Columns...), 0, 0), 1e-12, nil)
		if got := BoundedLipschitz(p); err != nil || math.Abs(got-want) > 1e-12 {
			t.Fatalf("trial %d: got %.15g, want %.15g (%v)", trial, got, want, err)
		}
	}
}

func TestMirrorRateClosesTheDualityGap(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	for trial := range trials(1000) {
		side, decades := []float64{1e-6, 0.1, 1, 6, 1e4}[trial%5], []float64{0, 1, 6, 40}[trial%4]
		p := randomProblem(rng, rng.IntN(80), 1+rng.IntN(8), side, decades, trial%3 == 0)
		tau := math.Pow(10, -4+14*rng.Float64())
		if trial%11 == 0 {
			tau = 0
		}
		best, lower := MirrorRate(p, tau)
		upper := best.At(tau)
		if !(math.Abs(upper-lower) <= 1e-9*lower+1e-13) {
			t.Errorf("trial %d, τ = %g: between %.15g and %.15g", trial, tau, lower, upper)
		}
		if want := BoundedLipschitz(p); tau == 0 && math.Abs(upper-want) > 1e-9*want+1e-13 {
			t.Errorf("trial %d: Q(0) = %.15g, but the distance is %.15g", trial, upper, want)
		}
	}
}

// everyMatching calls visit with the edges of each matching.
func everyMatching(edges, chosen []Edge, visit func([]Edge)) {
	visit(chosen)
next:
	for k, e := range edges {
		for _, c := range chosen {
			if c.Row == e.Row || c.Column == e.Column {
				continue next
			}
		}
		everyMatching(edges[k+1:], append(chosen, e), visit)
	}
}

func TestMatchingsAgainstEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	for trial := range 400 {
		n, m := 1+rng.IntN(6), 1+rng.IntN(6)
		if trial%2 == 0 {
			m = n
		}
		p := randomProblem(rng, n, m, 1.8, 0, trial%3 == 0)
		var edges []Edge
		for k, d := range p.Distances {
			if d <= 1 {
				edges = append(edges, Edge{k / m, k % m, d})
			}
		}
		most, shortest, narrowest := 0, 0.0, math.Inf(1)
		everyMatching(edges, nil, func(chosen []Edge) {
			var sum, longest float64
			for _, e := range chosen {
				sum, longest = sum+e.Length, max(longest, e.Length)
			}
			if len(chosen) > most || len(chosen) == most && sum < shortest {
				most, shortest = len(chosen), sum
			}
			if len(chosen) == n {
				narrowest = min(narrowest, longest)
			}
		})
		taken, sum := map[int]bool{}, 0.0
		for i, j := range Assign(n, m, edges) {
			if j >= 0 {
				taken[j], sum = true, sum+p.from(i)[j]
			}
		}
		if len(taken) != most || math.Abs(sum-shortest) > 1e-12 {
			t.Fatalf("trial %d: %d pairs of length %g, want %d of length %g", trial, len(taken), sum, most, shortest)
		}
		if n == m {
			floats.Scale(2, p.Rows)
			lower, upper, ok := Bottleneck(p.Rows, p.Rows, edges, 1e-9)
			if ok != (most == n) || ok && (narrowest < lower || narrowest > upper || upper-lower > 1e-9) {
				t.Fatalf("trial %d: bottleneck in [%g, %g] (%v), want %g", trial, lower, upper, ok, narrowest)
			}
		}
	}
}
