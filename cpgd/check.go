package cpgd

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// CheckJacobian compares the Jacobian of φ with finite differences of its
// values, at seeded random points of the space. It returns nil if they agree to
// about five digits, and otherwise names the worst entry. A single point that
// disagrees is taken for a kink and forgiven.
func CheckJacobian(space Space, phi Dictionary) (err error) {
	const (
		points    = 12
		tolerance = 1e-5
	)
	defer catch(&err)
	if err := space.Validate(); err != nil {
		return err
	}
	if _, ok := phi.(Differentiable); !ok {
		return invalid("the dictionary has no Jacobian to check")
	}
	if phi.Len() < 1 {
		return invalid("no samples")
	}
	f, rng := newFeatures(space, phi), rand.New(rand.NewPCG(5, 0))
	n, c := f.n, space.coords
	theta, entry := make([]float64, c), make([]float64, c)
	value, given, measured := make([]float64, n), make([]float64, c*n), make([]float64, c*n)
	scale, units := make([]float64, space.dim), make([]float64, c)
	var failures []error
	for range points {
		space.random(theta, rng)
		f.value(value, theta)
		f.jacobian(given, theta)
		f.differences(measured, theta)
		f.scales(scale, theta)
		k, direction := 0, 0
		for _, factor := range space.factors {
			for range factor.coords() {
				if units[k] = scale[direction]; factor.Lo == factor.Hi {
					units[k] = 0
				}
				k++
			}
			direction += factor.Dim
		}
		size := floats.Norm(value, math.Inf(1))
		worst, worstAt := 0.0, 0
		for j := range n {
			for k := range entry {
				entry[k] = given[k*n+j]
			}
			space.project(entry, theta)
			for k, v := range entry {
				given[k*n+j], size = v, max(size, math.Abs(measured[k*n+j])*units[k])
				if miss := math.Abs(v-measured[k*n+j]) * units[k]; miss > worst {
					worst, worstAt = miss, k*n+j
				}
			}
		}
		if worst > tolerance*size {
			failures = append(failures, fmt.Errorf("cpgd: %w: at θ = %v the Jacobian gives ∂φ[%d]/∂θ[%d] = %.8g (at dst[%d]), and finite differences give %.8g",
				ErrFunction, theta, worstAt%n, worstAt/n, given[worstAt], worstAt, measured[worstAt]))
		}
	}
	if len(failures) > 1 {
		return failures[0]
	}
	return nil
}
