package bump

import (
	"math"
	"sort"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/objective"
)

// Line is the dictionary of peaks on ascending samples x. With fixed widths an
// atom is at θ = (t) and has the height 1; the width belongs to the sample, so
// φⱼ = shape((xⱼ − t)/σⱼ). With free widths it is at θ = (t, σ) and has the
// height √(lo/σ), which gives all atoms the same norm.
type Line struct {
	shape  Shape
	x      []float64
	lo, hi float64 // the range of a free width; zero otherwise
	sign   float64 // −1 for dips

	inverse []float64 // 1/σⱼ, for fixed widths
	// Sample j is in reach of t only if opens[j] ≤ t ≤ closes[j]. Both ascend.
	opens, closes []float64
	// even tells that there is one width, and that the samples are evenly spaced.
	even bool
}

// NewLine returns the dictionary whose width at x is sigma(x).
func NewLine(shape Shape, x []float64, sigma func(x float64) float64) *Line {
	n := len(x)
	memory := make([]float64, 3*n)
	l := &Line{shape: shape, x: x, sign: 1, inverse: memory[:n], opens: memory[n : 2*n], closes: memory[2*n:]}
	for j, at := range x {
		s := sigma(at)
		l.inverse[j], l.opens[j], l.closes[j] = 1/s, at-shape.Reach()*s, at+shape.Reach()*s
	}
	const astray = 1e-7 // σ by which a sample may be off an even grid
	l.even = x[n-1] > x[0]
	for j, step := 1, l.step(); j < n; j++ {
		l.even = l.even && l.inverse[j] == l.inverse[0] && math.Abs(x[j]-x[0]-float64(j)*step)*l.inverse[0] < astray
		if l.closes[j] < l.closes[j-1] {
			l.closes[j] = l.closes[j-1]
		}
		if l.opens[n-1-j] > l.opens[n-j] {
			l.opens[n-1-j] = l.opens[n-j]
		}
	}
	return l
}

// NewFreeLine returns the dictionary whose widths range from lo to hi.
func NewFreeLine(shape Shape, x []float64, lo, hi float64) *Line {
	return &Line{shape: shape, x: x, lo: lo, hi: hi, sign: 1}
}

// Invert turns the atoms upside down.
func (l *Line) Invert() { l.sign = -l.sign }

// step returns the mean distance between the samples.
func (l *Line) step() float64 { return (l.x[len(l.x)-1] - l.x[0]) / float64(len(l.x)-1) }

func (l *Line) free() bool { return l.inverse == nil }

func (l *Line) dim() int {
	if l.free() {
		return 2
	}
	return 1
}

// Space returns the box of the positions.
func (l *Line) Space() cpgd.Space {
	space := cpgd.Interval(l.x[0], l.x[len(l.x)-1])
	if l.free() {
		return cpgd.Product(space, cpgd.Interval(l.lo, l.hi))
	}
	return space
}

// Size returns the width and the height of the atom of weight 1 at theta.
func (l *Line) Size(theta []float64) (sigma, height float64) {
	if l.free() {
		return theta[1], l.sign * math.Sqrt(l.lo/theta[1])
	}
	if l.even {
		return 1 / l.inverse[0], l.sign
	}
	j := min(sort.SearchFloat64s(l.x, theta[0]), len(l.x)-1)
	if j == 0 || l.inverse[j] == l.inverse[j-1] {
		return 1 / l.inverse[j], l.sign
	}
	share := (l.x[j] - theta[0]) / (l.x[j] - l.x[j-1])
	return share/l.inverse[j-1] + (1-share)/l.inverse[j], l.sign
}

// window returns the samples in reach of an atom.
func (l *Line) window(theta []float64) (from, to int) {
	t := theta[0]
	if l.free() {
		reach := l.shape.Reach() * theta[1]
		from = sort.SearchFloat64s(l.x, t-reach)
		return from, from + countUpTo(l.x[from:], t+reach)
	}
	from = sort.SearchFloat64s(l.closes, t)
	return from, from + countUpTo(l.opens[from:], t)
}

// countUpTo returns how many of the ascending x are at most t.
func countUpTo(x []float64, t float64) int {
	return sort.Search(len(x), func(j int) bool { return x[j] > t })
}

// Len implements cpgd.Dictionary.
func (l *Line) Len() int { return len(l.x) }

// Value implements cpgd.Dictionary.
func (l *Line) Value(dst, theta []float64) { value(l, dst, theta) }

// Jacobian implements cpgd.Differentiable.
func (l *Line) Jacobian(dst, theta []float64) { jacobian(l, dst, theta) }

// Scales implements cpgd.Scaled.
func (l *Line) Scales(dst, theta []float64) {
	sigma, _ := l.Size(theta)
	for k := range dst {
		dst[k] = l.shape.scale() * sigma
	}
}

// NewOperator implements cpgd.Accelerated.
func (l *Line) NewOperator() cpgd.Operator { return &lineOperator{Line: l} }

// NewLocal implements [Dictionary].
func (l *Line) NewLocal() objective.Local { return &lineOperator{Line: l} }
