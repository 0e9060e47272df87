package model_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

// These test the report on a plain problem: one given width, a given λ and no baseline.

func TestIntervalsOfAPlainProblemCoverTheTruth(t *testing.T) {
	first, count := seeds(t, 10)
	for name, c := range map[string]struct {
		instrument
		lambda float64
	}{
		"white noise":      {instrument{}, 30},
		"correlated noise": {instrument{detect: drifting(0.7)}, 60},
		"counts":           {instrument{low: 100, high: 3000, detect: countPhotons}, 300},
	} {
		var positions, areas coverage
		for seed := first; seed < first+count; seed++ {
			x, y, lines := c.record(seed)
			peaks, _ := described(t, x, y, &model.PeakOptions{Sigma: 4, Lambda: c.lambda, Baseline: model.NoBaseline})
			for _, line := range lines {
				peak := nearestPeak(peaks, line.X)
				positions.add(peak.X-line.X, peak.XError)
				areas.add(peak.Area-line.Height*line.Sigma*math.Sqrt(2*math.Pi), peak.AreaError)
			}
		}
		positions.check(t, "positions, "+name)
		areas.check(t, "areas, "+name)
	}
}

// In white noise they are those of cpgd.StandardErrors at the refit, even from the atoms
// that the penalty has shrunk.
func TestErrorsOfAPlainProblemAreThoseOfLeastSquares(t *testing.T) {
	image, _ := cameras["masked"].record(1)
	image.Apply(func(_, _ int, v float64) float64 { return v - 500 }, image)
	p := sure(model.Spots(image, &model.SpotOptions{Sigma: 1.4, Lambda: 40, Baseline: model.NoBaseline}))
	errors := sure(cpgd.StandardErrors(p, refitted(t, p)))
	spots, report, err := p.Describe(context.Background(), certified(t, p).Measure)
	if err != nil || len(spots) != len(errors) || math.Abs(report.ChiSquare-1) > 0.05 || len(report.Warnings) > 0 {
		t.Fatalf("%d spots for %d atoms, χ² %g, %q, %v", len(spots), len(errors), report.ChiSquare, report.Warnings, err)
	}
	var got, want []float64
	for i, s := range spots {
		got, want = append(got, s.HeightError, s.XError, s.YError), append(want, errors[i].Weight, errors[i].Position[0], errors[i].Position[1])
	}
	slices.Sort(got)
	slices.Sort(want)
	if floats.Div(got, want); floats.Min(got) < 0.98 || floats.Max(got) > 1.02 {
		t.Errorf("the ratios are %.3f", got)
	}
}

func TestAPlainProblemIsWarnedOf(t *testing.T) {
	x, plain, _ := instruments["plain"].record(1)
	_, clipped, _ := instruments["saturated"].record(1)
	_, raised, _ := instrument{background: flat(-3)}.record(1)
	for name, c := range map[string]struct {
		y       []float64
		options model.PeakOptions
		want    string
	}{
		"right":               {plain, model.PeakOptions{Sigma: 4}, ""},
		"too wide":            {plain, model.PeakOptions{Sigma: 4.2}, "residual is not noise"},
		"a background":        {raised, model.PeakOptions{Sigma: 4}, "residual is not noise"},
		"clipped":             {clipped, model.PeakOptions{Sigma: 4}, "are saturated"},
		"small uncertainties": {plain, model.PeakOptions{Sigma: 4, Uncertainties: slices.Repeat([]float64{0.7}, len(x))}, "residual is not noise"},
	} {
		c.options.Lambda, c.options.Baseline = 30, model.NoBaseline
		_, report := described(t, x, c.y, &c.options)
		if all := strings.Join(report.Warnings, "\n"); !strings.Contains(all, c.want) || c.want == "" && all != "" {
			t.Errorf("%s: %q, want %q", name, report.Warnings, c.want)
		}
	}
}

// hidden is a baseline whose columns the solver cannot see.
type hidden struct{ cpgd.Baseline }

// A baseline of one column has a shortcut in K, which must take the same steps.
func TestABaselineOfOneColumnIsSolvedAsAnyOther(t *testing.T) {
	x, y, _ := instruments["dense"].record(1)
	weights := sampled(len(x), func(x float64) float64 { return 1 + x/500 })
	p := sure(model.Peaks(x, y, &model.PeakOptions{Sigma: 4, Lambda: 30, Baseline: model.NoBaseline, Weights: weights}))
	p.Baseline = cpgd.Columns{sampled(len(x), func(x float64) float64 { return 1 + x/5000 })}
	got := certified(t, p)
	p.Baseline = hidden{p.Baseline}
	if want := certified(t, p); math.Abs(got.Objective/want.Objective-1) > 1e-9 || got.Steps > want.Steps+2 {
		t.Errorf("%g in %d steps, want %g in %d", got.Objective, got.Steps, want.Objective, want.Steps)
	}
}
