package main

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/conic/conic/internal/lesson/lessontest"
	"github.com/conic/conic/internal/reference"
)

var want = reference.Load().Mirror

func TestBudgetGrowsAsTheLogarithmOfTheGrid(t *testing.T) {
	out := lessontest.Cell(t, "budget")
	for _, m := range []float64{20, 200, 2000, 20_000} {
		entropy := want.OptimalMass*(math.Log(want.OptimalMass*m/1.2)-1) + 1.2
		if row := out.Numbers(fmt.Sprintf("%8g:", m)); math.Abs(row[0]-entropy) > 1e-3 || !math.IsInf(row[1], 1) {
			t.Errorf("m = %g: %v, want %g and +Inf", m, row, entropy)
		}
	}
}

func TestBestBlurIsNearlyOptimal(t *testing.T) {
	out := lessontest.Cell(t, "compete")
	for _, tau := range []int{10, 100} {
		row := out.Numbers(fmt.Sprintf("τ = %d:", tau))
		if q := want.Q[tau]; row[0] < q || row[0] > 1.25*q || !scalar.EqualWithinRel(row[1], 2/float64(tau), 0.35) {
			t.Errorf("τ = %d: the sum and ε are %v, and Q is %g", tau, row, q)
		}
	}
}

func TestRateIsUnderLemmaE1(t *testing.T) {
	out := lessontest.Cell(t, "rate")
	for tau, q := range want.Q {
		row := out.Numbers(fmt.Sprintf("%5d:", tau))
		if math.Abs(row[0]-q) > 2e-5 || row[1] < q || tau >= 100 && row[1] > 1.15*q || math.Abs(row[1]-row[2]) > 2e-5 {
			t.Errorf("τ = %d: Q, its bound and the formula are %v; want Q = %g", tau, row, q)
		}
	}
}

func TestGapIsUnderPropositionG1(t *testing.T) {
	out := lessontest.Cell(t, "guarantee")
	out.Within("B =", want.BAlongPath-2e-3, want.BAlongPath+2e-3)
	for k, values := range want.Iterations {
		row := out.Numbers(fmt.Sprintf("%6d:", k))
		if !floats.EqualApprox(row[:2], []float64{values.Gap, values.Bound}, 1e-4) || row[2] < 10 {
			t.Errorf("step %d: %v, want %v", k, row, values)
		}
	}
}

func TestOnlyTheAverageGapHasALogarithm(t *testing.T) {
	out := lessontest.Cell(t, "logarithm")
	limit, early, late := out.Number("M/8α ="), out.Numbers(" 10000:"), out.Numbers("100000:")
	perDecade := limit * math.Ln10
	if !scalar.EqualWithinRel(late[0], limit, 0.03) || !scalar.EqualWithinRel(late[1]-early[1], perDecade, 0.08) ||
		!scalar.EqualWithinRel(late[2]-early[2], 4*perDecade, 0.01) || late[1] > late[2] {
		t.Errorf("the last two rows are %v and %v, with M/8α = %g", early, late, limit)
	}
}

func TestGridSetsAFloor(t *testing.T) {
	out := lessontest.Cell(t, "floor")
	for _, m := range []int{10, 40, 160} {
		if row := out.Numbers(fmt.Sprintf("%4d:", m)); row[1] > row[0] || row[3] > row[2] {
			t.Errorf("m = %d: a bound fails in %v", m, row)
		}
	}
	coarse, fine := out.Numbers("  40:"), out.Numbers(" 160:")
	if !scalar.EqualWithinRel(coarse[1]/fine[1], 4, 0.1) || !scalar.EqualWithinRel(coarse[3]/fine[3], 16, 0.1) {
		t.Errorf("four times the particles take %v to %v", coarse, fine)
	}
}

func TestMovingHurtsTheBoundAndHelpsTheFlow(t *testing.T) {
	out := lessontest.Cell(t, "move")
	previous := []float64{0, math.Inf(1)}
	for _, ratio := range []float64{0, 1e-4, 1e-2, 1} {
		row := out.Numbers(fmt.Sprintf("%6g:", ratio))
		if row[1] > row[0] || row[0] < 2*previous[0] || row[1] > previous[1] {
			t.Errorf("β/α = %g: the bound and the gap are %v, after %v", ratio, row, previous)
		}
		previous = row
	}
	if previous[1] > 1e-5 {
		t.Errorf("at β = α the gap ends at %g", previous[1])
	}
}
