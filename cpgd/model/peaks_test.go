package model_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
)

func TestHeightAreaAndWidthOfEachShape(t *testing.T) {
	x := floats.Span(make([]float64, 800), -20, 20)
	for _, c := range []struct {
		options model.PeakOptions
		share   float64
	}{
		{model.PeakOptions{Shape: model.Gaussian}, 0},
		{model.PeakOptions{Shape: model.Lorentzian}, 1},
		{model.PeakOptions{Shape: model.PseudoVoigt, Lorentzian: 0.3}, 0.3},
	} {
		y := make([]float64, len(x))
		for j := range x {
			u := (x[j] - 1.234) / 0.5
			y[j] = 7*((1-c.share)*bell(u)+c.share*cauchy(u)) + 3 - 0.1*x[j]
		}
		for _, widths := range [][2]float64{{0.5, 0}, {0.2, 2}, {0, 0}} {
			o := c.options
			o.Sigma, o.MaxSigma, o.LambdaRatio = widths[0], widths[1], 0.05
			_, peaks := findPeaks(t, x, y, &o)
			area := 7 * 0.5 * ((1-c.share)*math.Sqrt(2*math.Pi) + c.share*math.Pi*math.Sqrt(2*math.Ln2))
			if len(peaks) != 1 || !floats.EqualApprox([]float64{peaks[0].X, peaks[0].Height, peaks[0].Sigma, peaks[0].Area}, []float64{1.234, 7, 0.5, area}, 1e-4) {
				t.Errorf("%+v: %+v, want the area %g", o, peaks, area)
			}
		}
	}
}

func TestPeaksFollowTheUnitsAndNotTheOrder(t *testing.T) {
	steel := datasets.Steel()
	_, want := findPeaks(t, steel.X, steel.Y, nil)
	for _, unit := range [][2]float64{{1e-9, 1e9}, {1e9, 1e-9}} {
		x, y := make([]float64, len(steel.X)), make([]float64, len(steel.X))
		for j, from := range rand.New(rand.NewPCG(1, 0)).Perm(len(x)) {
			x[j], y[j] = unit[0]*steel.X[from], unit[1]*steel.Y[from]
		}
		_, got := findPeaks(t, x, y, nil)
		if len(got) != len(want) {
			t.Fatalf("units %g: %d peaks, want %d", unit, len(got), len(want))
		}
		for i, p := range got {
			if math.Abs(p.X/unit[0]-want[i].X) > 1e-5 || math.Abs(p.Height/unit[1]/want[i].Height-1) > 1e-3 {
				t.Errorf("units %g: %+v, want %+v", unit, p, want[i])
			}
		}
	}
}

func TestSteelShowsNoPeakThatTheDataLack(t *testing.T) {
	steel := datasets.Steel()
	p, peaks := findPeaks(t, steel.X, steel.Y, nil)
	for _, peak := range peaks {
		j, _ := slices.BinarySearch(steel.X, peak.X)
		if counts := floats.Max(steel.Y[max(0, j-4) : j+4]); peak.Height > 1.2*counts {
			t.Errorf("%+v stands where there are %g counts", peak, counts)
		}
	}
	if r := certified(t, p); r.Notes != p.Chosen.String() || r.Lambda != p.Chosen.Lambda {
		t.Errorf("the result says %q and λ = %g", r.Notes, r.Lambda)
	}
}

// With a baseline, the certificate holds for the joint problem: it is checked
// here against a general problem with the same polynomials as columns.
func TestBaselineIsPartOfTheCertifiedProblem(t *testing.T) {
	x, y, _ := instruments["slope"].record(1)
	x, y = x[:300], y[:300]
	p := sure(model.Peaks(x, y, &model.PeakOptions{Sigma: 4, Lambda: 20, Baseline: model.SplineBaseline, KnotSpacing: 1e4}))
	plain := &cpgd.Problem{Space: p.Space, Loss: cpgd.SquareLoss{Y: y}, Baseline: cpgd.Polynomial(x, 3), Lambda: 20,
		Phi: cpgd.NewDictionary(len(x), func(dst, theta []float64) {
			for j := range dst {
				dst[j] = bell((x[j] - theta[0]) / 4)
			}
		}, nil)}
	got, want := certified(t, p), certified(t, plain)
	if math.Abs(got.Objective/want.Objective-1) > 1e-9 {
		t.Errorf("J = %.12g, want %.12g", got.Objective, want.Objective)
	}
}

