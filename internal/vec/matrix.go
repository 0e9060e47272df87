package vec

import "unsafe"

// The kernels work on whole blocks, so matrices are padded to multiples of
// these numbers of rows and columns.
const (
	blockRows = 4
	blockCols = 8
)

// Matrix is a dense matrix whose rows are aligned and padded for the kernels.
// The padding starts as zeros, and products take it in like any other entry.
type Matrix struct {
	data               []float64
	rows, cols, stride int
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// Reset makes m a matrix of zeros, reusing its memory if it can.
func (m *Matrix) Reset(rows, cols int) {
	m.rows, m.cols = rows, cols
	// An odd number of cache lines spreads a column over the cache's sets.
	m.stride = roundUp(cols, blockCols) | blockCols
	size := roundUp(max(1, rows), blockRows) * m.stride
	if size <= cap(m.data) {
		m.data = m.data[:size]
		clear(m.data)
		return
	}
	const line = 64
	data := make([]float64, size+line/8)
	m.data = data[-uintptr(unsafe.Pointer(&data[0]))%line/8:][:size]
}

// Resize is Reset, except that a matrix of that shape already stays as it is.
func (m *Matrix) Resize(rows, cols int) {
	if m.data == nil || rows != m.rows || cols != m.cols {
		m.Reset(rows, cols)
	}
}

// Dims returns the numbers of rows and columns.
func (m *Matrix) Dims() (rows, cols int) { return m.rows, m.cols }

// Row returns row i, without its padding.
func (m *Matrix) Row(i int) []float64 { return m.data[i*m.stride:][:m.cols:m.cols] }

// Slice returns a view of the rows from lo, a multiple of 4, up to hi.
func (m *Matrix) Slice(lo, hi int) Matrix {
	must(lo%blockRows == 0 && lo <= hi && hi <= m.rows)
	return Matrix{m.data[lo*m.stride : roundUp(hi, blockRows)*m.stride], hi - lo, m.cols, m.stride}
}

// From returns a view of the columns from lo, a multiple of 8, for [Mul].
func (m *Matrix) From(lo int) Matrix {
	must(lo%blockCols == 0 && lo < m.cols)
	return Matrix{m.data[lo:], m.rows, m.cols - lo, m.stride}
}

func (m *Matrix) empty() bool { return m.rows == 0 || m.cols == 0 }

func must(fit bool) {
	if !fit {
		panic("vec: the shapes do not fit")
	}
}

// Mul stores a·b in c.
func Mul(c, a, b *Matrix) {
	must(c.rows == a.rows && a.cols == b.rows && b.cols == c.cols && a.cols > 0)
	if level != Portable && !c.empty() {
		mulKernel(c, a, b)
		return
	}
	for i := range c.rows {
		mulRow(c.Row(i), a.Row(i), b)
	}
}

// mulRow stores the row vector a·b in dst.
func mulRow(dst, a []float64, b *Matrix) {
	clear(dst)
	k := 0
	for ; k+4 <= len(a); k += 4 {
		a0, a1, a2, a3 := a[k], a[k+1], a[k+2], a[k+3]
		b0, b1, b2, b3 := b.Row(k)[:len(dst)], b.Row(k + 1)[:len(dst)], b.Row(k + 2)[:len(dst)], b.Row(k + 3)[:len(dst)]
		for j := range dst {
			dst[j] += a0*b0[j] + a1*b1[j] + a2*b2[j] + a3*b3[j]
		}
	}
	for ; k < len(a); k++ {
		Axpy(dst, a[k], b.Row(k))
	}
}

// AddMulT adds a·bᵀ to c. The padding of a's rows, or else of b's, must be
// zero, and the other's finite.
func AddMulT(c, a, b *Matrix) {
	must(c.rows == a.rows && c.cols == b.rows && a.cols == b.cols)
	if level != Portable && !c.empty() && a.cols > 0 {
		addMulTKernel(c, a, b)
		return
	}
	for i := range c.rows {
		addMulTRow(c.Row(i), a.Row(i), b)
	}
}

// addMulTRow adds the row vector a·bᵀ to dst.
func addMulTRow(dst, a []float64, b *Matrix) {
	k := 0
	for ; k+4 <= len(dst); k += 4 {
		b0, b1, b2, b3 := b.Row(k)[:len(a)], b.Row(k + 1)[:len(a)], b.Row(k + 2)[:len(a)], b.Row(k + 3)[:len(a)]
		var s0, s1, s2, s3 float64
		for j, v := range a {
			s0, s1, s2, s3 = s0+v*b0[j], s1+v*b1[j], s2+v*b2[j], s3+v*b3[j]
		}
		dst[k], dst[k+1], dst[k+2], dst[k+3] = dst[k]+s0, dst[k+1]+s1, dst[k+2]+s2, dst[k+3]+s3
	}
	for ; k < len(dst); k++ {
		dst[k] += Dot(a, b.Row(k))
	}
}

// ScaleColumns stores in c the matrix a with column j multiplied by the entry j
// of the given row of b.
func ScaleColumns(c, a, b *Matrix, row int) {
	must(c.rows == a.rows && c.cols == a.cols && b.cols == a.cols)
	for i := range c.rows {
		Product(c.Row(i), a.Row(i), b.Row(row))
	}
}
