package estimate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/conic/conic/cpgd/model/internal/spline"
)

func ramp(n int) []float64 {
	x := make([]float64, n)
	for j := range x {
		x[j] = float64(j)
	}
	return x
}

// grid returns the data f(x, y) on so many columns and rows.
func grid(columns, rows int, f func(x, y float64) float64) Data {
	d := Data{Axes: [2][]float64{ramp(columns), ramp(rows)}}
	for j := range columns * rows {
		d.Values = append(d.Values, f(float64(j%columns), float64(j/columns)))
	}
	return d
}

func gaussians(x, y float64, sources ...Source) (sum float64) {
	for _, s := range sources {
		sum += s.Height * math.Exp(-(square(x-s.X)+square(y-s.Y))/(2*s.Sigma*s.Sigma))
	}
	return sum
}

func random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// started returns the model of the data with the given sources, its noise measured and
// its baseline fitted.
func started(d Data, sources ...Source) *model {
	m := newModel(context.Background(), d, Options{Sign: 1, Vary: AnyShape})
	m.start(sources)
	return m
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance }

func TestProfilesMatchTheirClosedForms(t *testing.T) {
	for name, c := range map[string]struct {
		shape Shape
		dim   int
		f     func(u float64) float64
		area  float64
	}{
		"Gaussian":   {Shape{}, 1, func(u float64) float64 { return math.Exp(-u * u / 2) }, math.Sqrt(2 * math.Pi)},
		"Lorentzian": {Shape{Wings: 1}, 1, func(u float64) float64 { return 1 / (1 + square(u/halfWidth)) }, math.Pi * halfWidth},
		"round":      {Shape{}, 2, func(u float64) float64 { return math.Exp(-u * u / 2) }, 2 * math.Pi},
		"flat top":   {Shape{flat: math.Ln2}, 2, func(u float64) float64 { return math.Exp2(-math.Pow(u/halfWidth, 4)) }, math.Pow(math.Pi, 1.5) * math.Sqrt(math.Ln2)},
	} {
		p := newProfile(c.shape, c.dim)
		for u := -30.0; u < 30; u += 0.0371 {
			if !near(p.at(u), c.f(u), 1e-6+1e-3*c.shape[flat]) {
				t.Fatalf("%s at %g: %g, want %g", name, u, p.at(u), c.f(u))
			}
		}
		if !near(p.area/c.area, 1, 1e-5) {
			t.Errorf("%s: the area is %g, want %g", name, p.area, c.area)
		}
	}
}

// A Voigt profile is a mixture of Gaussians at the places that a Lorentzian gives.
func TestVoigtProfileIsAConvolution(t *testing.T) {
	const share = 0.4
	gamma := share * (4 - share) / 3 * halfWidth
	sigma := math.Sqrt((square(halfWidth-0.5346*gamma) - 0.2166*gamma*gamma) / (2 * math.Ln2))
	mixture := func(u float64) (sum float64) {
		for z := -8.0; z < 8; z += 0.01 {
			sum += math.Exp(-z*z/2) / (1 + square((u-sigma*z)/gamma))
		}
		return sum
	}
	p := newProfile(Shape{Wings: share, Voigt: 1}, 1)
	for _, u := range []float64{0.3, -1, 2.5, 7, -40} {
		if want := mixture(u) / mixture(0); !near(p.at(u), want, 2e-6) {
			t.Errorf("at %g: %g, want %g", u, p.at(u), want)
		}
	}
}

