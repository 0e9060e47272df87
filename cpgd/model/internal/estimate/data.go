package estimate

import (
	"cmp"
	"image"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// Data are the samples of a spectrum or an image, stored by rows.
type Data struct {
	// Axes holds the ascending coordinates across and down. A spectrum has a
	// single one down, which is 0.
	Axes   [2][]float64
	Values []float64
	// Weights, unless nil, are proportional to the inverse variances. Zero
	// masks a sample.
	Weights []float64
	// Masks tells that the weights do nothing but mask.
	Masks bool
}

// Dim returns 1 for a spectrum and 2 for an image.
func (d *Data) Dim() int { return min(len(d.Axes[1]), 2) }

func (d *Data) columns() int { return len(d.Axes[0]) }

func (d *Data) bounds() image.Rectangle { return image.Rect(0, 0, len(d.Axes[0]), len(d.Axes[1])) }

// locate returns the index of the first coordinate that is at least t. It tries the
// one that even steps would give before it searches.
func locate(axis []float64, t float64) int {
	last := len(axis) - 1
	switch {
	case t <= axis[0]:
		return 0
	case !(t <= axis[last]):
		return last + 1
	}
	if j := int(math.Ceil((t - axis[0]) * float64(last) / (axis[last] - axis[0]))); j > 0 && j <= last && axis[j-1] < t && t <= axis[j] {
		return j
	}
	return sort.SearchFloat64s(axis, t)
}

// window returns the samples within reach of (x, y) along each axis; at least one.
func (d *Data) window(x, y, across, down float64) image.Rectangle {
	within := func(axis []float64, t, reach float64) (from, to int) {
		from = min(locate(axis, t-reach), len(axis)-1)
		return from, max(from+1, locate(axis, t+reach))
	}
	left, right := within(d.Axes[0], x, across)
	top, bottom := within(d.Axes[1], y, down)
	return image.Rectangle{image.Pt(left, top), image.Pt(right, bottom)}
}

// around returns the samples within so many σ of a source.
func (d *Data) around(s *Source, widths float64) image.Rectangle {
	return d.window(s.X, s.Y, widths*s.Sigma, widths*s.Sigma)
}

// Nearest returns the index of the sample nearest to a source.
func (d *Data) Nearest(s *Source) int {
	along := func(axis []float64, t float64) int {
		j := min(locate(axis, t), len(axis)-1)
		if j > 0 && t-axis[j-1] < 1.001*(axis[j]-t) { // rounding must not decide for a point halfway
			j--
		}
		return j
	}
	return along(d.Axes[1], s.Y)*d.columns() + along(d.Axes[0], s.X)
}

// eachRow calls visit with the offset of each row of a window, and its samples.
func (d *Data) eachRow(window image.Rectangle, visit func(offset, from, to int)) {
	for i := window.Min.Y; i < window.Max.Y; i++ {
		from := i*d.columns() + window.Min.X
		visit((i-window.Min.Y)*window.Dx(), from, from+window.Dx())
	}
}

// cut returns the values in a window: a copy, unless it is all of them, or nil for nil.
func (d *Data) cut(values []float64, window image.Rectangle) []float64 {
	if values == nil || window == d.bounds() {
		return values
	}
	out := make([]float64, area(window))
	d.eachRow(window, func(offset, from, to int) { copy(out[offset:], values[from:to]) })
	return out
}

// cropAxes returns the coordinates of a window.
func (d *Data) cropAxes(window image.Rectangle) [2][]float64 {
	return [2][]float64{d.Axes[0][window.Min.X:window.Max.X], d.Axes[1][window.Min.Y:window.Max.Y]}
}

// span returns the length of the longer axis.
func (d *Data) span() float64 {
	x, y := d.Axes[0], d.Axes[1]
	return max(x[len(x)-1]-x[0], y[len(y)-1]-y[0])
}

// Spacing returns the distance between the samples near t. Of the two sides it
// takes the denser, which a gap does not spoil.
func (d *Data) Spacing(t float64) float64 {
	x := d.Axes[0]
	if d.Dim() == 2 {
		return 1
	}
	j := min(locate(x, t), len(x)-1)
	for steps := 6; steps < len(x); steps *= 4 { // further where x repeats
		lo, hi := max(0, j-steps), min(len(x)-1-steps, j)
		if step := min(x[lo+steps]-x[lo], x[hi+steps]-x[hi]) / float64(steps); step > 0 {
			return step
		}
	}
	return cmp.Or(d.span()/float64(max(1, len(x)-1)), 1)
}

// inChunks visits ranges that cover 0 to n, and are short enough for the cache.
func inChunks(n int, visit func(from, to int)) {
	const length = 1024
	for from := 0; from < n; from += length {
		visit(from, min(n, from+length))
	}
}

func area(r image.Rectangle) int { return r.Dx() * r.Dy() }

// sweep calls visit for each box, with those that it has visited before and that
// overlap it. It calls retire, unless nil, for boxes that no later one overlaps.
func sweep(boxes []image.Rectangle, dim int, visit func(i int, earlier []int), retire func(i int)) {
	along := func(p image.Point) int { return [...]int{p.X, p.Y}[dim-1] }
	var open, earlier []int
	for _, i := range ascending(len(boxes), func(i int) float64 { return float64(along(boxes[i].Min)) }) {
		kept := open[:0]
		earlier = earlier[:0]
		for _, j := range open {
			if along(boxes[j].Max) > along(boxes[i].Min) {
				if kept = append(kept, j); boxes[j].Overlaps(boxes[i]) {
					earlier = append(earlier, j)
				}
			} else if retire != nil {
				retire(j)
			}
		}
		visit(i, earlier)
		open = append(kept, i)
	}
}

// Neighbours lists, for each source, the others within so many times the sum of
// the two σ, nearest first by that measure.
func (d *Data) Neighbours(sources []Source, widths float64) [][]int {
	boxes, near := make([]image.Rectangle, len(sources)), make([][]int, len(sources))
	for i := range sources {
		boxes[i] = d.around(&sources[i], widths).Inset(-1)
	}
	sweep(boxes, d.Dim(), func(i int, earlier []int) {
		for _, j := range earlier {
			if sources[i].Apart(&sources[j]) < widths {
				near[i], near[j] = append(near[i], j), append(near[j], i)
			}
		}
	}, nil)
	for i, list := range near {
		slices.SortStableFunc(list, func(a, b int) int { return cmp.Compare(sources[i].Apart(&sources[a]), sources[i].Apart(&sources[b])) })
	}
	return near
}

// ascending returns the numbers below n in the order of their keys.
func ascending(n int, key func(i int) float64) []int {
	order, keys := make([]int, n), make([]float64, n)
	for i := range keys {
		keys[i] = key(i)
	}
	floats.ArgsortStable(keys, order)
	return order
}

// stride returns the step that visits about so many of the samples, in every column.
func (d *Data) stride(most int) int {
	for step := len(d.Values)/most + 1; ; step++ {
		a, b := step, d.columns()
		for b > 0 {
			a, b = b, a%b
		}
		if a == 1 {
			return step
		}
	}
}

func square(v float64) float64 { return v * v }

func clamp(v, lo, hi float64) float64 { return max(lo, min(hi, v)) }

// power returns v to the power of the dimension.
func power(v float64, dim int) float64 {
	if dim == 2 {
		return v * v
	}
	return v
}

// bisect returns the point from inside to outside at which holds stops being true.
func bisect(inside, outside float64, holds func(float64) bool) float64 {
	for math.Abs(outside-inside) > 1e-10 {
		if middle := (inside + outside) / 2; holds(middle) {
			inside = middle
		} else {
			outside = middle
		}
	}
	return inside
}
