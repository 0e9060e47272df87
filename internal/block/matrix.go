// Package block solves sparse symmetric systems that are made of small square
// blocks, one block row for each atom of a measure.
package block

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/internal/vec"
)

// Matrix is a symmetric matrix of Nodes × Nodes blocks, each Size × Size and
// stored by rows.
type Matrix struct {
	Nodes, Size int
	// Pairs lists each nonzero block off the diagonal once, as (i, j) or (j, i).
	Pairs [][2]int32

	diagonal, off []float64
}

// Reset makes m a zero matrix of the given shape, keeping its memory.
func (m *Matrix) Reset(nodes, size int) {
	m.Nodes, m.Size, m.Pairs, m.off = nodes, size, m.Pairs[:0], m.off[:0]
	m.diagonal = zeros(m.diagonal, nodes*size*size)
}

// Diagonal returns the block (i, i).
func (m *Matrix) Diagonal(i int) []float64 {
	area := m.Size * m.Size
	return m.diagonal[i*area : (i+1)*area]
}

// Add appends the pair (i, j) and returns its block, which the caller must fill.
func (m *Matrix) Add(i, j int) []float64 {
	area := m.Size * m.Size
	m.Pairs = append(m.Pairs, [2]int32{int32(i), int32(j)})
	m.off = slices.Grow(m.off, area)[:len(m.off)+area]
	return m.off[len(m.off)-area:]
}

// SetPairs replaces the pairs. The caller must fill their blocks.
func (m *Matrix) SetPairs(pairs [][2]int32) {
	m.Pairs = append(m.Pairs[:0], pairs...)
	m.off = vec.Resize(m.off, len(m.Pairs)*m.Size*m.Size)
}

// Off returns the block of Pairs[p].
func (m *Matrix) Off(p int) []float64 {
	area := m.Size * m.Size
	return m.off[p*area : (p+1)*area]
}

func zeros[T any](s []T, n int) []T {
	s = vec.Resize(s, n)
	clear(s)
	return s
}

// Apply stores m x in dst.
func (m *Matrix) Apply(dst, x []float64) {
	b := m.Size
	clear(dst)
	for i := range m.Nodes {
		subtractApplied(dst[i*b:], m.Diagonal(i), x[i*b:(i+1)*b])
	}
	for p, pair := range m.Pairs {
		i, j := int(pair[0])*b, int(pair[1])*b
		subtractApplied(dst[i:], m.Off(p), x[j:j+b])
		subtractTransposed(dst[j:j+b], m.Off(p), x[i:])
	}
	for i, v := range dst {
		dst[i] = -v
	}
}

// Dense returns m with all its entries written out.
func (m *Matrix) Dense() *mat.SymDense {
	b := m.Size
	dense := mat.NewSymDense(m.Nodes*b, nil)
	set := func(i, j int, entries []float64) {
		for p, entry := range entries {
			dense.SetSym(i*b+p/b, j*b+p%b, entry)
		}
	}
	for i := range m.Nodes {
		set(i, i, m.Diagonal(i))
	}
	for p, pair := range m.Pairs {
		set(int(pair[0]), int(pair[1]), m.Off(p))
	}
	return dense
}
