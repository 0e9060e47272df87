package theory_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/theory"
)

var metrics = map[string]func(cpgd.Space, cpgd.Measure, cpgd.Measure) (float64, error){
	"Wasserstein-Fisher-Rao": theory.WassersteinFisherRao,
	"cone":                   theory.ConeDistance,
	"bounded-Lipschitz":      theory.BoundedLipschitz,
}

func scaledBy(factor float64, nu cpgd.Measure) cpgd.Measure {
	nu = nu.Clone()
	for i := range nu {
		nu[i].Weight *= factor
	}
	return nu
}

func TestMetricAxioms(t *testing.T) {
	for name, metric := range metrics {
		rng := rand.New(rand.NewPCG(1, 0))
		for trial := range 300 {
			space, signed, n := spaces[trial%len(spaces)], trial%2 == 0, 1+rng.IntN(8)
			draw := func() cpgd.Measure {
				if name != "cone" {
					n = 1 + rng.IntN(8)
				}
				return randomMeasure(rng, space, n, signed)
			}
			a, b, c := draw(), draw(), draw()
			if trial%3 == 0 { // Near triples test the triangle where it is tight.
				b, c = perturbed(space, a, 1, 1e-3, rng.Uint64()), perturbed(space, a, 1, 1e-3, rng.Uint64())
			}
			d := func(a, b cpgd.Measure) float64 { return must(metric(space, a, b)) }
			if d(a, a) != 0 || !(d(a, b) > 0) || d(a, c) > d(a, b)+d(b, c)+1e-13 {
				t.Fatalf("%s, trial %d: aa %g, ab %g, bc %g, ac %g", name, trial, d(a, a), d(a, b), d(b, c), d(a, c))
			}
			near(t, name+" reversed", d(b, a), d(a, b), 1e-11)
			want := 1e-100 * d(a, b)
			if name == "bounded-Lipschitz" {
				want *= 1e-100
			}
			near(t, name+" scaled", d(scaledBy(1e-200, a), scaledBy(1e-200, b)), want, 1e-11)
		}
	}
}

func TestTwoAtoms(t *testing.T) {
	line := cpgd.Interval(0, 10)
	for _, distance := range []float64{1e-9, 1e-4, 0.3, 1.5, 2, 3, 7} {
		chord := func(a, b, angle float64) float64 {
			return math.Hypot(math.Sqrt(a)-math.Sqrt(b)*math.Cos(angle), math.Sqrt(b)*math.Sin(angle))
		}
		for _, mass := range []float64{1, 0.3, 1e-20} {
			a, b := cpgd.Measure{atom(1, 0)}, cpgd.Measure{atom(mass, distance)}
			near(t, "Ŵ₂", must(theory.WassersteinFisherRao(line, a, b)), chord(1, mass, min(distance, math.Pi/2)), 1e-13)
			near(t, "cone", must(theory.ConeDistance(line, a, b)), chord(1, mass, min(distance, math.Pi)), 1e-13)
		}
		a, b, negative := cpgd.Measure{atom(1, 0)}, cpgd.Measure{atom(1, distance)}, cpgd.Measure{atom(-1, distance)}
		near(t, "BL", must(theory.BoundedLipschitz(line, a, b)), 2*distance/(2+distance), 1e-14)
		near(t, "BL of a dipole", must(theory.BoundedLipschitz(line, slices.Concat(a, negative), nil)), 2*distance/(2+distance), 1e-14)
		near(t, "BL across signs", must(theory.BoundedLipschitz(line, a, negative)), 2, 1e-14)
		near(t, "Ŵ₂ across signs", must(theory.WassersteinFisherRao(line, a, negative)), math.Sqrt2, 1e-14)
		near(t, "cone across signs", must(theory.ConeDistance(line, a, negative)), 2, 1e-14)
	}
	near(t, "Ŵ₂ to zero", must(theory.WassersteinFisherRao(line, nil, cpgd.Measure{atom(4, 1)})), 2, 0)
	near(t, "Ŵ₂ of zeros", must(theory.WassersteinFisherRao(line, nil, cpgd.Measure{atom(0, 1)})), 0, 0)
	near(t, "BL of zeros", must(theory.BoundedLipschitz(line, nil, nil)), 0, 0)
}

// Against one atom, Ŵ₂² = a + Σ bⱼ − 2√(a Σ bⱼ cos² distⱼ).
func TestWassersteinFisherRaoToOneAtom(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for _, space := range spaces {
		one, many := randomMeasure(rng, space, 1, false), randomMeasure(rng, space, 200, false)
		var overlap float64
		for _, a := range many {
			overlap += a.Weight * math.Pow(math.Cos(min(math.Pi/2, space.Distance(a.Position, one[0].Position))), 2)
		}
		want := math.Sqrt(one.Mass() + many.Mass() - 2*math.Sqrt(one.Mass()*overlap))
		near(t, "Ŵ₂", must(theory.WassersteinFisherRao(space, one, many)), want, 1e-13)
	}
}

