package bump

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/lattice"
	"github.com/conic/conic/internal/parallel"
	"github.com/conic/conic/internal/vec"
)

// imageOperator keeps each spot as the outer product of two factors. A factor
// is three planes on a window: the Gaussian and its first two derivatives in
// the position. Derivatives in the width follow from the heat equation,
// ∂σφ = σ∇²φ + φ/σ.
type imageOperator struct {
	*Image
	spots []spot
	// The factors have the given length once stored. Points that are only probed are
	// read once, and need no place there.
	storage
	length int

	squares []float64 // of the residual, by the first row of each band

	cells  cells
	bands  []lattice.Starts
	widths widthScan

	// job runs task, which each method sets, on the parts of its work.
	job         *parallel.Job[workspace]
	task        func(w *workspace, from, to int)
	size, parts int
}

// workspace is the scratch memory of one thread.
type workspace struct {
	inverse, scratch, factors []float64
	scan                      imageScan
}

// share runs task over ranges that cover 0 to size, on all cores if the work for
// so many spots pays for that. The ranges do not depend on the cores.
func (o *imageOperator) share(size, spots int, task func(w *workspace, from, to int)) {
	const (
		perSpot = 8000 // multiplications that take as long as the work on a spot
		least   = 600  // spots
		parts   = 16
	)
	if o.job == nil {
		o.job = parallel.New(func(w *workspace, part int) { o.task(w, part*o.size/o.parts, (part+1)*o.size/o.parts) })
	}
	if o.task, o.size, o.parts = task, size, 1; spots >= least {
		o.parts = parts
	}
	o.job.Run(o.parts, perSpot*float64(spots))
}

// eachSpot calls visit for every spot, in any order.
func (o *imageOperator) eachSpot(visit func(w *workspace, i int)) {
	o.share(len(o.spots), len(o.spots), func(w *workspace, from, to int) {
		for i := from; i < to; i++ {
			visit(w, i)
		}
	})
}

// paint clears dst and calls add, in the order of the spots, for pieces of them:
// the given rows of spot i, counted within its window, start at dst[corner]. Going
// band by band keeps the image in the cache.
// Unless y is nil, it then subtracts y and returns the sum of the squares.
func (o *imageOperator) paint(dst, y []float64, add func(w *workspace, i, corner, from, to int)) float64 {
	const pixelsPerSpot = 512
	o.store()
	o.squares = vec.Resize(o.squares, o.rows)
	clear(o.squares)
	o.share(o.rows, len(o.spots)+len(dst)/pixelsPerSpot, func(w *workspace, top, bottom int) {
		band := dst[top*o.columns : bottom*o.columns]
		clear(band)
		for i := range o.spots {
			s := &o.spots[i]
			if from, to := max(top, s.down.from), min(bottom, s.down.to); from < to {
				add(w, i, from*o.columns+s.across.from, from-s.down.from, to-s.down.from)
			}
		}
		if y != nil && top < bottom {
			o.squares[top] = vec.Residual(band, band, y[top*o.columns:])
		}
	})
	return floats.Sum(o.squares)
}

type spot struct {
	x, y, sigma, height float64
	across, down        window
}

func (o *imageOperator) planes(w window) []float64 { return o.values[w.offset:][:3*w.len()] }

func (o *imageOperator) plane(w window, k int) []float64 {
	return o.values[w.offset+k*w.len():][:w.len()]
}

func (o *imageOperator) corner(s *spot) int { return s.down.from*o.columns + s.across.from }

// around returns the pixels within reach of t, among n; at least one.
func around(t, reach float64, n int) (from, to int) {
	if t > reach && t+reach < float64(n-1) && reach >= 1 { // the usual case, without the slow min and max of floats
		return int(math.Ceil(t - reach)), int(t+reach) + 1
	}
	from = int(min(max(math.Ceil(t-reach), 0), float64(n-1)))
	return from, int(max(min(math.Floor(t+reach)+1, float64(n)), float64(from+1)))
}