// Random sizes, spacings, widths and penalties all end with a proven gap.
func TestRandomSpectraConverge(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	for trial := range 150 {
		n := 1 + rng.IntN(1<<rng.IntN(9))
		x, y, weights := make([]float64, n), make([]float64, n), make([]float64, n)
		o := &model.PeakOptions{Sigma: 0.3 * math.Pow(20, rng.Float64()), LambdaRatio: math.Pow(1e-3, rng.Float64()), Signed: trial%4 == 0,
			Baseline: []model.Baseline{model.AutoBaseline, model.NoBaseline, model.LinearBaseline}[trial%3]}
		for j := range x {
			x[j], weights[j] = math.Round(10*float64(n)*rng.Float64())/10, 0.1+rng.Float64()
			y[j] = 0.05*rng.NormFloat64() + bell(math.Mod(x[j], 17)/o.Sigma-2)
		}
		if trial%5 == 0 {
			o.Weights, o.Shape = weights, model.Lorentzian
		}
		if trial%7 == 0 {
			o.MaxSigma = 3 * o.Sigma
		}
		if r := sure(cpgd.Solve(context.Background(), sure(model.Peaks(x, y, o)), &cpgd.Settings{Tolerance: 1e-8})); r.Status != cpgd.Converged || !r.Bound {
			t.Errorf("trial %d, %d samples: %v (%s)", trial, n, r, r.Notes)
		}
	}
}

// Whatever the data look like, the defaults set up a valid problem.
func TestDefaultsOnOddData(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 0))
	kinds := []func(j int) float64{
		func(int) float64 { return rng.NormFloat64() },
		func(int) float64 { return math.Floor(rng.ExpFloat64() / 3) },
		func(j int) float64 { return float64(j % 2) },
		func(j int) float64 { return float64(min(j/3, 1)) },
		func(j int) float64 { return math.Exp(-float64(j)) },
		func(int) float64 { return math.Tan(math.Pi * rng.Float64()) },
		func(j int) float64 { return 1e9 + bell(float64(j%37-18)/2) },
	}
	for trial := range 280 {
		rows, columns := 1+rng.IntN(1<<rng.IntN(6)), 2+rng.IntN(30)
		x, y := make([]float64, rows*columns), make([]float64, rows*columns)
		for j := range x {
			x[j], y[j] = []float64{float64(j), float64((j + 3) / 4), math.Pow(1.02, float64(j))}[trial%3], kinds[trial%len(kinds)](j)
		}
		peaks, spots := sure(model.Peaks(x, y, &model.PeakOptions{Signed: trial%5 == 0})), sure(model.Spots(mat.NewDense(rows, columns, y), &model.SpotOptions{Signed: trial%5 == 0}))
		for _, p := range []*cpgd.Problem{&peaks.Problem, &spots.Problem} {
			if _, err := p.LambdaMax(); err != nil || !(p.Lambda >= 0) {
				t.Errorf("trial %d, %d × %d: %v (%s)", trial, rows, columns, err, p.Notes)
			}
		}
	}
}

