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

func TestPredictionsMatchTheReference(t *testing.T) {
	out := lessontest.Cell(t, "predict")
	for _, lambda := range lambdas {
		r := reference.Load().LocalRates[fmt.Sprint("lambda=", lambda)]
		got, want := out.Numbers(fmt.Sprintf("λ = %g:", lambda)), []float64{r.DecayBias, r.DecayVariance, r.DecayStrayMass}
		if !floats.EqualApprox(got, want, 2e-5) {
			t.Errorf("λ = %g: got %v, want %v", lambda, got, want)
		}
	}
}

// arrivals are the steps at which Figure 3b reaches 1e-7. Those at λ = 1 carry on
// from about 1e-5 at step 1500.
var arrivals = map[string]float64{
	"λ = 0, m =   3:": 145, "λ = 1, m =   3:": 145, "λ = 4, m =   3:": 145,
	"λ = 1, m =   4:": 2200, "λ = 1, m = 100:": 2250,
	"λ = 4, m =   4:": 650, "λ = 4, m = 100:": 730,
}

func TestFigure3bHasThePredictedRates(t *testing.T) {
	out := lessontest.Cell(t, "gaps")
	for label, step := range arrivals {
		if row := out.Numbers(label); !scalar.EqualWithinRel(row[0], step, 0.05) || !scalar.EqualWithinRel(row[1], row[2], 0.005) {
			t.Errorf("%s %v; want the step %g, and equal rates", label, row, step)
		}
	}
	out.Contains("λ = 0, m =   4:          -          -   no linear rate")
	out.Contains("λ = 0, m = 100:          -          -   no linear rate")
}

func TestFigure3aHasHalfTheRates(t *testing.T) {
	out := lessontest.Cell(t, "distances")
	for label := range arrivals {
		if row := out.Numbers(label); !scalar.EqualWithinRel(row[0], row[1], 0.03) {
			t.Errorf("%s %v", label, row)
		}
	}
}

func TestDistanceFollowsTheRootOfTheGap(t *testing.T) {
	out := lessontest.Cell(t, "constant")
	limit := out.Number("√(2/h) =")
	for _, k := range []int{0, 30, 150, 300, 600, 900} {
		if ratio := out.Numbers(fmt.Sprintf("%4d:", k))[2]; ratio > 1.5*limit || k == 900 && math.Abs(ratio-limit) > 0.01 {
			t.Errorf("step %d: the ratio is %g, and its limit %g", k, ratio, limit)
		}
	}
}

func TestBestStepsGainAFactorOfTwo(t *testing.T) {
	out := lessontest.Cell(t, "tune")
	predicted, paper := out.Number("predicted"), reference.Load().LocalRates["lambda=1"].DecayVariance
	out.Within("predicted", 1.8*paper, 2.3*paper)
	out.Within("observed", 0.99*predicted, 1.01*predicted)
}

func TestFigure3cConvergesToZero(t *testing.T) {
	out := lessontest.Cell(t, "network")
	out.Within("λmax =", 0.019, 0.03)
	for _, lambda := range []float64{0, 0.018, 0.05, 0.1} {
		few, many := out.Numbers(fmt.Sprintf("λ = %5g, m =  5:", lambda)), out.Numbers(fmt.Sprintf("λ = %5g, m = 20:", lambda))
		if (few[0] == 0) != (lambda >= 0.05) || !scalar.EqualWithinRel(few[1], many[1], 0.5) {
			t.Errorf("λ = %g: 5 neurons give %v, and 20 give %v", lambda, few, many)
		}
		for _, row := range [][]float64{few, many} {
			if lambda == 0.1 && (row[1] < 1e-3 || row[1] > 4e-3) {
				t.Errorf("the gap at step 80000 is %g, and about 2e-3 in the paper", row[1])
			}
			if row[0] == 0 && (row[3] < row[4] || row[3] > 1.4*row[4]) {
				t.Errorf("λ = %g: the rate is %g, want it somewhat above %g", lambda, row[3], row[4])
			}
		}
	}
}

func TestBelowLambdaMaxMoreNeuronsHelp(t *testing.T) {
	out := lessontest.Cell(t, "below")
	for start := 1; start <= 3; start++ {
		out.Contains(fmt.Sprintf("m =  5, start %d: stuck", start))
	}
	if row := out.Numbers("observed"); !scalar.EqualWithinRel(row[0], row[1], 0.02) {
		t.Errorf("the observed and predicted rates are %v", row)
	}
	out.Contains("(A1) smoothness        fails")
	out.Contains("(A5) global curvature  fails")
}
