package estimate

import (
	"context"
	"math"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model/internal/bump"
	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// CrowdThreshold is λ for a crowd, in standard deviations. Where sources overlap, more is
// lost by leaving two as one than by a false atom.
const CrowdThreshold = 3

// crowd starts the model afresh on the assumption of white noise. Its sources are the
// atoms of the convex problem, whose solution no blend misleads. Unless their σ is
// known, it is fitted to them, and the problem is solved again until that settles.
func (m *model) crowd(ctx context.Context, sigma float64) {
	const solves, settled = 4, 0.01 // the latter is a change of log σ
	m.reset()
	known := sigma > 0 && m.Sigma > 0
	m.add(m.distinct(m.observe(false, true, m.signs()...)), nil)
	m.chooseKnots(stiff)
	if m.minimise(stepsPerRound); sigma == 0 && len(m.sources) > 0 { // blends make these too wide, if anything
		sigma = m.typical() * m.Spacing(Median(m.Axes[0]))
	}
	for range solves {
		if sigma == 0 || !m.solve(ctx, sigma) {
			return
		}
		m.varied[scale] = !known
		m.chooseKnots(stiff)
		m.observe(true, true)
		if known && m.dim == 2 {
			m.noise.marginal = 1 // the rest is the roughness of the solution
			return
		}
		m.minimise(stepsPerRound)
		m.observe(true, true)
m.debug("crowd",m.profile.Shape[0])
		before := sigma
		if sigma = m.widths.At(0); math.Abs(math.Log(sigma/before)) < settled || m.noise.marginal <= m.noise.white {
			return
		}
	}
}

// solve takes for the sources the atoms of a rough solution of the convex problem, and
// reports whether it could.
func (m *model) solve(ctx context.Context, sigma float64) bool {
	const (
		rounds   = 12
		progress = 0.8 // a round that leaves this share of J has found nearly all the sources
	)
	var phi bump.Dictionary = bump.NewImage(len(m.Axes[1]), m.columns(), sigma, sigma)
	origin := [2]float64{m.Axes[0][0], m.Axes[1][0]}
	if m.dim == 1 {
		phi, origin[0] = bump.NewLine(bump.Shape(m.Shape[Wings]), m.Axes[0], Fixed(sigma).At), 0
	}
	if m.Sign < 0 {
		phi.Invert()
	}
	samples := sigma / m.Spacing(Median(m.Axes[0]))
	problem := &cpgd.Problem{Space: phi.Space(), Phi: phi, Signed: m.Sign == 0,
		Lambda: CrowdThreshold * math.Sqrt(max(1, power(math.SqrtPi*samples, m.dim))),
		Loss:   cpgd.SquareLoss{Y: m.Values, Weights: m.precision}}
	if m.surface != nil {
		problem.Baseline = m.surface
		if m.dim == 2 {
			problem.Baseline = spline.New([2]spline.Knots{{Degree: 1}, {Degree: 1}}, m.Axes)
		}
	}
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
		return false
	}
	nu, _ := cpgd.RefitWeights(ctx, problem, result.Measure) // it fails only if ctx ends
	sources := make([]Source, len(nu))
	for i, atom := range nu {
		_, height := phi.Size(atom.Position)
		place := origin
		vec.Axpy(place[:m.dim], 1, atom.Position)
		sources[i] = Source{X: place[0], Y: place[1], Height: atom.Weight * height, Sigma: sigma}
	}
	m.widths, m.misfit = Fixed(sigma), minMisfit
	m.replace(sources, m.profile)
	return len(sources) > 0
}
