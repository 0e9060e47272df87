package theory

import (
	"fmt"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/transport"
)

// WassersteinFisherRao returns Ŵ₂(a, b), the distance of Section 3.2, also
// known as Hellinger-Kantorovich. Between two single atoms it is
//
//	√(a + b − 2√(ab) cos min(dist, π/2)).
//
// No mass passes between atoms of opposite signs (Appendix A).
//
// The transport problem is solved exactly, without entropic smoothing: a
// duality gap bounds the error of Ŵ₂² by 1e-13 of the two masses.
func WassersteinFisherRao(space cpgd.Space, a, b cpgd.Measure) (float64, error) {
	if err := checkPair(space, a, b); err != nil {
		return 0, err
	}
	if len(a) < len(b) {
		a, b = b, a
	}
	p, scale, err := transportProblem(space, a, b, 1e-100)
	if err != nil {
		return 0, err
	}
	squared, ok := transport.SquaredHellingerKantorovich(p)
	if !ok {
		return 0, fmt.Errorf("theory: %w by the Wasserstein-Fisher-Rao distance", ErrAccuracy)
	}
	return math.Sqrt(squared) * math.Sqrt(scale), nil
}

// ConeDistance returns the distance between two lists of particles when a[i]
// goes to b[i] on the cone of Section 2.2, at α = β = 1:
//
//	√Σ (aᵢ + bᵢ − 2√(aᵢbᵢ) cos min(distᵢ, π)).
//
// It is at least [WassersteinFisherRao]. Figure 3(a) plots it between each
// iterate and the last. A particle changes its sign by way of the apex.
func ConeDistance(space cpgd.Space, a, b cpgd.Measure) (float64, error) {
	if err := checkPair(space, a, b); err != nil {
		return 0, err
	}
	if len(a) != len(b) {
		return 0, invalid("the cone distance pairs atoms in order, and the measures have %d and %d", len(a), len(b))
	}
	var sum float64
	for i := range a {
		r, s := math.Sqrt(math.Abs(a[i].Weight)), math.Sqrt(math.Abs(b[i].Weight))
		sin := math.Sin(min(separation(space, a[i], b[i]), math.Pi) / 2)
		sum += (r-s)*(r-s) + 4*r*s*sin*sin
	}
	return math.Sqrt(sum), nil
}

// BoundedLipschitz returns the dual norm ‖a − b‖*_BL of Section 1.3, the
// greatest ∫ f d(a − b) over ‖f‖∞ + Lip(f) ≤ 1. Two unit atoms at distance t
// give 2t/(2 + t). The difference a − b is a signed measure on the space, so
// that atoms of opposite signs can cancel.
//
// The linear program is solved exactly, up to rounding near 1e-15 of the masses.
func BoundedLipschitz(space cpgd.Space, a, b cpgd.Measure) (float64, error) {
	if err := checkPair(space, a, b); err != nil {
		return 0, err
	}
	difference := slices.Concat(a, b)
	for i := range b {
		difference[len(a)+i].Weight *= -1
	}
	// Cancelling what shares a position spares the solver most of the work on
	// a common grid.
	difference = merged(difference)
	for i := 1; i < len(difference); i++ {
		if slices.Equal(difference[i-1].Position, difference[i].Position) {
			difference[i-1].Weight, difference[i].Weight = 0, difference[i-1].Weight+difference[i].Weight
		}
	}
	rows, columns := ofSign(difference, 1), ofSign(difference, -1)
	if len(rows) < len(columns) {
		rows, columns = columns, rows
	}
	p, scale, err := transportProblem(space, rows, columns, 1e-30)
	if err != nil {
		return 0, err
	}
	for k, d := range p.Distances {
		// Nothing measurable moves this far, and sums of such lengths stay finite.
		p.Distances[k] = min(d, 1e100)
	}
	return scale * transport.BoundedLipschitz(p), nil
}

// RelativeEntropy returns ℋ(a, b) = ∫ log(da/db) da − a(Θ) + b(Θ), as in
// Section 1.3. Atoms correspond when their coordinates and signs are equal. The
// result is +Inf if a has mass where b has none.
func RelativeEntropy(space cpgd.Space, a, b cpgd.Measure) (float64, error) {
	if err := checkPair(space, a, b); err != nil {
		return 0, err
	}
	a = merged(a)
	var entropy float64
	for _, reference := range merged(b) {
		var mass float64
		if len(a) > 0 && compareAtoms(a[0], reference) == 0 {
			mass, a = math.Abs(a[0].Weight), a[1:]
		}
		entropy += transport.Entropy(mass, math.Abs(reference.Weight))
	}
	if len(a) > 0 {
		return math.Inf(1), nil
	}
	return entropy, nil
}
