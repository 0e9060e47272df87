package estimate

import (
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

// poissonian reports whether, where there are several counts, the noise is not
// clearly less than that of counts.
func poissonian(squares, levels []float64, count float64) bool {
	var ratios []float64
	for k, level := range levels {
		if level > 3*count {
			ratios = append(ratios, squares[k]/(count*level))
		}
	}
	return len(ratios) < 20 || meanSquare(ratios, 4, 0) > 0.25
}

// fitGain regresses the squared differences on their levels, as a gamma model that
// limits outliers, and keeps the gain if it is significant. What a narrow source
// leaves in them grows as the square of the highest level nearby, and is no noise.
func (n *noise) fitGain(squares, levels, highest []float64, least float64) {
	const (
		lowest      = 0.05 // the share of the levels that may be flaws of the fit
		outlier     = 12   // times the variance
		significant = 30   // neighbouring differences are correlated, so this is about 12
	)
	base, unit := quantile(levels, lowest), math.Sqrt(n.floor)
	if len(levels) == 0 || slices.Max(levels) < base+unit {
		return
	}
	// The variance, in units of the floor, is terms · (1, level, highest²).
	count := len(levels)
	regressors, observed := make([]float64, 3*count), make([]float64, count)
	for k, level := range levels {
		regressors[k], regressors[count+k], regressors[2*count+k] = 1, max(0, level-base)/unit, square(max(0, highest[k]-base)/unit)
	}
	vec.Scale(observed, 1/n.floor, squares)
	variances, ratios, scaled := make([]float64, count), make([]float64, count), make([]float64, 3*count)
	// fit returns the terms and the cost, after some steps of Fisher's scoring.
	fit := func(terms [3]float64) (_ [3]float64, cost float64) {
		for range 8 {
			vec.Filter(variances, regressors, count, terms[:])
			for k, v := range variances {
				scaled[k] = 1 / v
				if ratios[k] = observed[k]*scaled[k] - 1; ratios[k] > outlier-1 {
					ratios[k] = outlier - 1
				}
			}
			vec.Product(scaled[count:2*count], regressors[count:], scaled)
			vec.Product(scaled[2*count:], regressors[2*count:], scaled)
			var normal [9]float64
			var rhs [3]float64
			vec.Cross(&normal, scaled, count, scaled, count, count)
			rhs[0], rhs[1], rhs[2] = vec.Dot3(ratios, scaled)
			for a, term := range terms {
				if term == 0 {
					hold(&normal, a)
				}
			}
			// A term that would turn negative shrinks, and the others do without it.
			for again := true; again; {
				inverse := normal
				invert(inverse[:], 3)
				next := terms
				again = false
				for a := range 3 {
					if next[a] += vec.Dot(rhs[:], inverse[3*a:]); next[a] < terms[a]/8 && !again {
						for b := range 3 {
							rhs[b] += normal[3*b+a] * terms[a] * 7 / 8
						}
						terms[a], again = terms[a]/8, true
						hold(&normal, a)
					}
				}
				if !again {
					terms = next
				}
			}
		}
		for k, v := range variances {
			cost += math.Log(v) + ratios[k]
		}
		return terms, cost
	}
	with, cost := fit([3]float64{1, 0.01, 1e-8})
	if _, without := fit([3]float64{1, 0, max(with[2], 1e-6)}); without-cost > significant {
		n.floor, n.gain, n.base = max(least, with[0]*n.floor), with[1]*unit, base
	}
}

// hold takes unknown a out of normal equations; see invert.
func hold(normal *[9]float64, a int) {
	clear(normal[3*a:][:3])
	normal[a], normal[3+a], normal[6+a] = 0, 0, 0
}
