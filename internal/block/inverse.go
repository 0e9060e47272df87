package block

import "slices"

// Inverse factorises m + extra exactly, whatever that costs, and returns the factor
// and the diagonal blocks of the inverse.
func Inverse(m *Matrix, extra []float64) (c *Cholesky, diagonal []float64) {
	c = &Cholesky{unlimited: true}
	c.Factor(m, extra)
	return c, c.InverseDiagonal()
}

// InverseDiagonal returns the diagonal blocks of the inverse of L Lᵀ.
//
// By Takahashi's recurrence the blocks Z of the inverse on the pattern of L follow
// from each other, from the last column to the first, in the time of the factor:
//
//	Zᵢₖ = −Σⱼ Zᵢⱼ Tⱼₖ,   Zₖₖ = (LₖₖLₖₖᵀ)⁻¹ − Σⱼ Tⱼₖᵀ Zⱼₖ,   with Tⱼₖ = Lⱼₖ Lₖₖ⁻¹.
func (c *Cholesky) InverseDiagonal() (diagonal []float64) {
	nodes, b, area := len(c.order), c.size, c.size*c.size
	diagonal = make([]float64, nodes*area)
	off, ownBlock := make([]float64, len(c.off)), func(k int32) []float64 { return diagonal[int(c.order[k])*area:][:area] }
	var transposed []float64 // the Tⱼₖᵀ of one column
	work := make([]float64, area)
	for k := nodes - 1; k >= 0; k-- {
		l, rows, first := c.diagonal[k*area:], c.column(k), int(c.start[k])
		transposed = zeros(transposed, len(rows)*area)
		for p := range rows {
			copy(work, c.off[(first+p)*area:])
			for row := range slices.Chunk(work, b) {
				backward(l, row)
			}
			transpose(transposed[p*area:], work, b)
		}
		for q, j := range rows {
			subtractProduct(off[(first+q)*area:], ownBlock(j), transposed[q*area:], b)
			slot := int(c.start[j])
			for p := q + 1; p < len(rows); p++ {
				for c.rows[slot] != rows[p] {
					slot++
				}
				subtractProduct(off[(first+p)*area:], off[slot*area:], transposed[q*area:], b)
				transpose(work, off[slot*area:], b)
				subtractProduct(off[(first+q)*area:], work, transposed[p*area:], b)
			}
		}
		z := ownBlock(int32(k))
		for i := range b {
			z[i*b+i] = 1
			forward(l, z[i*b:(i+1)*b])
			backward(l, z[i*b:(i+1)*b])
		}
		for p := range rows {
			transpose(work, off[(first+p)*area:], b)
			subtractProduct(z, transposed[p*area:], work, b)
		}
	}
	return diagonal
}
