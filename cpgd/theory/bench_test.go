package theory_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/theory"
)

func BenchmarkDistances(b *testing.B) {
	space, rng := cpgd.Torus(2), rand.New(rand.NewPCG(1, 0))
	for _, size := range [][2]int{{100, 3}, {100, 100}, {2000, 5}, {1000, 1000}} {
		x, y := randomMeasure(rng, space, size[0], false), randomMeasure(rng, space, size[1], false)
		y = scaledBy(x.Mass()/y.Mass(), y)
		for _, name := range []string{"Wasserstein-Fisher-Rao", "bounded-Lipschitz"} {
			b.Run(fmt.Sprintf("%s/%dx%d", name, size[0], size[1]), func(b *testing.B) {
				for b.Loop() {
					must(metrics[name](space, x, y))
				}
			})
		}
	}
}

func BenchmarkMatch(b *testing.B) {
	space := cpgd.Box([]float64{0, 0}, []float64{512, 512})
	truth := must(cpgd.RandomStart(space, 1, 20000, 1))
	found := perturbed(space, truth, 1, 0.2, 1)
	for b.Loop() {
		must(theory.Match(space, found, truth, 1))
	}
}

func BenchmarkWassersteinInfinity(b *testing.B) {
	nu := must(cpgd.RandomStart(cpgd.Torus(2), 1, 100, 1))
	for b.Loop() {
		must(theory.WassersteinInfinity(cpgd.Torus(2), nu))
	}
}

func BenchmarkMirrorRate(b *testing.B) {
	for _, atoms := range []int{1, 5, 20} {
		mirror := must(theory.NewMirror(circle, must(cpgd.RandomStart(circle, 1, atoms, 1)), must(cpgd.GridStart(circle, 1.2, 2000))))
		b.Run(fmt.Sprintf("2000x%d", atoms), func(b *testing.B) {
			for b.Loop() {
				must(mirror.Rate(100))
			}
		})
	}
}

func BenchmarkLocal(b *testing.B) {
	problem, local, _ := figure3Local(1)
	run := descend(problem, must(cpgd.GridStart(problem.Space, 0.25, 10)), &cpgd.Steps{Alpha: 0.01, Beta: 0.01})
	b.Run("Analyze", func(b *testing.B) {
		for b.Loop() {
			must(theory.Analyze(problem, local.Minimizer))
		}
	})
	b.Run("Trace", func(b *testing.B) {
		for b.Loop() {
			must(local.Trace(run))
		}
	})
	b.Run("PathNorm", func(b *testing.B) {
		for b.Loop() {
			must(theory.PathNorm(problem, run))
		}
	})
}
