package cpgd_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/conic/conic/cpgd"
)

// decays is the problem of finding the rates in a sum of exponentials.
func decays() *cpgd.Problem {
	var t, y []float64
	for j := range 50 {
		t = append(t, 0.1*float64(j))
		y = append(y, 2*math.Exp(-0.5*t[j])+math.Exp(-4*t[j]))
	}
	phi := cpgd.NewDictionary(len(t), func(dst, theta []float64) {
		for j := range dst {
			dst[j] = math.Exp(-theta[0] * t[j])
		}
	}, nil)
	return &cpgd.Problem{Space: cpgd.Interval(0, 10), Phi: phi, Loss: cpgd.SquareLoss{Y: y}, Lambda: 0.01}
}

func ExampleSolve() {
	result, err := cpgd.Solve(context.Background(), decays(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Gap <= 1e-9, result.Bound)
	for _, atom := range result.Measure {
		fmt.Printf("%.2f at the rate %.2f\n", atom.Weight, atom.Position[0])
	}
	// Output:
	// converged true true
	// 2.00 at the rate 0.50
	// 0.99 at the rate 3.95
}

func ExampleRefit() {
	ctx, problem := context.Background(), decays()
	result, err := cpgd.Solve(ctx, problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	nu, err := cpgd.Refit(ctx, problem, result.Measure)
	if err != nil {
		log.Fatal(err)
	}
	for _, atom := range nu {
		fmt.Printf("%.6f at the rate %.6f\n", atom.Weight, atom.Position[0])
	}
	// Output:
	// 2.000000 at the rate 0.500000
	// 1.000000 at the rate 4.000000
}

func ExamplePath() {
	problem := decays()
	top, err := problem.LambdaMax()
	if err != nil {
		log.Fatal(err)
	}
	results, err := cpgd.Path(context.Background(), problem, []float64{top, top / 10, top / 1000}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, result := range results {
		fmt.Printf("λ = %.3f: %d atoms\n", result.Lambda, len(result.Measure))
	}
	// Output:
	// λ = 40.675: 0 atoms
	// λ = 4.068: 1 atoms
	// λ = 0.041: 2 atoms
}

func ExampleCheckJacobian() {
	t := []float64{0, 1, 2}
	phi := cpgd.NewDictionary(len(t), func(dst, theta []float64) {
		for j := range t {
			dst[j] = math.Exp(-theta[0] * t[j])
		}
	}, func(dst, theta []float64) {
		for j := range t {
			dst[j] = -t[j] * math.Exp(-theta[0]*t[j])
		}
	})
	fmt.Println(cpgd.CheckJacobian(cpgd.Interval(0, 10), phi))
	// Output: <nil>
}