// The second inequality is the one that Appendix D.4 uses.
func TestDistancesAreOrdered(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 0))
	for trial := range 100 {
		space := spaces[trial%len(spaces)]
		a := randomMeasure(rng, space, 12, trial%2 == 0)
		b := perturbed(space, a, 1, math.Pow(10, -1-6*rng.Float64()), 1)
		w, cone := must(theory.WassersteinFisherRao(space, a, b)), must(theory.ConeDistance(space, a, b))
		bl := must(theory.BoundedLipschitz(space, a, b))
		if w > cone*(1+1e-8) || bl*bl > (2+math.Pi*math.Pi/2)*(a.Mass()+b.Mass())*w*w {
			t.Errorf("trial %d: BL %g, Ŵ₂ %g, cone %g", trial, bl, w, cone)
		}
		if cone < 1e-4 {
			near(t, "Ŵ₂ of a slight move", w, cone, 1e-4)
		}
	}
}

// lattice is a measure on the circle that any program can rebuild.
func lattice(n int, turn, phase float64) cpgd.Measure {
	nu := make(cpgd.Measure, n)
	for i := range nu {
		nu[i] = atom((1.1+math.Sin(phase*float64(i)))/float64(n), math.Mod(turn*float64(i+1), 2*math.Pi))
	}
	return nu
}

// The values come from SciPy: linprog over test functions for the
// bounded-Lipschitz distance, and SLSQP on the dual problems for Ŵ₂ and Q, with
// one unknown for the value of the test function at every atom.
func TestAgainstSciPy(t *testing.T) {
	a, b := lattice(17, 2.4, 1), lattice(5, 1.1, 2)
	near(t, "BL", must(theory.BoundedLipschitz(circle, a, b)), 0.3599435343604, 1e-10)
	near(t, "Ŵ₂", must(theory.WassersteinFisherRao(circle, a, b)), 0.5084720257087, 1e-9)
	q := must(must(theory.NewMirror(circle, b, a)).Rate(2, 30))
	near(t, "Q(2)", q[0], 0.3173747935849, 1e-8)
	near(t, "Q(30)", q[1], 0.1842434484909, 1e-8)
}

func TestRelativeEntropy(t *testing.T) {
	b := cpgd.Measure{atom(2, 1), atom(3, 2), atom(-1, 2)}
	a := cpgd.Measure{atom(-4, 2), atom(0.5, 1), atom(0.5, 1), atom(0, 5)}
	near(t, "ℋ", must(theory.RelativeEntropy(circle, a, b)), math.Log(0.5)+4*math.Log(4)-5+6, 1e-15)
	near(t, "ℋ of equals", must(theory.RelativeEntropy(circle, b, b)), 0, 0)
	near(t, "ℋ of near equals", must(theory.RelativeEntropy(circle, scaledBy(1+0x1p-30, b), b)), 6*0x1p-61, 1e-9)
	if h := must(theory.RelativeEntropy(circle, b, a)); !math.IsInf(h, 1) {
		t.Errorf("ℋ is %g with mass outside the support", h)
	}
}

func TestMatchIsOptimal(t *testing.T) {
	line := cpgd.Interval(0, 10)
	// Taking the nearest pair first would leave two spikes unmatched.
	found := cpgd.Measure{atom(1, 1, 0.5), atom(1, 1.9, 0.7), atom(-1, 7, 0.5), atom(1, 10, 0.5)}
	truth := cpgd.Measure{atom(1, 1.1), atom(1, 0.2), atom(1, 7), atom(1, 10.3)}
	m := must(theory.Match(line, found, truth, 1))
	if len(m.Pairs) != 3 || m.Pairs[0].Truth != 1 || m.Spurious != 1 || m.Missed != 1 {
		t.Errorf("got %+v", m.Pairs)
	}
	near(t, "Jaccard", m.Jaccard, 0.6, 0)
	near(t, "RMSE", m.RMSE, math.Sqrt((0.64+0.64+0.09)/3), 1e-14)
	near(t, "Jaccard of nothing", must(theory.Match(line, nil, nil, 1)).Jaccard, 1, 0)
	near(t, "Jaccard without truth", must(theory.Match(line, found, nil, 1)).Jaccard, 0, 0)
	near(t, "RMSE across the seam", must(theory.Match(circle, cpgd.Measure{atom(1, 0.1)}, cpgd.Measure{atom(1, 2*math.Pi-0.1)}, 1)).RMSE, 0.2, 1e-13)
}

