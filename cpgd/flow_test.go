package cpgd_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

func flowed(t *testing.T, m cpgd.Model, start cpgd.Measure, accuracy float64, steps cpgd.Steps) *cpgd.Run {
	t.Helper()
	run := ok(cpgd.Flow(context.Background(), m, start, accuracy, &steps))
	if run.Status != cpgd.IterationLimit || run.Step != steps.Iterations || run.Accuracy > accuracy {
		t.Fatalf("%v, with the accuracy %g", run, run.Accuracy)
	}
	return run
}

func TestFlowOfAMassIsLogistic(t *testing.T) {
	// On the spike, dw/dt = −4α w (5w − 4.7).
	for _, accuracy := range []float64{1e-3, 1e-7, 1e-11} {
		run := flowed(t, oneSpike(), cpgd.Measure{atomAt(0.01, math.Pi)}, accuracy, cpgd.Steps{Alpha: 0.05, Iterations: 20, Record: true})
		for _, s := range run.History {
			near(t, "the mass", s.Measure[0].Weight, 0.94/(1+93*math.Exp(-0.94*float64(s.Step))), accuracy)
		}
	}
}

func TestFlowOfAPositionOnTheSphere(t *testing.T) {
	// With J′ = θ₂ and α = 0, the height follows dz/dt = −β(1 − z²).
	p := &cpgd.Problem{Space: cpgd.Sphere(2), Loss: lineLoss{}, Phi: cpgd.NewDictionary(1,
		func(dst, theta []float64) { dst[0] = theta[2] }, func(dst, _ []float64) { dst[2] = 1 })}
	run := flowed(t, p, cpgd.Measure{atomAt(1, 0.6, 0, 0.8)}, 1e-10, cpgd.Steps{Beta: 0.5, Iterations: 5})
	near(t, "the height", run.Measure[0].Position[2], math.Tanh(math.Atanh(0.8)-2.5), 1e-10)
}

// lineLoss is R(f) = f + 2, which is positive on the unit sphere.
type lineLoss struct{}

func (lineLoss) Len() int { return 1 }
func (lineLoss) Evaluate(gradient, f []float64) float64 {
	gradient[0] = 1
	return f[0] + 2
}

func TestFlowIsTheLimitOfShortSteps(t *testing.T) {
	table := problemTable()
	signed := ok(model.Dirichlet(1, 3, cpgd.Measure{atomAt(1, 2), atomAt(-0.5, 3)}, 0.05)).Definition()
	for name, c := range map[string]struct {
		problem *cpgd.Problem
		steps   cpgd.Steps
	}{
		"signed":    {signed, cpgd.Steps{Alpha: 0.02, Beta: 0.02}},
		"scheduled": {signed, cpgd.Steps{Alpha: 0.02, Beta: 0.02, Schedule: cpgd.GrowingRatio(0.1, 3)}},
		"ISTA":      {signed, cpgd.Steps{Alpha: 0.3, Metric: cpgd.Euclidean()}},
		"cubic":     {signed, cpgd.Steps{Alpha: 0.01, Beta: 0.02, Metric: cpgd.Power(3)}},
		"sphere":    {table["sphere"], cpgd.Steps{Alpha: 0.01, Beta: 0.005}},
		"edges":     {table["edges"], cpgd.Steps{Alpha: 0.02, Beta: 3}},
	} {
		start, steps := randomStart(c.problem, 6, 1), c.steps
		if name == "edges" {
			start = cpgd.StartAt(1, []float64{1}, []float64{22})
		}
		steps.Iterations = 5
		run := flowed(t, c.problem, start, 1e-7, steps)

		const pieces = 1000
		steps.Iterations *= pieces
		steps.Schedule = func(k int, alpha, beta float64) (float64, float64) {
			if c.steps.Schedule != nil {
				alpha, beta = c.steps.Schedule(k/pieces, alpha, beta)
			}
			return alpha / pieces, beta / pieces
		}
		nearMeasure(t, name, c.problem.Space, run.Measure, descended(c.problem, start, steps).Measure, 1e-3)
	}
}

func TestFlowStops(t *testing.T) {
	p, start := oneSpike(), cpgd.Measure{atomAt(0.5, 3)}
	run := ok(cpgd.Flow(context.Background(), p, start, 0, &cpgd.Steps{Tolerance: 1e-10}))
	if run.Status != cpgd.Converged || run.Step >= 1000 || run.SquaredGradient > 1e-10 {
		t.Errorf("with a tolerance: %v", run)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	run = ok(cpgd.Flow(ctx, p, start, 0, &cpgd.Steps{Progress: func(s cpgd.Snapshot) {
		if s.Step == 3 {
			cancel()
		}
	}}))
	if run.Status != cpgd.Cancelled || run.Step != 3 {
		t.Errorf("when cancelled: %v", run)
	}
	near(t, "J when cancelled", run.Objective, ok(p.Objective(run.Measure)), 1e-15)
	if run = ok(cpgd.Flow(context.Background(), p, start, 1e-30, &cpgd.Steps{Iterations: 5})); run.Status != cpgd.Stalled {
		t.Errorf("below rounding: %v with the accuracy %g", run, run.Accuracy)
	}
	for accuracy, steps := range map[float64]*cpgd.Steps{-1: nil, math.NaN(): nil, 1e-6: {Batch: 3}} {
		if _, err := cpgd.Flow(context.Background(), p, start, accuracy, steps); !errors.Is(err, cpgd.ErrInvalid) {
			t.Errorf("accuracy %g and %v: got %v", accuracy, steps, err)
		}
	}
}

func TestFlowGivesUpInAKink(t *testing.T) {
	p := ok(model.Scalar(cpgd.Interval(-1, 1), func(x []float64) float64 { return math.Abs(x[0]) - 1 },
		func(dst, x []float64) { dst[0] = math.Copysign(1, x[0]) }, 0.5))
	run := ok(cpgd.Flow(context.Background(), p, cpgd.Measure{atomAt(1, 0.5)}, 0, &cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 1e6}))
	if run.Status != cpgd.Stalled || math.Abs(run.Measure[0].Position[0]) > 0.1 {
		t.Errorf("%v\n%v", run, run.Measure)
	}
}
