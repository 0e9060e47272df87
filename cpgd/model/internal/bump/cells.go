package bump

import (
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

// cells finds the pairs of spots that overlap, by sorting them into square
// cells.
type cells struct {
	start   []int32
	members []member // by cell
	pairs   [][2]int32
}

type member struct {
	x, y, sigma float64
	index       int
}

// overlapping returns the pairs that are not negligible, until the next call. While the
// spots hardly move it keeps the same ones, and so their factor keeps its ordering.
func (c *cells) overlapping(spots []spot, rows, columns int) [][2]int32 {
	const hardly = 0.02 // σ, which changes a negligible correlation by a factor of 3 at most
	if len(spots) == len(c.members) && !slices.ContainsFunc(c.members, func(was member) bool {
		s := &spots[was.index]
		return math.Abs(s.x-was.x)+math.Abs(s.y-was.y)+math.Abs(s.sigma-was.sigma) > hardly*was.sigma
	}) {
		return c.pairs
	}
	if c.pairs, c.members = slices.Grow(c.pairs[:0], 2*len(spots)), c.members[:0]; len(spots) < 2 {
		return nil
	}
	narrowest := math.Inf(1)
	for i := range spots {
		narrowest = min(narrowest, spots[i].sigma)
	}
	side := max(math.Sqrt(2*negligible)*narrowest, math.Sqrt(float64(rows*columns)/float64(len(spots))))
	nx, ny := int(float64(columns)/side)+1, int(float64(rows)/side)+1
	perSide := 1 / side
	index := func(t float64, n int) int { return min(max(int((t+0.5)*perSide), 0), n-1) }
	cell := func(s *spot) int { return index(s.y, ny)*nx + index(s.x, nx) }

	c.start, c.members = vec.Resize(c.start, nx*ny+2), vec.Resize(c.members, len(spots))
	clear(c.start)
	for i := range spots {
		c.start[cell(&spots[i])+2]++
	}
	for k := 2; k < len(c.start); k++ {
		c.start[k] += c.start[k-1]
	}
	for i := range spots {
		next := &c.start[cell(&spots[i])+1]
		c.members[*next] = member{spots[i].x, spots[i].y, spots[i].sigma, i}
		*next++
	}
	// The wider spot of a pair, or else the earlier, looks for the other. So the narrowest
	// need not look back.
	for k, s := range c.members {
		reach, first := math.Sqrt(2*negligible)*s.sigma, int32(0)
		top := index(s.y-reach, ny)
		if s.sigma == narrowest {
			top, first = index(s.y, ny), int32(k+1)
		}
		left, right := index(s.x-reach, nx), index(s.x+reach, nx)
		for row, last := top, index(s.y+reach, ny); row <= last; row++ {
			for l, end := max(first, c.start[row*nx+left]), c.start[row*nx+right+1]; l < end; l++ {
				t := &c.members[l]
				dx, dy := t.x-s.x, t.y-s.y
				if dx*dx+dy*dy < negligible*(s.sigma*s.sigma+t.sigma*t.sigma) && (t.sigma < s.sigma || t.sigma == s.sigma && int(l) > k) {
					c.pairs = append(c.pairs, [2]int32{int32(s.index), int32(t.index)})
				}
			}
		}
	}
	return c.pairs
}
