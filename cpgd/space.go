package cpgd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Space is the set Θ of positions: a product of circles, intervals and
// spheres. A point is a slice of [Space.Coords] numbers, those of each factor
// in turn, and so is a tangent vector. A Space built from bad arguments reports
// them from [Space.Validate] and from every function that it is given to.
type Space struct {
	factors     []Factor
	dim, coords int
	err         error
}

// Kind names the shape of a [Factor].
type Kind string

// The kinds of factors.
const (
	KindCircle   Kind = "circle"
	KindInterval Kind = "interval"
	KindSphere   Kind = "sphere"
)

// Factor describes one factor of a [Space].
type Factor struct {
	Kind Kind
	// Dim is the dimension, which is 1 except for a sphere.
	Dim int
	// Lo and Hi bound each coordinate: 0 and 2π on a circle, ±1 on a sphere.
	Lo, Hi float64
}

func (f Factor) coords() int {
	if f.Kind == KindSphere {
		return f.Dim + 1
	}
	return 1
}

// maxDim bounds the dimension of a torus or a sphere.
const maxDim = 1 << 20

func spaceOf(factors ...Factor) Space {
	s := Space{factors: factors}
	for _, f := range factors {
		s.dim += f.Dim
		s.coords += f.coords()
	}
	return s
}

// Torus returns the flat torus [0, 2π)^d.
func Torus(d int) Space {
	if d < 1 || d > maxDim {
		return Space{err: invalid("a torus needs a dimension from 1 to %d, not %d", maxDim, d)}
	}
	factors := make([]Factor, d)
	for i := range factors {
		factors[i] = Factor{Kind: KindCircle, Dim: 1, Hi: 2 * math.Pi}
	}
	return spaceOf(factors...)
}

// Sphere returns the unit sphere of dimension d, whose points have d+1
// coordinates.
func Sphere(d int) Space {
	if d < 1 || d > maxDim {
		return Space{err: invalid("a sphere needs a dimension from 1 to %d, not %d", maxDim, d)}
	}
	return spaceOf(Factor{Kind: KindSphere, Dim: d, Lo: -1, Hi: 1})
}

// Interval returns [lo, hi]. Particles stop at its ends.
func Interval(lo, hi float64) Space {
	if !finite(hi-lo) || lo > hi {
		return Space{err: invalid("an interval needs finite ends in order, not [%g, %g]", lo, hi)}
	}
	return spaceOf(Factor{Kind: KindInterval, Dim: 1, Lo: lo, Hi: hi})
}

// Box returns the product of the intervals [lo[k], hi[k]].
func Box(lo, hi []float64) Space {
	if len(lo) != len(hi) {
		return Space{err: invalid("a box has %d lower and %d upper bounds", len(lo), len(hi))}
	}
	sides := make([]Space, len(lo))
	for k := range sides {
		sides[k] = Interval(lo[k], hi[k])
	}
	return Product(sides...)
}

// Product returns the product of the spaces, with the product metric.
func Product(spaces ...Space) Space {
	var factors []Factor
	for _, s := range spaces {
		if err := s.Validate(); err != nil {
			return Space{err: err}
		}
		factors = append(factors, s.factors...)
	}
	return spaceOf(factors...)
}

// Validate reports what is wrong with the space, if anything.
func (s Space) Validate() error {
	if s.err == nil && s.dim == 0 {
		return invalid("the space is empty: use Torus, Sphere, Interval, Box or Product")
	}
	return s.err
}

// Dim returns the dimension d of the space.
func (s Space) Dim() int { return s.dim }

// Coords returns the length of a point: Dim, plus one for each sphere.
func (s Space) Coords() int { return s.coords }

// Factors returns the factors in the order of their coordinates.
func (s Space) Factors() []Factor { return append([]Factor(nil), s.factors...) }

// flat reports whether the space has no sphere, so that its coordinates are
// normal coordinates.
func (s Space) flat() bool { return s.dim == s.coords }

// Volume returns vol(Θ).
func (s Space) Volume() float64 {
	volume := 1.0
	for _, f := range s.factors {
		if f.Kind == KindSphere {
			half := float64(f.Dim+1) / 2
			logGamma, _ := math.Lgamma(half)
			volume *= 2 * math.Exp(half*math.Log(math.Pi)-logGamma)
		} else {
			volume *= f.Hi - f.Lo
		}
	}
	return volume
}

// Contains reports whether theta is a point of the space. Any finite angle is
// a point of a circle, and a point of a sphere has norm 1 within 1e-6.
func (s Space) Contains(theta []float64) bool {
	if len(theta) != s.coords || firstNonFinite(theta) >= 0 {
		return false
	}
	for _, f := range s.factors {
		switch {
		case f.Kind == KindInterval && (theta[0] < f.Lo || theta[0] > f.Hi):
			return false
		case f.Kind == KindSphere && math.Abs(floats.Norm(theta[:f.Dim+1], 2)-1) > 1e-6:
			return false
		}
		theta = theta[f.coords():]
	}
	return true
}

// random draws dst from the uniform distribution.
func (s Space) random(dst []float64, rng *rand.Rand) {
	for _, f := range s.factors {
		part := dst[:f.coords()]
		if f.Kind == KindSphere {
			for k := range part {
				part[k] = rng.NormFloat64()
			}
			floats.Scale(1/floats.Norm(part, 2), part)
		} else {
			part[0] = min(f.Hi, f.Lo+(f.Hi-f.Lo)*rng.Float64())
		}
		dst = dst[len(part):]
	}
}

// String describes the space, as in "circle × [0, 1] × S^2".
func (s Space) String() string {
	if s.Validate() != nil {
		return "invalid space"
	}
	names := make([]string, len(s.factors))
	for i, f := range s.factors {
		switch f.Kind {
		case KindCircle:
			names[i] = "circle"
		case KindInterval:
			names[i] = fmt.Sprintf("[%g, %g]", f.Lo, f.Hi)
		case KindSphere:
			names[i] = fmt.Sprintf("S^%d", f.Dim)
		}
	}
	return strings.Join(names, " × ")
}
