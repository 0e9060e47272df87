package cpgd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

// Twenty particles on a grid find one spike, where J has the minimum 0.291.
func ExampleDescend() {
	spike := cpgd.Measure{{Weight: 1, Position: []float64{2}}}
	problem, err := model.Dirichlet(1, 2, spike, 0.3)
	if err != nil {
		log.Fatal(err)
	}
	start, err := cpgd.GridStart(problem.Space, 0.25, 20)
	if err != nil {
		log.Fatal(err)
	}
	run, err := cpgd.Descend(context.Background(), problem, start, &cpgd.Steps{Alpha: 0.05, Beta: 0.05, Iterations: 200, Record: true})
	if err != nil {
		log.Fatal(err)
	}
	for _, step := range []int{0, 10, 100, 200} {
		s, err := run.At(step)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("step %3d: J − J* = %.1e\n", s.Step, s.Objective-0.291)
	}
	// Output:
	// step   0: J − J* = 2.1e+00
	// step  10: J − J* = 2.2e-02
	// step 100: J − J* = 1.0e-04
	// step 200: J − J* = 6.8e-07
}

// A particle on the spike grows along a logistic curve.
func ExampleFlow() {
	position := []float64{math.Pi}
	problem, err := model.Dirichlet(1, 2, cpgd.StartAt(1, position), 0.3)
	if err != nil {
		log.Fatal(err)
	}
	run, err := cpgd.Flow(context.Background(), problem, cpgd.StartAt(0.01, position), 1e-10, &cpgd.Steps{Alpha: 0.05, Iterations: 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("flow:  %.8f\n", run.Measure.Mass())
	fmt.Printf("exact: %.8f\n", 0.94/(1+93*math.Exp(-0.94*5)))
	// Output:
	// flow:  0.50924751
	// exact: 0.50924751
}

// Three spikes need at least three particles.
func ExampleSweep() {
	problem, err := model.Dirichlet(1, 8, cpgd.StartAt(3, []float64{1}, []float64{2}, []float64{4}), 0.3)
	if err != nil {
		log.Fatal(err)
	}
	counts := []int{2, 4, 8}
	runs, err := cpgd.Sweep(context.Background(), counts, func(ctx context.Context, m int) (*cpgd.Run, error) {
		start, err := cpgd.GridStart(problem.Space, 0.25, m)
		if err != nil {
			return nil, err
		}
		return cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: 0.002, Beta: 0.002})
	})
	if err != nil {
		log.Fatal(err)
	}
	for i, run := range runs {
		fmt.Printf("m = %d: J = %.3f\n", counts[i], run.Objective)
	}
	// Output:
	// m = 2: J = 17.305
	// m = 4: J = 0.893
	// m = 8: J = 0.894
}

func ExampleRetraction_Apply() {
	for _, retraction := range []cpgd.Retraction{cpgd.Canonical, cpgd.Mirror, cpgd.Induced} {
		r, theta, err := retraction.Apply(cpgd.Sphere(1), 2, []float64{1, 0}, -1, []float64{0, 0.5})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%-9s r = %.3f, θ = %.3f\n", retraction, r, theta)
	}
	// Output:
	// canonical r = 1.000, θ = [0.878 0.479]
	// mirror    r = 1.213, θ = [0.878 0.479]
	// induced   r = 1.414, θ = [0.707 0.707]
}
