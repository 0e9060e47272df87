package viz

import (
	"math"
	"slices"
)

// point is a place in a panel, where (0, 0) to (1, 1) is in view. A gap is NaN.
type point struct{ x, y float64 }

func (p point) gap() bool { return math.IsNaN(p.x + p.y) }

// thinLine returns the indices of about limit vertices at most that draw the
// same line, its peaks and gaps included.
func thinLine(points []point, limit int) []int {
	var keep []int
	for i, p := range points {
		if !p.gap() || len(keep) > 0 && !points[keep[len(keep)-1]].gap() {
			keep = append(keep, i)
		}
	}
	if len(keep) > limit {
		columns := float64(limit / 4)
		keep = extremes(points, keep, func(k int) float64 {
			return math.Floor(min(max(points[keep[k]].x*columns, -1), columns))
		})
	}
	if n := len(keep); n > limit+limit/4 { // The line doubles back, or is full of gaps.
		keep = extremes(points, keep, func(k int) float64 { return float64(k * (limit / 7) / n) })
	}
	if len(keep) > 250 {
		keep = simplify(points, keep, len(keep)/125)
	}
	return keep
}

// extremes keeps, of each run of vertices in one group, the two ends, the
// furthest in each of the four directions, and a gap if there is one.
func extremes(points []point, vertices []int, group func(k int) float64) []int {
	var keep []int
	for start, end := 0, 0; start < len(vertices); start = end {
		first := vertices[start]
		best := [...]int{first, first, first, first, first, first, first}
		for end = start + 1; end < len(vertices); end++ {
			i := vertices[end]
			p := points[i]
			if p.gap() {
				best[0] = i
				continue
			}
			if group(end) != group(start) {
				break
			}
			best[1] = i
			for side, beyond := range [...]bool{p.x >= points[best[2]].x, p.x <= points[best[3]].x, p.y >= points[best[4]].y, p.y <= points[best[5]].y} {
				if !beyond {
					best[2+side] = i
				}
			}
		}
		slices.Sort(best[:])
		keep = append(keep, slices.Compact(best[:])...)
	}
	return keep
}

// simplify drops vertices that lie on the straight line between their kept
// neighbours, by Douglas and Peucker's method. It keeps one in every stride, to
// leave something for a tooltip.
func simplify(points []point, vertices []int, stride int) []int {
	const tolerance = 5e-5
	keep := []int{vertices[0]}
	var refine func(a, b int)
	refine = func(a, b int) {
		from, to := points[vertices[a]], points[vertices[b]]
		split, worst := -1, tolerance
		for k := a + 1; k < b; k++ {
			if d := distanceToSegment(points[vertices[k]], from, to); !(d <= worst) {
				split, worst = k, d
			}
		}
		if split < 0 {
			keep = append(keep, vertices[b])
			return
		}
		refine(a, split)
		refine(split, b)
	}
	for a := 0; a < len(vertices)-1; a += stride {
		refine(a, min(a+stride, len(vertices)-1))
	}
	return keep
}

func distanceToSegment(p, from, to point) float64 {
	dx, dy, px, py := to.x-from.x, to.y-from.y, p.x-from.x, p.y-from.y
	t := min(max((px*dx+py*dy)/(dx*dx+dy*dy+1e-300), 0), 1)
	return math.Hypot(px-t*dx, py-t*dy)
}

// thinPoints returns the indices of at most limit points. If some must go, one
// stays in each cell of a grid, so the outline and the outliers remain.
func thinPoints(points []point, limit int) []int {
	var keep []int
	for i, p := range points {
		if !p.gap() {
			keep = append(keep, i)
		}
	}
	for cells := 1024.0; len(keep) > limit; cells /= 1.3 {
		cell := func(v float64) float64 { return math.Floor(min(max(v*cells, -1), cells+1)) }
		taken := make(map[point]bool)
		keep = slices.DeleteFunc(keep, func(i int) bool {
			at := point{cell(points[i].x), cell(points[i].y)}
			crowded := taken[at]
			taken[at] = true
			return crowded
		})
	}
	return keep
}
