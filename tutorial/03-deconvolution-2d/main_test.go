package main

import (
	"math"
	"strings"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestPeaksOfTheImageMislead(t *testing.T) {
	lines := strings.Count(lessontest.Cell(t, "observe").Text, "peak of height")
	if lines != 4 {
		t.Errorf("%d peaks listed, want 4", lines)
	}
	peaks, _, err := must(problem.FirstVariation(nil)).Minima()
	for _, peak := range must(peaks, err) {
		for _, spike := range spikes {
			if problem.Space.Distance(peak.Position, spike.Position) < 0.4 {
				t.Errorf("the peak at %v is on a spike", peak.Position)
			}
		}
	}
}

func TestSolvePartsTheSpikes(t *testing.T) {
	out := lessontest.Cell(t, "solve")
	out.Contains("converged, 3 atoms")
	out.Contains("3 matched, 0 spurious, 0 missed")
	out.Within("RMSE", 0.005, 0.02)
}

// Figure 2: from both grids the paths end on the spikes, and the rest die.
func TestBothGridsFindTheMinimiser(t *testing.T) {
	if n := lessontest.Cell(t, "paths").Figures; n != 1 {
		t.Errorf("%d figures, want 1", n)
	}
	out := lessontest.Cell(t, "weigh")
	for label, m := range map[string]float64{"m = 25:": 25, "m = 100:": 100} {
		row := out.Numbers(label)
		if row[0] <= m/2 || row[0] == m || row[4] > 1e-20 {
			t.Errorf("%s %v, want most particles on the atoms and the others dead", label, row)
		}
		for i, weight := range []float64{1.15015, 0.95152, 0.58158} { // from internal/reference
			if math.Abs(row[1+i]-weight) > 2e-4 {
				t.Errorf("%s weight %g, want %g", label, row[1+i], weight)
			}
		}
	}
}

func TestMoreParticlesAreNoFaster(t *testing.T) {
	out := lessontest.Cell(t, "converge")
	few, many := out.Numbers("m = 25:"), out.Numbers("m = 100:")
	if ratio := many[1] / few[1]; !(0.85 < ratio && ratio < 1.02) || math.Abs(many[1]-0.0071) > 2e-4 || max(few[0], many[0]) > 1e-9 {
		t.Errorf("final gaps and rates: %v and %v", few, many)
	}
}

func TestLambdaMustSuitTheNoise(t *testing.T) {
	out := lessontest.Cell(t, "noise")
	out.Within("λ = 0.1: 3 found,", 2, 25)
	out.Contains("λ = 3: 3 found, 0 false, 0 missed")
	out.Contains("λ = 20: 0 found, 2 false, 3 missed")
}
