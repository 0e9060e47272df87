package model

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model/internal/bump"
	"github.com/conic/conic/cpgd/model/internal/estimate"
	"github.com/conic/conic/internal/vec"
)

// feature is a peak or a spot, with the number of its atoms.
type feature struct {
	estimate.Measured
	atoms int
}

// describe returns the features of ν in the order of x, and the report.
func (a *analysis) describe(ctx context.Context, p *cpgd.Problem, nu cpgd.Measure) (features []feature, report *Report, err error) {
	space := a.phi.Space()
	nu = slices.DeleteFunc(slices.Clone(nu), func(atom cpgd.Atom) bool {
		return !(math.Abs(atom.Weight) > 0) || math.IsInf(atom.Weight, 0) || !space.Contains(atom.Position)
	})
	atoms := make([]estimate.Source, len(nu))
	for i, atom := range nu {
		sigma, height := a.phi.Size(atom.Position)
		atoms[i] = estimate.Source{X: atom.Position[0], Height: atom.Weight * height, Sigma: sigma, Free: a.chosen.FreeWidth}
		if a.image {
			atoms[i].Y = atom.Position[1]
		}
	}
	switch err = stopped(ctx); {
	case err != nil:
	case a.plain(p):
		features, report = a.explainPlain(nu, atoms)
	default:
		features, report, err = a.explain(ctx, p, nu, atoms)
	}
	if err = cmp.Or(err, stopped(ctx)); err != nil {
		features, report = nil, &Report{Warnings: []string{}}
		for _, s := range atoms {
			features = append(features, feature{estimate.Measured{Source: s, Area: s.Height * a.unitArea(s.Sigma)}, 1})
		}
	}
	slices.SortStableFunc(features, func(f, g feature) int { return cmp.Compare(f.X, g.X) })
	return features, report, err
}

// unitArea returns the area of an atom of height 1.
func (a *analysis) unitArea(sigma float64) float64 {
	if a.data.Dim() == 2 {
		return 2 * math.Pi * sigma * sigma
	}
	return sigma * bump.Shape(a.shape[estimate.Wings]).Area()
}

// plain reports whether the problem is least squares with atoms of one given width,
// and nothing of it comes from the data.
func (a *analysis) plain(p *cpgd.Problem) bool {
	return a.fit == nil && p.Baseline == nil && !a.chosen.FreeWidth && a.image == (a.data.Dim() == 2)
}

// explainPlain is explain for a plain problem.
func (a *analysis) explainPlain(nu cpgd.Measure, atoms []estimate.Source) ([]feature, *Report) {
	report := &Report{Fit: make([]float64, len(a.data.Values)), Baseline: make([]float64, len(a.data.Values))}
	operator := a.phi.NewLocal()
	defer operator.Release()
	weights := placeAtoms(operator, nu)
	quality := estimate.AssessLeastSquares(a.data, operator, weights, report.Fit, atoms)
	operator.Apply(report.Fit, weights)
	features := make([]feature, len(atoms))
	for i, s := range quality.Sources {
		unit := a.unitArea(atoms[i].Sigma)
		s.Source, s.Area, s.AreaError = atoms[i], unit*atoms[i].Height, unit*s.HeightError
		features[i] = feature{s, 1}
	}
	a.assess(report, quality, features)
	return features, report
}

// explain does the work of describe, for the atoms of ν as sources.
func (a *analysis) explain(ctx context.Context, p *cpgd.Problem, nu cpgd.Measure, atoms []estimate.Source) ([]feature, *Report, error) {
	signal, baseline, err := p.Fit(nu)
	if err != nil {
		return nil, nil, err
	}
	vec.Axpy(signal, 1, baseline)
	report, quality := &Report{Fit: signal, Baseline: baseline}, a.fit
	var features []feature
	options := a.options(true)
	if a.chosen.Measured {
		features, atoms = a.match(p, nu, atoms, report)
		options.Shape = a.fit.Shape
	}
	if len(atoms) > 0 || !a.chosen.Measured {
		sources := slices.Clone(atoms)
		for _, f := range features {
			sources = append(sources, f.Source)
		}
		assessed := estimate.Assess(ctx, a.data, options, sources)
		if assessed == nil {
			return nil, nil, stopped(ctx)
		}
		for i, s := range assessed.Sources[:len(atoms)] {
			if !a.chosen.Measured {
				s.Source, s.Area = atoms[i], atoms[i].Height*a.unitArea(atoms[i].Sigma)
			} else {
				a.data.Paint(report.Fit, a.fit.Shape, s)
			}
			features = append(features, feature{s, 1})
		}
		if !a.chosen.Measured {
			quality = assessed
		}
	}
	a.assess(report, quality, features)
	return features, report, nil
}

