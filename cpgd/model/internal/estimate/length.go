package estimate

import (
	"image"
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

// excessLength returns by how much the description of a window is longer than in
// another model, of that window. It is the lesser of that for white and for
// correlated noise. What is misfit to m counts against neither.
func (m *model) excessLength(other *model, window image.Rectangle) float64 {
	const negligible = 1e-30 // of the noise, which leaves the misfit
	m.effectivePrecision(m.work, negligible, func(*Source) float64 { return m.misfit })
	precision := m.cut(m.work, window)
	for j, p := range other.precision {
		precision[j] = 1 / math.Sqrt(1/(p*p)+1/square(precision[j]))
	}
	correlated, white := m.descriptionLengths(window, precision)
	otherCorrelated, otherWhite := other.descriptionLengths(other.bounds(), precision)
	return min(correlated-otherCorrelated, white-otherWhite)
}

// descriptionLengths returns the cost of the samples in a window, with that of the
// parameters that they need. The residual, times the given precision, is coded
// as an autoregressive process, and as white noise.
func (m *model) descriptionLengths(window image.Rectangle, precision []float64) (correlated, white float64) {
	r, w := m.cut(m.residual, window), window.Dx()
	lags := [][]int{{0, 1, 2, 3, 4, 5, 6, 7, 8}, {0, 1, w, w - 1, w + 1, 2, 2 * w, w + 2, 2*w + 1}}[m.dim-1]
	lags = lags[:min(len(lags), 1+len(r)/20)]
	k, n := len(lags), 0.0
	moments, past := make([]float64, k*k), make([]float64, k)
	for j := slices.Max(lags); j < len(r); j++ {
		if slices.ContainsFunc(lags, func(lag int) bool { return precision[j-lag] == 0 }) {
			continue
		}
		for a, lag := range lags {
			past[a] = precision[j] * r[j-lag]
		}
		for a, v := range past {
			vec.Axpy(moments[a*k:][:k], v, past)
			moments[a*k+a] += 1e-3 // no code is much finer than the noise
		}
		n++
	}
	white = float64(len(r)) * math.Log(moments[0]/n+1e-300)
	invert(moments, k) // its first entry is one over what the lags cannot predict
	correlated, n = -float64(len(r))*math.Log(moments[0]*n+1e-300), float64(len(r))
	var length float64
	if m.surface != nil {
		length += (float64(area(m.surface.Touching(window))) + float64(m.detail)*n/float64(len(m.Values))) * math.Log(n)
	}
	for i := range m.sources {
		if s := &m.sources[i]; m.around(s, 0).In(window) {
			places := n / m.norm2(s) / float64(len(m.sources)) * float64(len(m.Values)) / n
			level := precision[(m.around(s, 0).Min.Y-window.Min.Y)*w+m.around(s, 0).Min.X-window.Min.X]
			energy := square(s.Height*level) * m.norm2(s)
			length += 2*math.Log1p(places) + float64(1+m.dim)*math.Log1p(energy) + math.Log1p(energy/m.widths.precision(s))
			if s.Free {
				length += m.widths.outlierCost(math.MaxFloat32)
			}
		}
	}
	return correlated + length, white + length
}
