package model_test

import (
	"context"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
)

// workload is one of the cases that the NumPy baseline times.
type workload struct {
	name  string
	build func() (cpgd.Model, cpgd.Measure, cpgd.Steps)
}

func dirichletWorkload(name string, m, cutoff int) workload {
	return workload{name, func() (cpgd.Model, cpgd.Measure, cpgd.Steps) {
		spikes := sure(cpgd.RandomStart(cpgd.Torus(2), 3, 3, 1))
		problem := sure(model.Dirichlet(2, cutoff, spikes, 1))
		alpha := 0.05 / float64(problem.Phi.Len())
		return problem, sure(cpgd.RandomStart(problem.Space, 0.25, m, 2)), cpgd.Steps{Alpha: alpha, Beta: alpha / float64(cutoff*cutoff)}
	}}
}

func networkWorkload(name string, m, n, d int, fresh bool) workload {
	return workload{name, func() (cpgd.Model, cpgd.Measure, cpgd.Steps) {
		teacher := sure(datasets.TeacherNeurons(d, 5, 1))
		problem := sure(model.TeacherStudent(model.SignedSquare, teacher, 5e-4))
		steps := cpgd.Steps{Alpha: 0.004, Beta: 0.004, Retraction: cpgd.Induced, Batch: n}
		if !fresh {
			x := sure(datasets.SphereSamples(d, n, 1))
			problem = sure(model.Network(x, sure(problem.Predict(teacher, x)), 5e-4, &model.NetworkOptions{Activation: model.SignedSquare}))
			steps.Batch = 0
		}
		return problem, sure(cpgd.NormalStart(problem.Space, 1, m, 2)), steps
	}}
}

var workloads = []workload{
	dirichletWorkload("dirichlet-100", 100, 2),
	dirichletWorkload("dirichlet-10000", 10000, 16),
	networkWorkload("network-20", 20, 500, 20, true),
	networkWorkload("network-512", 512, 4096, 32, false),
}

// BenchmarkDescend times one step, with the set-up of Descend spread over them.
func BenchmarkDescend(b *testing.B) {
	for _, w := range workloads {
		b.Run(w.name, func(b *testing.B) {
			problem, start, steps := w.build()
			steps.Iterations = b.N
			b.ReportAllocs()
			b.ResetTimer()
			if run, err := cpgd.Descend(context.Background(), problem, start, &steps); err != nil || run.Step != b.N {
				b.Fatal(run, err)
			}
		})
	}
}