func (o *imageOperator) Place(positions []float64) {
	dim, total := o.dim(), 0
	o.spots = vec.Resize(o.spots, len(positions)/dim)
	for i := range o.spots {
		s, theta := &o.spots[i], positions[i*dim:]
		s.x, s.y = theta[0], theta[1]
		s.sigma, s.height = o.Size(theta)
		total = o.frame(s, gaussianReach, total)
	}
	o.length, o.stored = total, false
}

// store makes sure of the factors of all the spots.
func (o *imageOperator) store() {
	if !o.stored {
		o.resize(o.length)
		o.stored = true
		o.eachSpot(func(w *workspace, i int) { o.factorise(w, o.values, &o.spots[i]) })
	}
}

// visit returns the factors of spot i, which last until the next visit with w.
func (o *imageOperator) visit(w *workspace, i int) (across, down []float64) {
	s := o.spots[i]
	if o.stored {
		return o.planes(s.across), o.planes(s.down)
	}
	s.across.offset, s.down.offset = 0, 3*s.across.len()
	w.factors = vec.Resize(w.factors, 3*(s.across.len()+s.down.len()))
	return o.factorise(w, w.factors, &s)
}

// frame sets the windows of a spot to so many σ, with its factors stored from
// offset on, and returns the offset after them.
func (o *imageOperator) frame(s *spot, reach float64, offset int) int {
	s.across.from, s.across.to = around(s.x, reach*s.sigma, o.columns)
	s.down.from, s.down.to = around(s.y, reach*s.sigma, o.rows)
	s.across.offset, s.down.offset = offset, offset+3*s.across.len()
	return s.down.offset + 3*s.down.len()
}

// factorise computes the factors of a framed spot in memory.
func (o *imageOperator) factorise(w *workspace, memory []float64, s *spot) (across, down []float64) {
	if k, n := 1/s.sigma, max(s.across.len(), s.down.len()); n > len(w.inverse) || w.inverse[0] != k {
		w.inverse = vec.Resize(w.inverse, n)
		for j := range w.inverse {
			w.inverse[j] = k
		}
	}
	across, down = memory[s.across.offset:][:3*s.across.len()], memory[s.down.offset:][:3*s.down.len()]
	vec.Gaussian(across, o.ramp[s.across.from:s.across.to], w.inverse, s.x)
	vec.Gaussian(down, o.ramp[s.down.from:s.down.to], w.inverse, s.y)
	return across, down
}

func (o *imageOperator) Apply(dst, weights []float64) { o.Residual(dst, weights, nil) }

func (o *imageOperator) Residual(dst, weights, y []float64) float64 {
	return o.paint(dst, y, func(_ *workspace, i, corner, from, to int) {
		s := &o.spots[i]
		vec.AddOuter(dst[corner:], o.columns, weights[i]*s.height, o.plane(s.down, 0)[from:to], o.plane(s.across, 0))
	})
}

func (o *imageOperator) Combine(dst, coefficients []float64) {
	b := o.dim() + 1
	o.paint(dst, nil, func(w *workspace, i, corner, from, to int) {
		s, c := &o.spots[i], coefficients[i*b:(i+1)*b]
		// The jet is down₀ ⊗ (a mix of across) + (a mix of down) ⊗ across₀.
		across, down := [3]float64{c[0], c[1]}, [3]float64{0, c[2]}
		if o.free() {
			across[0], across[2], down[2] = c[0]+c[3]/s.sigma, c[3]*s.sigma, c[3]*s.sigma
		}
		w.scratch = vec.Resize(w.scratch, s.across.len())
		vec.Filter(w.scratch, o.planes(s.across), s.across.len(), across[:])
		vec.AddOuter(dst[corner:], o.columns, s.height, o.plane(s.down, 0)[from:to], w.scratch)
		w.scratch = vec.Resize(w.scratch, to-from)
		vec.Filter(w.scratch, o.planes(s.down)[from:], s.down.len(), down[:])
		vec.AddOuter(dst[corner:], o.columns, s.height, w.scratch, o.plane(s.across, 0))
	})
}

