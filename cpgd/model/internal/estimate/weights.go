package estimate

import (
	"math"

	"github.com/conic/conic/internal/vec"
)

// Bounds on the misfit. Above the upper one, lines 3σ apart would pass for one.
const (
	minMisfit = 2e-4
	maxMisfit = 0.02
	// Spots whose widths scatter by more than this are no points, and may have any shape.
	extendedScatter, extendedMisfit = 0.15, 0.1
)

// effectivePrecision stores in dst one over the standard deviation that each sample has
// in effect at the scale of a source: that of the noise, whose variance is inflated by
// the given factor, with a share of the height of the sources nearby. That share is
// the same in neighbouring samples, so it counts once for each of them.
func (m *model) effectivePrecision(dst []float64, factor float64, misfit func(*Source) float64) {
	const core, farthest = 2.5, 40 // σ
	clear(dst)
	for i := range m.sources {
		s := &m.sources[i]
		size := misfit(s) * min(math.Abs(s.Height), m.flaws.hi-m.flaws.lo) * math.Sqrt(m.norm2(s))
		visible := 5 * size / (m.noise.deviation() * math.Sqrt(factor))
		if visible < 1 {
			continue
		}
		window := m.around(s, min(farthest, core*math.Cbrt(visible)))
		k := 1 / square(core*s.Sigma)
		m.eachRow(window, func(_, from, _ int) {
			down := 1 + k*square(m.Axes[1][from/m.columns()]-s.Y)
			for j, x := range m.Axes[0][window.Min.X:window.Max.X] {
				spread := down + k*square(x-s.X)
				dst[from+j] += size * size / (spread * spread * spread)
			}
		})
	}
	inChunks(len(dst), func(from, to int) { // p/√(p² variance + factor)
		out, p := dst[from:to], m.precision[from:]
		vec.Product(out, out, p)
		vec.Product(out, out, p)
		vec.Affine(out, 1, out, factor)
		vec.InverseSqrt(out, out)
		vec.Product(out, out, p)
	})
}

// reweigh sets the weights of the fit.
func (m *model) reweigh() { m.weigh(func(*Source) float64 { return m.misfit }) }

// weigh sets the weights for the given misfit of each source.
func (m *model) weigh(misfit func(*Source) float64) {
	m.effectivePrecision(m.root, m.inflation(), misfit)
	for _, j := range m.flaws.clipped {
		m.root[j] = 0
	}
}

// inflation returns the factor on the variance that the weights allow for. The lowest
// rungs see too little of correlated noise to keep the baseline from following it.
func (m *model) inflation() float64 {
	return inflation(m.noise.curved, max(m.typical(), ladder(3-m.dim)))
}
