package estimate

import (
	"math"

	"github.com/conic/conic/internal/vec"
)

// raster holds the means of the residual over bins, and the precisions of those.
type raster struct {
	values, precision  []float64
	rows, columns, bin int
}

// halve returns the raster with bins twice as long, in the memory of r.
func (r raster) halve(dim int) raster {
	out := raster{rows: (r.rows + dim - 1) / dim, columns: (r.columns + 1) / 2, bin: 2 * r.bin}
	sum := func(values []float64, factor float64) []float64 {
		for i := range out.rows {
			top, bottom := values[i*dim*r.columns:], values[min(i*dim+dim-1, r.rows-1)*r.columns:]
			for k := range out.columns {
				right := min(2*k+1, r.columns-1)
				values[i*out.columns+k] = (top[2*k] + top[right] + bottom[2*k] + bottom[right]) * factor
			}
		}
		return values[:out.rows*out.columns]
	}
	out.values, out.precision = sum(r.values, 0.25), sum(r.precision, power(math.Sqrt2, dim)/4)
	return out
}

// smoother is a Gaussian filter of sum 1 that mirrors a raster at its edges.
type smoother struct{ taps, folded, padded, out []float64 }

func newSmoother(sigma float64, radius int) *smoother {
	s := &smoother{taps: make([]float64, 2*radius+1)}
	var sum float64
	for k := range s.taps {
		s.taps[k] = math.Exp(-square(float64(k-radius)/sigma) / 2)
		sum += s.taps[k]
	}
	vec.Scale(s.taps, 1/sum, s.taps)
	return s
}

// row returns row i of the smoothed raster, until the next call.
func (s *smoother) row(r raster, i int) []float64 {
	mirror := func(k, n int) int {
		k = (k%(2*n) + 2*n) % (2 * n)
		return min(k, 2*n-1-k)
	}
	radius := len(s.taps) / 2
	top := max(0, i-radius)
	s.folded = vec.Resize(s.folded, min(r.rows, i+radius+1)-top)
	clear(s.folded)
	for k, tap := range s.taps {
		s.folded[mirror(i+k-radius, r.rows)-top] += tap
	}
	s.padded, s.out = vec.Resize(s.padded, r.columns+2*radius), vec.Resize(s.out, r.columns)
	inner := s.padded[radius:][:r.columns]
	vec.Filter(inner, r.values[top*r.columns:], r.columns, s.folded)
	for k := range radius {
		s.padded[k], s.padded[radius+r.columns+k] = inner[mirror(k-radius, r.columns)], inner[mirror(r.columns+k, r.columns)]
	}
	if r.rows == 1 {
		vec.Affine(s.padded[:radius], -1, s.padded, inner[0]+inner[0])
		vec.Affine(s.padded[radius+r.columns:], -1, s.padded[radius+r.columns:], 2*inner[r.columns-1])
	}
	vec.Filter(s.out, s.padded, 1, s.taps)
	return s.out
}

// filters are the two filters of a rung, both of norm 1. The matched one is a
// Gaussian. The curved one is that less a wider one, so it ignores a background.
type filters struct {
	centre, surround        *smoother
	matchedNorm, curvedNorm float64
	// response is that of the curved filter to a source of height 1 and of its width.
	response float64
}

func newFilters(sigma float64, dim int) *filters {
	const wider = 2.5
	radius := int(math.Ceil(3 * sigma))
	f := &filters{centre: newSmoother(sigma, radius), surround: newSmoother(wider*sigma, 2*radius)}
	centre, surround := f.centre.taps, f.surround.taps
	if dim == 1 { // these have the second moment of the centre, so a parabola is ignored too
		f.surround = newSmoother(2*sigma, 3*radius)
		surround = f.surround.taps
		vec.Scale(surround, 1.6, surround)
		vec.Axpy(surround, -0.6, newSmoother(3*sigma, 3*radius).taps)
	}
	cc, cs, ss := power(vec.Dot(centre, centre), dim), power(vec.Dot(centre, surround[len(surround)/2-radius:]), dim), power(vec.Dot(surround, surround), dim)
	f.matchedNorm, f.curvedNorm = math.Sqrt(cc), math.Sqrt(cc-2*cs+ss)
	f.response = (cc - cs) / power(centre[radius], dim) / f.curvedNorm
	return f
}

// row stores row i of the raster under each filter.
func (f *filters) row(matched, curved []float64, r raster, i int) {
	centre := f.centre.row(r, i)
	vec.Scale(matched, 1/f.matchedNorm, centre)
	vec.Scale(curved, -1/f.curvedNorm, f.surround.row(r, i))
	vec.Axpy(curved, 1/f.curvedNorm, centre)
	vec.Product(matched, matched, r.precision[i*r.columns:])
	vec.Product(curved, curved, r.precision[i*r.columns:])
}

// squares returns the squared outputs of the filters at a selection of the places
// that are bare, or of all if few are, and the share of the places that they stand for.
func (f *filters) squares(r raster, bare func(i, k int) bool) (matched, curved []float64, share float64) {
	const most, rows, few = 8192, 64, 0.2
	a, b := make([]float64, r.columns), make([]float64, r.columns)
	down := r.rows/rows + 1
	across := r.columns*((r.rows+down-1)/down)/most + 1
	var covered [2][]float64
	var places float64
	for i := down / 2; i < r.rows; i += down {
		f.row(a, b, r, i)
		for k := i % across; k < r.columns; k += across {
			switch places++; {
			case r.precision[i*r.columns+k] == 0: // masked
			case bare(i, k):
				matched, curved = append(matched, a[k]*a[k]), append(curved, b[k]*b[k])
			default:
				covered[0], covered[1] = append(covered[0], a[k]*a[k]), append(covered[1], b[k]*b[k])
			}
		}
	}
	if float64(len(matched)) < few*float64(len(covered[0])) {
		matched, curved = append(matched, covered[0]...), append(curved, covered[1]...)
	}
	return matched, curved, float64(len(matched)) / places
}
