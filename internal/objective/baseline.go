package objective

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/fault"
	"github.com/conic/conic/internal/sparse"
	"github.com/conic/conic/internal/vec"
)

// Projector returns the projection onto the span of the columns, in the norm
// with the given weights.
func Projector(c [][]float64, n int, weights []float64) (func(dst, r []float64), error) {
	var basis [][]float64 // orthogonal
	var norms2 []float64
	for k, column := range c {
		if len(column) != n {
			return nil, fault.Invalid("baseline column %d has %d entries for %d samples (or its degree is negative)", k, len(column), n)
		}
		before := weightedDot(column, column, weights)
		if !fault.Finite(before) {
			if j := fault.FirstNonFinite(column); j >= 0 {
				return nil, fault.Invalid("entry %d of baseline column %d is %g", j, k, column[j])
			}
		}
		if len(basis) > 0 {
			column = slices.Clone(column)
		}
		for range 2 { // Gram-Schmidt twice is orthogonal to rounding
			for i, q := range basis {
				vec.Axpy(column, -weightedDot(q, column, weights)/norms2[i], q)
			}
		}
		if norm2 := weightedDot(column, column, weights); norm2 > 1e-24*before {
			basis, norms2 = append(basis, column), append(norms2, norm2)
		}
	}
	return func(dst, r []float64) {
		if len(basis) == 0 {
			clear(dst)
		}
		for i, q := range basis {
			if share := weightedDot(q, r, weights) / norms2[i]; i == 0 {
				vec.Scale(dst, share, q)
			} else {
				vec.Axpy(dst, share, q)
			}
		}
	}, nil
}

// weightedDot returns Σ wⱼ xⱼ yⱼ; nil weights are ones. It stores no product of two
// of them, since for a large image memory is scarcer than time.
func weightedDot(x, y, weights []float64) (sum float64) {
	if weights == nil {
		return vec.Dot(x, y)
	}
	var buffer [512]float64
	for j := 0; j < len(x); j += len(buffer) {
		part := buffer[:min(len(buffer), len(x)-j)]
		vec.Product(part, x[j:], weights[j:])
		sum += vec.Dot(part, y[j:])
	}
	return sum
}

// fitBaseline adds to e.f the element of the baseline that minimises R, by
// Newton's method, and returns R. Each step is a weighted projection. If it finds
// no minimum, it sets e.unsettled.
func (e *fit) fitBaseline() float64 {
	const (
		maxSteps, shortest = 200, 0x1p-80
		// Near the pole of a logarithm each step only doubles f. A start that is still
		// moving after this many steps may be there.
		patience = 15
		// The decrement is the gain that a step predicts, as a share of R. Its
		// root is the error of ∇R, which the gap needs to be far below 1e-9.
		negligible, nearRounding = 1e-24, 1e-13
		// leastCurvature, of ‖∇R‖²/(n R), keeps the steps finite where R is linear.
		leastCurvature = 1e-8
	)
	n := len(e.f)
	e.baselineWork, e.metric = vec.Resize(e.baselineWork, 4*n), vec.Resize(e.metric, n)
	step, trial, slope, signal := e.baselineWork[:n], e.baselineWork[n:2*n], e.baselineWork[2*n:3*n], e.baselineWork[3*n:]
	copy(signal, e.f)
	floats.Sub(e.f, e.background)
	e.value, _ = e.tryLoss(e.slope, e.f)
	if !e.warm || !fault.Finite(e.value) {
		e.tryConstants(signal, step)
	}
	e.warm, e.unsettled = true, false

	previous := math.Inf(1)
	for i := 0; i < maxSteps && fault.Finite(e.value); i++ {
		if i == patience {
			e.tryConstants(signal, step)
		}
		size, steepness := math.Abs(e.value), vec.Dot(e.slope, e.slope)
		if steepness == 0 {
			return e.value
		}
		floor := leastCurvature * steepness / (float64(n) * cmp.Or(size, 1))
		for j, d := range e.diagonal() {
			e.metric[j] = max(d, floor)
			trial[j] = e.slope[j] / e.metric[j]
		}
		e.setProjection(e.metric)
		e.project(step, trial)
		decrement := vec.Dot(e.slope, step)
		rounding := nearRounding * (size + math.Abs(vec.Dot(e.slope, e.f)) + e.Magnitude())
		if decrement <= negligible*size || decrement <= rounding && decrement > previous/2 {
			return e.value
		}
		previous = decrement
		before, share := e.value, 1.0
		for ; share > shortest; share /= 2 {
			floats.AddScaledTo(trial, e.f, -share, step)
			value, _ := e.tryLoss(slope, trial)
			if value <= e.value+rounding {
				floats.AddScaled(e.background, share, step)
				copy(e.f, trial)
				copy(e.slope, slope)
				e.value = value
				break
			}
		}
		if share < 1 && decrement > rounding && before-e.value <= rounding { // at the edge of the domain
			break
		}
	}
	if fault.Finite(e.value) {
		e.checkLoss(&sparse.Rows{Runs: sparse.Runs{{0, n}}, Width: n, Values: e.slope}, "itself")
	}
	e.warm, e.unsettled = false, true
	return e.value
}

// tryConstants replaces the baseline by the nearest one to a constant, of any size,
// if R is lower there.
func (e *fit) tryConstants(signal, constant []float64) {
	vec.Affine(e.f, 0, signal, -1)
	e.setProjection(nil)
	e.project(constant, e.f)
	for power := -60; power <= 60; power += 4 {
		floats.AddScaledTo(e.f, signal, -math.Ldexp(1, power), constant)
		if value, _ := e.tryLoss(e.slope, e.f); value < e.value {
			e.value = value
			vec.Scale(e.background, math.Ldexp(1, power), constant)
		}
	}
	floats.SubTo(e.f, signal, e.background)
	e.value = e.lossAt(e.slope, e.f)
}
