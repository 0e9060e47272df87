package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestTheAtomIsInTheDeepestValley(t *testing.T) {
	out := lessontest.Cell(t, "solve")
	out.Contains("converged, 1 atom,")
	if atom, scanned := out.Numbers("the atom:"), out.Numbers("brute force:"); math.Abs(atom[0]-scanned[0]) > 3e-4 || math.Abs(atom[1]-scanned[1]) > 1e-5 {
		t.Errorf("the atom has %v, and the scan %v", atom, scanned)
	}
}

func TestTheMassFollowsAppendixB(t *testing.T) {
	out := lessontest.Cell(t, "weigh")
	out.Within("of the formula:", 0, 1e-5)
	limit := out.Number("f*:")
	out.Within("LambdaMax:", limit-1e-4, limit+1e-4)
}

// Figure 1c: mass survives only at the global minimum.
func TestOtherValleysDieAtThePredictedRates(t *testing.T) {
	if n := lessontest.Cell(t, "paths").Figures; n != 1 {
		t.Errorf("%d figures, want 1", n)
	}
	out := lessontest.Cell(t, "compete")
	_, least := scan()
	if mass, want := out.Numbers("\n1:")[1], (-2*least-1.5)/(least*least); math.Abs(mass-want) > 2e-4 {
		t.Errorf("the deepest valley holds %g, want %g", mass, want)
	}
	for v := 2; v <= 5; v++ {
		if row := out.Numbers(fmt.Sprintf("\n%d:", v)); row[1] != 0 || !(math.Abs(row[2]/row[3]-1) < 0.03) {
			t.Errorf("valley %d: %v", v, row)
		}
	}
}

func TestSuccessCollapsesWithTheDimension(t *testing.T) {
	out := lessontest.Cell(t, "curse")
	out.Within("d = 1: success", 0.95, 1)
	out.Within("d = 6: success", 0, 0.03)
	for d := 1; d <= 6; d++ {
		row := out.Numbers(fmt.Sprintf("d = %d:", d))
		if deviation := math.Sqrt(row[1] * (1 - row[1]) / trials); math.Abs(row[0]-row[1]) > 3*deviation+0.02 {
			t.Errorf("d = %d: observed and predicted %v", d, row)
		}
	}
}
