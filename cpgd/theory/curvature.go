package theory

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
)

// curvature is the second-order model of J around a measure, at α = β = 1.
// Vectors and matrices have 1+d rows for each atom.
type curvature struct {
	problem   *cpgd.Problem
	atoms     cpgd.Measure
	objective float64
	frames    []*mat.Dense
	slope     []float64       // r·(2J′, ∇J′)
	local     []*mat.SymDense // Hᵢ
	k, h, sum *mat.SymDense   // K, H and K + H; nil without atoms
}

func newCurvature(p *cpgd.Problem, nu cpgd.Measure) (*curvature, error) {
	v, err := p.FirstVariation(nu)
	if err != nil {
		return nil, err
	}
	c := &curvature{problem: p, atoms: nu}
	if c.objective, err = p.Objective(nu); err != nil || len(nu) == 0 {
		return c, err
	}
	gram, err := v.Gram()
	if err != nil {
		return nil, err
	}
	order, block := gram.SymmetricDim(), c.block()
	c.slope, c.h, c.sum = make([]float64, order), mat.NewSymDense(order, nil), mat.NewSymDense(order, nil)
	c.frames, c.local = make([]*mat.Dense, len(nu)), make([]*mat.SymDense, len(nu))
	factors, gradient := make([]float64, order), make([]float64, p.Space.Coords())
	for i, a := range nu {
		frame, err := p.Space.Frame(a.Position)
		if err != nil {
			return nil, err
		}
		hessian, err := v.Hessian(a.Position)
		if err != nil {
			return nil, err
		}
		hessian.ScaleSym(sign(a), hessian)
		c.frames[i] = frame
		c.setLocal(i, hessian)

		r, first := c.radius(i), i*block
		c.slope[first], factors[first] = 2*r*felt(p, v, gradient, a), 2*r*sign(a)
		for j := 1; j < block; j++ {
			c.slope[first+j], factors[first+j] = r*floats.Dot(frame.RawRowView(j-1), gradient), r*sign(a)
		}
	}
	c.k = scaled(gram, factors)
	c.sum.AddSym(c.k, c.h)
	if v.Err() == nil && !finite(floats.Sum(c.sum.RawSymmetric().Data)) {
		return nil, fmt.Errorf("theory: %w: the second derivatives of J are not finite at the minimizer", cpgd.ErrFunction)
	}
	return c, v.Err()
}

// setLocal sets Hᵢ, also within H.
func (c *curvature) setLocal(i int, h *mat.SymDense) {
	c.local[i] = h
	c.h.SliceSym(i*c.block()+1, (i+1)*c.block()).(*mat.SymDense).CopySym(h)
}

// felt returns J′ at an atom, on the copy of the space that it is on, and stores
// the gradient unless that is nil.
func felt(p *cpgd.Problem, v *cpgd.Variation, gradient []float64, a cpgd.Atom) float64 {
	var value float64
	if gradient == nil {
		value = v.At(a.Position...)
	} else {
		value = v.Gradient(gradient, a.Position)
	}
	if sign(a) < 0 {
		floats.Scale(-1, gradient)
		return 2*p.Lambda - value
	}
	return value
}

// block returns the number of rows of each atom.
func (c *curvature) block() int { return 1 + c.problem.Space.Dim() }

// radius returns rᵢ, the root of an atom's mass.
func (c *curvature) radius(i int) float64 { return math.Sqrt(math.Abs(c.atoms[i].Weight)) }

// steps returns the diagonal of D, which is (α, β, …, β) for each atom.
func (c *curvature) steps(alpha, beta float64) []float64 {
	return slices.Repeat(append([]float64{alpha}, slices.Repeat([]float64{beta}, c.block()-1)...), len(c.atoms))
}

// stiffness returns the diagonal entry of K + |H| in a row. It gives that row
// its unit, so that tests do not depend on the units of θ or of the data.
func (c *curvature) stiffness(row int) float64 {
	return math.Abs(c.k.At(row, row)) + math.Abs(c.h.At(row, row))
}

