package bump

import (
	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/objective"
)

// Image is the dictionary of round Gaussian spots on pixels stored by rows, the
// first centred at (0, 0). With a fixed width an atom is at θ = (x, y) and has
// the height 1. With a free width it is at θ = (x, y, σ) and has the height
// lo/σ, which gives all atoms the same norm.
type Image struct {
	rows, columns int
	lo, hi        float64   // the range of the width
	sign          float64   // −1 for dark spots
	ramp          []float64 // 0, 1, 2, …
}

// NewImage returns the dictionary with widths from lo to hi, which are equal
// for a fixed width.
func NewImage(rows, columns int, lo, hi float64) *Image {
	m := &Image{rows: rows, columns: columns, lo: lo, hi: hi, sign: 1, ramp: make([]float64, max(rows, columns))}
	for j := range m.ramp {
		m.ramp[j] = float64(j)
	}
	return m
}

// Invert turns the atoms upside down.
func (m *Image) Invert() { m.sign = -m.sign }

func (m *Image) free() bool { return m.hi > m.lo }

func (m *Image) dim() int {
	if m.free() {
		return 3
	}
	return 2
}

// Space returns the box of the positions, which reaches half a pixel past the
// outer centres.
func (m *Image) Space() cpgd.Space {
	lo, hi := []float64{-0.5, -0.5, m.lo}, []float64{float64(m.columns) - 0.5, float64(m.rows) - 0.5, m.hi}
	return cpgd.Box(lo[:m.dim()], hi[:m.dim()])
}

// Size returns the width and the height of the atom of weight 1 at theta.
func (m *Image) Size(theta []float64) (sigma, height float64) {
	if m.free() {
		return theta[2], m.sign * m.lo / theta[2]
	}
	return m.lo, m.sign
}

// Len implements cpgd.Dictionary.
func (m *Image) Len() int { return m.rows * m.columns }

// Value implements cpgd.Dictionary.
func (m *Image) Value(dst, theta []float64) { value(m, dst, theta) }

// Jacobian implements cpgd.Differentiable.
func (m *Image) Jacobian(dst, theta []float64) { jacobian(m, dst, theta) }

// Scales implements cpgd.Scaled.
func (m *Image) Scales(dst, theta []float64) {
	sigma, _ := m.Size(theta)
	if dst[0], dst[1] = sigma, sigma; m.free() {
		dst[2] = 0.7 * sigma
	}
}

// NewOperator implements cpgd.Accelerated.
func (m *Image) NewOperator() cpgd.Operator { return &imageOperator{Image: m} }

// NewLocal implements [Dictionary].
func (m *Image) NewLocal() objective.Local { return &imageOperator{Image: m} }
