package estimate

import (
	"math"
	"slices"
)

// merge returns the best trial without its first source, whose area goes to the
// second.
func (t trial) merge() trial {
	rest := slices.Clone(t.sources[1:])
	if len(rest) == 0 {
		return t.with(rest)
	}
	gone, heir := &t.sources[0], &rest[0]
	ratio := gone.Height / heir.Height * power(gone.Sigma/heir.Sigma, t.dim)
	if ratio < 0 || gone.Apart(heir) > blended {
		return t.with(rest)
	}
	share, area := ratio/(1+ratio), heir.Height*(1+ratio)*power(heir.Sigma, t.dim)
	heir.X, heir.Y = heir.X+share*(gone.X-heir.X), heir.Y+share*(gone.Y-heir.Y)
	joined := func(sigma float64, free bool) trial {
		heir.Height, heir.Sigma, heir.Free, heir.offset = area/power(sigma, t.dim), sigma, free, math.Log(sigma/t.widths.At(heir.X))
		return t.with(rest)
	}
	return cheaper(joined(heir.Sigma+share*(gone.Sigma-heir.Sigma), true), joined(t.widths.At(heir.X), false))
}

// verdict is what the normal equations say of whether a source is there.
type verdict struct {
	// gain is over its absence, with its neighbours and the baseline free. wald is
	// the same with its own position and width free too.
	gain, wald float64
	// threshold is the gain that it needs if it stands alone.
	threshold float64
}

// judge returns the verdicts on the sources. What the fit leaves about a source counts as noise.
func (m *model) judge(uncertainties []uncertainty) []verdict {
	const (
		anyWidth = 3    // the cost of having searched the ladder
		top      = 0.85 // the mean of a Gaussian within σ of its centre
	)
	out, allowed := make([]verdict, len(m.sources)), m.inflation()
	bare := m.work // the data less the sources
	copy(bare, m.Values)
	m.paint(bare, -1, m.sources...)
	for i := range m.sources {
		s, u, v := &m.sources[i], &uncertainties[i], &out[i]
		doubt := m.doubt(s, allowed, true)
		v.gain, v.wald = u.distinct*m.gain(s)/doubt, square(s.Height)/u.covariance[0]/doubt
		if v.threshold = m.threshold(m.samples(s)); s.Free || len(m.sources) < vouchers {
			v.threshold += anyWidth
		}
		if j := m.Nearest(s); m.isBackground(s, bare[j]-m.residual[j]) || !m.isHump(s, bare, power(top, m.dim)) {
			v.gain = 0
		}
	}
	return out
}

// isBackground reports whether a source is rather a part of the baseline: it is too
// wide, or it is a slope at an end with no other source to vouch for its width. Or it
// has an odd width, and the baseline sinks to make room for it: below zero under data
// that never are, or so far that it is much higher than the data vary there.
func (m *model) isBackground(s *Source, baseline float64) bool {
	const sunk, higher = 0.1, 2 // of its height; times the range of the data
	lo, hi := m.limits(s)
	switch {
	case s.Sigma >= m.widest || s.Sigma > background*m.widths.At(s.X):
		return true
	case (s.X == lo[byX] || s.X == hi[byX]) && (s.Free || len(m.sources) < vouchers) && len(m.Values) > 8:
		return true
	case !s.Free:
		return false
	}
	values := m.cut(m.Values, m.around(s, 3))
	return m.flaws.lo >= 0 && baseline < -sunk*math.Abs(s.Height) ||
		math.Abs(s.Height) > higher*(slices.Max(values)-slices.Min(values)) && m.samples(s) > 1 && !m.saturated(s)
}

// prune removes the sources that are not significant, weakest first, and merges
// those that one source explains as well. It returns how many went.
func (m *model) prune(verdicts []verdict) (count int) {
	const (
		hysteresis = 1   // keeps a pair at the threshold from being split and merged by turns
		spiky      = 0.6 // σ, in samples
	)
	near, changed, resolved := m.Neighbours(m.sources, overlapping), make([]bool, len(m.sources)), m.resolved()
	m.blends = 0
	for i := range near {
		if len(near[i]) > 0 && m.sources[i].Apart(&m.sources[near[i][0]]) < blended {
			m.blends += 1 / float64(max(len(near), manySources/2))
		}
	}
	m.blends = min(m.blends, 0.5)
	for _, i := range ascending(len(verdicts), func(i int) float64 { return verdicts[i].gain }) {
		s, v := &m.sources[i], verdicts[i]
		if m.stopped() || slices.ContainsFunc(near[i], func(j int) bool { return changed[j] }) {
			continue // the verdict is out of date
		}
		if resolved && m.samples(s) < spiky {
			v.gain = 0
		}
		paired := len(near[i]) > 0 && s.Apart(&m.sources[near[i][0]]) < blended && verdicts[near[i][0]].gain >= min(v.gain, verdicts[i].gain)
		if paired {
			v.threshold = m.splitCost(m.energy(s, m.root)+m.energy(&m.sources[near[i][0]], m.root)) - hysteresis
		}
		switch {
		case v.gain < v.threshold && len(near[i]) == 0:
			m.exchange([]int{i}, nil)
		case v.gain < v.threshold:
			m.adopt(m.newTrial(i, near[i]).merge())
		case paired && !s.triedMerge && (v.wald < 4*v.threshold || s.Free || m.sources[near[i][0]].Free || m.lacking(s) || s.Apart(&m.sources[near[i][0]]) < 0.5):
			s.triedMerge = len(m.sources) > manySources
			two := m.newTrial(i, near[i])
			one := two.merge()
			if len(two.group) < 2 || one.total-two.total > v.threshold {
				continue
			}
			m.adopt(one)
		default:
			continue
		}
		changed[i], count = true, count+1
	}
	m.compact()
	return count
}