func (o *imageOperator) Correlate(values, gradients, p []float64) {
	o.Curvature(values, gradients, nil, p)
}

func (o *imageOperator) Curvature(values, gradients, hessians, p []float64) {
	dim := o.dim()
	o.eachSpot(func(w *workspace, i int) {
		var m [6]float64 // of φ, φx, φy, φxx, φxy, φyy at height 1
		s := &o.spots[i]
		across, down := o.visit(w, i)
		vec.Moments(&m, p[o.corner(s):], o.columns, down, across)
		if values[i] = s.height * m[0]; gradients == nil {
			return
		}
		g := gradients[i*dim:]
		if g[0], g[1] = s.height*m[1], s.height*m[2]; o.free() {
			g[2] = s.height * (s.sigma*(m[3]+m[5]) + m[0]/s.sigma)
		}
		if hessians == nil {
			return
		}
		h := hessians[i*dim*dim:]
		h[0], h[1], h[dim], h[dim+1] = s.height*m[3], s.height*m[4], s.height*m[4], s.height*m[5]
		if o.free() {
			h[2], h[5], h[8] = o.widthCurvature(w, s, across, down, &m, p)
			h[6], h[7] = h[2], h[5]
		}
	})
}

// widthCurvature returns the correlations of p with φxσ, φyσ and φσσ, given its
// moments m up to the second order.
func (o *imageOperator) widthCurvature(w *workspace, s *spot, across, down []float64, m *[6]float64, p []float64) (xs, ys, ss float64) {
	// raised stores the derivatives of the orders 2, 3 and 4 of a factor.
	raised := func(dst, planes []float64, on window, t float64) []float64 {
		n, k2 := on.len(), 1/(s.sigma*s.sigma)
		for j, g2 := range planes[2*n:] {
			slope := (float64(on.from+j) - t) * k2
			g3 := slope*g2 - 2*k2*planes[n+j]
			dst[j], dst[n+j], dst[2*n+j] = g2, g3, slope*g3-3*k2*g2
		}
		return dst[:3*n]
	}
	w.scratch = vec.Resize(w.scratch, 3*(s.across.len()+s.down.len()))
	var x, y [6]float64 // the moments of φxx and of φyy
	vec.Moments(&x, p[o.corner(s):], o.columns, down, raised(w.scratch, across, s.across, s.x))
	vec.Moments(&y, p[o.corner(s):], o.columns, raised(w.scratch, down, s.down, s.y), across)
	xs = s.sigma*(x[1]+y[1]) + m[1]/s.sigma
	ys = s.sigma*(x[2]+y[2]) + m[2]/s.sigma
	ss = s.sigma*s.sigma*(x[3]+2*x[5]+y[5]) + 3*(m[3]+m[5])
	return s.height * xs, s.height * ys, s.height * ss
}

func (o *imageOperator) Norms(dst, weights []float64) {
	o.eachSpot(func(w *workspace, i int) {
		s := &o.spots[i]
		across, down := o.visit(w, i)
		across, down = across[:s.across.len()], down[:s.down.len()]
		if weights == nil {
			dst[i] = s.height * s.height * vec.Dot(across, across) * vec.Dot(down, down)
			return
		}
		w.scratch = vec.Resize(w.scratch, len(across)+len(down))
		sums, squares := w.scratch[:len(across)], w.scratch[len(across):]
		vec.Product(squares, down, down)
		vec.Filter(sums, weights[o.corner(s):], o.columns, squares)
		vec.Product(sums, sums, across)
		dst[i] = s.height * s.height * vec.Dot(sums, across)
	})
}
