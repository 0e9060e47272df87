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

func ExamplePeaks() {
	steel := datasets.Steel()
	problem, err := model.Peaks(steel.X, steel.Y, nil) // width, baseline and λ from the data
	if err != nil {
		log.Fatal(err)
	}
	result, err := cpgd.Solve(context.Background(), problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, peak := range problem.Peaks(result.Measure) {
		if peak.Height > 2000 {
			fmt.Printf("%.1f keV\n", peak.X)
		}
	}
	// Output:
	// 5.4 keV
	// 5.9 keV
	// 6.4 keV
	// 7.1 keV
	// 7.5 keV
	// 8.3 keV
}

func ExampleSpots() {
	// Two spots, 2.5 pixels apart, that look like one.
	image := mat.NewDense(16, 16, nil)
	image.Apply(func(row, column int, _ float64) float64 {
		spot := func(x, y float64) float64 {
			return math.Exp(-(math.Pow(float64(column)-x, 2) + math.Pow(float64(row)-y, 2)) / (2 * 1.5 * 1.5))
		}
		return 10 + 3*spot(6.2, 7.3) + 2*spot(8.2, 8.8)
	}, image)

	ctx := context.Background()
	problem, err := model.Spots(image, &model.SpotOptions{Sigma: 1.5, LambdaRatio: 0.01})
	if err != nil {
		log.Fatal(err)
	}
	result, err := cpgd.Solve(ctx, problem, nil)
	if err != nil {
		log.Fatal(err)
	}
	nu, err := problem.Refit(ctx, result.Measure)
	if err != nil {
		log.Fatal(err)
	}
	for _, spot := range problem.Spots(nu) {
		fmt.Printf("height %.3f at (%.3f, %.3f)\n", spot.Height, spot.X, spot.Y)
	}
	// Output:
	// height 3.000 at (6.200, 7.300)
	// height 2.000 at (8.200, 8.800)
}
