package cpgd

import (
	"cmp"
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

// ruler measures distances between points in units of the scales of φ.
type ruler struct {
	space Space
	eval  evaluator

	factors []Factor // of each direction, and their first coordinates
	offsets []int

	scale, tangent, step []float64
	order                []keyed
}

type keyed struct {
	key   float64
	index int
}

func newRuler(space Space, eval evaluator) *ruler {
	r := &ruler{space: space, eval: eval, scale: make([]float64, space.dim), step: make([]float64, space.dim), tangent: make([]float64, space.coords)}
	r.factors, r.offsets = space.axes()
	return r
}

// scalesAt returns the scales at all the positions, reusing dst.
func (r *ruler) scalesAt(dst, positions []float64) []float64 {
	dim, c := r.space.dim, r.space.coords
	dst = vec.Resize(dst, len(positions)/c*dim)
	for i := range len(positions) / c {
		r.eval.scales(dst[i*dim:(i+1)*dim], positions[i*c:(i+1)*c])
	}
	return dst
}

// distance returns the length of the way from a to b in the given scales, and
// leaves that way, in the frame at a, in r.step.
func (r *ruler) distance(a, b, scale []float64) float64 {
	r.space.log(r.tangent, a, b)
	r.space.toFrame(r.step, a, r.tangent)
	var sum float64
	for k, v := range r.step {
		sum += (v / scale[k]) * (v / scale[k])
	}
	return math.Sqrt(sum)
}

// pairs calls visit for the pairs i < j of positions that are within radius
// of each other.
func (r *ruler) pairs(positions, scales []float64, radius float64, visit func(i, j int)) {
	dim, c := r.space.dim, r.space.coords
	r.order = r.order[:0]
	for i := range len(positions) / c {
		r.order = append(r.order, keyed{positions[i*c], i})
	}
	slices.SortFunc(r.order, func(a, b keyed) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return a.index - b.index
	})
	// Only the seam of a circle can bring close what the order keeps apart.
	sweep := r.factors[0].Kind != KindCircle
	second := dim > 1 && r.space.flat() && r.factors[1].Kind == KindInterval
	for p, a := range r.order {
		at, scale := positions[a.index*c:(a.index+1)*c], scales[a.index*dim:]
		for _, b := range r.order[p+1:] {
			if sweep && b.key-a.key > radius*scale[0] {
				break
			}
			if second && math.Abs(positions[b.index*c+1]-at[1]) > radius*scale[1] {
				continue
			}
			if r.distance(at, positions[b.index*c:(b.index+1)*c], scale) <= radius {
				visit(min(a.index, b.index), max(a.index, b.index))
			}
		}
	}
}

// pinned reports whether a move from theta along direction k, the way of the
// sign of push, would leave an interval.
func (r *ruler) pinned(theta []float64, k int, push float64) bool {
	f := &r.factors[k]
	if f.Kind != KindInterval {
		return false
	}
	x := theta[r.offsets[k]]
	return x <= f.Lo && push <= 0 || x >= f.Hi && push >= 0
}
