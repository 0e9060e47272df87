package model_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
)

func ExampleDirichlet() {
	spikes := cpgd.Measure{{Weight: 1, Position: []float64{2}}, {Weight: -0.5, Position: []float64{4}}}
	problem, err := model.Dirichlet(1, 4, spikes, 0.09)
	if err != nil {
		log.Fatal(err)
	}
	result, err := cpgd.Solve(context.Background(), problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, atom := range result.Measure {
		x := atom.Position[0]
		fmt.Printf("%+.2f at %.2f: observed %+.2f, fitted %+.2f\n", atom.Weight, x, problem.Observed(x), problem.Signal(result.Measure, x))
	}
	// Output:
	// +0.99 at 2.00: observed +8.76, fitted +8.67
	// -0.49 at 4.00: observed -4.02, fitted -3.93
}

// A ReLU network learns the exclusive or.
func ExampleNetwork() {
	x := mat.NewDense(4, 2, []float64{1, 1, 1, -1, -1, 1, -1, -1})
	problem, err := model.Network(x, []float64{-1, 1, 1, -1}, 0.001, &model.NetworkOptions{Logistic: true})
	if err != nil {
		log.Fatal(err)
	}
	start, err := cpgd.NormalStart(problem.Space, 1, 30, 1)
	if err != nil {
		log.Fatal(err)
	}
	run, err := cpgd.Descend(context.Background(), problem, start, &cpgd.Steps{Alpha: 1, Beta: 1, Retraction: cpgd.Induced, Iterations: 5000})
	if err != nil {
		log.Fatal(err)
	}
	logOdds, err := problem.Predict(run.Measure, mat.NewDense(2, 2, []float64{0.9, 0.8, -1, 0.7}))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", logOdds)
	// Output:
	// [-4.1 3.6]
}

// The steps see fresh batches, and the reported J is the exact population loss.
func ExampleTeacherStudent() {
	teacher, err := datasets.TeacherNeurons(5, 2, 1)
	if err != nil {
		log.Fatal(err)
	}
	problem, err := model.TeacherStudent(model.SignedSquare, teacher, 0)
	if err != nil {
		log.Fatal(err)
	}
	start, err := cpgd.NormalStart(problem.Space, 1, 10, 1)
	if err != nil {
		log.Fatal(err)
	}
	steps := &cpgd.Steps{Alpha: 0.2, Beta: 0.2, Retraction: cpgd.Induced, Batch: 100, Record: true}
	run, err := cpgd.Descend(context.Background(), problem, start, steps)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("J falls from %.1e to %.0e\n", run.History[0].Objective, run.Objective)
	// Output:
	// J falls from 6.1e-02 to 6e-04
}

func ExampleScalar() {
	f := func(x []float64) float64 { return math.Sin(x[0]) + math.Sin(10*x[0]/3) }
	problem, err := model.Scalar(cpgd.Interval(2.7, 7.5), f, nil, 1)
	if err != nil {
		log.Fatal(err)
	}
	result, err := cpgd.Solve(context.Background(), problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	x, least, err := problem.Lowest(result.Measure)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("f(%.4f) = %.4f\n", x[0], least)
	// Output:
	// f(5.1457) = -1.8996
}
