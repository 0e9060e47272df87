// Package objective computes the loss R at a measure, the correlation
//
//	c(θ) = ⟨φ(θ), ∇R⟩ = J′(θ) − λ,
//
// and their derivatives. It is the only package that calls a user's φ, kernel or
// loss. When one of them misbehaves, it raises a fault.
package objective

import (
	"math/rand/v2"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/manifold"
)

// Dictionary is cpgd.Dictionary. It may also have cpgd.Differentiable's method.
type Dictionary interface {
	Len() int
	Value(dst, theta []float64)
}

// Operator is cpgd.Operator.
type Operator interface {
	Place(positions []float64)
	Apply(dst, weights []float64)
	Correlate(values, gradients, p []float64)
}

// Declared is cpgd.Traits.
type Declared struct {
	Support    func(dst [][2]int, theta []float64) [][2]int
	Concurrent bool
	Candidates [][]float64
	Linear     bool
	Kinked     bool
	Scales     func(dst, theta []float64)
}

// Kernel is cpgd.Kernel, with its target in the flat layout.
type Kernel struct {
	Inner              func(gradient, s, t []float64) float64
	Embedding          func(gradient, theta []float64) float64
	Weights, Positions []float64
}

// Problem is a valid cpgd.Problem, less its penalty. It has either Phi and Loss,
// or Kernel. The functions may be nil.
type Problem struct {
	Space *manifold.Space
	Declared
	Phi         Dictionary
	NewOperator func() Operator
	Loss        Loss
	// Projector is that of the baseline.
	Projector func(n int, weights []float64) (func(dst, r []float64), error)
	// Column spans the baseline, if one vector does.
	Column []float64
	Kernel *Kernel

	divisor Penalty // of Phi; see Penalty.Absorb
}

// Traits is what the algorithms need to know about a problem.
type Traits struct {
	// Observations is the length of φ, or zero for a kernel.
	Observations int
	// Local tells that each atom touches few observations, so that K is sparse.
	Local bool
	// Scans tells that the operator is a Local one, which has its own grid.
	Scans bool
	// Kinked tells that the derivative of φ jumps.
	Kinked bool
	// Amplitudes is the number of coordinates of the last factor if φ is linear
	// in them, and otherwise zero.
	Amplitudes int
	// Candidates are points to climb from in every search.
	Candidates [][]float64
	// Nonnegative tells that R ≥ 0 is known.
	Nonnegative bool
	// Cancels tells that R is a difference of terms as large as R(0) or as R.
	Cancels bool
}

// Derivatives holds c at some points, with its gradients and Hessians in the
// frames at those points.
type Derivatives struct {
	Values, Gradients, Hessians []float64
}

// Order says which derivatives are wanted.
type Order int

// Gradients leaves the Hessians undefined. Hessians may be off by 1e-4, which
// Newton's method does not mind, and ExactHessians by 1e-8.
const (
	Gradients Order = iota
	Hessians
	ExactHessians
)

// Source is what a first-order method needs: R, c and ∇c at a current measure.
// Gradients are laid out like positions, and may have a part normal to a sphere.
type Source interface {
	// Place makes the measure current and returns R, which is not finite
	// outside its domain. The slices must stay unchanged while it is current.
	Place(weights, positions []float64) float64
	// AtAtoms stores c and ∇c at the atoms of the current measure.
	AtAtoms(values, gradients []float64)
}

// Evaluator is a Source with all that the search and Newton's method need. It
// serves one goroutine.
type Evaluator interface {
	Source
	Traits() Traits
	// At stores c and, unless gradients is nil, ∇c at any points.
	At(values, gradients, positions []float64)
	// Differentiate fills dst at the positions; atAtoms says that they are the
	// atoms of the current measure.
	Differentiate(dst *Derivatives, positions []float64, atAtoms bool, order Order)
	// Gram stores the inner products under ∇²R of the jets (φ, ∂₁φ, …) of the
	// current atoms: the kernel K of Section 3.1, before the factors r. When
	// that is costly it stores an approximation, unless exact is set, and
	// returns the product with the true matrix.
	Gram(dst *block.Matrix, positions []float64, exact bool) (product func(dst, v []float64))
	// Norms stores ‖φ‖² under ∇²R, or a little more, at any points.
	Norms(dst, positions []float64)
	// FenchelGap returns R(f) + R*(s∇R) − ⟨s∇R, f⟩ for s in [0, 1], or a bound on
	// it, at the current measure, whose loss is given. For a loss of the user's
	// the conjugate R* is not known.
	FenchelGap(loss, s float64) (gap float64, known bool)
	// Phi returns φ, or for a kernel its values against the target.
	Phi() *Phi
	// Features returns the evaluator of a problem given by φ, and otherwise nil.
	Features() *Features

	// checkNear is Check at one point.
	checkNear(theta []float64, rng *rand.Rand)
	// steepness returns ‖φ(θ)‖ and the map v ↦ Dφ(θ)ᵀ Dφ(θ) v on unit tangent
	// vectors, which works in place.
	steepness(theta []float64) (norm float64, gram func(v []float64))
}

// New returns an evaluator of the problem.
func New(p *Problem) Evaluator {
	if p.Kernel != nil {
		e := newKernelEvaluator(p)
		e.phi.checkDeclarations()
		return e
	}
	e := newFeatures(p)
	if !e.builtIn() {
		e.phi.checkDeclarations()
	}
	return e
}

func (p *Problem) traits() Traits {
	t := Traits{Kinked: p.Kinked, Candidates: p.Candidates}
	if p.Linear {
		t.Amplitudes = p.Space.Factors[len(p.Space.Factors)-1].Coords()
	}
	return t
}
