package model_test

import (
	"context"
	"math"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/internal/reference"
)

// These tests run the paper's experiments and check what its figures show.

func minimum(m cpgd.Model) float64 { return sure(cpgd.Solve(context.Background(), m, nil)).Objective }

func objectiveAt(run *cpgd.Run, step int) float64 {
	if s, err := run.At(step); err == nil {
		return s.Objective
	}
	return math.NaN()
}

func weightAround(space cpgd.Space, nu cpgd.Measure, centre []float64, radius float64) (weight float64) {
	for _, a := range nu {
		if space.Distance(a.Position, centre) < radius {
			weight += a.Weight
		}
	}
	return weight
}

func checkBetween(t *testing.T, name string, got, lo, hi float64) {
	t.Helper()
	if !(lo <= got && got <= hi) {
		t.Errorf("%s is %.4g, want from %g to %g", name, got, lo, hi)
	}
}

func TestFigure1aSignedParticlesGather(t *testing.T) {
	spikes := sure(datasets.TorusSpikes(1, 5, 1, &datasets.SpikeOptions{Signed: true, Mass: 1, Separation: 0.8}))
	p := sure(model.Dirichlet(1, 4, spikes, 0.3))
	run := descend(p, sure(cpgd.GridStart(p.Space, 0.25, 30)).Alternating(), cpgd.Steps{Alpha: 0.05, Beta: 0.005})
	best := sure(cpgd.Solve(context.Background(), p, nil)).Measure
	checkClose(t, "the total variation", run.Measure.Mass(), best.Mass(), 1e-3)
	for _, atom := range best {
		checkClose(t, "the weight around an atom", weightAround(p.Space, run.Measure, atom.Position, 0.05), atom.Weight, 1e-3)
	}
}

func TestFigure1bNeuronsAlign(t *testing.T) {
	teacher, x := sure(datasets.TeacherNeurons(3, 3, 1)), sure(datasets.SphereSamples(2, 15, 1))
	y := sure(sure(model.TeacherStudent(model.ReLU, teacher, 0)).Predict(teacher, x))
	p := sure(model.Network(x, y, 0.002, nil))
	run := descend(p, sure(cpgd.RandomStart(p.Space, 4, 20, 1)), cpgd.Steps{Alpha: 1, Beta: 1, Retraction: cpgd.Induced, Iterations: 10000})
	rays := map[int]bool{}
	for _, neuron := range sure(p.Neurons(run.Measure)) {
		if math.Abs(neuron.Output) > 0.01 {
			rays[int(math.Round(20*math.Atan2(neuron.Input[1], neuron.Input[0])))] = true
			checkClose(t, "‖b‖/|a|", math.Hypot(neuron.Input[0], neuron.Input[1])/math.Abs(neuron.Output), 1, 0.01)
		}
	}
	checkBetween(t, "the number of rays", float64(len(rays)), 1, 6)
}

func TestFigure1cMassSurvivesAtTheGlobalMinimum(t *testing.T) {
	f := sure(datasets.RandomTrigonometric(5, 1))
	p, least := sure(model.Scalar(cpgd.Torus(1), f.At, f.Gradient, 1.5)), leastOnCircle(f)
	run := descend(p, sure(cpgd.GridStart(p.Space, 0.25, 30)), cpgd.Steps{Alpha: 0.01, Beta: 0.002, Retraction: cpgd.Canonical, Iterations: 3000})
	var mass float64
	for _, a := range run.Measure {
		if f.At(a.Position) < least+1e-6 {
			mass += a.Weight
		}
	}
	checkClose(t, "the mass at the minimum", mass, (-2*least-1.5)/(least*least), 1e-4)
}

func TestFigure3LocalRates(t *testing.T) {
	want := reference.Load().LocalRates["lambda=4"]
	run := descend(threeSpikes(4), cpgd.StartAt(0.25, reference.Near()...), cpgd.Steps{Alpha: 0.01, Beta: 0.01, Record: true})
	excess := func(step int) float64 { return objectiveAt(run, step) - want.Optimum }
	checkClose(t, "the decay over its prediction", math.Log(excess(600)/excess(700))/100/want.DecayVariance, 1, 0.01)
	checkBetween(t, "the normalised gap at step 650", excess(650)/excess(30), 0.5e-7, 2e-7)
}

func TestFigure3cEndsAtTheZeroMeasure(t *testing.T) {
	if testing.Short() {
		t.Skip("takes 80,000 stochastic steps")
	}
	p := sure(model.TeacherStudent(model.SignedSquare, sure(datasets.TeacherNeurons(20, 5, 1)), 0.1))
	run := descend(p, sure(cpgd.NormalStart(p.Space, 1, 5, 1)),
		cpgd.Steps{Alpha: 2e-4, Beta: 2e-4, Retraction: cpgd.Induced, Batch: 50, Iterations: 80_000, Record: true})
	zero := sure(p.Objective(nil))
	checkBetween(t, "the normalised gap", (run.Objective-zero)/(objectiveAt(run, 30)-zero), 1e-3, 4e-3)
}

func TestFigure4aMoreParticlesSucceed(t *testing.T) {
	excess := sure(cpgd.Sweep(context.Background(), []int{4, 10}, func(ctx context.Context, m int) (mean float64, err error) {
		for seed := range uint64(10) {
			p := sure(model.Dirichlet(1, 8, sure(datasets.TorusSpikes(1, 5, seed, nil)), 0.3))
			mean += (descend(p, sure(cpgd.GridStart(p.Space, 0.25, m)), cpgd.Steps{Alpha: 0.002, Beta: 0.001}).Objective - minimum(p)) / 10
		}
		return mean, nil
	}))
	checkBetween(t, "the excess of 10 particles over that of 4", excess[1]/excess[0], 0, 0.2)
}

func TestFigure5MirrorBeatsISTA(t *testing.T) {
	// gaps measures both from where mirror descent ends, as the grid sets a floor.
	gaps := func(p *model.DirichletProblem, mass float64, cells int, mirror, ista float64, step, last int) (float64, float64) {
		a := descend(p, sure(cpgd.GridStart(p.Space, mass, cells)), cpgd.Steps{Alpha: mirror, Iterations: last, Record: true, OmitParticles: true})
		p.Signed = true
		b := descend(p, sure(cpgd.GridStart(p.Space, 0, cells)), cpgd.Steps{Alpha: ista, Metric: cpgd.Euclidean(), Iterations: step})
		return objectiveAt(a, step) - a.Objective, b.Objective - a.Objective
	}
	mirror, ista := gaps(sure(model.Dirichlet(1, 2, cpgd.StartAt(1, []float64{math.Pi}), 0.3)), 1.2, 200, 0.05, 0.1, 100, 3000)
	checkBetween(t, "5a: mirror", mirror, 0.012, 0.015)
	checkBetween(t, "5a: ISTA", ista, 0.05, 0.07)
	mirror, ista = gaps(sure(model.Dirichlet(2, 2, cpgd.StartAt(1, []float64{math.Pi, math.Pi}), 0)), 4, 10, 0.001, 0.001, 1000, 10000)
	checkBetween(t, "5b: mirror", mirror, 0.02, 0.04)
	checkBetween(t, "5b: ISTA", ista, 1.5, 1.8)
}