func TestEveryShapeHasTheStandardHeightWidthAndItsArea(t *testing.T) {
	for _, shape := range []Shape{{skew: 1e-6}, {skew: 0.35}, {skew: -0.99}, {skew: 0.5, flat: 0.4}, {Wings: 0.4, Voigt: 1}} {
		p := newProfile(shape, 1)
		high := func(u float64) bool { return p.at(u) > 0.5 }
		var area float64
		for v := -math.Pi/2 + 5e-5; v < math.Pi/2; v += 1e-4 {
			area += p.at(math.Tan(v)) / square(math.Cos(v)) * 1e-4
		}
		if width := bisect(0, 5, high) - bisect(0, -5, high); !near(p.at(0), 1, 1e-6) || !near(width, 2*halfWidth, 1e-3) || !near(area/p.area, 1, 2e-3) {
			t.Errorf("%v: height %g, width %g, area %g for %g", shape, p.at(0), width, p.area, area)
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for _, c := range []struct {
		shape Shape
		rows  int
	}{{Shape{}, 1}, {Shape{Wings: 0.3, skew: 0.6}, 1}, {Shape{}, 9}, {Shape{Wings: 0.5, plus: 0.3, cross: -0.2}, 9}} {
		axes, n := [2][]float64{ramp(11), ramp(c.rows)}, 11*c.rows
		p, s := newProfile(c.shape, min(c.rows, 2)), Source{X: 4.7, Y: 0.46 * float64(c.rows-1), Height: 3, Sigma: 1.6}
		jet, up, down := make([]float64, own*n), make([]float64, n), make([]float64, n)
		p.render(jet, 2+p.dim, &s, axes)
		for a := byX; a < 2+p.dim; a++ {
			const h = 1e-5
			for sign, dst := range map[float64][]float64{1: up, -1: down} {
				var step [own]float64
				step[a] = sign * h
				p.render(dst, 1, &Source{X: s.X + step[byX], Y: s.Y + step[byY], Sigma: s.Sigma * math.Exp(step[byWidth])}, axes)
			}
			floats.Sub(up, down)
			if floats.Scale(s.Height/(2*h), up); !floats.EqualApprox(up, jet[a*n:][:n], 1e-6) {
				t.Errorf("%v, parameter %d: %g, want %g", c, a, jet[a*n:][:n], up)
			}
		}
	}
}

// The sparse equations give the covariance of a dense Jacobian, made by differences.
func TestCovarianceMatchesTheDenseOne(t *testing.T) {
	sources := []Source{{X: 40, Height: 50, Sigma: 3, Free: true}, {X: 48, Height: 30, Sigma: 3, Free: true}}
	rng := random(1)
	m := started(grid(100, 1, func(x, y float64) float64 { return gaussians(x, y, sources...) + rng.NormFloat64() }), sources...)
	m.surface = spline.New([2]spline.Knots{{Degree: 1}}, m.Axes)
	m.linearise([shared]bool{})
	m.eliminate(0)
	jacobian := mat.NewDense(100, 8, nil)
	jacobian.Apply(func(j, k int, _ float64) float64 {
		if k >= 6 {
			return m.root[j] * math.Pow(float64(j), float64(k-6))
		}
		const h = 1e-6
		s := sources[k/3]
		before := gaussians(float64(j), 0, s)
		*[]*float64{&s.Height, &s.X, &s.Sigma}[k%3] += h
		return m.root[j] * (gaussians(float64(j), 0, s) - before) / h
	}, jacobian)
	var want mat.Dense
	if want.Mul(jacobian.T(), jacobian); want.Inverse(&want) != nil {
		t.Fatal("the dense equations are singular")
	}
	for i, u := range m.uncertainties() {
		for a, unit := range []float64{1, 1, 9} {
			if got := unit * u.covariance[a*own+a]; !near(got/want.At(3*i+a, 3*i+a), 1, 0.01) {
				t.Errorf("source %d, parameter %d: variance %g, want %g", i, a, got, want.At(3*i+a, 3*i+a))
			}
		}
	}
}

func TestMinimiseFindsSourcesAndTheirWidth(t *testing.T) {
	truth := []Source{{X: 10.3, Y: 12.1, Height: 500, Sigma: 1.5}, {X: 14.2, Y: 13.7, Height: 300, Sigma: 1.5}}
	rng := random(2)
	m := started(grid(30, 28, func(x, y float64) float64 { return 7 + x/10 + gaussians(x, y, truth...) + 0.1*rng.NormFloat64() }),
		Source{X: 10, Y: 12.5, Height: 400, Sigma: 1.3}, Source{X: 14.6, Y: 13.5, Height: 350, Sigma: 1.3})
	for range 3 {
		m.minimise(trialSteps)
		m.chooseKnots(stiff)
		m.observe(true)
	}
	for i, s := range m.sources {
		if want := truth[i]; !floats.EqualApprox([]float64{s.X, s.Y, s.Height, s.Sigma}, []float64{want.X, want.Y, want.Height, want.Sigma}, 1e-3) {
			t.Errorf("%+v, want %+v", s, want)
		}
	}
}

func TestFlawsAreFillAndClippingButNotEmptyCounts(t *testing.T) {
	rng := random(3)
	line := Source{X: 300, Height: 900, Sigma: 5}
	for name, c := range map[string]struct {
		data            Data
		filled, clipped int
		counts          bool
	}{
		"padding":      {data: grid(500, 1, func(x, _ float64) float64 { return min(1, max(0, x-49)) * rng.NormFloat64() }), filled: 50},
		"dead column":  {data: grid(40, 30, func(x, _ float64) float64 { return min(1, x) * (99 + rng.NormFloat64()) }), filled: 30},
		"empty counts": {data: grid(500, 1, func(x, _ float64) float64 { return distuv.Poisson{Lambda: 0.02, Src: rng}.Rand() }), counts: true},
		"noise-free":   {data: grid(500, 1, func(x, y float64) float64 { return 1 + gaussians(x, y, line) })},
		"clipped":      {data: grid(500, 1, func(x, y float64) float64 { return min(500, gaussians(x, y, line)+rng.NormFloat64()) }), clipped: 11},
	} {
		f := findFlaws(&c.data)
		var found [spike + 1]int
		for _, kind := range f.of {
			found[kind]++
		}
		if found[filled] != c.filled || found[clipped] != c.clipped || f.counts != c.counts {
			t.Errorf("%s: %d filled, %d clipped, counts %v", name, found[filled], found[clipped], f.counts)
		}
	}
}

func TestSpikesAreMaskedButNotNarrowLines(t *testing.T) {
	rng := random(4)
	d := grid(400, 1, func(x, y float64) float64 {
		return gaussians(x, y, Source{X: 200, Height: 500, Sigma: 0.8}) + rng.NormFloat64()
	})
	d.Values[50], d.Values[100], d.Values[101] = -40, 300, 200
	m := newModel(context.Background(), d, Options{Sign: 1})
	m.white = true
	m.observe(false)
	var masked []int
	for j, f := range m.flaws.of {
		if f == spike {
			masked = append(masked, j)
		}
	}
	if !slices.Equal(masked, []int{50, 100, 101}) {
		t.Errorf("masked %v", masked)
	}
}

func TestNoiseHasItsFloorGainAndCorrelation(t *testing.T) {
	rng := random(5)
	camera := started(grid(8000, 1, func(x, _ float64) float64 {
		return 100 + 3*distuv.Poisson{Lambda: 5 + x/20, Src: rng}.Rand() + 4*rng.NormFloat64()
	})).noise
	if want := 16 + 9*205.0; !near(camera.gain, 3, 0.3) || !near(camera.variance(715)/want, 1, 0.1) {
		t.Errorf("%+v, want the gain 3 and the variance %g at 715", camera, want)
	}
	// A sum of 5 neighbours has the variance 5, and 25 at a scale much longer.
	window := make([]float64, 5)
	smooth := started(grid(8000, 1, func(float64, float64) float64 {
		window = append(window[1:], rng.NormFloat64())
		return floats.Sum(window)
	})).noise
	if marginal, long := smooth.floor*smooth.marginal, smooth.floor*inflation(smooth.matched, 10); smooth.gain != 0 || !near(marginal, 5, 0.5) || !near(long, 25, 5) {
		t.Errorf("the variance is %g, and %g at a long scale; %+v", marginal, long, smooth)
	}
}

func TestScanFindsEachSourceNearItsWidthButNoEdge(t *testing.T) {
	truth := []Source{{X: 300, Height: 40, Sigma: 2}, {X: 900, Height: 20, Sigma: 9}}
	rng := random(6)
	m := newModel(context.Background(), grid(3000, 1, func(x, y float64) float64 {
		return gaussians(x, y, truth...) + 200*math.Floor(x/2000) + rng.NormFloat64()
	}), Options{Sign: 1})
	found := slices.DeleteFunc(m.distinct(m.humps(m.observe(false, 1))), func(c candidate) bool { return c.Sigma > 100 })
	if !slices.EqualFunc(found, truth, func(c candidate, s Source) bool {
		return near(c.X, s.X, s.Sigma) && near(math.Log2(c.Sigma/s.Sigma), 0, 1.5)
	}) {
		t.Errorf("%+v", found)
	}
}

func TestKnotsGoWhereTheBackgroundBends(t *testing.T) {
	rng := random(7)
	if flat := started(grid(2000, 1, func(float64, float64) float64 { return rng.NormFloat64() })); flat.knots[0].Degree != 1 {
		t.Errorf("a constant gets %+v", flat.knots[0])
	}
	step := func(x float64) float64 { return 100 / (1 + math.Exp((1500-x)/5)) }
	m := started(grid(2000, 1, func(x, _ float64) float64 { return step(x) + rng.NormFloat64() }))
	m.baseline(m.work)
	inner := m.knots[0].Inner
	early := slices.IndexFunc(inner, func(x float64) bool { return x > 1000 })
	if miss := floats.Distance(m.work, grid(2000, 1, func(x, _ float64) float64 { return step(x) }).Values, math.Inf(1)); miss > 2 || 3*early > len(inner) {
		t.Errorf("the baseline is off by %g, with knots at %v", miss, inner)
	}
}

func TestWidthsHaveALawAScatterAndOutliers(t *testing.T) {
	rng := random(8)
	for name, c := range map[string]struct {
		sigma   func(x float64) float64
		want    [2]float64
		scatter float64
	}{
		"one width": {func(x float64) float64 { return 4 + 3*math.Floor(x/38) }, [2]float64{4, 4}, minScatter},
		"sloped":    {func(x float64) float64 { return 2 + x/13 }, [2]float64{2, 5}, minScatter},
		"scattered": {func(float64) float64 { return 4 * math.Exp(0.18*rng.NormFloat64()) }, [2]float64{4, 4}, 0.18},
	} {
		var all []measurement
		for _, x := range ramp(40) {
			all = append(all, measurement{x, math.Log(c.sigma(x)) + 0.01*rng.NormFloat64(), 1e-4})
		}
		w := chooseWidths(all, 3, true)
		if tolerance := 0.01 + c.scatter/2; w.Scatter != c.scatter || !near(w.At(0)/c.want[0], 1, tolerance) || !near(w.At(39)/c.want[1], 1, tolerance) {
			t.Errorf("%s: %+v", name, w)
		}
	}
}

func TestABlendIsSplitAndADuplicateMerged(t *testing.T) {
	truth := []Source{{X: 100, Height: 80, Sigma: 4}, {X: 200, Height: 80, Sigma: 4}, {X: 300, Height: 60, Sigma: 4}, {X: 307, Height: 40, Sigma: 4}}
	rng := random(9)
	m := started(grid(400, 1, func(x, y float64) float64 { return gaussians(x, y, truth...) + rng.NormFloat64() }),
		truth[0], Source{X: 198, Height: 42, Sigma: 4}, Source{X: 202, Height: 42, Sigma: 4}, Source{X: 302.5, Height: 85, Sigma: 4, Free: true})
	m.chooseKnots(stiff)
	m.minimise(stepsPerRound)
	_, verdicts := m.analyse()
	merged := m.prune(verdicts)
	split, _, _ := m.splitAll()
	m.compact()
	if merged != 1 || split != 1 || !slices.EqualFunc(m.sources, truth, func(a, b Source) bool { return near(a.X, b.X, 0.3) }) {
		t.Errorf("%d merged and %d split: %+v", merged, split, m.sources)
	}
}

func TestShapeAndMisfit(t *testing.T) {
	for name, c := range map[string]struct {
		f      func(u float64) float64
		varied []int
	}{
		"Gaussian":   {func(u float64) float64 { return math.Exp(-u * u / 2) }, nil},
		"Lorentzian": {func(u float64) float64 { return 1 / (1 + u*u) }, []int{Wings}},
		"tailing":    {func(u float64) float64 { return math.Exp(-max(u, -30)) * math.Erfc((1-u)/math.Sqrt2) }, []int{skew}},
	} {
		rng := random(10)
		r := Fit(context.Background(), grid(1000, 1, func(x, _ float64) float64 {
			return 300*(c.f((x-200)/4)+c.f((x-500)/4)+c.f((x-800)/4)) + rng.NormFloat64()
		}), Options{Sign: 1, Vary: AnyShape})
		var varied []int
		for k, v := range r.Shape {
			if v != 0 {
				varied = append(varied, k)
			}
		}
		if !slices.Equal(varied, c.varied) || len(r.Sources) != 3 || r.Misfit != minMisfit {
			t.Errorf("%s: %d sources of the shape %.2g, with the misfit %g", name, len(r.Sources), r.Shape, r.Misfit)
		}
	}
}

func TestOnlyAnOddShapeIsJoined(t *testing.T) {
	sources := []Source{{X: 50, Height: 80, Sigma: 4}, {X: 100, Height: 80, Sigma: 4}, // alone
		{X: 200, Height: 80, Sigma: 4}, {X: 207, Height: 60, Sigma: 4}, // a blend
		{X: 300, Height: 80, Sigma: 4}, {X: 305, Height: 20, Sigma: 11, Free: true}} // a line with a foot
	d := grid(400, 1, func(x, y float64) float64 { return gaussians(x, y, sources...) })
	m := started(d, sources...)
	groups := slices.DeleteFunc(m.features(), func(group []int) bool { return len(group) == 1 })
	if len(groups) != 1 || !slices.Equal(groups[0], []int{4, 5}) {
		t.Fatalf("the groups are %v", groups)
	}
	if s := m.join(groups[0]); !near(s.Height, floats.Max(d.Values[250:]), 0.2) || !near(s.Height*s.Sigma, 80*4+20*11, 1e-6) {
		t.Errorf("%+v", s)
	}
}

// A crowd and smoothed noise have the same spectrum, but only one is briefly described by sources.
func TestACrowdIsToldFromSmoothNoise(t *testing.T) {
	rng := random(11)
	var crowd, noise []Source
	for _, x := range ramp(600) {
		if noise = append(noise, Source{X: x, Height: 50 * rng.NormFloat64(), Sigma: 3}); int(x)%15 == 7 {
			crowd = append(crowd, Source{X: x + rng.NormFloat64(), Height: 100 + 300*rng.Float64(), Sigma: 3})
		}
	}
	for want, sources := range map[int][]Source{len(crowd): crowd, 0: noise} {
		d := grid(600, 1, func(x, y float64) float64 { return gaussians(x, y, sources...) + rng.NormFloat64() })
		if r := Fit(context.Background(), d, Options{Sign: 1}); len(r.Sources) != want {
			t.Errorf("%d sources, want %d", len(r.Sources), want)
		}
	}
}

func TestQuantileAndLocateMatchSortingAndSearching(t *testing.T) {
	rng := random(12)
	for trial := range 500 {
		values := make([]float64, 1+rng.IntN(200))
		for j := range values { // with ties, and at even steps
			values[j] = []float64{rng.NormFloat64(), float64(rng.IntN(3)), 0.1 * float64(j)}[trial%3]
		}
		sorted, share := slices.Sorted(slices.Values(values)), rng.Float64()
		place := share * float64(len(values)-1)
		if got, want := quantile(values, share), (sorted[int(place)]+sorted[int(math.Ceil(place))])/2; got != want {
			t.Fatalf("trial %d: the quantile is %g, want %g", trial, got, want)
		}
		for _, at := range []float64{values[0], values[rng.IntN(len(values))], 10 * rng.NormFloat64()} {
			if want, _ := slices.BinarySearch(sorted, at); locate(sorted, at) != want {
				t.Fatalf("trial %d: %g is at %d, want %d", trial, at, locate(sorted, at), want)
			}
		}
	}
}

// A wide source nearly repeats the baseline, so that A is indefinite if any pair is left out.
func TestNormalEquationsArePositiveDefinite(t *testing.T) {
	rng := random(13)
	sources := []Source{{X: 32, Y: 32, Height: 1, Sigma: 11, Free: true}}
	for range 40 {
		sources = append(sources, Source{X: 63 * rng.Float64(), Y: 63 * rng.Float64(), Height: 5, Sigma: 1.2})
	}
	m := started(grid(64, 64, func(x, y float64) float64 { return gaussians(x, y, sources...) + rng.NormFloat64() }), sources...)
	m.surface = spline.New([2]spline.Knots{{Degree: 3, Segments: 8}, {Degree: 3, Segments: 8}}, m.Axes)
	m.linearise([shared]bool{})
	var eigen mat.EigenSym
	if !eigen.Factorize(m.gram.Dense(), false) {
		t.Fatal("no eigenvalues")
	}
	if values := eigen.Values(nil); values[0] < -1e-12*values[len(values)-1] {
		t.Errorf("the eigenvalues range from %g to %g", values[0], values[len(values)-1])
	}
}

// Among many sources, those that a step would move are fitted by themselves.
func TestAnActiveSetReachesTheMinimum(t *testing.T) {
	var truth []Source
	for i := range 2 * manySources {
		truth = append(truth, Source{X: 100 + 200*float64(i), Height: 100, Sigma: 2})
	}
	rng := random(14)
	m := started(grid(200*len(truth), 1, func(x, y float64) float64 { return gaussians(x, y, truth[int(x)/200]) + rng.NormFloat64() }), truth...)
	best := m.minimise(stepsPerRound)
	astray := m.sources[7]
	astray.X, astray.Height = astray.X+1.5, 60
	m.exchange([]int{7}, []Source{astray})
	m.linearise([shared]bool{})
	m.eliminate(0)
	active := m.activeSet([shared]float64{}, 1)
	if cost := m.minimisePart(active, trialSteps); !slices.Contains(active, 7) || len(active) > 5 || !near(cost, best, 1) {
		t.Errorf("%v are active, and reach %g; want %g", active, cost, best)
	}
}
