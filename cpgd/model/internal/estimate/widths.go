package estimate

import (
	"cmp"
	"math"
	"slices"
)

// Widths is the law that the widths of the sources follow.
type Widths struct {
	// σ is linear in x between the two places, and constant beyond them.
	Places, Sigmas [2]float64
	// Scatter is the standard deviation of log σ about the law, outliers apart.
	Scatter float64
	// outliers is the share of the sources whose widths are outliers.
	outliers float64
}

// The prior of log σ is a mixture of two Gaussians about the law.
const (
	minScatter     = 1e-3
	outlierScatter = 0.7
	outlierShare   = 0.05 // until they have been counted
)

// Fixed returns the law of one width.
func Fixed(sigma float64) Widths {
	return Widths{Sigmas: [2]float64{sigma, sigma}, Scatter: minScatter, outliers: outlierShare}
}

// At returns σ at x.
func (w Widths) At(x float64) float64 {
	if w.Sigmas[0] == w.Sigmas[1] {
		return w.Sigmas[0]
	}
	return w.Sigmas[0] + (w.Sigmas[1]-w.Sigmas[0])*clamp((x-w.Places[0])/(w.Places[1]-w.Places[0]), 0, 1)
}

func (w Widths) times(factor float64) Widths {
	w.Sigmas = [2]float64{factor * w.Sigmas[0], factor * w.Sigmas[1]}
	return w
}

// precision returns that of the prior of the width of a source.
func (w Widths) precision(s *Source) float64 {
	if s.Free {
		return 1 / square(outlierScatter)
	}
	return 1 / square(w.Scatter)
}

// outlierCost returns what it costs that a width is an outlier, if the data give
// its logarithm that variance: the odds against it, and the Occam factor.
func (w Widths) outlierCost(variance float64) float64 {
	return 2*math.Log(1/w.outliers-1) + math.Log((square(outlierScatter)+variance)/(square(w.Scatter)+variance))
}

// measurement is the width of a source as its own samples give it.
type measurement struct{ x, log, variance float64 }

// costs returns those of a measurement as a member and as an outlier.
func (w Widths) costs(at measurement) (member, outlier float64) {
	offset2, variance := square(at.log-math.Log(w.At(at.x))), square(w.Scatter)+at.variance
	base := math.Log(variance)
	return base + offset2/variance, base + w.outlierCost(at.variance) + offset2/(square(outlierScatter)+at.variance)
}

// fit adjusts the law to the measurements by expectation-maximisation, with or
// without a slope. It returns their cost, with the law integrated out.
func (w *Widths) fit(all []measurement, sloped bool) (cost float64) {
	for range 6 {
		var s, st, stt, sy, sty float64 // of a regression of σ on t from 0 to 1
		cost = 0
		for _, at := range all {
			member, outlier := w.costs(at)
			odds := math.Exp(min((member-outlier)/2, 700))
			cost += member - 2*math.Log1p(odds) + min(0, 1400-member+outlier)
			sigma, t := w.At(at.x), (at.x-w.Places[0])/cmp.Or(w.Places[1]-w.Places[0], 1)
			weight := (1/(square(w.Scatter)+at.variance) + odds/(square(outlierScatter)+at.variance)) / (1 + odds) / square(sigma/w.Sigmas[0])
			y := sigma * (1 + clamp(at.log-math.Log(sigma), -0.9, 2))
			s, st, stt, sy, sty = s+weight, st+weight*t, stt+weight*t*t, sy+weight*y, sty+weight*t*y
		}
		var slope float64
		if cost += math.Log(s); sloped {
			spread := stt - st*st/s + 0.1 // the slope is of the order of 3σ at most
			slope, cost = (sty-st*sy/s)/spread, cost+math.Log(10*spread)
		}
		first := (sy - slope*st) / s
		w.Sigmas = [2]float64{max(first, w.Sigmas[0]/2), max(first+slope, w.Sigmas[1]/2)}
	}
	return cost
}

