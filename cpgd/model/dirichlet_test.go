package model_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/internal/reference"
)

// checkInvalid takes errors by the words that they must contain.
func checkInvalid(t *testing.T, errs map[string]error) {
	t.Helper()
	for cause, err := range errs {
		if !errors.Is(err, cpgd.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error about %q, got %v", cause, err)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestDirichletKernelAndSignals(t *testing.T) {
	spikes := sure(datasets.TorusSpikes(2, 3, 1, &datasets.SpikeOptions{Signed: true}))
	p := sure(model.Dirichlet(2, 3, spikes, 1))
	for _, a := range append(sure(cpgd.RandomStart(p.Space, 1, 10, 1)), spikes...) {
		x := a.Position
		var want float64
		for _, s := range spikes {
			for k := range 49 {
				want += s.Weight * math.Cos(float64(k/7-3)*(x[0]-s.Position[0])+float64(k%7-3)*(x[1]-s.Position[1]))
			}
		}
		checkClose(t, "the observation", p.Observed(x...), want, 1e-13)
		checkClose(t, "the signal", p.Signal(spikes, x[0]+2*math.Pi, x[1]), want, 1e-13)
	}
	if !p.Signed || !math.IsNaN(p.Observed(1)) || !math.IsNaN(p.Signal(cpgd.StartAt(1, []float64{1}), 1, 2)) {
		t.Error("the problem is not signed, or a bad point has a value")
	}

	value, jacobian, scales := make([]float64, 49), make([]float64, 98), make([]float64, 2)
	p.Phi.Value(value, []float64{1, 2})
	p.Phi.(cpgd.Differentiable).Jacobian(jacobian, []float64{1, 2})
	p.Phi.(cpgd.Scaled).Scales(scales, []float64{1, 2})
	checkClose(t, "the scale", scales[1], floats.Norm(value, 2)/math.Sqrt2/floats.Norm(jacobian[49:], 2), 1e-14)

	p.Moments[0] += 2
	checkClose(t, "J at the spikes, with noise", sure(p.Objective(spikes)), 2+spikes.Mass(), 1e-14)
}

func TestSolveFindsTheReferenceMinimizers(t *testing.T) {
	for _, lambda := range []float64{0, 1, 4} {
		want, p := reference.Load().LocalRates[fmt.Sprint("lambda=", lambda)], threeSpikes(lambda)
		result := sure(cpgd.Solve(context.Background(), p, nil))
		if result.Status != cpgd.Converged || !result.Bound || len(result.Measure) != 3 {
			t.Errorf("λ = %g: %v", lambda, result)
		}
		checkClose(t, "the minimum", result.Objective, want.Optimum, 1e-10)
		for i, position := range want.Positions {
			mass := weightAround(p.Space, result.Measure, position, 1e-6)
			checkClose(t, fmt.Sprintf("λ = %g: the mass at spike %d", lambda, i), mass, want.Masses[i], 1e-6)
		}
	}
}

func TestDirichletNamesBadInput(t *testing.T) {
	checkInvalid(t, map[string]error{
		"dimension":    errorOf(model.Dirichlet(0, 2, nil, 1)),
		"cutoff is 0":  errorOf(model.Dirichlet(1, 0, nil, 1)),
		"cutoff is 50": errorOf(model.Dirichlet(9, 50, nil, 1)),
		"no point":     errorOf(model.Dirichlet(2, 2, cpgd.StartAt(1, []float64{1}), 1)),
		"weight NaN":   errorOf(model.Dirichlet(1, 2, cpgd.StartAt(math.NaN(), []float64{1}), 1)),
		"λ is -1":      errorOf(model.Dirichlet(1, 2, nil, -1)),
	})
}