func TestMatchOfThousands(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	for _, space := range spaces[1:] {
		truth := randomMeasure(rng, space, 3000, false)
		found := perturbed(space, truth, 1, 0.005, 1)
		var squares float64
		for i := range found {
			squares += math.Pow(space.Distance(found[i].Position, truth[i].Position), 2)
		}
		slices.Reverse(found)
		m, reverse := must(theory.Match(space, found, truth, 0.04)), must(theory.Match(space, truth, found, 0.04))
		if m.Jaccard != 1 || m.RMSE > math.Sqrt(squares/3000)*(1+1e-12) {
			t.Errorf("%v: %v, but the true pairs have the RMSE %g", space, m, math.Sqrt(squares/3000))
		}
		near(t, "RMSE with the roles swapped", reverse.RMSE, m.RMSE, 1e-12)
	}
}

func TestWassersteinInfinity(t *testing.T) {
	box := cpgd.Box([]float64{-1, 0}, []float64{1, 3})
	var octahedron cpgd.Measure
	for k := range 6 {
		octahedron = append(octahedron, atom(1, 0, 0, 0))
		octahedron[k].Position[k/2] = float64(1 - 2*(k%2))
	}
	for name, c := range map[string]struct {
		space       cpgd.Space
		nu          cpgd.Measure
		want, width float64
	}{
		"circle":         {circle, must(cpgd.NodeStart(circle, 3, 200)), math.Pi / 200, 0},
		"unequal masses": {circle, cpgd.Measure{atom(3, 6), atom(1, 6-math.Pi)}, 0.75 * math.Pi, 0},
		"signed":         {circle, must(cpgd.GridStart(circle, 1, 30)).Alternating(), math.Pi / 15, 0},
		"sphere S¹":      {cpgd.Sphere(1), must(cpgd.GridStart(cpgd.Sphere(1), 1, 7)), math.Pi / 7, 0},
		"interval":       {cpgd.Interval(1, 5), cpgd.Measure{atom(1, 1), atom(1, 2)}, 3, 0},
		"torus":          {cpgd.Torus(2), must(cpgd.GridStart(cpgd.Torus(2), 1, 10)), math.Pi / 10 * math.Sqrt2, 0},
		"5-torus":        {cpgd.Torus(5), must(cpgd.GridStart(cpgd.Torus(5), 1, 3)), math.Pi / 3 * math.Sqrt(5), 0},
		"box":            {box, must(cpgd.GridStart(box, 1, 4, 5)), math.Hypot(0.25, 0.3), 0},
		"chequers":       {cpgd.Torus(2), cpgd.Measure{atom(1, 0, 0), atom(1, math.Pi, math.Pi)}, math.Pi, 0.08},
		"octahedron":     {cpgd.Sphere(2), octahedron, math.Acos(1 / math.Sqrt(3)), 0.05},
		// The heavy pole has to cover a cap with three quarters of the area.
		"poles":       {cpgd.Sphere(2), cpgd.Measure{atom(3, 1, 0, 0), atom(1, -1, 0, 0)}, 2 * math.Pi / 3, 0.05},
		"poles of S³": {cpgd.Sphere(3), cpgd.Measure{atom(1, 1, 0, 0, 0), atom(1, -1, 0, 0, 0)}, math.Pi / 2, 0.25},
	} {
		b := must(theory.WassersteinInfinity(c.space, c.nu))
		if c.want < b.Lower-1e-12 || c.want > b.Upper+1e-12 || b.Upper-b.Lower > c.width {
			t.Errorf("%s: W∞ is %v, want %g within %g", name, b, c.want, c.width)
		}
	}
}

// By the triangle inequality, W∞ changes by no more than the furthest move.
func TestWassersteinInfinityIsLipschitz(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	for trial := range 103 {
		space := circle
		if trial < 3 && !testing.Short() {
			space = spaces[1+trial]
		}
		a := randomMeasure(rng, space, 6, false)
		b, furthest := perturbed(space, a, 1, 0.1, rng.Uint64()), 0.0
		for i := range b {
			b[i].Weight, furthest = a[i].Weight, max(furthest, space.Distance(a[i].Position, b[i].Position))
		}
		x, y := must(theory.WassersteinInfinity(space, a)), must(theory.WassersteinInfinity(space, b))
		if !(x.Lower > 0) || x.Lower > y.Upper+furthest+1e-12 || y.Lower > x.Upper+furthest+1e-12 {
			t.Errorf("trial %d: W∞ goes from %v to %v in a move of %g", trial, x, y, furthest)
		}
	}
}
