package main

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestSixParticlesAreStuckUntilSeeded(t *testing.T) {
	out := lessontest.Cell(t, "fail")
	out.Within("‖g‖² =", 0, 1e-15)
	out.Within("J − J* =", 100*level, math.Inf(1))

	out = lessontest.Cell(t, "rescue")
	out.Within("falls to", math.Inf(-1), -1)
	missed := spikes[2].Position[0]
	out.Within("at θ =", missed-0.05, missed+0.05)
	out.Within("ends at", 0, 1e-6)
}

func TestMovingParticlesPassTheFloorAndStayUnderTheBound(t *testing.T) {
	out := lessontest.Cell(t, "phases")
	out.Within("begins at step", 1000, 1/math.Sqrt(slow.Alpha*slow.Beta))
	out.Within("at β = 0:", 1e-3, level)
	out.Within("at β > 0:", 0, min(1e-5, out.Number("promised")))
}

func TestTheoremAsksFarMore(t *testing.T) {
	out := lessontest.Cell(t, "conditions")
	out.Contains("met: false")
	if m, ratio := out.Numbers("particles:"), out.Numbers("β/α:"); m[1] < 100*m[0] || ratio[1] > ratio[0]/100 {
		t.Errorf("ours and the theorem's: particles %v, β/α %v", m, ratio)
	}
}

func TestTheDensityFloorCollapses(t *testing.T) {
	out := lessontest.Cell(t, "density")
	const even = 0.25 / (2 * math.Pi) // the density of the start
	for _, ratio := range []string{"= 0.001:", "= 1:"} {
		if floor := out.Numbers(ratio); math.Abs(floor[0]/even-1) > 0.1 || floor[1] > 1e-6*even {
			t.Errorf("β/α %s the floors are %g", ratio, floor)
		}
	}
}

func TestGrowingBetaCatchesUp(t *testing.T) {
	out := lessontest.Cell(t, "grow")
	large := out.Number("β = α:")
	out.Within("growing β:", large, 10*large)
	out.Within("α/1000:", 1000*large, math.Inf(1))
}

func TestFigure4aDependsOnTheParticlesAlone(t *testing.T) {
	out := lessontest.Cell(t, "deconvolution")
	first := out.Numbers("0.0625:")
	for _, ratio := range []float64{0.0625, 0.125, 0.25, 0.5, 1} {
		row := out.Numbers(fmt.Sprintf("%6g:", ratio))
		for j := range row {
			if math.Abs(row[j]-first[j]) > 0.05*first[0] || j >= 3 && row[j] > 0.07*row[0] {
				t.Errorf("β/α = %g, m = %d: the excess is %g, against %v at the least ratio", ratio, j+4, row[j], first)
			}
		}
	}
	shares := out.Numbers("ratios:\n")
	if !slices.IsSorted(shares) || shares[0] > 0.3 || shares[1] < 0.3 || shares[2] > 0.8 || shares[3] < 0.8 || shares[4] < 1 {
		t.Errorf("the shares of successes from m = 4 on are %v", shares)
	}
}

func TestFigure4bFallsWithTheNeurons(t *testing.T) {
	out := lessontest.Cell(t, "network")
	for _, ratio := range []float64{1, 2, 4} {
		row := out.Numbers(fmt.Sprintf("%6g:", ratio))
		if !(row[0] > 2*row[1] && row[1] > 1.2*row[2] && row[2] > 1.05*row[3] && row[3] > 0.3) {
			t.Errorf("β/α = %g: the excess is %v", ratio, row)
		}
	}
	if short, long := out.Numbers("     1:")[3], out.Numbers("     4:")[3]; long > 0.8*short {
		t.Errorf("at m = 7 the excess is %g for β = α, and %g for β = 4α", short, long)
	}
	for i := 1; i <= 5; i++ {
		if atoms := out.Numbers(fmt.Sprintf("teacher %d:", i))[2]; atoms < 12 {
			t.Errorf("the best student of teacher %d has %g atoms", i, atoms)
		}
	}
}
