package bump

import (
	"math"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/vec"
)

// negligible is the d²/(σ₁² + σ₂²) beyond which two spots count as orthogonal.
// Their correlation is then 1e-7. Cut at 24, the solver no longer converges on
// extended sources.
const negligible = 32

func (o *imageOperator) Gram(dst *block.Matrix, weights []float64) {
	o.store()
	dst.Reset(len(o.spots), o.dim()+1)
	dst.SetPairs(o.cells.overlapping(o.spots, o.rows, o.columns))
	blocks := len(o.spots) + len(dst.Pairs)
	o.share(blocks, blocks/2, func(w *workspace, from, to int) {
		for k := from; k < to; k++ {
			var out []float64
			i, j := k, k
			if p := k - len(o.spots); p < 0 {
				out = dst.Diagonal(i)
			} else {
				out, i, j = dst.Off(p), int(dst.Pairs[p][0]), int(dst.Pairs[p][1])
			}
			if s, t := &o.spots[i], &o.spots[j]; weights == nil {
				o.products(out, s, t)
			} else {
				o.weightedProducts(w, out, s, t, weights)
			}
		}
	})
}

// products stores the inner products of the jets of two spots.
func (o *imageOperator) products(out []float64, s, t *spot) {
	scale := s.height * t.height
	var x, y [9]float64
	o.factorProducts(&x, s.across, t.across)
	o.factorProducts(&y, s.down, t.down)
	if !o.free() {
		x0, x1, x3, x4 := scale*x[0], scale*x[1], scale*x[3], scale*x[4]
		out := (*[9]float64)(out)
		out[0], out[1], out[2] = x0*y[0], x1*y[0], x0*y[1]
		out[3], out[4], out[5] = x3*y[0], x4*y[0], x3*y[1]
		out[6], out[7], out[8] = x0*y[3], x1*y[3], x0*y[4]
		return
	}
	// Each entry of a jet is a sum of terms, by the orders of their derivatives.
	type term struct {
		entry, x, y int
		share       float64
	}
	terms := func(sigma float64) [6]term {
		return [6]term{{0, 0, 0, 1}, {1, 1, 0, 1}, {2, 0, 1, 1}, {3, 2, 0, sigma}, {3, 0, 2, sigma}, {3, 0, 0, 1 / sigma}}
	}
	clear(out)
	for _, p := range terms(s.sigma) {
		for _, q := range terms(t.sigma) {
			out[4*p.entry+q.entry] += scale * p.share * q.share * x[3*p.x+q.x] * y[3*p.y+q.y]
		}
	}
}

// factorProducts stores the product of plane a on v and plane b on w in
// dst[3a+b].
func (o *imageOperator) factorProducts(dst *[9]float64, v, w window) {
	from, to := max(v.from, w.from), min(v.to, w.to)
	if from < to {
		vec.Cross(dst, o.planes(v)[from-v.from:], v.len(), o.planes(w)[from-w.from:], w.len(), to-from)
	}
}

// weightedProducts is products under weights, which are not separable. The
// product of two spots is a narrower Gaussian between them, and a jet is its
// spot times polynomials in the offset (ξ, η) from there. So a few weighted
// moments of that Gaussian give all the products.
func (o *imageOperator) weightedProducts(w *workspace, out []float64, s, t *spot, weights []float64) {
	sum := s.sigma*s.sigma + t.sigma*t.sigma
	share, dx, dy := s.sigma*s.sigma/sum, t.x-s.x, t.y-s.y
	apart, variance := (dx*dx+dy*dy)/sum, share*t.sigma*t.sigma
	mid := spot{x: s.x + share*dx, y: s.y + share*dy, sigma: math.Sqrt(variance)}
	// The fainter the product, the sooner it is negligible.
	size := o.frame(&mid, math.Sqrt(gaussianReach*gaussianReach-apart), 0)
	w.scratch = vec.Resize(w.scratch, 2*size)
	across, down := o.factorise(w, w.scratch, &mid)

	// moments returns the sums of 1, ξ, η, ξ², ξη and η² under the factors.
	moments := func(across, down []float64) (m [6]float64) {
		vec.Moments(&m, weights[o.corner(&mid):], o.columns, down, across)
		v := variance
		return [6]float64{m[0], v * m[1], v * m[2], v * (v*m[3] + m[0]), v * v * m[4], v * (v*m[5] + m[0])}
	}
	m := moments(across, down)
	basis := [4][4]float64{{m[0], m[1], m[2]}, {m[1], m[3], m[4]}, {m[2], m[4], m[5]}} // of 1, ξ, η, ξ² + η²
	if o.free() {
		squared := func(planes []float64, on window, centre float64) []float64 {
			dst := w.scratch[size:][:len(planes)]
			for j, v := range planes {
				offset := float64(on.from+j%on.len()) - centre
				dst[j] = offset * offset * v
			}
			return dst
		}
		x, y := moments(squared(across, mid.across, mid.x), down), moments(across, squared(down, mid.down, mid.y))
		basis[3] = [4]float64{x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + 2*x[5] + y[5]}
		basis[0][3], basis[1][3], basis[2][3] = basis[3][0], basis[3][1], basis[3][2]
	}
	// jet turns the products with that basis into those with the jet of a spot.
	jet := func(v *[4]float64, of *spot) {
		k, x, y := 1/(of.sigma*of.sigma), mid.x-of.x, mid.y-of.y
		if o.free() {
			v[3] = (k*((x*x+y*y)*v[0]+2*x*v[1]+2*y*v[2]+v[3]) - v[0]) / of.sigma
		}
		v[1], v[2] = k*(x*v[0]+v[1]), k*(y*v[0]+v[2])
	}
	b, scale := o.dim()+1, s.height*t.height*math.Exp(-apart/2)
	for p := range b {
		jet(&basis[p], t)
	}
	for q := range b {
		column := [4]float64{basis[0][q], basis[1][q], basis[2][q], basis[3][q]}
		jet(&column, s)
		for p := range b {
			out[p*b+q] = scale * column[p]
		}
	}
}
