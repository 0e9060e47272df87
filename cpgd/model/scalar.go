package model

import (
	"github.com/conic/conic/cpgd"
)

// ScalarProblem is the minimisation of any smooth function f, as in Appendix B:
//
//	J(ν) = ½ (2 + ∫ f dν)² + λ ν(Θ).
//
// If the minimum f* is negative and 0 < λ < −2f*, the minimisers of J put the
// mass (−2f* − λ)/f*² on the minimisers of f. For larger λ they are zero:
// subtract a constant from f to make f* negative enough.
type ScalarProblem struct {
	cpgd.Problem
	// F is the function f.
	F func(theta []float64) float64
}

// Scalar returns the problem of minimising f over the space. gradient stores
// ∇f(θ) in dst; if it is nil, finite differences are used.
func Scalar(space cpgd.Space, f func(theta []float64) float64, gradient func(dst, theta []float64), lambda float64) (*ScalarProblem, error) {
	if f == nil {
		return nil, badInput("the function is nil")
	}
	phi := cpgd.NewDictionary(1, func(dst, theta []float64) { dst[0] = f(theta) }, gradient)
	p := &ScalarProblem{cpgd.Problem{Space: space, Phi: phi, Loss: cpgd.SquareLoss{Y: []float64{-2}}, Lambda: lambda}, f}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return p, nil
}

// Lowest returns the position of the atom of ν at which f is least, and f there.
func (p *ScalarProblem) Lowest(nu cpgd.Measure) (theta []float64, value float64, err error) {
	if len(nu) == 0 {
		return nil, 0, badInput("the measure is zero, as the minimiser is when λ ≥ −2 min f")
	}
	if _, err := p.Objective(nu); err != nil {
		return nil, 0, err
	}
	for _, a := range nu.Clone() {
		if f := p.F(a.Position); theta == nil || f < value {
			theta, value = a.Position, f
		}
	}
	return theta, value, nil
}
