package model

import (
	"context"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model/internal/bump"
	"github.com/conic/conic/cpgd/model/internal/estimate"
	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// analysis is what [Peaks] and [Spots] have in common: the way from data and options
// to a problem, and from its solution to an answer.
type analysis struct {
	shared
	data estimate.Data
	// shape is the one that the options give, as far as vary does not leave it open.
	shape estimate.Shape
	vary  estimate.Freedom
	// known tells that the weights of the data are their inverse variances.
	image, known bool
	noun         string

	phi    bump.Dictionary
	chosen Choices
	// fit is the statistical model of the data, or nil if the options leave
	// nothing to it.
	fit *estimate.Result
}

// widths describes the widths of a dictionary: free from lo to hi, or else by the law.
type widths struct {
	law    estimate.Widths
	lo, hi float64
	free   bool
}

// options returns what the fit is to take for known. A baseline that the caller
// names holds only if the fit's own sources will be reported.
func (a *analysis) options(named bool) estimate.Options {
	o := estimate.Options{Sign: 1, Sigma: math.Sqrt(a.sigma * max(a.sigma, a.maxSigma)), Shape: a.shape, Vary: a.vary}
	if a.signed {
		o.Sign = 0
	} else if a.dips {
		o.Sign = -1
	}
	if named && !a.adaptive() {
		o.Knots = func(sigma float64) ([2]spline.Knots, bool) { return a.knots(&a.data, sigma) }
	}
	return o
}

// adaptive reports whether the options leave the baseline to the data.
func (a *analysis) adaptive() bool {
	return a.baseline == AutoBaseline && a.knotSpacing == 0 && len(a.data.Values) > 2
}

// setUp fills in the problem, whose dictionary it gets from build.
func (a *analysis) setUp(ctx context.Context, p *cpgd.Problem, build func(w widths, wings float64) bump.Dictionary) (Choices, error) {
	c := &a.chosen
	if c.Measured = a.sigma == 0; c.Measured || a.fromNoise() || a.vary != estimate.FixedShape {
		if a.fit = estimate.Fit(ctx, a.data, a.options(c.Measured)); a.fit == nil {
			return *c, stopped(ctx)
		}
		a.shape[estimate.Wings] = a.fit.Shape[estimate.Wings]
	}
	if err := stopped(ctx); err != nil {
		return *c, err
	}
	w := widths{estimate.Fixed(a.sigma), a.sigma, max(a.sigma, a.maxSigma), a.maxSigma > a.sigma}
	if c.Measured {
		w, c.Tail = measuredWidths(a.fit, a.data.Dim()), a.fit.Shape.Tail()
	}
	if a.phi = build(w, a.shape[estimate.Wings]); a.dips {
		a.phi.Invert()
	}
	if a.image {
		a.shape = estimate.Shape{}
	}
	c.Sigma, c.MaxSigma, c.FreeWidth, c.Lorentzian = w.lo, w.hi, w.free, a.shape[estimate.Wings]
	p.Space, p.Phi, p.Signed, p.Lambda = a.phi.Space(), a.phi, a.signed, a.lambda

	c.Baseline = NoBaseline
	if a.fit != nil && a.adaptive() && (c.Measured || a.fromNoise()) {
		// A spline that is free of the penalty would climb under the sources, and swing low beside them.
		p.Baseline = cpgd.Columns{a.fit.Baseline}
		c.setSurface(a.fit.Knots, &a.data)
	} else if knots, exists := a.knots(&a.data, [...]float64{max(math.Sqrt(w.lo*w.hi), w.hi/2), w.hi}[a.data.Dim()-1]); exists {
		p.Baseline = spline.New(knots, a.data.Axes)
		c.setSurface(knots, &a.data)
	}
	loss := cpgd.SquareLoss{Y: a.data.Values, Weights: a.data.Weights}
	if a.fromNoise() {
		p.Lambda = a.weigh(&loss, w)
	}
	if p.Loss = loss; a.lambdaRatio > 0 {
		top, err := p.LambdaMax()
		if err != nil {
			return *c, err
		}
		p.Lambda = a.lambdaRatio * top
	}
	c.Lambda, c.Weighted = p.Lambda, loss.Weights != nil
	p.Notes = c.String()
	return *c, nil
}

// measuredWidths returns the widths of atoms that can make up the sources of a fit.
// More atoms can add a tail, but none can sharpen a flank.
func measuredWidths(fit *estimate.Result, dim int) widths {
	const (
		few             = 10     // one source in so many may be astray
		narrower, wider = 0.8, 4 // than the law, for the free widths of an image
	)
	// A few atoms make up for this log ratio of widths. In an image, where free
	// widths cost much time, more of them may.
	astray := [...]float64{0.1, 0.25}[dim-1]
	w := widths{law: fit.Widths, lo: math.Inf(1)}
	var strays int
	var sum, total float64
	for _, s := range fit.Sources {
		sum, total = sum+math.Abs(s.Height)*math.Log(s.Sigma), total+math.Abs(s.Height)
		if w.lo, w.hi = min(w.lo, s.Sigma), max(w.hi, s.Sigma); math.Abs(math.Log(s.Sigma/w.law.At(s.X))) > astray {
			strays++
		}
	}
	w.free = few*strays > len(fit.Sources) && w.hi > w.lo
	if dim == 2 && !w.free && w.law.Scatter > astray/10 && total > 0 { // the bright spots would take the most atoms
		w.law = estimate.Fixed(math.Exp(sum / total))
	}
	for k := range w.law.Sigmas {
		w.law.Sigmas[k] *= fit.Steepest
	}
	if w.free {
		if w.lo *= fit.Steepest; dim == 2 {
			w.lo, w.hi = max(w.lo, narrower*w.law.At(0)), max(w.law.At(0), min(w.hi, wider*w.law.At(0)))
		}
	} else {
		w.lo, w.hi = slices.Min(w.law.Sigmas[:]), slices.Max(w.law.Sigmas[:])
	}
	return w
}

// weigh returns the λ that the noise calls for, and sets the weights of the loss
// where the options allow.
//
// With noise of standard deviation sⱼ, the correlation of an atom with the residual
// has the deviation √Σ (wⱼ sⱼ φⱼ)². Weights wⱼ ∝ 1/(sⱼ‖φ‖) make that the same
// everywhere, so that one λ is one level of significance.
func (a *analysis) weigh(loss *cpgd.SquareLoss, w widths) float64 {
	const (
		correlated = 1.2
		clipping   = 0.04 // the share of its value by which the fit may miss a clipped sample
		crowd      = 0.1  // the share of the samples that the sources take
	)
	fit, c, x := a.fit, &a.chosen, a.data.Axes[0]
	c.Noise, c.Gain, c.Dips = fit.Noise, fit.Gain, fit.Inverted && !a.dips && a.baseline != NoBaseline
	if fit.Correlation > correlated {
		c.Correlation = fit.Correlation
	}
	norms := make([]float64, len(x))
	for j, at := range x {
		sigma := w.law.At(at)
		if w.free {
			sigma = w.lo
		}
		norms[j] = math.Pow(max(1, math.SqrtPi*sigma/a.data.Spacing(at)), float64(a.data.Dim())/2)
	}
	norm, threshold := estimate.Median(norms), fit.Threshold
	if a.image && !c.Measured && float64(len(fit.Sources))*norm*norm > crowd*float64(len(loss.Y)) {
		threshold = estimate.CrowdThreshold
	}
	precision := fit.Precision
	fit.Precision = nil
	if !a.mayWeigh() || loss.Weights != nil && !a.data.Masks {
		var spreads []float64
		for j, p := range precision {
			spread := norms[j%len(x)] / p
			if loss.Weights != nil {
				spread *= loss.Weights[j]
			}
			if p > 0 {
				spreads = append(spreads, spread)
			}
		}
		return threshold * estimate.Median(spreads)
	}
	if len(fit.Clipped) > 0 {
		loss.Y = slices.Clone(loss.Y)
	}
	for j, value := range fit.Clipped {
		loss.Y[j], precision[j] = value, 1/max(c.Noise, clipping*(value-fit.Baseline[j]))
	}
	for j := range norms {
		norms[j] = c.Noise * norm / norms[j]
	}
	for row := range slices.Chunk(precision, len(x)) {
		vec.Product(row, row, norms)
	}
	loss.Weights, c.Defects, c.Masked = precision, fit.Spikes, fit.Filled
	return threshold * c.Noise * norm
}
