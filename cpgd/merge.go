package cpgd

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// mergeRadius is the distance, in scales, within which two atoms may merge.
const mergeRadius = 0.4

// doomTwins dooms the lighter atom of each close pair that is better off merged,
// and reports whether there was one. The step then hands its mass and its first
// moment to the other, which so moves to their centre of mass.
func (s *slider) doomTwins() (found bool) {
	const twin = 0.9 // the correlation of φ at 0.65 scales
	consider := func(i, j int) {
		if math.Abs(s.now.weights[i]) < math.Abs(s.now.weights[j]) {
			i, j = j, i
		}
		if heavy, light := &s.atoms[i], &s.atoms[j]; !heavy.doomed && !light.doomed && !light.heir && s.betterMerged(i, j) {
			heavy.heir, light.doomed, found = true, true, true
		}
	}
	for p, pair := range s.gram.Pairs {
		i, j, inner := int(pair[0]), int(pair[1]), s.gram.Off(p)[0]
		if (inner/s.gram.Diagonal(i)[0])*(inner/s.gram.Diagonal(j)[0]) > twin*twin {
			consider(i, j)
		}
	}
	if s.differentiator.features == nil && s.product != nil { // the matrix lists no pairs
		s.pairs(s.now.positions, s.scales, mergeRadius, consider)
	}
	return found
}

// betterMerged reports whether removing the variance of a pair would lower J. It
// gains the sag of J′ between the two, taken from a cubic, and costs the square
// of the change in the fit.
func (s *slider) betterMerged(i, j int) bool {
	const (
		same      = 1e-4 // scales within which the sag is lost in rounding
		bendRatio = 0.75 // ‖∂²φ‖²/‖φ‖² of a Gaussian, in scales
	)
	now, c, dim := s.now, s.space.coords, s.space.dim
	a, b := now.weights[i], now.weights[j]
	from, to := now.positions[i*c:(i+1)*c], now.positions[j*c:(j+1)*c]
	distance := s.distance(from, to, s.scales[i*dim:])
	if (a > 0) != (b > 0) || distance > mergeRadius {
		return false
	}
	slopeFrom := floats.Dot(s.step, now.gradients[i*dim:(i+1)*dim])
	s.distance(to, from, s.scales[j*dim:])
	slopeTo := -floats.Dot(s.step, now.gradients[j*dim:(j+1)*dim])
	t, rise := b/(a+b), now.values[j]-now.values[i]
	sag := a * t * ((1-t)*(rise-slopeFrom) + t*(slopeTo-rise))
	change := a * t * distance * distance / 2
	return distance <= same || sag >= bendRatio*change*change*s.gram.Diagonal(i)[0]
}