// lengths returns, for each direction at an atom, the distance over which φ
// changes markedly. It is at most the extent of the space, and 0 if J does not
// notice the atom's mass.
func (c *curvature) lengths(i int) []float64 {
	var lengths []float64
	first := i * c.block()
	for _, f := range c.problem.Space.Factors() {
		for range f.Dim {
			length := f.Hi - f.Lo
			if along := c.stiffness(first + 1 + len(lengths)); along > 0 {
				length = min(length, math.Sqrt(c.stiffness(first)/along)/2)
			}
			lengths = append(lengths, length)
		}
	}
	return lengths
}

// offset stores in dst the normal coordinates of theta around atom i.
func (c *curvature) offset(dst []float64, i int, theta []float64) {
	tangent := make([]float64, len(theta))
	_ = c.problem.Space.Log(tangent, c.atoms[i].Position, theta) // The lengths are right.
	for k := range dst {
		dst[k] = floats.Dot(c.frames[i].RawRowView(k), tangent)
	}
}

// atomAt returns the atom of the same sign that a is within a twentieth of a
// length of, or -1.
func (c *curvature) atomAt(a cpgd.Atom) int {
	offset := make([]float64, c.problem.Space.Dim())
	for i, atom := range c.atoms {
		if sign(atom) != sign(a) {
			continue
		}
		c.offset(offset, i, a.Position)
		near := true
		for k, length := range c.lengths(i) {
			near = near && math.Abs(offset[k]) <= length/20
		}
		if near {
			return i
		}
	}
	return -1
}

// refined takes Newton steps for as long as they are short and keep shrinking.
// A step that cannot be taken leaves the measure as it is, for the report to
// judge.
func (c *curvature) refined() *curvature {
	limit := 0.05
	for range 30 {
		nu, size := c.newtonStep()
		if !(size > 0 && size < limit) || checkAtoms(c.problem.Space, nu) != nil {
			break
		}
		next, err := newCurvature(c.problem, nu)
		if err != nil {
			break
		}
		c, limit = next, 0.75*size
	}
	return c
}

// newtonStep returns the next measure, and the greatest move in units of the
// atoms' masses and lengths. That is 0 if K + H is not positive definite.
func (c *curvature) newtonStep() (nu cpgd.Measure, size float64) {
	var factor mat.Cholesky
	if len(c.atoms) == 0 || !factor.Factorize(c.sum) {
		return nil, 0
	}
	var step mat.VecDense
	// The condition number depends on units, so the step's size is the judge.
	_ = factor.SolveVecTo(&step, mat.NewVecDense(len(c.slope), c.slope))
	nu = c.atoms.Clone()
	for i, a := range nu {
		first, r := i*c.block(), c.radius(i)
		growth := -2 * step.AtVec(first) / r
		nu[i].Weight, size = a.Weight*(1+growth), max(size, math.Abs(growth))
		tangent := make([]float64, len(a.Position))
		for k, length := range c.lengths(i) {
			move := -step.AtVec(first+1+k) / r
			floats.AddScaled(tangent, move, c.frames[i].RawRowView(k))
			size = max(size, math.Abs(move)/length)
		}
		_ = c.problem.Space.Exp(a.Position, a.Position, tangent) // The lengths are right.
	}
	return nu, size
}

// scaled returns diag(d) a diag(d).
func scaled(a mat.Symmetric, d []float64) *mat.SymDense {
	out := mat.NewSymDense(len(d), nil)
	for i := range d {
		for j := i; j < len(d); j++ {
			out.SetSym(i, j, d[i]*a.At(i, j)*d[j])
		}
	}
	return out
}

// extremes returns the least and the greatest eigenvalue.
func extremes(a *mat.SymDense) (least, greatest float64) {
	var eigen mat.EigenSym
	if !finite(floats.Sum(a.RawSymmetric().Data)) || !eigen.Factorize(a, false) {
		return math.NaN(), math.NaN()
	}
	values := eigen.RawValues()
	least, greatest = values[0], values[len(values)-1]
	// Rows in very different units drown the least eigenvalue in rounding. The
	// inverse keeps it, since Cholesky's factors do not mind units.
	var factor mat.Cholesky
	if math.Abs(least) < 1e-8*greatest && factor.Factorize(a) {
		var inverse mat.SymDense
		_ = factor.InverseTo(&inverse) // It warns of just that.
		if finite(floats.Sum(inverse.RawSymmetric().Data)) && eigen.Factorize(&inverse, false) {
			least = 1 / slices.Max(eigen.RawValues())
		}
	}
	return least, greatest
}
