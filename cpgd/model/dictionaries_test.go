package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
)

var activations = []model.Activation{model.ReLU, model.SignedSquare, model.Sigmoid}

// sampledNetwork fits labels ±1 that depend on the first two inputs.
func sampledNetwork(n, features int, options model.NetworkOptions) *model.NetworkProblem {
	x, y := sure(datasets.SphereSamples(features, n, 1)), make([]float64, n)
	for j := range y {
		y[j] = math.Copysign(1, x.At(j, 0)+x.At(j, 1)*x.At(j, 1)-0.2)
	}
	return sure(model.Network(x, y, 0.01, &options))
}

// paperModels has each dictionary, at sizes on both sides of the tiles and
// pages of its operator.
func paperModels() map[string]*cpgd.Problem {
	table := map[string]*cpgd.Problem{}
	for _, size := range [][2]int{{1, 1}, {1, 300}, {2, 2}, {2, 9}, {3, 2}, {4, 1}} {
		table[fmt.Sprint("Dirichlet", size)] = &sure(model.Dirichlet(size[0], size[1], nil, 1)).Problem
	}
	for _, activation := range activations {
		table[string(activation)] = &sampledNetwork(13, 2, model.NetworkOptions{Activation: activation}).Problem
		table[string(activation)+" with bias"] = &sampledNetwork(530, 6, model.NetworkOptions{Activation: activation, Bias: true}).Problem
	}
	return table
}

func TestJacobiansAgreeWithFiniteDifferences(t *testing.T) {
	table := paperModels()
	f := sure(datasets.RandomTrigonometric(5, 1))
	table["scalar"] = &sure(model.Scalar(cpgd.Torus(1), f.At, f.Gradient, 1)).Problem
	for name, p := range table {
		if err := cpgd.CheckJacobian(p.Space, p.Phi); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestOperatorsAgreeWithTheirDictionaries(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	normals := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		return x
	}
	for name, problem := range paperModels() {
		phi, operator := problem.Phi.(cpgd.Differentiable), problem.Phi.(cpgd.Accelerated).NewOperator()
		n, c := phi.Len(), problem.Space.Coords()
		for round, m := range []int{5, 0, 300, 1, 67, 5, 5} { // one operator serves them all
			weights, p := normals(m), normals(n)
			var positions, wantValues, wantGradients []float64
			wantSum := make([]float64, n)
			for i, a := range sure(cpgd.RandomStart(problem.Space, 1, m+1, uint64(round)))[:m] {
				value, jacobian := make([]float64, n), make([]float64, c*n)
				phi.Value(value, a.Position)
				phi.Jacobian(jacobian, a.Position)
				floats.AddScaled(wantSum, weights[i], value)
				positions, wantValues = append(positions, a.Position...), append(wantValues, floats.Dot(value, p))
				for k := range c {
					wantGradients = append(wantGradients, floats.Dot(jacobian[k*n:(k+1)*n], p))
				}
			}
			sum, values, gradients, alone := normals(n), normals(m), normals(m*c), normals(m)
			operator.Place(positions)
			operator.Correlate(alone, nil, p)
			operator.Apply(sum, weights)
			operator.Correlate(values, gradients, p)
			for what, pair := range map[string][2][]float64{
				"sums": {sum, wantSum}, "values": {values, wantValues}, "values alone": {alone, wantValues}, "gradients": {gradients, wantGradients},
			} {
				if miss := floats.Distance(pair[0], pair[1], 2); !(miss <= 1e-12*floats.Norm(pair[1], 2)) {
					t.Errorf("%s, %d atoms: the %s are off by %g", name, m, what, miss)
				}
			}
		}
	}
}

func TestStepsIgnoreTheThreadCount(t *testing.T) {
	sigmoid := workload{"sigmoid", func() (cpgd.Model, cpgd.Measure, cpgd.Steps) {
		p := sampledNetwork(1100, 30, model.NetworkOptions{Activation: model.Sigmoid})
		return p, sure(cpgd.RandomStart(p.Space, 1, 130, 1)), cpgd.Steps{Alpha: 0.1, Beta: 0.1}
	}}
	for _, w := range append(workloads, sigmoid) {
		problem, start, steps := w.build()
		steps.Iterations = 2
		run := func(threads int) *cpgd.Run {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
			return descend(problem, start, steps)
		}
		if one, three := run(1), run(3); !reflect.DeepEqual(one, three) {
			t.Errorf("%s: J is %v on one thread and %v on three", w.name, one.Objective, three.Objective)
		}
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	population := workload{"population", func() (cpgd.Model, cpgd.Measure, cpgd.Steps) {
		problem, start, steps := workloads[2].build()
		steps.Batch = 0
		return problem, start, steps
	}}
	minibatches := workload{"minibatches", func() (cpgd.Model, cpgd.Measure, cpgd.Steps) {
		p := sampledNetwork(100, 3, model.NetworkOptions{Logistic: true})
		return p, sure(cpgd.RandomStart(p.Space, 1, 10, 1)), cpgd.Steps{Alpha: 0.1, Beta: 0.1, Batch: 8}
	}}
	for _, w := range []workload{workloads[0], workloads[2], dirichletWorkload("many tiles", 700, 3), networkWorkload("many pages", 70, 600, 4, false), minibatches, population} {
		problem, start, steps := w.build()
		count := func(iterations int) float64 {
			steps.Iterations = iterations
			return testing.AllocsPerRun(3, func() { descend(problem, start, steps) })
		}
		if few, many := count(2), count(22); many > few {
			t.Errorf("%s: %v allocations in 2 steps and %v in 22", w.name, few, many)
		}
	}
}
