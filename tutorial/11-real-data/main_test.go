package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/conic/conic/internal/lesson/lessontest"
)

func TestTheSixLinesAreFound(t *testing.T) {
	out := lessontest.Cell(t, "identify")
	if atoms, peaks := out.Number("converged,"), out.Number("they make"); peaks >= atoms || peaks > 40 {
		t.Errorf("%g atoms make %g peaks", atoms, peaks)
	}
	for _, line := range lines {
		if row := out.Numbers(line.name + ":"); math.Abs(row[1]-line.energy) > 0.02 || row[2] < 3000 {
			t.Errorf("%s: %v", line.name, row)
		}
	}
}

func TestEscapeAndSumPeaksAreFound(t *testing.T) {
	iron := lessontest.Cell(t, "identify").Numbers("Fe Kα:")[2]
	out := lessontest.Cell(t, "explain")
	for _, name := range []string{"Cr escape:", "Fe escape:", "Fe + Cr:", "Fe + Fe:"} {
		if row := out.Numbers(name); math.Abs(row[1]-row[0]) > 0.04 || row[2] > iron/200 {
			t.Errorf("%s %v", name, row)
		}
	}
}

func TestOnlySmallLambdaFitsTheNoise(t *testing.T) {
	out := lessontest.Cell(t, "choose")
	strict, usual, loose := out.Numbers("strict:"), out.Numbers("default:"), out.Numbers("loose:")
	if !(strict[1] < usual[1] && usual[1] < loose[1]) || strict[2] != 0 || usual[2] != 0 || loose[2] < 5 {
		t.Errorf("λ, atoms and false atoms: %v, %v and %v", strict, usual, loose)
	}
}

func TestRefitUndoesTheShrinkage(t *testing.T) {
	out := lessontest.Cell(t, "refit")
	weakest := out.Numbers("Ni Kβ:")
	for _, line := range lines {
		row := out.Numbers(line.name + ":")
		before, after := row[0]/row[3], row[1]/row[3]
		if before > 0.95 || math.Abs(after-1) > 0.12 || math.Abs(after-1) > (1-before)/2 || before < weakest[0]/weakest[3] {
			t.Errorf("%s: areas %v", line.name, row)
		}
	}
}

func TestGalaxiesTakeManyAtoms(t *testing.T) {
	out := lessontest.Cell(t, "survey")
	out.Within("they make", 100, out.Number("converged,"))
	out.Within("in one spot:", 10, 500)
}

func TestBrightPlantedSourcesComeBack(t *testing.T) {
	shares := lessontest.Cell(t, "plant").Numbers("within a pixel:")
	if len(shares) != 8 || shares[0] > 0.15 || min(shares[5], shares[6], shares[7]) < 0.65 {
		t.Errorf("shares found: %v", shares)
	}
}

func TestAnAwkwardFileGivesItsThreeBumps(t *testing.T) {
	out := lessontest.Cell(t, "load")
	out.Contains("left out 1 row")
	out.Within("peaks found:", 3, 3)
	for i := 1; i <= 3; i++ {
		found, truth := out.Numbers(fmt.Sprintf("peak %d:", i)), out.Numbers(fmt.Sprintf("true %d:", i))
		if math.Abs(found[0]-truth[0]) > 0.06 || math.Abs(found[1]-truth[1]) > 0.5 {
			t.Errorf("found %v, want %v", found, truth)
		}
	}
}
