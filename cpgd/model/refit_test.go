package model_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

func TestRefitRecoversLinesOverABaseline(t *testing.T) {
	in := instruments["noise-free"]
	in.low, in.background = 300, func(x float64) float64 { return 500 - x/10 }
	x, y, lines := in.record(1)
	for _, baseline := range []model.Baseline{model.LinearBaseline, model.SplineBaseline} {
		_, peaks := findPeaks(t, x, y, &model.PeakOptions{Sigma: 4, LambdaRatio: 0.1, Baseline: baseline})
		for _, line := range lines {
			if peak := nearestPeak(peaks, line.X); math.Abs(peak.X-line.X) > 1e-6 || math.Abs(peak.Height/line.Height-1) > 1e-6 {
				t.Errorf("%s: %+v, want %+v", baseline, peak, line)
			}
		}
	}
}

// Atoms that are too wide for a line fit it best over a baseline that has sunk.
func TestRefitKeepsTheBaselineFromSinking(t *testing.T) {
	x, y, _ := instruments["one analyte"].record(1)
	p := sure(model.Peaks(x, y, &model.PeakOptions{Sigma: 18, Shape: model.PseudoVoigt, Lorentzian: 0.5, LambdaRatio: 1e-3}))
	solved := certified(t, p).Measure
	free, held := sure(cpgd.Refit(context.Background(), p, solved)), sure(p.Refit(context.Background(), solved))
	if free.Mass() < 1.2*solved.Mass() || held.Mass() > 1.05*solved.Mass() {
		t.Errorf("the mass %g becomes %g with a free baseline, and %g with a held one", solved.Mass(), free.Mass(), held.Mass())
	}
}

func TestRefitOfDipsKeepsThePositions(t *testing.T) {
	x, y, _ := instruments["dips"].record(1)
	p := sure(model.Peaks(x, y, &model.PeakOptions{Signed: true}))
	solved := certified(t, p).Measure
	for i, a := range sure(p.Refit(context.Background(), solved)) {
		if a.Position[0] != solved[i].Position[0] || a.Weight/solved[i].Weight <= 1 {
			t.Errorf("%v becomes %v", solved[i], a)
		}
	}
}

func TestRefitReportsWhatStopsIt(t *testing.T) {
	x, y, _ := instruments["plain"].record(1)
	p := sure(model.Peaks(x, y, nil))
	solved := certified(t, p).Measure
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if nu, err := p.Refit(ctx, solved); !errors.Is(err, context.Canceled) || len(nu) != len(solved) {
		t.Errorf("cancelled: %d atoms of %d, %v", len(nu), len(solved), err)
	}
	if _, err := p.Refit(context.Background(), cpgd.Measure{{Weight: 1, Position: []float64{-5}}}); !errors.Is(err, cpgd.ErrInvalid) {
		t.Errorf("an atom outside the range: %v", err)
	}
	if _, err := new(model.SpotProblem).Refit(context.Background(), nil); !errors.Is(err, cpgd.ErrInvalid) {
		t.Errorf("an empty problem: %v", err)
	}
}
