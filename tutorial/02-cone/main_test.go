package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestTheConeOverACircleIsThePlane(t *testing.T) {
	out := lessontest.Cell(t, "travel")
	for angle := 1.0; angle <= 3; angle++ {
		chord := 2 * math.Sin(angle/2)
		if row := out.Numbers(fmt.Sprintf("to θ = %g:", angle)); math.Abs(row[0]-chord) > 1e-4 || math.Abs(row[1]-chord) > 1e-4 {
			t.Errorf("distances %v, want %g", row, chord)
		}
	}
}

func TestOurStepIsThatOfDescend(t *testing.T) {
	lessontest.Cell(t, "derive").Within("from Descend:", 0, 1e-11)
}

func TestRetractionsDifferAtSecondOrder(t *testing.T) {
	out := lessontest.Cell(t, "retract")
	long, short := out.Numbers("t = 0.1:"), out.Numbers("t = 0.01:")
	for i := range 2 {
		if ratio := long[i] / short[i]; !(80 < ratio && ratio < 120) {
			t.Errorf("a tenth of the step divides the difference by %g", ratio)
		}
	}
}

func TestShortStepsKeepHalfTheirPromise(t *testing.T) {
	out := lessontest.Cell(t, "promise")
	out.Within("= 0.002: least share", 0.95, 1.01)
	out.Within("= 0.02: least share", 0.6, 0.95)
	out.Within("= 0.07: least share", math.Inf(-1), -0.005)
	short, middle, long := out.Numbers("= 0.002:")[1], out.Numbers("= 0.02:")[1], out.Numbers("= 0.07:")[1]
	if backtracked := out.Number("Backtrack: final J"); !(middle < short && middle < long && backtracked < middle+0.01) {
		t.Errorf("J ends at %g, %g and %g, and at %g with backtracking", short, middle, long, backtracked)
	}
}

func TestEachHalfStallsAlone(t *testing.T) {
	out := lessontest.Cell(t, "halves")
	out.Within("growth only:", 0.1, 10)
	out.Within("transport only:", 0.1, 10)
	out.Within("both:", -1e-9, 1e-6)
}

func TestDescentTendsToTheFlowAtFirstOrder(t *testing.T) {
	out := lessontest.Cell(t, "refine")
	for _, name := range []string{"canonical:", "mirror:"} {
		if row := out.Numbers(name); !(90 < row[0]/row[2] && row[0]/row[2] < 110) {
			t.Errorf("%s %v, want the error to fall a hundredfold", name, row)
		}
	}
}
