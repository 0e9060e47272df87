package objective

import (
	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/lattice"
)

// Local is the Operator of a dictionary on a box whose atoms each touch
// few samples, as the peaks and spots of package model do. With it, a step of
// Solve takes time linear in the samples and the atoms.
//
// The jet of an atom is the 1+Dim vectors (φ, ∂₁φ, …) at its position.
type Local interface {
	Operator
	// Residual stores in dst what Apply would, less y, and returns the sum of its
	// squares. A large image does that part by part, while each is in the cache.
	Residual(dst, weights, y []float64) float64
	// Curvature is Correlate with the Dim × Dim Hessians too.
	Curvature(values, gradients, hessians, p []float64)
	// Combine stores in dst the sum of the jets with the given coefficients.
	Combine(dst, coefficients []float64)
	// Gram stores the inner products of the jets under the weights, nil
	// meaning ones. It leaves out those that are negligible.
	Gram(dst *block.Matrix, weights []float64)
	// Norms stores ‖φ‖² under the weights.
	Norms(dst, weights []float64)
	// Scan adds to starts the grid maxima of θ ↦ −⟨φ(θ), p⟩.
	Scan(starts *lattice.Starts, p []float64)
	// Release gives up the memory of the placed atoms, for other operators to use.
	Release()
}

// CorrelateJets stores the products of p with the jets, b for each atom. It needs
// scratch memory as long as dst.
func CorrelateJets(dst []float64, local Local, b int, p, scratch []float64) {
	values, gradients := scratch[:len(dst)/b], scratch[len(dst)/b:len(dst)]
	local.Correlate(values, gradients, p)
	for i, value := range values {
		dst[i*b] = value
		copy(dst[i*b+1:(i+1)*b], gradients[i*(b-1):])
	}
}

// Analytic is an Operator that has the derivatives of its placed atoms in closed
// form, in the Coords coordinates of the space.
type Analytic interface {
	Operator
	// Jet stores φ at atom i, and then the rows of its Jacobian.
	Jet(dst []float64, i int)
	// AmbientCurvature is Correlate with the Coords × Coords Hessians too.
	AmbientCurvature(values, gradients, hessians, p []float64)
}
