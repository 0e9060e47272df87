package block

import (
	"math"
	"slices"
)

// Cholesky is a factorisation L Lᵀ. Its zero value is ready for use, and it
// keeps its memory, and its ordering while the pairs stay the same.
type Cholesky struct {
	pattern
	size  int
	pairs [][2]int32 // that the pattern was made for
	slots []int32    // where each of them lies in rows, or −1

	clusters  *clusters // nil until a matrix has filled in too much
	kept      [][2]int32
	unlimited bool // the factor must be exact

	diagonal []float64 // lower triangles, with reciprocals on their diagonals
	off      []float64
	permuted []float64
	floor    []float64
	panel    panel
}

// Factor factorises m + extra, where extra holds one block for each node. The
// sum should be positive definite. A pivot that rounding has ruined is replaced
// by a small positive one, so that the solution is still a descent direction.
//
// Where the exact factor would be too costly, as for a large crowded image, it
// leaves out weak blocks and returns false. Solve is then a preconditioner.
func (c *Cholesky) Factor(m *Matrix, extra []float64) (exact bool) {
	c.load(m, extra)
	for first, end := 0, 0; first < m.Nodes; first = end {
		if end = c.panelEnd(first); end == first+1 {
			c.finish(first, len(c.column(first)))
			continue
		}
		for k := first; k < end; k++ {
			c.finish(k, end-1-k)
		}
		c.updateBeyond(first, end)
	}
	return c.clusters == nil || len(c.kept) == len(m.Pairs)
}

// finish completes column k, and updates the columns of its first few rows.
func (c *Cholesky) finish(k, updates int) {
	b, area := c.size, c.size*c.size
	d := c.diagonal[k*area : (k+1)*area]
	factorBlock(d, c.floor[k*b:(k+1)*b])
	rows, first := c.column(k), int(c.start[k])
	blocks := c.off[first*area : (first+len(rows))*area]
	for r := 0; r < len(blocks); r += b {
		forward(d, blocks[r:r+b])
	}
	for q, j := range rows[:updates] {
		right := blocks[q*area : (q+1)*area]
		subtractProduct(c.diagonal[int(j)*area:], right, right, b)
		slot := int(c.start[j])
		for p := q + 1; p < len(rows); p++ {
			for c.rows[slot] != rows[p] {
				slot++
			}
			subtractProduct(c.off[slot*area:], blocks[p*area:], right, b)
		}
	}
}

// arrange finds the pattern of the factor, and the place of each pair in it.
func (c *Cholesky) arrange(m *Matrix) {
	if c.clusters == nil && !c.analyse(m.Nodes, m.Pairs, !c.unlimited) {
		c.clusters = &clusters{}
	}
	if c.clusters != nil {
		c.kept = c.clusters.within(c.kept[:0], m)
		c.analyse(m.Nodes, c.kept, false)
	}
	c.pairs, c.slots = append(c.pairs[:0], m.Pairs...), c.slots[:0]
	for _, pair := range m.Pairs {
		slot := int32(-1)
		if c.clusters == nil || !c.clusters.apart(pair) {
			i, j := c.rank[pair[0]], c.rank[pair[1]]
			at, _ := slices.BinarySearch(c.column(int(min(i, j))), max(i, j))
			slot = c.start[min(i, j)] + int32(at)
		}
		c.slots = append(c.slots, slot)
	}
}

// load copies m + extra into the storage of the factor.
func (c *Cholesky) load(m *Matrix, extra []float64) {
	if len(c.order) != m.Nodes || !slices.Equal(c.pairs, m.Pairs) {
		c.arrange(m)
	}
	b, area := m.Size, m.Size*m.Size
	c.size = b
	c.diagonal, c.off = zeros(c.diagonal, m.Nodes*area), zeros(c.off, len(c.rows)*area)
	c.floor = zeros(c.floor, m.Nodes*b)
	for k, v := range c.order {
		d, e := c.diagonal[k*area:(k+1)*area], extra[int(v)*area:]
		for i, x := range m.Diagonal(int(v)) {
			d[i] = x + e[i]
		}
		for i := range b {
			c.floor[k*b+i] = 1e-15 * d[i*b+i]
		}
	}
	for p, pair := range m.Pairs {
		if c.slots[p] < 0 {
			continue
		}
		dst, src := c.off[int(c.slots[p])*area:], m.Off(p)
		if c.rank[pair[0]] > c.rank[pair[1]] {
			copy(dst, src)
			continue
		}
		transpose(dst, src, b)
	}
}

// Solve stores in dst the solution for the right-hand side rhs.
func (c *Cholesky) Solve(dst, rhs []float64) {
	b, area := c.size, c.size*c.size
	c.permuted = zeros(c.permuted, len(rhs))
	x := c.permuted
	for k, v := range c.order {
		xk := x[k*b : (k+1)*b]
		for i := range xk {
			xk[i] += rhs[int(v)*b+i]
		}
		forward(c.diagonal[k*area:], xk)
		for slot := int(c.start[k]); slot < int(c.start[k+1]); slot++ {
			subtractApplied(x[int(c.rows[slot])*b:], c.off[slot*area:], xk)
		}
	}
	for k := len(c.order) - 1; k >= 0; k-- {
		xk := x[k*b : (k+1)*b]
		for slot := int(c.start[k]); slot < int(c.start[k+1]); slot++ {
			subtractTransposed(xk, c.off[slot*area:], x[int(c.rows[slot])*b:])
		}
		backward(c.diagonal[k*area:], xk)
		for i, v := range xk {
			dst[int(c.order[k])*b+i] = v
		}
	}
}

// factorBlock factorises a dense block in place. A pivot below its floor is
// raised well above it.
func factorBlock(d, floor []float64) {
	b := len(floor)
	if b == 3 { // written out for images, unless a pivot needs care
		d := (*[9]float64)(d)
		r0 := 1 / math.Sqrt(d[0])
		l10, l20 := d[3]*r0, d[6]*r0
		p1 := d[4] - l10*l10
		r1 := 1 / math.Sqrt(p1)
		l21 := (d[7] - l20*l10) * r1
		if p2 := d[8] - l20*l20 - l21*l21; d[0] > floor[0] && p1 > floor[1] && p2 > floor[2] {
			d[0], d[3], d[4], d[6], d[7], d[8] = r0, l10, r1, l20, l21, 1/math.Sqrt(p2)
			return
		}
	}
	for i := range b {
		row := d[i*b : i*b+i+1]
		for j := range row {
			for k := range j {
				row[j] -= row[k] * d[j*b+k]
			}
			if j < i {
				row[j] *= d[j*b+j]
			}
		}
		pivot := row[i]
		if !(pivot > floor[i]) {
			pivot = max(-pivot, 1e9*floor[i])
		}
		if row[i] = 0; pivot > 0 { // a zero row gets the solution zero
			row[i] = 1 / math.Sqrt(pivot)
		}
	}
}
