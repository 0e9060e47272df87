package estimate

import (
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

const (
	// narrowest is the least σ, in samples. Below it they cannot show a width.
	narrowest = 0.4
	// widestShare is the largest σ, as a share of the range.
	widestShare = 0.18
	// background is the ratio of σ to the law from which a source is background.
	background = 10
)

// cost returns the weighted χ² with the prior of the widths.
func (m *model) cost() float64 {
	var sum float64
	inChunks(len(m.root), func(from, to int) {
		standardised := m.work[:to-from]
		vec.Product(standardised, m.residual[from:], m.root[from:])
		sum += vec.Dot(standardised, standardised)
	})
	for i := range m.sources {
		sum += m.widths.precision(&m.sources[i]) * square(m.sources[i].offset)
	}
	return sum
}

// limits returns the range of each parameter of a source, with σ for its width.
func (m *model) limits(s *Source) (lo, hi [own]float64) {
	x, y, margin := m.Axes[0], m.Axes[1], 0.5*float64(m.dim-1)
	lo = [own]float64{byX: x[0] - margin, byY: y[0] - margin, byWidth: narrowest * m.Spacing(s.X)}
	hi = [own]float64{byX: x[len(x)-1] + margin, byY: y[len(y)-1] + margin, byWidth: max(m.widest, 2*lo[byWidth])}
	return lo, hi
}

// pinned marks the parameters of a source that a pull presses against their limits.
func (m *model) pinned(s *Source, pull []float64) (pinned [own]bool) {
	lo, hi := m.limits(s)
	for a, v := range [own]float64{byX: s.X, byY: s.Y, byWidth: s.Sigma} {
		pinned[a] = a != byHeight && (v <= lo[a] && pull[a] < 0 || v >= hi[a] && pull[a] > 0)
	}
	return pinned
}

// maxWidening bounds a step of log σ.
const maxWidening = 0.5

// sharedStep returns the step of the varied shared parameters, within their ranges.
func (m *model) sharedStep() (step [shared]float64) {
	var lo, hi [shared]float64
	for k, v := range m.profile.Shape {
		lo[k], hi[k] = leastShape[k]-v, mostShape[k]-v
	}
	if lo[scale], hi[scale] = -maxWidening, maxWidening; len(m.sources) > 0 {
		x := m.sources[0].X
		lo[scale] = clamp(math.Log(narrowest*m.Spacing(x)/m.widths.At(x)), lo[scale], 0)
	}
	for free := m.varied; ; {
		step, _ = m.solveShared(free, step)
		k := slices.IndexFunc(m.listed, func(k int) bool { return free[k] && (step[k] < lo[k] || step[k] > hi[k]) })
		if k < 0 {
			return step
		}
		k = m.listed[k]
		step[k], free[k] = clamp(step[k], lo[k], hi[k]), false
	}
}

// completeStep adds to the step of the local parameters what that of the shared
// ones entails, and returns the latter, with the gain that they promise.
func (m *model) completeStep() (step [shared]float64, gain float64) {
	step = m.sharedStep()
	for _, k := range m.listed {
		vec.Axpy(m.step, -step[k], m.coupling[k])
		gain += step[k] * m.pull[k]
	}
	gain += vec.Dot(m.step, m.gradient)
	for i := range m.sources {
		gain -= m.step[i*own+byWidth] * m.widths.precision(&m.sources[i]) * m.sources[i].offset
	}
	return step, gain
}

// moved returns a source after a step, cut to where the linearisation holds. Its
// height keeps its sign.
func (m *model) moved(s Source, step []float64, widening float64) Source {
	const leastShare = 0.1 // of its height
	lo, hi := m.limits(&s)
	s.Height *= max(leastShare, 1+step[byHeight]/s.Height)
	s.X = clamp(s.X+clamp(step[byX], -s.Sigma, s.Sigma), lo[byX], hi[byX])
	s.Y = clamp(s.Y+clamp(step[byY], -s.Sigma, s.Sigma), lo[byY], hi[byY])
	own := clamp(step[byWidth], -maxWidening, maxWidening)
	s.offset += own
	s.Sigma, s.fresh = clamp(s.Sigma*math.Exp(own+widening), lo[byWidth], hi[byWidth]), false
	return s
}

// minimise takes up to so many Levenberg-Marquardt steps in the sources, the
// baseline and the varied shared parameters. It returns the cost.
func (m *model) minimise(steps int) float64 {
	const (
		negligible = 0.02 // gain, for the whole and for every four sources
		maxDamping = 10
	)
	cost, damping := m.cost(), 1e-4
	enough := negligible * (1 + float64(len(m.sources))/4)
	if len(m.sources) > manySources {
		enough = float64(len(m.sources)) / 10
	}
	for ; steps > 0 && len(m.sources) > 0 && !m.stopped(); steps-- {
		m.linearise(m.varied)
		sources, before, widths, last := m.sources, m.profile, m.widths, cost
		for ; ; damping = max(10*damping, 1e-3) {
			m.eliminate(damping)
			step, gain := m.completeStep()
			if !(gain > enough) || damping > maxDamping {
				return cost
			}
			if active := m.activeSet(step, enough); active != nil {
				return m.minimisePart(active, steps)
			}
			next, after := make([]Source, len(sources)), before
			for i, s := range sources {
				next[i] = m.moved(s, m.step[i*own:], step[scale])
			}
			if Shape(step[:scale]) != (Shape{}) {
				shape := before.Shape
				vec.Axpy(shape[:], 1, step[:])
				after = newProfile(shape, m.dim)
			}
			m.widths = widths.times(math.Exp(step[scale]))
			m.replace(next, after)
			m.raiseBaseline(1)
			if cost = m.cost(); cost < last {
				break
			}
			m.raiseBaseline(-1)
			m.replace(sources, before)
			m.widths, cost = widths, last
		}
		if damping /= 10; last-cost < enough {
			break
		}
	}
	return cost
}

// activeSet returns the sources that a step would still move, with their neighbours,
// if they are few among many and nothing else would move. Otherwise it returns nil.
// A few blends need most of the steps, and the rest should not pay for those.
func (m *model) activeSet(sharedStep [shared]float64, enough float64) (active []int) {
	const resting, few = 0.1, 3 // gain; one in so many
	if len(m.sources) <= manySources || m.coupled() || vec.Dot(sharedStep[:], m.reduced[:]) > enough {
		return nil
	}
	restless := func(i int) bool {
		s, step := &m.sources[i], m.step[i*own:][:own]
		return s.fresh || math.Abs(vec.Dot(step, m.gradient[i*own:])-step[byWidth]*m.widths.precision(s)*s.offset) > resting
	}
	for i, near := range m.Neighbours(m.sources, overlapping) {
		if restless(i) || slices.ContainsFunc(near, restless) {
			active = append(active, i)
		}
	}
	if few*len(active) > len(m.sources) {
		return nil
	}
	return active
}

// minimisePart is minimise for the listed sources alone.
func (m *model) minimisePart(list []int, steps int) float64 {
	part := *m
	part.sources, part.surface, part.varied = nil, nil, [shared]bool{}
	for _, i := range list {
		part.sources = append(part.sources, m.sources[i])
	}
	part.minimise(steps)
	for k, i := range list {
		m.sources[i] = part.sources[k]
	}
	return m.cost()
}

// raiseBaseline moves the baseline by a multiple of its step.
func (m *model) raiseBaseline(factor float64) {
	if len(m.step) > len(m.sources)*own {
		m.surface.Evaluate(m.work, m.step[len(m.sources)*own:], &m.scratch)
		vec.Axpy(m.residual, -factor, m.work)
	}
}
