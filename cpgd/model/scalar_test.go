package model_test

import (
	"context"
	"math"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
)

// leastOnCircle searches a grid fine enough for seven digits.
func leastOnCircle(f datasets.Trigonometric) float64 {
	least, theta := math.Inf(1), []float64{0}
	for ; theta[0] < 2*math.Pi; theta[0] += 1e-4 {
		least = min(least, f.At(theta))
	}
	return least
}

func TestScalarMinimizerHasTheMassOfAppendixB(t *testing.T) {
	for seed := range uint64(6) {
		f := sure(datasets.RandomTrigonometric(5, seed))
		least, gradient := leastOnCircle(f), f.Gradient
		if seed%2 == 1 {
			gradient = nil
		}
		for _, share := range []float64{0.01, 0.5, 0.99, 1.01} {
			p := sure(model.Scalar(cpgd.Torus(1), f.At, gradient, -2*least*share))
			nu := sure(cpgd.Solve(context.Background(), p, nil)).Measure
			checkClose(t, "the mass", nu.Mass(), max(0, -2*least-p.Lambda)/(least*least), 1e-6)
			if _, value, err := p.Lowest(nu); share < 1 {
				checkClose(t, "the least value", sure(value, err), least, 1e-7)
			} else {
				checkInvalid(t, map[string]error{"the measure is zero": err})
			}
		}
	}
	checkInvalid(t, map[string]error{
		"function is nil": errorOf(model.Scalar(cpgd.Torus(1), nil, nil, 1)),
		"space is empty":  errorOf(model.Scalar(cpgd.Space{}, datasets.Trigonometric{}.At, nil, 1)),
	})
}
