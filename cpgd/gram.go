package cpgd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/vec"
)

// interactions gives the inner products under ∇²R, at the current measure, of
// the jets (φ, ∂₁φ, …) of its atoms: the kernel K of Section 3.1, before the
// factors r.
type interactions interface {
	// gram stores them. When that would be costly it stores an approximation,
	// unless exact is set, and returns the product with the true matrix.
	gram(dst *block.Matrix, positions []float64, exact bool) (product func(dst, v []float64))
	// norms stores ‖φ‖² under ∇²R, or a little more, at any points.
	norms(dst, positions []float64)
}

var (
	_ interactions = (*featureEvaluator)(nil)
	_ interactions = (*kernelEvaluator)(nil)
)

// maxDense is the largest order of a dense Gram matrix that is worth forming.
const maxDense = 1600

func (e *featureEvaluator) local() localOperator {
	local, _ := e.atoms.(localOperator)
	return local
}

// lossDiagonal returns the diagonal of ∇²R without the baseline, nil meaning
// ones. For a user's loss it returns the row sums, as a stand-in.
func (e *featureEvaluator) lossDiagonal() []float64 {
	if loss, ok := e.loss.(SquareLoss); ok {
		return loss.Weights
	}
	e.diagonal = vec.Resize(e.diagonal, e.n)
	if loss, ok := e.loss.(LogisticLoss); ok {
		loss.curvature(e.diagonal, e.f)
		return e.diagonal
	}
	for j := range e.diagonal {
		e.diagonal[j] = 1
	}
	e.curve(e.diagonal, nil)
	for j, v := range e.diagonal {
		e.diagonal[j] = math.Abs(v)
	}
	return e.diagonal
}

func (e *featureEvaluator) userDefinedLoss() bool {
	switch e.loss.(type) {
	case SquareLoss, LogisticLoss:
		return false
	}
	return true
}

// curve replaces v by ∇²R v. diagonal comes from lossDiagonal.
func (e *featureEvaluator) curve(v, diagonal []float64) {
	if e.userDefinedLoss() {
		e.curveByDifferences(v)
		return
	}
	if e.project != nil {
		e.scratch = vec.Resize(e.scratch, e.n)
		e.project(e.scratch, v)
		vec.Axpy(v, -1, e.scratch)
	}
	if diagonal != nil {
		vec.Product(v, v, diagonal)
	}
}

func (e *featureEvaluator) curveByDifferences(v []float64) {
	length := floats.Norm(v, 2)
	if length == 0 {
		return
	}
	// The step is small beside f, or beside the distance R/‖∇R‖ over which
	// the loss changes; both follow the units of the data.
	e.scratch = vec.Resize(e.scratch, 2*e.n)
	moved, slope := e.scratch[:e.n], e.scratch[e.n:]
	reach := floats.Norm(e.f, 2)
	if steepness := floats.Norm(e.slope, 2); steepness > 0 {
		reach = max(reach, e.userLoss(slope, e.f)/steepness*1e-2)
	}
	h := 1e-7 * max(reach, math.SmallestNonzeroFloat64*1e20) / length
	floats.AddScaledTo(moved, e.f, h, v)
	e.userLoss(slope, moved)
	floats.SubTo(v, slope, e.slope)
	floats.Scale(1/h, v)
}

func (e *featureEvaluator) gram(dst *block.Matrix, positions []float64, exact bool) func(dst, v []float64) {
	diagonal := e.lossDiagonal()
	if local := e.local(); local != nil && !exact {
		local.Gram(dst, diagonal)
		if e.project == nil && !e.userDefinedLoss() {
			return nil
		}
		return func(dst, v []float64) { e.localProduct(dst, v, diagonal) }
	}

	n, b := e.n, e.space.dim+1
	m := len(positions) / e.space.coords
	e.jets, e.curved = vec.Resize(e.jets, m*b*n), vec.Resize(e.curved, b*n)
	whole := exact || m*b <= maxDense
	dst.Reset(m, b)
	fill := func(out []float64, j int) {
		vec.EachProduct(e.curved, b, e.jets[j*b*n:], b, n, func(p, q int, product float64) { out[p*b+q] = product })
	}
	for i := range m {
		jet := e.jets[i*b*n : (i+1)*b*n]
		e.jet(jet, positions[i*e.space.coords:(i+1)*e.space.coords])
		copy(e.curved, jet)
		for p := range b {
			e.curve(e.curved[p*n:(p+1)*n], diagonal)
		}
		fill(dst.Diagonal(i), i)
		for j := 0; whole && j < i; j++ {
			fill(dst.Add(i, j), j)
		}
	}
	if whole {
		return nil
	}
	return func(dst, v []float64) {
		sum := e.curved[:n]
		clear(sum)
		for p, coefficient := range v {
			vec.Axpy(sum, coefficient, e.jets[p*n:(p+1)*n])
		}
		e.curve(sum, diagonal)
		for p := range dst {
			dst[p] = vec.Dot(sum, e.jets[p*n:(p+1)*n])
		}
	}
}

