package block

import "github.com/conic/conic/internal/vec"

// A panel is a run of columns of the factor that have the same rows below it. In
// a crowd of atoms most of the work is in panels, and is done by matrix products.
type panel struct{ tall, wide, strip vec.Matrix }

// panelWidth is the most columns in a panel, and the number updated together.
const panelWidth = 8

// panelEnd returns the end of the panel that begins with column k. It is k+1
// where a product would not pay.
func (p *pattern) panelEnd(k int) int {
	const fewestColumns, fewestRows = 3, 12
	end := k + 1
	for ; end-k < panelWidth; end++ {
		if rows := p.column(end - 1); len(rows) <= fewestRows || int(rows[0]) != end || len(p.column(end)) != len(rows)-1 {
			break
		}
	}
	if end-k < fewestColumns {
		return k + 1
	}
	return end
}

// updateBeyond subtracts the product of the finished columns from first up to end
// with themselves from the columns after them.
func (c *Cholesky) updateBeyond(first, end int) {
	b, area, rows := c.size, c.size*c.size, c.column(end-1)
	n, depth := len(rows)*b, (end-first)*b
	tall, wide := &c.panel.tall, &c.panel.wide
	tall.Reset(n, depth)
	wide.Reset(depth, n)
	for k := first; k < end; k++ {
		blocks := c.off[int(c.start[k+1])*area-n*b : int(c.start[k+1])*area]
		for i := range n {
			copy(tall.Row(i)[(k-first)*b:], blocks[i*b:(i+1)*b])
		}
		for s := range b {
			row := wide.Row((k-first)*b + s)
			for i := range row {
				row[i] = blocks[i*b+s]
			}
		}
	}
	c.panel.strip.Reset(panelWidth*b, n)
	for from := 0; from < len(rows); from += panelWidth {
		to := min(len(rows), from+panelWidth)
		left, right, strip := tall.Slice(from*b, to*b), wide.From(from*b), c.panel.strip.Slice(0, (to-from)*b)
		product := strip.From(from * b)
		vec.Mul(&product, &left, &right)
		for q := from; q < to; q++ {
			c.scatter(rows, q, &strip, (q-from)*b)
		}
	}
}

// scatter subtracts from the column rows[q] the transposes of the blocks that
// begin at the given row of the strip.
func (c *Cholesky) scatter(rows []int32, q int, strip *vec.Matrix, top int) {
	b, area := c.size, c.size*c.size
	dst, slot := c.diagonal[int(rows[q])*area:], int(c.start[rows[q]])
	first, second, last := strip.Row(top), strip.Row(top+min(1, b-1)), strip.Row(top+b-1)
	for p := q; p < len(rows); p++ {
		if p > q {
			for c.rows[slot] != rows[p] {
				slot++
			}
			dst = c.off[slot*area:]
		}
		if b == 3 {
			d, x, y, z := (*[9]float64)(dst), (*[3]float64)(first[3*p:]), (*[3]float64)(second[3*p:]), (*[3]float64)(last[3*p:])
			d[0], d[1], d[2] = d[0]-x[0], d[1]-y[0], d[2]-z[0]
			d[3], d[4], d[5] = d[3]-x[1], d[4]-y[1], d[5]-z[1]
			d[6], d[7], d[8] = d[6]-x[2], d[7]-y[2], d[8]-z[2]
			continue
		}
		for s := range b {
			for r, v := range strip.Row(top + s)[p*b : (p+1)*b] {
				dst[r*b+s] -= v
			}
		}
	}
}