// chooseWidths returns the law and the scatter that are likeliest for the measurements,
// if any scatter has the given cost.
func chooseWidths(all []measurement, scatterCost float64, maySlope bool) (best Widths) {
	const slopeCost = 6
	var logs []float64
	for _, at := range all {
		logs = append(logs, at.log)
	}
	slices.Sort(logs)
	byPlace := func(a, b measurement) int { return cmp.Compare(a.x, b.x) }
	start := Fixed(math.Exp(logs[(len(logs)-1)/2]))
	start.Places = [2]float64{slices.MinFunc(all, byPlace).x, slices.MaxFunc(all, byPlace).x}
	least := math.Inf(1)
	for slopes := range 2 {
		// Each scatter starts from the law of the one before, which sees further.
		w := start
		for _, w.Scatter = range []float64{0.6, 0.4, 0.27, 0.18, 0.12, 0.08, 0.05, 0.03, 0.015, minScatter} {
			if slopes == 0 {
				w.Sigmas = start.Sigmas
			}
			cost := w.fit(all, slopes > 0) + slopeCost*float64(slopes)
			if w.Scatter > minScatter {
				cost += scatterCost
			}
			if cost < least {
				best, least = w, cost
			}
		}
		if !maySlope || len(all) < 3 {
			break
		}
	}
	return best
}

// fitWidths sets the law of the widths from the sources that are significant, and
// decides of each source whether it is an outlier. It needs the completed step of
// undamped equations, and returns how many decisions it clearly reversed.
func (m *model) fitWidths(uncertainties []uncertainty, significant []bool) (changes int) {
	const (
		most     = 200 // measurements for the law
		decisive = 6   // gain
	)
	measured := make([]measurement, len(m.sources))
	var clear []measurement
	for i := range m.sources {
		s := &m.sources[i]
		// The posterior is the measurement and the prior, each by its precision.
		posterior := 1 / uncertainties[i].covariance[byWidth*own+byWidth]
		information := max(posterior-m.widths.precision(s), 1e-2)
		offset := (s.offset + m.step[i*own+byWidth]) * posterior / information
		if posterior > 1e15 { // at a limit
			offset, information = s.offset, 1/square(outlierScatter)
		}
		measured[i] = measurement{s.X, math.Log(s.Sigma) + clamp(offset-s.offset, -1, 1), 1/information + square(m.misfit)}
		if significant[i] && i%(len(m.sources)/most+1) == 0 {
			clear = append(clear, measured[i])
		}
	}
	if len(clear) == 0 {
		return 0
	}
	// No scatter is as likely beforehand as all the others together. And each pair that
	// chance has put within 2σ looks like one wide source.
	pairs := float64(len(clear)*len(m.sources)) * [...]float64{4, 4 * math.Pi}[m.dim-1] * power(m.typical(), m.dim) / float64(2*len(m.Values))
	scatterCost := 3 + 4*pairs
	m.widths = chooseWidths(clear, scatterCost, m.dim == 1)
	var outliers float64
	for _, at := range clear {
		if member, outlier := m.widths.costs(at); outlier < member {
			outliers++
		}
	}
	m.widths.outliers = clamp((outliers/2+0.5)/float64(len(clear)+2), 0.01, 0.25)
	next := slices.Clone(m.sources)
	for i, at := range measured {
		s, law := &next[i], m.widths.At(at.x)
		member, outlier := m.widths.costs(at)
		free := outlier < member
		if free != s.Free && math.Abs(outlier-member) > decisive {
			changes++
		}
		s.Free = free
		if s.offset = math.Log(s.Sigma / law); !free {
			s.offset = (at.log - math.Log(law)) / (1 + at.variance*m.widths.precision(s))
			s.Height *= math.Sqrt(power(s.Sigma/(law*math.Exp(s.offset)), m.dim))
			s.Sigma = law * math.Exp(s.offset)
		}
	}
	m.replace(next, m.profile)
	return changes
}
