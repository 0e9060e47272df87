package bump

import (
	"slices"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/vec"
)

// lineOperator keeps, for each atom, planes of values on its window: φ, φₜ, φₜₜ
// for a fixed width, and φ, φₜ, φσ, φₜₜ, φₜσ, φσσ for a free one.
type lineOperator struct {
	*Line
	positions []float64
	windows   []window
	// The planes have the given size once stored. Points that are only probed are read
	// once, and take turns at the start.
	storage
	size int

	order         []int
	scratch, core []float64
	scan          lineScan
}

// window is a run of samples, with the offset of its planes.
type window struct{ from, to, offset int }

func (w window) len() int { return w.to - w.from }

func (o *lineOperator) plane(w window, k int) []float64 {
	return o.values[w.offset+k*w.len():][:w.len()]
}

func (o *lineOperator) Place(positions []float64) {
	dim, total := o.dim(), 0
	o.windows = vec.Resize(o.windows, len(positions)/dim)
	for i := range o.windows {
		from, to := o.window(positions[i*dim:])
		o.windows[i] = window{from, to, total}
		total += 3 * dim * (to - from)
	}
	o.positions, o.size, o.stored = positions, total, false
}

// fill computes the planes of atom i in the place of w.
func (o *lineOperator) fill(w window, i int) {
	if o.free() {
		o.placeFree(w, o.positions[2*i:])
		return
	}
	planes := o.values[w.offset:][:3*w.len()]
	o.shape.planes(planes, o.x[w.from:w.to], o.inverse[w.from:w.to], o.positions[i], &o.core)
	if o.sign < 0 {
		vec.Scale(planes, -1, planes)
	}
}

// store makes sure of the planes of all the atoms.
func (o *lineOperator) store() {
	if !o.stored {
		o.resize(o.size)
		o.stored = true
		for i, w := range o.windows {
			o.fill(w, i)
		}
	}
}

// visit returns the window of atom i, whose planes last until the next visit.
func (o *lineOperator) visit(i int) window {
	w := o.windows[i]
	if !o.stored {
		w.offset, o.values = 0, vec.Resize(o.values, 3*o.dim()*w.len())
		o.fill(w, i)
	}
	return w
}

// constant returns n copies of v, valid until the next use of o.scratch.
func (o *lineOperator) constant(n int, v float64) []float64 {
	o.scratch = vec.Resize(o.scratch, n)
	for j := range o.scratch {
		o.scratch[j] = v
	}
	return o.scratch
}

func (o *lineOperator) placeFree(w window, theta []float64) {
	n, x, planes := w.len(), o.x[w.from:w.to], o.values[w.offset:]
	sigma, height := o.Size(theta)
	k := 1 / sigma
	o.shape.planes(planes, x, o.constant(n, k), theta[0], &o.core)
	for j := range x {
		u := (x[j] - theta[0]) * k
		f, ft, ftt := height*planes[j], height*planes[n+j], height*planes[2*n+j]
		planes[j], planes[n+j], planes[2*n+j] = f, ft, u*ft-0.5*k*f
		planes[3*n+j], planes[4*n+j], planes[5*n+j] = ftt, u*ftt-1.5*k*ft, u*u*ftt-3*u*k*ft+0.75*k*k*f
	}
}

func (o *lineOperator) Apply(dst, weights []float64) {
	o.store()
	clear(dst)
	for i, w := range o.windows {
		vec.Axpy(dst[w.from:w.to], weights[i], o.plane(w, 0))
	}
}

func (o *lineOperator) Residual(dst, weights, y []float64) float64 {
	o.Apply(dst, weights)
	return vec.Residual(dst, dst, y)
}

func (o *lineOperator) Combine(dst, coefficients []float64) {
	o.store()
	clear(dst)
	b := o.dim() + 1
	for i, w := range o.windows {
		for k := range b {
			vec.Axpy(dst[w.from:w.to], coefficients[i*b+k], o.plane(w, k))
		}
	}
}

func (o *lineOperator) Correlate(values, gradients, p []float64) {
	o.Curvature(values, gradients, nil, p)
}

func (o *lineOperator) Curvature(values, gradients, hessians, p []float64) {
	for i := range o.windows {
		w := o.visit(i)
		var first, second float64
		values[i], first, second = vec.Dot3(p[w.from:w.to], o.values[w.offset:])
		switch {
		case gradients == nil:
		case !o.free():
			if gradients[i] = first; hessians != nil {
				hessians[i] = second
			}
		default:
			if gradients[2*i], gradients[2*i+1] = first, second; hessians != nil {
				h := hessians[4*i:]
				h[0], h[1], h[3] = vec.Dot3(p[w.from:w.to], o.values[w.offset+3*w.len():])
				h[2] = h[1]
			}
		}
	}
}

// weighted returns the first b planes of the atom on window w, times the weights.
func (o *lineOperator) weighted(w window, b int, weights []float64) []float64 {
	n := w.len()
	jet := o.values[w.offset:][:b*n]
	if weights == nil {
		return jet
	}
	o.scratch = vec.Resize(o.scratch, b*n)
	for k := range b {
		vec.Product(o.scratch[k*n:(k+1)*n], o.plane(w, k), weights[w.from:w.to])
	}
	return o.scratch
}

func (o *lineOperator) Norms(dst, weights []float64) {
	for i := range o.windows {
		w := o.visit(i)
		dst[i] = vec.Dot(o.weighted(w, 1, weights), o.plane(w, 0))
	}
}

func (o *lineOperator) Gram(dst *block.Matrix, weights []float64) {
	o.store()
	b := o.dim() + 1
	dst.Reset(len(o.windows), b)
	o.order = vec.Resize(o.order, len(o.windows))
	for i := range o.order {
		o.order[i] = i
	}
	slices.SortStableFunc(o.order, func(i, j int) int { return o.windows[i].from - o.windows[j].from })
	for p, i := range o.order {
		w := o.windows[i]
		jet := o.weighted(w, 3, weights)
		for _, j := range o.order[p:] {
			v, out := o.windows[j], dst.Diagonal(i)
			overlap := min(w.to, v.to) - v.from
			if j != i {
				if v.from >= w.to {
					break
				}
				out = dst.Add(i, j)
			}
			var products [9]float64
			vec.Cross(&products, jet[v.from-w.from:], w.len(), o.values[v.offset:], v.len(), overlap)
			for k := range b {
				copy(out[k*b:(k+1)*b], products[3*k:])
			}
		}
	}
}