func TestDegenerateSpectra(t *testing.T) {
	ramp := floats.Span(make([]float64, 50), 0, 49)
	spike := make([]float64, 50)
	spike[20] = 5
	for name, c := range map[string]struct {
		x, y    []float64
		options *model.PeakOptions
		want    []float64
	}{
		"zeros":        {ramp, make([]float64, 50), nil, nil},
		"constant":     {ramp, slices.Repeat([]float64{7.3}, 50), nil, nil},
		"constant λ":   {ramp, slices.Repeat([]float64{7.3}, 50), &model.PeakOptions{LambdaRatio: 0.1}, nil},
		"straight":     {ramp, ramp, nil, nil},
		"one spike":    {ramp, spike, nil, []float64{20}},
		"one sample":   {[]float64{3}, []float64{2}, &model.PeakOptions{Sigma: 1}, []float64{3}},
		"two samples":  {[]float64{3, 4}, []float64{2, 2}, &model.PeakOptions{Sigma: 1}, []float64{3.5}},
		"five samples": {ramp[:5], []float64{0, 1, 4, 1, 0}, nil, []float64{2}},
	} {
		_, peaks := findPeaks(t, c.x, c.y, c.options)
		if !slices.EqualFunc(peaks, c.want, func(p model.Peak, x float64) bool { return math.Abs(p.X-x) < 0.02 }) {
			t.Errorf("%s: %+v, want peaks at %v", name, peaks, c.want)
		}
	}
}

func TestPeaksAndSpotsNameBadInput(t *testing.T) {
	x, nan := []float64{1, 2, 3}, math.NaN()
	peaks := func(x, y []float64, o model.PeakOptions) error { return errorOf(model.Peaks(x, y, &o)) }
	spots := func(image mat.Matrix, o model.SpotOptions) error { return errorOf(model.Spots(image, &o)) }
	row := func(v ...float64) mat.Matrix { return mat.NewDense(1, len(v), v) }
	checkInvalid(t, map[string]error{
		"x has 3 samples and y has 2": peaks(x, x[:2], model.PeakOptions{}),
		"no samples":                  peaks(nil, nil, model.PeakOptions{}),
		"y[1] is NaN":                 peaks(x, []float64{1, nan, 1}, model.PeakOptions{}),
		"weights[2] is -1":            peaks(x, x, model.PeakOptions{Weights: []float64{1, 1, -1}}),
		"weights are zero":            peaks(x, x, model.PeakOptions{Weights: make([]float64, 3)}),
		"the width is -1":             peaks(x, x, model.PeakOptions{Sigma: -1}),
		"lost in the rounding":        peaks(x, x, model.PeakOptions{Sigma: 1e-20}),
		"in order":                    peaks(x, x, model.PeakOptions{Sigma: 2, MaxSigma: 1}),
		"λ is -2":                     peaks(x, x, model.PeakOptions{Lambda: -2}),
		"both λ":                      peaks(x, x, model.PeakOptions{Lambda: 1, LambdaRatio: 0.1}),
		`shape "round"`:               peaks(x, x, model.PeakOptions{Shape: "round"}),
		`baseline "flat"`:             peaks(x, x, model.PeakOptions{Baseline: "flat"}),
		"shows no width":              peaks(x[:1], x[:1], model.PeakOptions{}),
		"rescale":                     peaks(x, []float64{1, 1e200, 1}, model.PeakOptions{}),
		"image is nil":                spots((*mat.Dense)(nil), model.SpotOptions{}),
		"image is empty":              spots(&mat.Dense{}, model.SpotOptions{}),
		"every pixel is NaN":          spots(row(nan, nan), model.SpotOptions{}),
		"column 1 is +Inf":            spots(row(1, math.Inf(1)), model.SpotOptions{}),
		"between 0.1":                 spots(row(1, 2), model.SpotOptions{Sigma: 0.01}),
	})
}

func TestTheThreadCountChangesNothing(t *testing.T) {
	image, _, err := datasets.NoisyImage(300, 260, 500, 1.5, 0.02, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var want *cpgd.Result
	for _, threads := range []int{1, 2, 5} {
		runtime.GOMAXPROCS(threads)
		got := certified(t, sure(model.Spots(image, &model.SpotOptions{Sigma: 1.5})))
		if want == nil {
			want = got
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%d threads give %v, and one gives %v", threads, got, want)
		}
	}
}
