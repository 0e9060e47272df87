package cpgd

import (
	"github.com/conic/conic/internal/vec"
)

// features wraps a Dictionary: it checks what the user's code returns, and
// supplies the derivatives, scales and operator that the dictionary lacks.
type features struct {
	space Space
	phi   Dictionary
	n     int

	probed []float64 // the scales, measured on first use if phi is not Scaled

	stencil    *stencil
	column     []float64
	unit, axis []float64
}

func newFeatures(space Space, phi Dictionary) *features {
	return &features{space: space, phi: phi, n: phi.Len()}
}

func (f *features) newOperator() Operator {
	if fast, ok := f.phi.(Accelerated); ok {
		return fast.NewOperator()
	}
	return &denseOperator{features: f}
}

func (f *features) value(dst, theta []float64) {
	defer blame("φ")
	clear(dst)
	f.phi.Value(dst[:f.n:f.n], theta)
	if j := firstNonFinite(dst); j >= 0 {
		failFunction("entry %d of φ is %g at θ = %v", j, dst[j], theta)
	}
}

// jacobian stores the derivatives along the Coords coordinates, row by row.
func (f *features) jacobian(dst, theta []float64) {
	phi, ok := f.phi.(Differentiable)
	if !ok {
		f.differences(dst, theta)
		return
	}
	defer blame("the Jacobian of φ")
	clear(dst)
	phi.Jacobian(dst[:len(dst):len(dst)], theta)
	if j := firstNonFinite(dst); j >= 0 {
		failFunction("entry %d of the Jacobian of φ is %g at θ = %v", j, dst[j], theta)
	}
}

// differences is jacobian by finite differences along the frame.
func (f *features) differences(dst, theta []float64) {
	s := f.space
	if f.stencil == nil {
		f.stencil = newStencil(s, f.scales, 1e-5)
		f.column, f.unit, f.axis = make([]float64, f.n), make([]float64, s.dim), make([]float64, s.coords)
	}
	clear(dst)
	for k := range s.dim {
		f.unit[k] = 1
		s.fromFrame(f.axis, theta, f.unit)
		f.unit[k] = 0
		for _, node := range f.stencil.nodes(theta, k) {
			f.value(f.column, node.theta)
			for c, share := range f.axis {
				if share != 0 {
					vec.Axpy(dst[c*f.n:(c+1)*f.n], share*node.weight, f.column)
				}
			}
		}
	}
}

func (f *features) scales(dst, theta []float64) {
	if phi, ok := f.phi.(Scaled); ok {
		phi.Scales(dst, theta)
		for _, scale := range dst {
			if !(scale > 0) || !finite(scale) {
				failFunction("the scales of φ are %v at θ = %v; they must be positive", dst, theta)
			}
		}
		return
	}
	if f.probed == nil {
		f.probed = probeScales(f.space, f.n, f.value)
	}
	copy(dst, f.probed)
}

// denseOperator is the Operator of a dictionary that has none of its own.
type denseOperator struct {
	*features
	positions []float64
	columns   []float64 // φ at each position
	rows      []float64 // scratch for one Jacobian
}

func (o *denseOperator) Place(positions []float64) {
	c := o.space.coords
	o.positions = positions
	o.columns = vec.Resize(o.columns, len(positions)/c*o.n)
	for i := range len(positions) / c {
		o.value(o.columns[i*o.n:(i+1)*o.n], positions[i*c:(i+1)*c:(i+1)*c])
	}
}

func (o *denseOperator) Apply(dst, weights []float64) {
	clear(dst)
	for i, w := range weights {
		vec.Axpy(dst, w, o.columns[i*o.n:(i+1)*o.n])
	}
}

func (o *denseOperator) Correlate(values, gradients, p []float64) {
	c := o.space.coords
	for i := range values {
		values[i] = vec.Dot(o.columns[i*o.n:(i+1)*o.n], p)
		if gradients == nil {
			continue
		}
		o.rows = vec.Resize(o.rows, c*o.n)
		o.jacobian(o.rows, o.positions[i*c:(i+1)*c:(i+1)*c])
		for k := range c {
			gradients[i*c+k] = vec.Dot(o.rows[k*o.n:(k+1)*o.n], p)
		}
	}
}
