package model_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
)

// BenchmarkSolve times set-up and Solve to a gap of 1e-9, at λ = λmax/100. It
// reads the baselines' own inputs from the folder that CONIC_BENCHMARKS names,
// as internal/reference/compare.py arranges, and otherwise draws similar ones.
func BenchmarkSolve(b *testing.B) {
	folder := os.Getenv("CONIC_BENCHMARKS")
	for _, c := range []struct {
		name                  string
		rows, columns, spikes int
		sigma                 float64
	}{{"line-256", 1, 256, 8, 5}, {"line-4096", 1, 4096, 100, 4}, {"image-64", 64, 64, 30, 1.5}, {"image-128", 128, 128, 120, 1.5}, {"image-512", 512, 512, 2000, 1.5}} {
		b.Run(c.name, func(b *testing.B) {
			var build func(lambda float64) cpgd.Model
			path := filepath.Join(folder, c.name+".csv")
			x, y, _, _ := datasets.NoisyLine(c.columns, c.spikes, c.sigma, 0.01, 1)
			image, _, _ := datasets.NoisyImage(c.rows, c.columns, c.spikes, c.sigma, 0.01, 1)
			if c.rows == 1 {
				if folder != "" {
					table := sure(datasets.LoadTable(path, nil))
					x, y = table.X, table.Y
				}
				build = func(lambda float64) cpgd.Model {
					return sure(model.Peaks(x, y, &model.PeakOptions{Sigma: c.sigma, Lambda: lambda, Baseline: model.NoBaseline}))
				}
			} else {
				if folder != "" {
					image = sure(datasets.LoadImage(path, nil))
				}
				build = func(lambda float64) cpgd.Model {
					return sure(model.Spots(image, &model.SpotOptions{Sigma: c.sigma, Lambda: lambda, Baseline: model.NoBaseline}))
				}
			}
			lambda := sure(build(1).Definition().LambdaMax()) / 100
			for b.Loop() {
				if r := sure(cpgd.Solve(context.Background(), build(lambda), nil)); r.Status != cpgd.Converged || !r.Bound {
					b.Fatal(r)
				}
			}
		})
	}
}
