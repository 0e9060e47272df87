package main

import (
	"math"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestTheCheckerFindsTheWrongSign(t *testing.T) {
	out := lessontest.Cell(t, "check")
	out.Contains("ours: <nil>")
	out.Contains("∂θ[1]")
}

func TestTheCyclesAreAYearAndHalfAYear(t *testing.T) {
	out := lessontest.Cell(t, "decompose")
	out.Contains("converged, 2 atoms, gap")
	for label, period := range map[string]float64{"\n1:": 365.2425, "\n2:": 365.2425 / 2} {
		if row := out.Numbers(label); math.Abs(row[0]-period) > 0.5 || math.Abs(row[1]-row[2]-0.25) > 0.01 {
			t.Errorf("%v, want the period %g and a shrinkage of 0.25", row, period)
		}
	}
}

func TestTheThirdHarmonicWaitsBelowTheLevel(t *testing.T) {
	out := lessontest.Cell(t, "listen")
	out.Within("highest η:", 0.99, 1)
	if next := out.Numbers("cycles a year:"); next[0] < 0.35 || next[0] > 0.7 || math.Abs(next[1]-3) > 0.005 {
		t.Errorf("the next peak is %v", next)
	}
}

func TestTheRefitRecoversTheExponentials(t *testing.T) {
	out := lessontest.Cell(t, "separate")
	out.Contains("converged, 3 atoms")
	solved, refitted := out.Numbers("solved:"), out.Numbers("refitted:")
	for i, want := range []float64{0.5, 2, 8, 1, 2, 1.5} {
		if math.Abs(solved[i]/want-1) > 0.01 || math.Abs(refitted[i]-want) > 3e-5 {
			t.Errorf("%g, refitted to %g, want %g", solved[i], refitted[i], want)
		}
	}
}

func TestTheDescentCrawlsWhereSolveDoesNot(t *testing.T) {
	out := lessontest.Cell(t, "descend")
	if row := out.Numbers("falls from"); row[1] > 1e-3*row[0] || row[1] < 1e-5 {
		t.Errorf("the descent: %v", row)
	}
	if row := out.Numbers("Solve:"); row[0] > 1e-9 || row[1] > 200 {
		t.Errorf("Solve: %v", row)
	}
}

func TestNoiseScattersTheRates(t *testing.T) {
	out := lessontest.Cell(t, "shake")
	out.Within("noise 1e-04:", 19, 20)
	out.Within("noise 1e-03:", 18, 20)
	out.Within("noise 1e-01:", 0, 6)
}
