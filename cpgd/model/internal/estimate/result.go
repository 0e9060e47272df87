package estimate

import (
	"image"
	"math"
	"slices"

	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// Measured is a source with what follows from it.
type Measured struct {
	Source
	Area float64
	// The standard errors.
	XError, YError, HeightError, AreaError, SigmaError float64
	// Saturated tells that samples under its top are clipped.
	Saturated bool
	// parts are the sources that it is the sum of, with heights in units of its own.
	parts []Source
}

// Result is a fitted model.
type Result struct {
	Sources []Measured
	Shape   Shape
	// Steepest is the share of σ that a Gaussian has which falls as the profile
	// does on its steepest side.
	Steepest float64
	Widths   Widths
	// WidthError is the standard error of the logarithm of the law. It is found in place of
	// the errors of the sources if the options give their σ.
	WidthError float64
	// Misfit is the share of its height by which a source departs from the shape.
	Misfit   float64
	Knots    [2]spline.Knots
	Baseline []float64

	// Noise is the standard deviation of a sample of the background, and Gain the
	// growth of its variance with the level. Correlation is the factor by which
	// the noise under a source exceeds white noise of that size.
	Noise, Gain, Correlation float64
	// Precision holds one over the standard deviation that each sample has in effect,
	// when a source is to be detected there. It is zero for one that is masked.
	Precision []float64
	// ChiSquare is the mean of the squared residual over the variance of the noise,
	// with the given degrees of freedom. KnownChiSquare takes the weights of the
	// data for the inverse variances.
	ChiSquare, KnownChiSquare, Freedom float64
	// Cluttered is the share of the sources about which the residual is not noise.
	Cluttered float64
	// Filled, Spikes and Saturated count the samples that have those flaws.
	Filled, Spikes, Saturated int
	// Clipped holds the fit at the samples where the detector saturated.
	Clipped map[int]float64
	// Inverted tells that the features seem to have the other sign.
	Inverted bool
	// Threshold is the signal-to-noise ratio that a typical source needs.
	Threshold float64
	// Limit is the height that it needs, over the noise.
	Limit float64
	// Ambiguous tells that a crowd of sources explains the data about as well.
	Ambiguous bool
	// Humped tells that the baseline alone would fit nearly as well.
	Humped bool
}

// Extended reports whether the sources differ more in width or in shape than the
// images of points do.
func (r *Result) Extended() bool {
	return len(r.Sources) > 0 && (r.Misfit > maxMisfit || r.Widths.Scatter > extendedScatter)
}

// Paint adds the sources, with the given shape, to values on the axes of the data.
func (d Data) Paint(dst []float64, shape Shape, sources ...Measured) {
	m := &model{Data: d, setting: &setting{}, profile: newProfile(shape, d.Dim())}
	for _, s := range sources {
		m.paint(dst, s.Height, s.parts...)
	}
}

// result completes the model, whose memory it takes. searched tells that the sources were
// not given.
func (m *model) result(searched, inverted bool) *Result {
	r := &Result{Shape: m.profile.Shape, Steepest: m.profile.steepest(), Widths: m.widths, Misfit: m.misfit, Knots: m.knots, Inverted: inverted, Saturated: len(m.flaws.clipped), Clipped: map[int]float64{}}
	if m.stopped() {
		return r
	}
	if len(m.sources) == 0 {
		r.Misfit, r.Widths = minMisfit, Fixed(min(2, max(narrowest, float64(m.columns())/16))*m.Spacing(Median(m.Axes[0])))
	}
	if searched && m.Sigma > 0 { // the caller will report atoms of that width in their place
		r.Sources, r.WidthError = m.unmeasured(), m.widthError()
	} else {
		r.Sources, r.Cluttered = m.measure(searched)
	}
	for j, f := range m.flaws.of {
		switch f {
		case filled:
			r.Filled++
		case spike:
			r.Spikes++
		case clipped:
			r.Clipped[j] = m.Values[j] - min(0, m.residual[j])
		case sound:
			if r.ChiSquare, r.Freedom = r.ChiSquare+square(m.precision[j]*m.residual[j]), r.Freedom+1; m.weighted() {
				r.KnownChiSquare += m.Weights[j] * square(m.residual[j])
			}
		}
	}
	n := &m.noise
	r.Freedom -= float64(m.unknowns())
	r.ChiSquare, r.KnownChiSquare = r.ChiSquare/n.marginal/max(1, r.Freedom), r.KnownChiSquare/max(1, r.Freedom)
	typical := m.typical()
	r.Threshold, r.Precision = math.Sqrt(m.threshold(typical)), m.detectionPrecision(typical)
	r.Gain, r.Correlation = max(n.gain*n.marginal, n.count), math.Sqrt(inflation(n.matched, typical)/n.marginal)
	r.Ambiguous, r.Humped = len(m.sources) == 0 && n.marginal > 2, m.humped
	r.Limit = r.Threshold * r.Correlation / math.Sqrt(max(1, power(math.SqrtPi*typical, m.dim)))

	r.Baseline = m.root
	m.baseline(r.Baseline)
	var variances []float64
	for j, stride := 0, m.stride(noiseSamples); j < len(m.Values); j += stride {
		if m.precision[j] > 0 {
			variances = append(variances, n.variance(r.Baseline[j])/n.variance(m.Values[j]-m.residual[j])/square(m.precision[j]))
		}
	}
	r.Noise = math.Sqrt(Median(variances) * n.marginal)
	for j := 0; m.flaws.lo >= 0 && j < len(r.Baseline); j++ {
		r.Baseline[j] = max(0, r.Baseline[j])
	}
	return r
}

// unmeasured lists the sources with nothing else.
func (m *model) unmeasured() (list []Measured) {
	for _, s := range m.sources {
		list = append(list, Measured{Source: s})
	}
	return list
}

// widthError returns the standard error of the logarithm of the law, if that was fitted.
func (m *model) widthError() float64 {
	if !m.varied[scale] || len(m.sources) == 0 {
		return 0
	}
	m.linearise(m.varied)
	m.eliminate(0)
	_, covariance := m.solveShared(m.varied, [shared]float64{})
	return math.Sqrt(covariance[scale][scale])
}

// measure lists the features, or unless grouped is set the sources, with their
// standard errors. Those of a group are the errors of one source in its place. It also
// returns the share of them about which the residual is not noise.
func (m *model) measure(grouped bool) (measured []Measured, cluttered float64) {
	if len(m.sources) == 0 {
		return nil, 0
	}
	all, groups := m.sources, slices.Collect(slices.Chunk(ascending(len(m.sources), func(int) float64 { return 0 }), 1))
	if grouped {
		groups = m.features()
	}
	joined := make([]Source, len(groups))
	for k, group := range groups {
		if joined[k] = all[group[0]]; len(group) > 1 {
			joined[k] = m.join(group)
		}
	}
	m.sources = joined
	defer func() { m.sources = all }()
	// An area rests on the far wings, whose form is in doubt even if it was not fitted.
	open := m.varied
	open[Voigt] = open[Voigt] || open[Wings] && m.possible()[Voigt]
	m.linearise(open)
	m.eliminate(0)
	_, covariance := m.solveShared(open, [shared]float64{})
	// byShared holds the derivatives of the logarithm of an area.
	byShared := [shared]float64{scale: float64(m.dim)}
	for _, k := range m.listed {
		if k != scale {
			byShared[k] = math.Log(m.profile.nudged(k).area/m.profile.area) / shapeStep
		}
	}
	allowed := m.inflation()
	for i, u := range m.uncertainties() {
		s := &m.sources[i]
		doubt := m.doubt(s, allowed, true)
		if m.clutter(s, allowed) > 1 {
			cluttered += 1 / float64(len(m.sources))
		}
		// deviation returns the standard error of the function with these derivatives.
		deviation := func(local [own]float64, others [shared]float64) float64 {
			var variance float64
			for k, v := range u.covariance {
				variance += local[k/own] * v * local[k%own]
			}
			for _, k := range m.listed {
				others[k] -= vec.Dot(local[:], m.coupling[k][i*own:])
			}
			for k := range covariance {
				variance += others[k] * vec.Dot(others[:], covariance[k][:])
			}
			return standardError(variance * doubt)
		}
		out := Measured{Source: *s, Area: s.Height * power(s.Sigma, m.dim) * m.profile.area}
		out.XError, out.HeightError = deviation([own]float64{byX: 1}, [shared]float64{}), deviation([own]float64{byHeight: 1}, [shared]float64{})
		if m.dim == 2 {
			out.YError = deviation([own]float64{byY: 1}, [shared]float64{})
		}
		if s.Free || m.varied[scale] {
			out.SigmaError = s.Sigma * deviation([own]float64{byWidth: 1}, [shared]float64{scale: 1})
		}
		out.AreaError = math.Abs(out.Area) * deviation([own]float64{byHeight: 1 / s.Height, byWidth: float64(m.dim)}, byShared)
		out.Saturated = m.saturated(s)
		for _, k := range groups[i] {
			out.parts = append(out.parts, all[k])
			out.parts[len(out.parts)-1].Height /= s.Height
		}
		measured = append(measured, out)
	}
	return measured, cluttered
}

// standardError returns the root of a variance, or zero if that is unknown.
func standardError(variance float64) float64 {
	if variance > 0 && variance < math.MaxFloat64 {
		return math.Sqrt(variance)
	}
	return 0
}

// detectionPrecision returns the precision of [Result], in the scratch memory, for
// sources of the given σ in samples.
func (m *model) detectionPrecision(sigma float64) []float64 {
	// The atoms of the convex problem have a plainer shape, and need room for that.
	const plain, wings = 1e-3, 0.01
	misfit := max(m.misfit, min(maxMisfit, plain+(1-m.profile.steepest())/4+wings*m.profile.Shape[Wings]))
	n, out := &m.noise, m.work
	// A sum of skewed samples reaches further up, by the Cornish-Fisher expansion.
	z, norm := math.Sqrt(m.threshold(sigma)), math.Sqrt(max(1, power(math.SqrtPi*sigma, m.dim)))
	m.effectivePrecision(out, inflation(n.matched, sigma)*square(1+n.skewness/norm*z/6), func(s *Source) float64 {
		return max(misfit, min(maxMisfit, math.Abs(s.offset)/4))
	})
	side, allowed := int(6*sigma)+1, m.inflation()
	for top := 0; top < len(m.Axes[1]) && !m.stopped(); top += side {
		for left := 0; left < m.columns(); left += side {
			tile := image.Rect(left, top, left+side, top+side).Intersect(m.bounds())
			probe := Source{X: m.Axes[0][(tile.Min.X+tile.Max.X)/2], Y: m.Axes[1][(tile.Min.Y+tile.Max.Y)/2]}
			probe.Sigma = sigma * m.Spacing(probe.X)
			if clutter := m.clutter(&probe, allowed); clutter > 1 {
				m.eachRow(tile, func(_, from, to int) { vec.Scale(out[from:to], 1/math.Sqrt(clutter), out[from:to]) })
			}
		}
	}
	return out
}