// match returns the sources of the fit that ν bears out, and the atoms that stand
// apart from all of those. It takes the report with the fit of ν, and leaves it with
// that of the sources.
func (a *analysis) match(p *cpgd.Problem, nu cpgd.Measure, atoms []estimate.Source, report *Report) (features []feature, apart []estimate.Source) {
	const (
		reach    = 3    // times the sum of the two σ, within which an atom may be part of a source
		covered  = 0.25 // the share of an atom's height from which the sources account for it
		clearly  = 1.5  // times λ
		refitted = 0.1  // times λ: a refit leaves less pull than this
	)
	sources := a.fit.Sources
	all, probes := slices.Clone(atoms), slices.Clone(nu)
	for _, s := range sources {
		position := []float64{s.X}
		if a.image {
			position = append(position, s.Y)
		}
		if a.chosen.FreeWidth {
			position = append(position, max(a.chosen.Sigma, min(a.chosen.MaxSigma, s.Sigma)))
		}
		all, probes = append(all, s.Source), append(probes, cpgd.Atom{Position: position})
	}
	loss, square := p.Loss.(cpgd.SquareLoss)
	if !square {
		loss = cpgd.SquareLoss{Y: a.data.Values}
	}
	operator, norms2 := a.phi.NewLocal(), make([]float64, len(probes))
	placeAtoms(operator, probes)
	operator.Norms(norms2, loss.Weights)
	left := pulls(operator, len(probes), loss, report.Fit) // by ν
	copy(report.Baseline, a.fit.Baseline)
	clear(report.Fit)
	a.data.Paint(report.Fit, a.fit.Shape, sources...)
	under := make([]float64, len(atoms))
	for i := range atoms {
		under[i] = report.Fit[a.data.Nearest(&atoms[i])]
	}
	vec.Axpy(report.Fit, 1, report.Baseline)
	missed := pulls(operator, len(probes), loss, report.Fit) // by the sources
	// With a λ of the caller's, every atom counts, and only the atoms.
	own := a.fromNoise() && p.Lambda == a.chosen.Lambda

	near, counts := a.data.Neighbours(all, reach), make([]int, len(all))
	for i := range atoms {
		k := slices.IndexFunc(near[i], func(j int) bool { return j >= len(atoms) })
		if k >= 0 && atoms[i].Apart(&all[near[i][k]]) < 1 || under[i]/atoms[i].Height > covered {
			if k >= 0 {
				counts[near[i][k]]++
			}
		} else if !own || math.Abs(missed[i]) > clearly*p.Lambda {
			apart = append(apart, atoms[i])
		}
	}
	var shown []estimate.Measured
	for k, s := range sources {
		// The atoms under the source would grow by pull/size² without the penalty.
		var pull, size, mass float64
		i := len(atoms) + k
		for _, j := range near[i] {
			if j < len(atoms) && s.Apart(&atoms[j]) < 1 {
				pull, size, mass = pull+nu[j].Weight*left[j], size+math.Abs(nu[j].Weight)*math.Sqrt(norms2[j]), mass+math.Abs(nu[j].Weight)
			}
		}
		if pull > refitted*p.Lambda*mass {
			share := 1 / (1 + pull/(size*size))
			s.Height, s.Area = share*s.Height, share*s.Area
		} else if size == 0 && (!own || math.Abs(left[i]) > clearly*p.Lambda) {
			continue // unless it is too faint to get an atom, ν was made without it
		}
		features, shown = append(features, feature{s, counts[i]}), append(shown, s)
	}
	copy(report.Fit, report.Baseline)
	a.data.Paint(report.Fit, a.fit.Shape, shown...)
	return features, apart
}

// pulls returns, for each of the placed atoms, its product with the residual of the given
// fit under the loss. It overwrites the fit.
func pulls(operator cpgd.Operator, count int, loss cpgd.SquareLoss, fit []float64) []float64 {
	if vec.Residual(fit, loss.Y, fit); loss.Weights != nil {
		vec.Product(fit, fit, loss.Weights)
	}
	products := make([]float64, count)
	operator.Correlate(products, nil, fit)
	return products
}

// atEdge reports whether the samples end within one FWHM of a source.
func (a *analysis) atEdge(s *estimate.Source) bool {
	x, y := a.data.Axes[0], a.data.Axes[1]
	distance := min(s.X-x[0], x[len(x)-1]-s.X)
	if a.image {
		distance = min(distance, s.Y, y[len(y)-1]-s.Y) + 0.5
	}
	return distance < bump.FWHM*s.Sigma
}
