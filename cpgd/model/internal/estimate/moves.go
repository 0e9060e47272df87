package estimate

import (
	"image"
	"math"
	"slices"

	"github.com/conic/conic/cpgd/model/internal/spline"
)

// Distances between sources, over the sum of their σ.
const (
	// blended ones make one hill, and can come of a split.
	blended = 1.5
	// overlapping ones are fitted together when one of them is split or removed.
	overlapping = 2
)

// trial is a model of the samples around a group of sources, with a free constant
// under them, on which changes to the first of the group are tried.
type trial struct {
	*model
	group  []int
	window image.Rectangle
	total  float64 // the cost, with that of the outliers
}

// trialSteps bounds the steps of a trial. The parts of a blend move slowly.
const trialSteps = 20

// newTrial returns the fitted trial of source i and its nearest neighbours.
func (m *model) newTrial(i int, near []int) trial {
	const most, margin, wider = 4, 5, 3 // sources; σ; and the ratio of σ that makes one a background
	t := trial{model: &model{setting: m.setting, profile: m.profile, widths: m.widths, noise: m.noise}, group: []int{i}}
	for _, j := range near {
		if s := &m.sources[j]; len(t.group) < most && s.Height != 0 && s.Sigma < wider*max(m.sources[i].Sigma, m.widths.At(s.X)) {
			t.group = append(t.group, j)
		}
	}
	for _, j := range t.group {
		t.sources, t.window = append(t.sources, m.sources[j]), t.window.Union(m.around(&m.sources[j], margin))
	}
	window := t.window
	t.Axes, t.residual, t.root, t.work = m.cropAxes(window), m.cut(m.residual, window), m.cut(m.root, window), make([]float64, area(window))
	if len(t.group) == len(m.sources) { // no other source vouches for a width
		t.varied[scale], t.widths.outliers = true, 0.5
	}
	if m.surface != nil {
		t.surface = spline.New([2]spline.Knots{}, t.Axes)
	}
	return t.with(t.sources)
}

// with returns the trial fitted from other sources. Its cost is infinite if two of
// them end up too alike for any data to tell apart: within σ, at similar widths.
func (t trial) with(sources []Source) trial {
	const dissimilar = 3 // ratio of σ
	fit := t.clone()
	fit.replace(slices.Clone(sources), t.profile)
	t.model, t.total = fit, fit.minimise(trialSteps)
	for i, s := range t.sources {
		if s.Free {
			t.total += t.widths.outlierCost(2 / (float64(t.dim)*t.energy(&s, t.root) + 1))
		}
		for _, other := range t.sources[:i] {
			if (square(s.X-other.X)+square(s.Y-other.Y))/square(min(s.Sigma, other.Sigma))+square(math.Log(s.Sigma/other.Sigma)/math.Log(dissimilar)) < 1 {
				t.total = math.Inf(1)
			}
		}
	}
	return t
}

func cheaper(a, b trial) trial {
	if b.total < a.total {
		return b
	}
	return a
}

// adopt puts the sources of a trial in the place of its group.
func (m *model) adopt(t trial) {
	m.widths.Sigmas = t.widths.Sigmas
	t.reopen()
	m.exchange(t.group, t.sources)
}

// manySources is the number from which a trial that failed is not repeated, until
// something changes for it.
const manySources = 50

// reopen lets the sources be tried again.
func (m *model) reopen() {
	for i := range m.sources {
		m.sources[i].triedSplit, m.sources[i].triedMerge = false, false
	}
}

// splitCost returns the gain that a second source must bring beside one of the given
// energy. It has fewer places to hide in than a lone one. But the brighter the pair
// and the freer its widths, the more ways there are to split it, and the rarer that
// blends are, the likelier it is that noise has made one.
func (m *model) splitCost(energy float64) float64 {
	const distinct, common = 0.2, 1.2 // the log ratio of widths that look different; the discount for blends
	faintest := [...]float64{6, 10}[m.dim-1]
	return faintest*(1-common*m.blends) + math.Log(max(energy, 100)) + 2*math.Log1p(square(m.widths.Scatter/distinct))
}

