package model_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/internal/reference"
)

// sure returns the value of a call that has no reason to fail.
func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func descend(m cpgd.Model, start cpgd.Measure, steps cpgd.Steps) *cpgd.Run {
	return sure(cpgd.Descend(context.Background(), m, start, &steps))
}

// checkClose compares relatively, or absolutely below 1.
func checkClose(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Errorf("%s is %.15g, want %.15g within %g", name, got, want, tolerance)
	}
}

func threeSpikes(lambda float64) *model.DirichletProblem {
	masses, positions := reference.Spikes()
	spikes := cpgd.StartAt(0, positions...)
	for i := range spikes {
		spikes[i].Weight = masses[i]
	}
	return sure(model.Dirichlet(2, 2, spikes, lambda))
}

func TestDescendMatchesTheReference(t *testing.T) {
	for _, lambda := range []float64{0, 1, 4} {
		want, problem := reference.Load().LocalRates[fmt.Sprint("lambda=", lambda)], threeSpikes(lambda)
		for name, c := range map[string]struct {
			start      cpgd.Measure
			retraction cpgd.Retraction
			want       reference.Run
		}{
			"m=3":           {cpgd.StartAt(0.25, reference.Near()[:3]...), "", want.M3},
			"m=4":           {cpgd.StartAt(0.25, reference.Near()...), cpgd.Mirror, want.M4},
			"m=100":         {sure(cpgd.GridStart(problem.Space, 0.25, 10)), "", want.M100},
			"m=4 canonical": {cpgd.StartAt(0.25, reference.Near()...), cpgd.Canonical, want.M4Canonical},
		} {
			run := descend(problem, c.start, cpgd.Steps{Alpha: 0.01, Beta: 0.01, Retraction: c.retraction, Record: true})
			if len(c.want.J) < 3 {
				t.Fatalf("no reference values for λ = %g, %s", lambda, name)
			}
			for step, value := range c.want.J {
				got := sure(run.At(step))
				checkClose(t, fmt.Sprintf("λ = %g, %s: J after %d steps", lambda, name, step), got.Objective, value, 1e-9)
			}
		}
	}
}

func TestMirrorDescentMatchesTheReference(t *testing.T) {
	want := reference.Load().Mirror
	problem := sure(model.Dirichlet(1, 2, cpgd.StartAt(1, []float64{math.Pi}), 0.3))
	steps := cpgd.Steps{Alpha: 0.02, Iterations: 10000, Record: true, OmitParticles: true}
	if testing.Short() {
		steps.Iterations = 1000
		delete(want.Iterations, 10000)
	}
	run := descend(problem, sure(cpgd.NodeStart(problem.Space, 1.2, 2000)), steps)
	for step, value := range want.Iterations {
		got := sure(run.At(step))
		checkClose(t, fmt.Sprint("the gap at step ", step), got.Objective-want.Optimum, value.Gap, 1e-12)
	}
}
