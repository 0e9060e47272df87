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