// asymmetry returns the products of the residual with three Hermite functions
// about a source, each of norm 1: those that a close pair leaves when it is taken
// for one source. On a line they have the orders 2, 3 and 4, and in an image
// they are u², uv and v².
func (m *model) asymmetry(s *Source) (products [3]float64) {
	window := m.around(s, 4)
	values := m.values(s, window)
	var norms [3]float64
	m.eachRow(window, func(offset, from, _ int) {
		v := (m.Axes[1][from/m.columns()] - s.Y) / s.Sigma
		for j, x := range m.Axes[0][window.Min.X:window.Max.X] {
			u := (x - s.X) / s.Sigma
			functions := [3]float64{u*u - 0.5, u * v, v*v - 0.5}
			if m.dim == 1 {
				functions[1], functions[2] = u*(u*u-1.5), u*u*(u*u-3)+0.75
			}
			root := m.root[from+j]
			for k, f := range functions {
				f *= values[offset+j] * root
				products[k], norms[k] = products[k]+f*root*m.residual[from+j], norms[k]+f*f
			}
		}
	})
	for k := range products {
		products[k] /= math.Sqrt(norms[k] + 1e-300)
	}
	return products
}

// split returns the best trial with two sources for its first.
func (t trial) split() trial {
	const leastGap = 0.7 // σ, from the middle
	parent, moments := t.sources[0], t.asymmetry(&t.sources[0])
	var angle float64
	if t.dim == 2 {
		angle = math.Atan2(math.Sqrt2*moments[1]*math.Copysign(1, parent.Height), (moments[0]-moments[2])*math.Copysign(1, parent.Height)) / 2
	}
	halves := func(sigma float64, free bool) trial {
		gap := max(leastGap*sigma, math.Sqrt(float64(t.dim)*max(0, square(parent.Sigma)-square(sigma))))
		sources := append(slices.Clone(t.sources), parent)
		for k, side := range []float64{-gap, gap} {
			s := &sources[k*len(t.sources)]
			s.X, s.Y, s.Height = s.X+side*math.Cos(angle), s.Y+side*math.Sin(angle), s.Height/2*power(s.Sigma/sigma, t.dim)
			s.Sigma, s.Free, s.offset = sigma, free, 0
			if free {
				s.offset = math.Log(sigma / t.widths.At(s.X))
			}
		}
		return t.with(sources)
	}
	best := halves(t.widths.At(parent.X), false)
	if parent.Free || best.lacking(&parent) {
		best = cheaper(best, halves(parent.Sigma*math.Sqrt(1-leastGap*leastGap/2), true))
	}
	return best
}

// lacking reports whether the residual about a source is clearly more than noise.
func (m *model) lacking(s *Source) bool { return excess(m.lackOfFit(m.around(s, 4), 8, 0, m.root)) > 0 }

// splitAll splits the sources that gain by it, and returns their number, what they
// cost and what they gain. The clutter around a source counts as noise.
func (m *model) splitAll() (count int, costs, gains float64) {
	allowed := m.inflation()
	for i, near := range m.Neighbours(m.sources, overlapping) {
		s := &m.sources[i]
		if s.triedSplit {
			continue
		}
		cost, moments := m.splitCost(m.energy(s, m.root)), m.asymmetry(s)
		promise := square(moments[0]) + square(moments[1]) + square(moments[2]) + m.widths.precision(s)*square(s.offset)
		if m.stopped() || !(s.Free && s.offset > 0) && promise < cost/2 && !m.lacking(s) {
			continue
		}
		s.triedSplit = len(m.sources) > manySources
		clutter := m.doubt(s, allowed, true) / m.doubt(s, allowed, false)
		one := m.newTrial(i, near)
		two := one.split()
		gain := (one.total - two.total) / clutter
		if !(gain > cost) || math.IsInf(gain, 0) {
			continue
		}
		if !s.Free { // a width of its own may do as well
			sources := slices.Clone(one.sources)
			sources[0].Free = true
			if free := one.with(sources); free.total < two.total+cost*clutter {
				two, cost = free, free.total-free.cost()
			}
		}
		m.adopt(two)
		count, costs, gains = count+1, costs+cost, gains+gain
	}
	return count, costs, gains
}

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
