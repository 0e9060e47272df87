package theory

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
)

// flattenKinks finds the atoms at which ∇²J′ jumps, against (A1), and gives each
// the curvature of its flatter sides, where convergence is slowest. It returns
// the first such atom, or -1.
//
// This happens in practice: the features w|w| of Section 5 have a kink wherever
// a weight is zero, and the penalty sets many weights to zero.
func (c *curvature) flattenKinks(v *cpgd.Variation) (first int) {
	first = -1
	d, rng := c.block()-1, rand.New(rand.NewPCG(1, 0))
	for i := range c.atoms {
		lengths, aside := c.lengths(i), make([]float64, d)
		for k := range aside {
			aside[k] = 2e-4 * (1 + rng.Float64()) * lengths[k]
		}
		if floats.Min(lengths) == 0 || !c.hasRoom(i, aside) {
			continue
		}
		ahead := c.hessianBeside(v, i, aside)
		floats.Scale(-1, aside)
		var jump mat.SymDense // half of it, in the units of J′
		jump.ScaleSym(-1, c.hessianBeside(v, i, aside))
		jump.AddSym(&jump, ahead)
		jump.ScaleSym(0.5, &jump)
		noise := 0.02*(scaled(c.local[i], lengths).Norm(math.Inf(1))+c.problem.Lambda) + 100*c.tolerance()
		var eigen mat.EigenSym
		if !(scaled(&jump, lengths).Norm(math.Inf(1)) > noise) || !eigen.Factorize(&jump, true) {
			continue
		}
		if first < 0 {
			first = i
		}
		// Each kink is an eigenvector of the jump. Those that ahead has on their
		// steep side are turned over.
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		for k, value := range eigen.RawValues() {
			ahead.SymRankOne(ahead, -value-math.Abs(value), vectors.ColView(k))
		}
		c.setLocal(i, ahead)
	}
	if first >= 0 {
		c.sum.AddSym(c.k, c.h)
	}
	return first
}

// hessianBeside returns ∇²J′ at the given normal coordinates around atom i, by
// differences much shorter than those.
func (c *curvature) hessianBeside(v *cpgd.Variation, i int, aside []float64) *mat.SymDense {
	d, size := len(aside), c.problem.Space.Coords()
	hessian, gradient := mat.NewSymDense(d, nil), make([]float64, size)
	probe := cpgd.Atom{Weight: c.atoms[i].Weight, Position: make([]float64, size)}
	var centre, tangent mat.VecDense
	centre.MulVec(c.frames[i].T(), mat.NewVecDense(d, aside))
	for k := range d {
		for _, step := range []float64{aside[k] / 30, -aside[k] / 30} {
			tangent.AddScaledVec(&centre, step, c.frames[i].RowView(k))
			_ = c.problem.Space.Exp(probe.Position, c.atoms[i].Position, tangent.RawVector().Data) // The lengths are right.
			felt(c.problem, v, gradient, probe)
			for j := range k + 1 {
				hessian.SetSym(j, k, hessian.At(j, k)+floats.Dot(c.frames[i].RawRowView(j), gradient)/(2*step))
			}
		}
	}
	return hessian
}

// hasRoom reports whether atom i can move by twice the given distances without
// reaching the end of an interval.
func (c *curvature) hasRoom(i int, distances []float64) bool {
	theta := c.atoms[i].Position
	for _, f := range c.problem.Space.Factors() {
		if f.Kind == cpgd.KindInterval && min(theta[0]-f.Lo, f.Hi-theta[0]) < 2*distances[0] {
			return false
		}
		theta, distances = theta[coords(f):], distances[f.Dim:]
	}
	return true
}
