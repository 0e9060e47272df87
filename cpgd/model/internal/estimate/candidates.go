package estimate

import (
	"math"
	"slices"
)

// humps returns the candidates that are humps of the data less the sources.
func (m *model) humps(found []candidate) []candidate {
	if len(found) > 0 {
		copy(m.work, m.Values)
		m.paint(m.work, -1, m.sources...)
	}
	return slices.DeleteFunc(found, func(c candidate) bool { return !m.isHump(&c.Source, m.work, 0) })
}

// isHump reports whether the values may fall from a source on every side, with or without
// the slope of that side. An edge of the background and the ringing of a spline have
// curvature too, but fail this. The values lack the given share of the source's height.
func (m *model) isHump(s *Source, values []float64, lacking float64) bool {
	const (
		foot                 = 3      // σ
		share                = 0.5    // of its height, by which they must fall
		lopsided             = 0.4    // and of their fall on the other side
		wide                 = 0.5    // log σ over the law, from which a source gets no benefit of the doubt
		stepped, significant = 2.5, 3 // standard errors
	)
	errors := 1.5 // standard ones, that they may be short of it
	if s.Free && s.offset > wide {
		errors = 0
	}
	// mean returns that of the samples about so many σ away, over the height.
	mean := func(d [2]float64, widths float64) (mean, variance float64) {
		var sum, weight float64
		x, y := s.X+d[0]*widths*s.Sigma, s.Y+d[1]*widths*s.Sigma
		window := m.window(x, y, s.Sigma, s.Sigma)
		if math.Abs(m.Axes[0][window.Min.X]-x)+math.Abs(m.Axes[1][window.Min.Y]-y) > float64(m.dim)*(s.Sigma+m.Spacing(x)/2) {
			return math.NaN(), 0 // past the end
		}
		for i, step := window.Min.Y, 1+window.Dx()/[...]int{32, 6}[m.dim-1]; i < window.Max.Y; i += step {
			for j := i*m.columns() + window.Min.X; j < i*m.columns()+window.Max.X; j += step {
				sum, weight = sum+square(m.precision[j])*values[j], weight+square(m.precision[j])
			}
		}
		return sum / weight / s.Height, m.noise.curved[0] / weight / square(s.Height)
	}
	top, topVariance := mean([2]float64{}, 0)
	top += lacking
	// falls looks along one side, given the means on it and on the opposite one.
	falls := func(near, far, across, beyond, variance, acrossVariance float64) bool {
		slope := max(0, far-near)
		if !math.IsNaN(beyond) { // a slope counts as far as the other side has it too
			slope = min(slope, 3*max(0, across-beyond))
		}
		fall, slack := top-min(near-slope, far), errors*math.Sqrt(topVariance+variance)
		if math.IsNaN(fall) { // near an end, only the curvature can be seen
			return !(top-(near+across)/2+slack < share)
		}
		if lacking > 0 && near-across-2*slope > stepped*math.Sqrt(variance+acrossVariance) && fall < significant*math.Sqrt(topVariance+variance) {
			return false // at a step, a fitted source must be significant over the high side
		}
		return !(fall+slack < share || fall+slack < lopsided*(top-across-2*slope))
	}
	for _, d := range [][2]float64{{1, 0}, {0, 1}, {0.7, 0.7}, {-0.7, 0.7}}[:3*m.dim-2] {
		near, nearVariance := mean(d, foot)
		far, _ := mean(d, 2*foot)
		across, acrossVariance := mean(d, -foot)
		beyond, _ := mean(d, -2*foot)
		if !falls(near, far, across, beyond, nearVariance, acrossVariance) || !falls(across, beyond, near, far, acrossVariance, nearVariance) {
			return false
		}
	}
	return true
}

// directions holds the two along a line, and then the other two along the axes of a plane.
var directions = [][2]float64{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

// distinct returns the candidates that overlap no higher one, so that each hill starts
// as one source. One that the rung below shows as several is a cluster, and is left out.
func (m *model) distinct(found []candidate) (kept []candidate) {
	const (
		sideLobe  = 3   // the curved filter has lobes of the other sign, within so many σ
		lobeShare = 0.6 // and at most this high
	)
	// Whatever is much wider than the rest is background.
	typical := m.widths
	if len(m.sources) == 0 {
		var widths []float64
		for _, c := range found {
			if c.score >= 1 {
				widths = append(widths, c.Sigma)
			}
		}
		typical = Fixed(2 * Median(widths))
	}
	found = slices.DeleteFunc(found, func(c candidate) bool { return c.Sigma > background*typical.At(c.X) })
	sources, reach := make([]Source, len(found)), blended
	for i, c := range found {
		if sources[i] = c.Source; c.Height*found[0].Height < 0 {
			reach = sideLobe
		}
	}
	near, parts, taken := m.Neighbours(sources, reach), make([]int, len(found)), make([]bool, len(found))
	for i := range found { // they are in the order of the rungs
		for _, j := range near[i] {
			ratio := sources[j].Height / sources[i].Height
			if found[j].key[0] != found[i].key[0]-1 || found[j].score < 1 || ratio < 0 || sources[i].Apart(&sources[j]) > 1 {
				continue
			}
			if ratio > 0.5 {
				parts[i] += max(1, parts[j])
			}
			// On its own rung a source swells the noise that it is compared with.
			if ratio < 1 && sources[i].Apart(&sources[j]) < 0.5 {
				found[i].score = max(found[i].score, found[j].score)
			}
		}
	}
	for _, i := range ascending(len(found), func(i int) float64 { return -math.Abs(sources[i].Height) * math.Pow(m.norm2(&sources[i]), 0.25) }) {
		s := &sources[i]
		taken[i] = parts[i] < 2 && found[i].score >= 1 && !slices.ContainsFunc(near[i], func(j int) bool {
			ratio := s.Height / sources[j].Height
			return taken[j] && (s.Apart(&sources[j]) < blended || ratio < 0 && -ratio < lobeShare)
		})
		if taken[i] {
			kept = append(kept, found[i])
		}
	}
	return kept
}
