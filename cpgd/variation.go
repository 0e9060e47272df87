package cpgd

import (
	"math"
)

// Variation is the first variation of J at a measure ν, equation (3):
//
//	J′(θ) = ⟨φ(θ), ∇R(∫ φ dν)⟩ + λ.
//
// A negative atom of a signed problem feels 2λ − J′ instead (Appendix A).
//
// Methods that return a bare number return NaN when they fail, and
// [Variation.Err] tells why. A Variation serves one goroutine at a time.
type Variation struct {
	problem            Problem
	eval               evaluator
	weights, positions []float64
	objective          float64
	err                error
}

// FirstVariation returns J′ at ν.
func (p *Problem) FirstVariation(nu Measure) (v *Variation, err error) {
	defer catch(&err)
	if _, err := definition(p, nu); err != nil {
		return nil, err
	}
	v = &Variation{problem: *p}
	if v.eval, err = newEvaluator(p); err != nil {
		return nil, err
	}
	v.weights, v.positions = nu.flatten()
	v.objective = v.eval.place(v.weights, v.positions) + p.Lambda*nu.Mass()
	if !finite(v.objective) {
		return nil, invalid("J is %g: the data or the weights are too large, or φ is not finite", v.objective)
	}
	return v, nil
}

// At returns J′(θ).
func (v *Variation) At(theta ...float64) float64 {
	return v.correlation(nil, theta) + v.problem.Lambda
}

// Certificate returns η(θ) = 1 − J′(θ)/λ. By Proposition 3.1, ν is optimal
// exactly when η ≤ 1 everywhere and η = 1 at its atoms; in a signed problem,
// when |η| ≤ 1 and η is the sign of each atom. It needs λ > 0.
func (v *Variation) Certificate(theta ...float64) float64 {
	if v.problem.Lambda == 0 {
		v.fail(invalid("the certificate η needs λ > 0"))
		return math.NaN()
	}
	return -v.correlation(nil, theta) / v.problem.Lambda
}

// Gradient stores in dst the tangent vector ∇J′(θ), and returns J′(θ).
func (v *Variation) Gradient(dst, theta []float64) float64 {
	if err := v.problem.Space.checkLengths(dst); err != nil {
		v.fail(err)
		return math.NaN()
	}
	c := v.correlation(dst, theta)
	if !math.IsNaN(c) {
		v.problem.Space.project(dst, theta)
	}
	return c + v.problem.Lambda
}

// Err returns the first error of At, Certificate or Gradient.
func (v *Variation) Err() error { return v.err }

func (v *Variation) fail(err error) {
	if v.err == nil {
		v.err = err
	}
}

func (v *Variation) checkPoint(theta []float64) error {
	if s := v.problem.Space; !s.Contains(theta) {
		return invalid("%v is no point of %v", theta, s)
	}
	return nil
}

func (v *Variation) correlation(gradient, theta []float64) float64 {
	var c [1]float64
	err := v.checkPoint(theta)
	if err == nil {
		func() {
			defer catch(&err)
			v.eval.at(c[:], gradient, theta)
		}()
	}
	if err != nil {
		v.fail(err)
		return math.NaN()
	}
	return c[0]
}