func (e *featureEvaluator) localProduct(dst, v, diagonal []float64) {
	local, dim := e.local(), e.space.dim
	m := len(v) / (dim + 1)
	e.curved, e.jets = vec.Resize(e.curved, e.n), vec.Resize(e.jets, len(v))
	local.Combine(e.curved, v)
	e.curve(e.curved, diagonal)
	values, gradients := e.jets[:m], e.jets[m:]
	local.Correlate(values, gradients, e.curved)
	for i, value := range values {
		dst[i*(dim+1)] = value
		copy(dst[i*(dim+1)+1:], gradients[i*dim:(i+1)*dim])
	}
}

// jet stores φ and its derivatives along the frame, row by row.
func (e *featureEvaluator) jet(dst, theta []float64) {
	n, s := e.n, e.space
	e.value(dst[:n], theta)
	if s.flat() {
		e.jacobian(dst[n:], theta)
		return
	}
	e.scratch = vec.Resize(e.scratch, s.coords*(n+2))
	rows, entry, framed := e.scratch[:s.coords*n], e.scratch[s.coords*n:][:s.coords], e.scratch[s.coords*(n+1):][:s.dim]
	e.jacobian(rows, theta)
	for j := range n {
		for k := range entry {
			entry[k] = rows[k*n+j]
		}
		s.toFrame(framed, theta, entry)
		for k, v := range framed {
			dst[(k+1)*n+j] = v
		}
	}
}

func (e *featureEvaluator) norms(dst, positions []float64) {
	diagonal := e.lossDiagonal()
	if e.local() != nil {
		e.probe(positions).(localOperator).Norms(dst, diagonal)
		return
	}
	c := e.space.coords
	e.curved = vec.Resize(e.curved, 2*e.n)
	column, curved := e.curved[:e.n], e.curved[e.n:]
	for i := range dst {
		e.value(column, positions[i*c:(i+1)*c])
		copy(curved, column)
		e.curve(curved, diagonal)
		dst[i] = vec.Dot(column, curved)
	}
}

func (e *kernelEvaluator) gram(dst *block.Matrix, positions []float64, _ bool) func(dst, v []float64) {
	s, c, b := e.space, e.space.coords, e.space.dim+1
	stencil, framed := newStencil(s, e.scales, 1e-6), make([]float64, s.dim)
	dst.Reset(len(positions)/c, b)
	for i := range dst.Nodes {
		at := positions[i*c : (i+1)*c]
		for j := range i + 1 {
			out, other := dst.Diagonal(i), positions[j*c:(j+1)*c]
			if j < i {
				out = dst.Add(i, j)
			}
			clear(out)
			out[0] = e.inner(other, at)
			s.toFrame(out[1:], other, e.gradient)
			addColumn := func(q int, weight float64, t []float64) {
				e.inner(at, t)
				s.toFrame(framed, at, e.gradient)
				for p, g := range framed {
					out[(p+1)*b+q] += weight * g
				}
			}
			addColumn(0, 1, other)
			for k := range s.dim {
				for _, node := range stencil.nodes(other, k) {
					addColumn(k+1, node.weight, node.theta)
				}
			}
		}
	}
	return nil
}

func (e *kernelEvaluator) norms(dst, positions []float64) {
	c := e.space.coords
	for i := range dst {
		dst[i] = e.inner(positions[i*c:(i+1)*c], positions[i*c:(i+1)*c])
	}
}
