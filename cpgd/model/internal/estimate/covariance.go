package estimate

import "math"

// uncertainty is what the normal equations say of one source, with its neighbours
// and the baseline free and the shared parameters fixed.
type uncertainty struct {
	covariance [own * own]float64
	// distinct is the share of the information on its height that remains when the
	// neighbours and the baseline are free.
	distinct float64
}

// uncertainties returns that of each source, from the eliminated equations.
func (m *model) uncertainties() []uncertainty {
	out, inverse := make([]uncertainty, len(m.sources)), m.factor.InverseDiagonal()
	for i := range out {
		u := &out[i]
		copy(u.covariance[:], inverse[i*own*own:])
		information := u.covariance
		invert(information[:], own)
		u.distinct = clamp(information[0]/(m.gram.Diagonal(i)[0]+1e-300), 0, 1)
	}
	return out
}

// gain returns what a source gains over its absence, with everything else fixed.
// It is a difference of deviances, so it holds for a few counts too.
func (m *model) gain(s *Source) (sum float64) {
	n, window := &m.noise, m.around(s, 3.5)
	values := m.values(s, window)
	m.eachRow(window, func(offset, from, to int) {
		for j := from; j < to; j++ {
			signal, level := s.Height*values[offset+j-from], m.Values[j]-m.residual[j]
			with, without := n.variance(level), n.variance(level-signal)
			// The variance grows by this share under the source.
			growth := with/without - 1
			if signal > 0 {
				growth = max(growth, n.skewness*signal*m.root[j]*math.Sqrt(with/without))
			}
			data, weight := m.residual[j]+signal, square(m.root[j])*with/without
			if math.Abs(growth) < 1e-4 {
				sum += weight * signal * (2*data - signal)
			} else {
				sum += weight * 2 * signal / growth * ((data+signal/growth)*math.Log1p(growth) - signal)
			}
		}
	})
	return sum
}

// correlation returns how much more the noise varies under a source than the
// weights, with the given inflation, allow for.
func (m *model) correlation(s *Source, allowed float64) float64 {
	return max(1, inflation(m.noise.matched, m.samples(s))/allowed)
}

// clutter returns the factor by which what the fit leaves around a source exceeds the
// noise, at the scale of the source. It is 1 unless that is significant.
func (m *model) clutter(s *Source, allowed float64) float64 {
	const cell, under = 2.4, 3 // σ, and the cells along a side that the source covers
	cells := [...]int{9, 5}[m.dim-1]
	chi2, freedom := m.lackOfFit(m.around(s, cell*float64(cells)/2), cells, under, m.root)
	return 1 + excess(chi2/m.correlation(s, allowed), freedom)/max(1, freedom)
}

// doubt returns the factor on the variance under a source for the correlation and,
// if strict is set, for the clutter. Neither adds to the part that is misfit.
func (m *model) doubt(s *Source, allowed float64, strict bool) float64 {
	factor, j := m.correlation(s, allowed), m.Nearest(s)
	if strict {
		factor *= m.clutter(s, allowed)
	}
	switch {
	case m.flaws.of[j] == clipped:
		return 1
	case m.root[j] == 0:
		return factor
	}
	return 1 + (factor-1)*allowed*square(m.root[j]/m.precision[j])
}
