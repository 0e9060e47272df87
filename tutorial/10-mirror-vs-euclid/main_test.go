package main

import (
	"math"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

// Figure 5a: about 0.013 against 0.06 at step 100, and mirror descent falls as 1/k.
func TestMirrorDescentWinsInOneDimension(t *testing.T) {
	out := lessontest.Cell(t, "race")
	out.Within("mirror:", 0.012, 0.015)
	out.Within("ISTA:", 0.055, 0.07)
	if mirror, ista := out.Numbers("mirror:")[4], out.Numbers("ISTA:")[4]; math.Abs(mirror+1) > 0.2 || math.Abs(ista+2.0/3) > 0.05 {
		t.Errorf("slopes %g and %g", mirror, ista)
	}
}

// Figure 5c: a narrow peak against a wide bump.
func TestMirrorDescentSharpensFaster(t *testing.T) {
	out := lessontest.Cell(t, "sharpen")
	mirror, ista := out.Numbers("mirror:"), out.Numbers("ISTA:")
	if ista[0] < 2*mirror[0] || math.Abs(mirror[2]+0.5) > 0.1 || math.Abs(ista[2]+1.0/3) > 0.06 {
		t.Errorf("widths and slopes: %v and %v", mirror, ista)
	}
}

func TestLongerStepsShiftTheCurvesWithoutTurningThem(t *testing.T) {
	out := lessontest.Cell(t, "hurry")
	mirror, ista := out.Numbers("mirror, α = 0.09:"), out.Numbers("ISTA, α = 1.8:")
	if math.Abs(ista[0]/mirror[0]-1) > 0.25 || ista[2] < 1.5*mirror[2] {
		t.Errorf("with long steps: %v and %v", mirror, ista)
	}
	if math.Abs(mirror[4]-out.Numbers("mirror, α = 0.05:")[4]) > 0.1 || math.Abs(ista[4]-out.Numbers("ISTA, α = 0.1:")[4]) > 0.1 {
		t.Errorf("the slopes change:\n%s", out.Text)
	}
}

// Figure 5b: about 0.03 against 1.6 at step 1000.
func TestMirrorDescentLeadsUntilItsFloor(t *testing.T) {
	out := lessontest.Cell(t, "plane")
	if floor := out.Numbers("floor:"); floor[0] < 0.1 || floor[1]-floor[0] > 1e-3 {
		t.Errorf("the run has not come to rest: %v", floor)
	}
	out.Within("step 1000: mirror", 0.02, 0.04)
	out.Within(", ISTA", 1.45, 1.75)
	out.Within("30 to 300:", -1.35, -0.8)
	out.Within("J of ISTA at the end:", 0, 1e-6)
	if mass := out.Numbers("total variation at the end:")[1]; mass < 2 {
		t.Errorf("ISTA ends with the total variation %g", mass)
	}
}

func TestMovingParticlesWin(t *testing.T) {
	out := lessontest.Cell(t, "slide")
	out.Within("conic", 0, 1e-7)
	out.Within("mirror", 1e-3, 1)
}
