package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestSolveFindsShrunkenSpikes(t *testing.T) {
	out := lessontest.Cell(t, "solve")
	out.Contains("converged, 5 atoms")
	out.Within("gap", 0, 1e-9)
	for i := 1; i <= 5; i++ {
		row := out.Numbers(fmt.Sprintf("\n%d:", i))
		if shrinkage := row[2] / row[3]; math.Abs(row[0]-row[1]) > 0.1 || shrinkage < 0.7 || shrinkage >= 1 {
			t.Errorf("atom %d and its spike: %v", i, row)
		}
	}
}

func TestCertificateTellsTheAnswerApart(t *testing.T) {
	out := lessontest.Cell(t, "certify")
	out.Within("for the answer:", 1-1e-6, 1+1e-6)
	out.Within("one atom short:", 2, math.Inf(1))
}

// Figure 1a: the paths gather on the spikes, and the rest die.
func TestParticlesGatherOnTheAtoms(t *testing.T) {
	if n := lessontest.Cell(t, "descend").Figures; n != 1 {
		t.Errorf("%d figures, want 1", n)
	}
	out := lessontest.Cell(t, "gather")
	for i := 1; i <= 5; i++ {
		if row := out.Numbers(fmt.Sprintf("\n%d:", i)); row[0] < 2 || math.Abs(row[1]-row[2]) > 2e-4 {
			t.Errorf("atom %d: %v", i, row)
		}
	}
	out.Within("anywhere else:", 0, 1e-5)
}

func TestConvergenceIsExponential(t *testing.T) {
	out := lessontest.Cell(t, "converge")
	early := math.Log(out.Number(" 100:")/out.Number(" 500:")) / 400
	late := math.Log(out.Number(" 500:")/out.Number("1000:")) / 500
	if !(late > 0.01 && late > 0.75*early) {
		t.Errorf("the gap falls at the rate %g, then %g", early, late)
	}
}
