package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model/internal/bump"
	"github.com/conic/conic/cpgd/model/internal/spline"
)

// crowd starts the model afresh on the assumption of white noise, and goes on for as
// long as that shortens its description. Spots of a known σ start from the convex
// problem, whose solution no blend misleads.
func (m *model) crowd(ctx context.Context) {
	const rounds = 6
	if m.reset(); m.Sigma > 0 && m.dim == 2 {
		m.solve(ctx, m.Sigma)
		return
	}
	m.round(false, true)
	for round := range rounds {
		precision := slices.Clone(m.precision)
		before, _ := m.descriptionLengths(m.bounds(), precision)
		quiet := m.round(true, true)
		if after, _ := m.descriptionLengths(m.bounds(), precision); quiet || after > before && (round > 1 || m.dim == 2) && m.noise.marginal > m.noise.white || m.stopped() {
			break
		}
	}
}

// solve takes for the sources the atoms of a rough solution of the convex problem.
func (m *model) solve(ctx context.Context, sigma float64) {
	const (
		rounds   = 8
		progress = 0.8 // a round that leaves this share of J has found nearly all the sources
	)
	m.observe(false, true)
	m.widths = Fixed(sigma)
	phi := bump.NewImage(len(m.Axes[1]), m.columns(), sigma, sigma)
	if m.Sign < 0 {
		phi.Invert()
	}
	lambda := math.Sqrt(m.threshold(sigma) * max(1, math.Pi*sigma*sigma))
	problem := &cpgd.Problem{Space: phi.Space(), Phi: phi, Signed: m.Sign == 0, Lambda: lambda,
		Loss: cpgd.SquareLoss{Y: m.Values, Weights: m.precision}}
	problem.Baseline = spline.New([2]spline.Knots{{Degree: 1}, {Degree: 1}}, m.Axes)
	rough, stop := context.WithCancel(ctx)
	defer stop()
	last := math.Inf(1)
	result, err := cpgd.Solve(rough, problem, &cpgd.Settings{MaxRounds: rounds, Progress: func(now cpgd.Progress) {
		if now.Objective > progress*last {
			stop()
		}
		last = now.Objective
	}})
	if err != nil {
		return
	}
	nu, _ := cpgd.RefitWeights(ctx, problem, result.Measure) // it fails only if ctx ends
	for _, atom := range nu {
		_, height := phi.Size(atom.Position)
		m.sources = append(m.sources, Source{X: m.Axes[0][0] + atom.Position[0], Y: m.Axes[1][0] + atom.Position[1], Height: atom.Weight * height, Sigma: sigma})
	}
	m.misfit, m.varied = minMisfit, [shared]bool{}
	m.subtract(m.sources)
	m.chooseKnots(true)
	m.observe(true, true)
	m.noise.marginal = 1 // the rest is the roughness of the solution
}
