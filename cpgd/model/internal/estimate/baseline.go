package estimate

import (
	"image"
	"slices"
	"sort"

	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// absorb takes from the residual the spline with these knots that fits it best, and
// returns the space of those. Outside the windows, unless nil, the residual counts as
// zero. Where the spline has no samples, the baseline stays as it was.
func (m *model) absorb(knots [2]spline.Knots, windows []image.Rectangle) *spline.Surface {
	if copy(m.work, m.residual); windows != nil {
		clear(m.work)
	}
	for _, window := range windows {
		m.eachRow(window, func(_, from, to int) { copy(m.work[from:to], m.residual[from:]) })
	}
	surface := spline.New(knots, m.Axes)
	vec.Product(m.weights, m.root, m.root)
	project, _ := surface.Projector(len(m.root), m.weights) // the lengths agree
	project(m.work, m.work)
	vec.Axpy(m.residual, -1, m.work)
	return surface
}

// flexibility tells how many knots a baseline gets.
type flexibility int

const (
	// stiff knots stay so far apart that the spline cannot follow a source.
	stiff flexibility = iota
	// needed ones are those that the lack of fit calls for.
	needed
	// ample ones are a step more, so that what the test cannot see of the background
	// neither passes for a source nor is missing from the errors.
	ample
	// detailed ones are those too. In an image they are far apart, since a knot runs from side
	// to side. So finer splines add detail where it is lacking, which the fit leaves as it is.
	detailed
)

// chooseKnots fits the baseline afresh. From a constant it rises to a line and a
// cubic, and then halves each segment, for as long as the residual shows a lack
// of fit there.
func (m *model) chooseKnots(kind flexibility) {
	const (
		farthest, far, near      = 30, 10, 2.5 // σ between knots
		fewSegments, maxSegments = 8, 64       // along a side of an image, which bound the time
		// Near the sources the weights are low, so that no flaw of theirs gets a knot.
		fitted, fresh = 0.035, 0.3
	)
	if m.detail, m.unfinished = 0, false; m.white {
		kind = stiff
	}
	copy(m.residual, m.Values)
	m.paint(m.residual, -1, m.sources...)
	m.weigh(func(s *Source) float64 {
		if s.fresh {
			return fresh
		}
		return max(fitted, m.misfit)
	})
	defer m.reweigh()
	if m.Knots != nil {
		var exists bool
		if m.knots, exists = m.Knots(m.typical() * m.Spacing(Median(m.Axes[0]))); exists {
			m.surface = m.absorb(m.knots, nil)
		}
		return
	}
	shortest := func(widths float64, segments int) (samples [2]int) {
		for k, axis := range m.Axes {
			samples[k] = max(2*m.dim, int(widths*m.typical()), (m.dim-1)*len(axis)/segments)
		}
		return samples
	}
	least, guard := shortest(far, fewSegments), shortest(far, fewSegments)
	if kind == stiff {
		least, guard = shortest(farthest, fewSegments), shortest(farthest, fewSegments)
	} else if m.dim == 1 {
		least, guard = shortest(0, 1), shortest(2*near, 1)
	}
	var knots [2]spline.Knots
	for first := true; first || size(knots) != size(m.knots) && !m.stopped(); knots, _ = m.refine(knots, least, false) {
		m.knots, m.surface, first = knots, m.absorb(knots, nil), false
	}
	if knots, _ = m.refine(knots, guard, true); size(knots) != size(m.knots) && kind != needed {
		m.knots, m.surface = knots, m.absorb(knots, nil)
	}
	if least = shortest(near, maxSegments); kind == stiff {
		least = shortest(farthest, maxSegments)
	}
	for before := []image.Rectangle(nil); m.dim == 2 && !m.stopped(); {
		_, rough := m.refine(knots, least, false)
		finer, _ := m.refine(knots, least, true)
		if size(finer) == size(knots) || rough == nil && before == nil {
			break
		}
		if m.unfinished = kind == ample; m.unfinished {
			break
		}
		m.absorb(finer, append(before, rough...))
		knots, before, m.detail = finer, rough, m.detail+3*(len(before)+len(rough)) // each has four in its place
	}
}

func size(knots [2]spline.Knots) int {
	return knots[0].Degree + knots[1].Degree + len(knots[0].Inner) + len(knots[1].Inner)
}

// refine returns the knots one step finer, everywhere or where there is a lack of
// fit, and those segments. It makes no segment shorter than least.
func (m *model) refine(knots [2]spline.Knots, least [2]int, everywhere bool) (finer [2]spline.Knots, rough []image.Rectangle) {
	const (
		perCoefficient = 4 // samples, for a polynomial
		ringing        = 0.25
	)
	var ends [2][]int
	var marked [2][]bool
	for k, axis := range m.Axes {
		ends[k] = []int{0}
		for _, x := range knots[k].Inner {
			ends[k] = append(ends[k], sort.SearchFloat64s(axis, x))
		}
		ends[k], marked[k] = append(ends[k], len(axis)), make([]bool, len(ends[k]))
	}
	for i := range marked[1] {
		// A lack of fit rings on in the next segments, which need no knots for that.
		segment := func(j int) image.Rectangle { return image.Rect(ends[0][j], ends[1][i], ends[0][j+1], ends[1][i+1]) }
		lacks := make([]float64, len(marked[0])+2)
		for j := range marked[0] {
			if lacks[j+1] = 1; !everywhere {
				lacks[j+1] = excess(m.lackOfFit(segment(j), 8/m.dim, 0, m.root))
			}
		}
		for j := range marked[0] {
			if lacks[j+1] > 0 && (m.dim == 2 || lacks[j+1] > ringing*max(lacks[j], lacks[j+2])) && (everywhere && m.dim == 2 || !m.underSource(segment(j))) {
				marked[0][j], marked[1][i], rough = true, true, append(rough, segment(j))
			}
		}
	}
	for k, axis := range m.Axes {
		finer[k] = spline.Knots{Degree: knots[k].Degree, Inner: slices.Clone(knots[k].Inner)}
		if degree := 2*knots[k].Degree + 1; degree <= 3 {
			if rough != nil && len(axis) >= perCoefficient*(degree+1) {
				finer[k].Degree = degree
			}
			continue
		}
		for j, mark := range marked[k] {
			from, to := ends[k][j], ends[k][j+1]
			if middle := axis[(from+to)/2]; mark && to-from >= 2*least[k] && middle > axis[from] && middle < axis[to-1] {
				finer[k].Inner = append(finer[k].Inner, middle)
			}
		}
		slices.Sort(finer[k].Inner)
	}
	return finer, rough
}

// underSource reports whether a segment, if it were halved, would let the spline follow
// a source there, whatever its shape. In a spectrum, an odd width may be an edge of
// the background, and does not count.
func (m *model) underSource(segment image.Rectangle) bool {
	const reach, apart, usual = 2, 2.5, 3 // σ, σ between knots, and times the law
	axes := m.cropAxes(segment)
	x, y := axes[0], axes[1]
	return slices.ContainsFunc(m.sources, func(s Source) bool {
		away := max(x[0]-s.X, s.X-x[len(x)-1], y[0]-s.Y, s.Y-y[len(y)-1])
		return away < reach*s.Sigma && (m.dim == 2 || !s.Free) && float64(len(x))/2*m.Spacing(s.X) < apart*min(s.Sigma, usual*m.widths.At(s.X))
	})
}
