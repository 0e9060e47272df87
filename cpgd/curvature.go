package cpgd

import "github.com/conic/conic/internal/vec"

// derivatives holds c = J′ − λ at some points, with its gradients and Hessians
// in the frames at those points.
type derivatives struct {
	values, gradients, hessians []float64
}

// differentiator computes derivatives for an evaluator.
type differentiator struct {
	space Space
	eval  evaluator
	// features is eval if its operators are local, and otherwise nil.
	features *featureEvaluator

	stencil                        *stencil
	ambient, values, points, frame []float64
	owners                         []int
	weights                        []float64
}

func newDifferentiator(space Space, eval evaluator) *differentiator {
	d := &differentiator{space: space, eval: eval}
	if e, ok := eval.(*featureEvaluator); ok && e.local() != nil {
		d.features = e
	}
	return d
}

// compute fills dst at the positions. current says that they are the atoms of
// the current measure. Without second, the Hessians may be left out.
func (d *differentiator) compute(dst *derivatives, positions []float64, current, second bool) {
	dim, c := d.space.dim, d.space.coords
	m := len(positions) / c
	dst.values, dst.gradients = vec.Resize(dst.values, m), vec.Resize(dst.gradients, m*dim)
	dst.hessians = vec.Resize(dst.hessians, m*dim*dim)
	if e := d.features; e != nil {
		operator := e.atoms
		if !current {
			operator = e.probe(positions)
		}
		operator.(localOperator).Curvature(dst.values, dst.gradients, dst.hessians, e.slope)
		return
	}
	d.ambient = vec.Resize(d.ambient, m*c)
	if current {
		d.eval.atAtoms(dst.values, d.ambient)
	} else {
		d.eval.at(dst.values, d.ambient, positions)
	}
	if i := max(firstNonFinite(dst.values), firstNonFinite(d.ambient)); i >= 0 {
		failFunction("J′ or its gradient is not finite; φ or the data are too large, or NaN")
	}
	for i := range m {
		d.space.toFrame(dst.gradients[i*dim:], positions[i*c:], d.ambient[i*c:])
	}
	if second {
		d.hessians(dst.hessians, positions)
	}
}

// hessians differences the gradient along the geodesics of the frame.
func (d *differentiator) hessians(dst, positions []float64) {
	dim, c := d.space.dim, d.space.coords
	if d.stencil == nil {
		d.stencil, d.frame = newStencil(d.space, d.eval.scales, 1e-4), make([]float64, dim)
	}
	clear(dst)
	for k := range dim {
		d.points, d.owners, d.weights = d.points[:0], d.owners[:0], d.weights[:0]
		for i := range len(positions) / c {
			for _, node := range d.stencil.nodes(positions[i*c:(i+1)*c], k) {
				d.points, d.owners, d.weights = append(d.points, node.theta...), append(d.owners, i), append(d.weights, node.weight)
			}
		}
		d.values, d.ambient = vec.Resize(d.values, len(d.owners)), vec.Resize(d.ambient, len(d.points))
		d.eval.at(d.values, d.ambient, d.points)
		for p, i := range d.owners {
			gradient := d.ambient[p*c : (p+1)*c]
			d.space.project(gradient, d.points[p*c:])
			d.space.toFrame(d.frame, positions[i*c:], gradient)
			for l, g := range d.frame { // half each way makes it symmetric
				dst[(i*dim+k)*dim+l] += d.weights[p] * g / 2
				dst[(i*dim+l)*dim+k] += d.weights[p] * g / 2
			}
		}
	}
}
