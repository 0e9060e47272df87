package estimate

import (
	"context"
	"image"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model/internal/bump"
	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// CrowdThreshold is λ for a crowd, in standard deviations. Where sources overlap, more is
// lost by leaving two as one than by a false atom.
const CrowdThreshold = 3

// tryCrowd fits the data afresh as a crowd in white noise, and reports whether that
// describes them more briefly, and has replaced the model. The usual rounds suit lines
// of several widths and shapes. Blends mislead those, but not the convex problem.
func (m *model) tryCrowd(ctx context.Context) bool {
	const nearWhite = 3 // the variance that a crowd must leave in the middle, to be tried on all
	starts := []func(*model, context.Context){(*model).crowdByRounds, (*model).crowdBySolving}
	for _, start := range starts[m.dim-1:] {
		crowd, window := m.middle(ctx, 1)
		start(crowd, ctx)
		if window != m.bounds() && crowd.noise.marginal < nearWhite && m.excessLength(crowd, window) > 0 {
			crowd, window = m.clone(), m.bounds()
			start(crowd, ctx)
		}
		if window == m.bounds() && m.excessLength(crowd, window) > 0 {
			*m = *crowd
			m.white = false
			return true
		}
	}
	return false
}

// startCrowd empties the model, takes the noise for white, and fits all the candidates.
// In a crowd their neighbours hide the sides that would show them to be humps.
func (m *model) startCrowd() {
	m.reset()
	m.white = true
	if found := m.observe(false, m.signs()...); m.Sigma == 0 || m.dim == 1 { // spots are wanted only for their width
		m.add(m.distinct(found), nil)
	}
	m.chooseKnots(stiff)
	m.minimise(stepsPerRound)
}

// crowdByRounds goes on for as long as that shortens the description.
func (m *model) crowdByRounds(context.Context) {
	const rounds = 6
	m.startCrowd()
	for round := range rounds {
		precision := slices.Clone(m.precision)
		before, _ := m.descriptionLengths(m.bounds(), precision)
		quiet := m.round(true)
		if after, _ := m.descriptionLengths(m.bounds(), precision); quiet || after > before && round > 1 && !m.leavesNoise() || m.stopped() {
			break
		}
	}
}

// leavesNoise reports whether the residual is as small as its differences say.
func (m *model) leavesNoise() bool { return m.noise.marginal <= m.noise.white }

// crowdBySolving takes for the sources the atoms of the convex problem. Unless their σ is
// known, it fits that to them and solves again, while λ falls to the level of the noise.
// From a wrong σ, a low λ would make up each source of several atoms.
func (m *model) crowdBySolving(ctx context.Context) {
	m.startCrowd()
	sigma, ratios := m.Sigma, []float64{0} // of λ to λmax
	if sigma == 0 && len(m.sources) == 0 {
		return
	} else if sigma == 0 {
		sigma, ratios = m.typical()*m.Spacing(Median(m.Axes[0])), []float64{0.03, 0.006, 0.001, 0}
	}
	// Blends do not mislead by more than this. Narrower atoms only make up a shape.
	least := 0.75 * sigma
	for _, ratio := range ratios {
		if !m.solve(ctx, sigma, ratio) {
			return
		}
		m.varied[scale] = m.Sigma == 0 || m.dim == 1
		m.chooseKnots(stiff)
		if m.observe(true); m.Sigma > 0 && m.dim == 2 {
			m.noise.marginal = 1 // the rest is the roughness of the solution
			return
		}
		m.minimise(stepsPerRound)
		m.observe(true)
		if sigma = m.widths.At(0); sigma < least || m.leavesNoise() {
			return
		}
	}
}

// solve takes for the sources the atoms of a rough solution of the convex problem, whose λ
// is at least the given share of λmax. It reports whether there are any.
func (m *model) solve(ctx context.Context, sigma, ratio float64) bool {
	const (
		rounds   = 12
		progress = 0.8 // a round that leaves this share of J has found nearly all the sources
	)
	var phi bump.Dictionary = bump.NewImage(len(m.Axes[1]), m.columns(), sigma, sigma)
	origin := [2]float64{m.Axes[0][0], m.Axes[1][0]}
	if m.dim == 1 {
		phi, origin[0] = bump.NewLine(bump.Shape(m.profile.Shape[Wings]), m.Axes[0], Fixed(sigma).At), 0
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
	if ratio > 0 { // weights that differ would ring each shrunken atom with others
		even, usual := m.weights, Median(m.precision)
		for j, p := range m.precision {
			even[j] = min(1, math.Ceil(p)) * usual
		}
		problem.Loss = cpgd.SquareLoss{Y: m.Values, Weights: even}
		top, _ := problem.LambdaMax() // Solve would return the same error
		problem.Lambda = max(problem.Lambda, ratio*top)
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

// suspicious reports whether the noise, the misfit or the baseline may have taken up
// sources. Those would make the noise look correlated, and skew it to their side unless
// a supple baseline has evened that out.
func (m *model) suspicious() bool {
	const inflated, skewed, supple = 2, 0.15, 16 // the last counts inner knots
	if m.misfit >= maxMisfit && len(m.sources) > 0 || m.detail > 0 {
		return true
	}
	if n := &m.noise; m.inflation() <= inflated*n.curved[0] && n.curved[0] <= inflated*n.white {
		return false
	}
	vec.Product(m.work, m.residual, m.precision)
	return m.Sign == 0 || m.Sign*stat.Skew(m.work, nil) > skewed || len(m.knots[0].Inner) >= supple
}

// middle returns an empty model of the middle of the data, on which another search
// costs little, and its window.
func (m *model) middle(ctx context.Context, times int) (*model, image.Rectangle) {
	const spectrum, picture, widths = 4096, 72, 24
	side := times * max([...]int{spectrum, picture}[m.dim-1], int(widths*m.typical()))
	corner := m.bounds().Max.Sub(image.Pt(side, side)).Div(2)
	window := image.Rectangle{corner, corner.Add(image.Pt(side, side))}.Intersect(m.bounds())
	return newModel(ctx, Data{m.cropAxes(window), m.cut(m.Values, window), m.cut(m.Weights, window), m.Masks}, m.Options), window
}
