package cpgd

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// DefaultSteps returns step sizes in the ratio that Section 3.5 proposes,
//
//	2α ‖φ‖∞ = β Lip(φ).
//
// Their size is α = 1/(8B max(1, Lip(φ)/2‖φ‖∞)), where B bounds |J′| between
// the zero measure and start. The suprema are taken over the start's positions
// and seeded random ones, so the sizes are cautious but carry no guarantee.
func DefaultSteps(model Model, start Measure) (alpha, beta float64, err error) {
	defer catch(&err)
	p, err := definition(model, start)
	if err != nil {
		return 0, 0, err
	}
	e, err := newEvaluator(p)
	if err != nil {
		return 0, 0, err
	}
	const randomPoints, normPoints = 256, 16
	c, rng := p.Space.coords, rand.New(rand.NewPCG(3, 0))
	weights, positions := start.flatten()
	points := append(make([]float64, randomPoints*c), positions...)
	for i := range randomPoints {
		p.Space.random(points[i*c:(i+1)*c], rng)
	}

	atZero, atStart := make([]float64, len(points)/c), make([]float64, len(points)/c)
	e.place(nil, nil)
	e.at(atZero, nil, points)
	e.place(weights, positions)
	e.at(atStart, nil, points)
	bound := floats.Norm(atZero, math.Inf(1)) + floats.Distance(atZero, atStart, math.Inf(1)) + p.Lambda

	var size, lipschitz float64
	for i := range normPoints {
		norm, gram := localGram(e, points[i*c:(i+1)*c:(i+1)*c])
		size = max(size, norm)
		lipschitz = max(lipschitz, steepest(p.Space, points[i*c:(i+1)*c], gram, rng))
	}
	ratio := 1.0 // β/α, which is free if φ is constant
	if size > 0 && lipschitz > 0 {
		ratio = 2 * size / lipschitz
	}
	if alpha = min(1, ratio) / 8; bound > 0 {
		alpha /= bound
	}
	if beta = ratio * alpha; !(alpha > 0) || !finite(beta) {
		return 0, 0, invalid("no default steps: |J′| reaches %g, ‖φ‖ %g and Lip(φ) %g", bound, size, lipschitz)
	}
	return alpha, beta, nil
}

// localGram returns ‖φ(θ)‖ and the map v ↦ Dφ(θ)ᵀ Dφ(θ) v on unit tangent
// vectors, which works in place.
func localGram(e evaluator, theta []float64) (norm float64, gram func(v []float64)) {
	if k, ok := e.(*kernelEvaluator); ok {
		scales, step, end := make([]float64, k.space.dim), make([]float64, len(theta)), make([]float64, len(theta))
		k.scales(scales, theta)
		h := 1e-4 * floats.Min(scales)
		return math.Sqrt(max(0, k.inner(theta, theta))), func(v []float64) {
			k.space.exp(end, theta, floats.ScaleTo(step, h, v))
			clear(v)
			k.term(v, 1/h, theta, end)
			k.term(v, -1/h, theta, theta)
		}
	}
	f := e.(*featureEvaluator)
	column, rows := make([]float64, f.n), make([]float64, len(theta)*f.n)
	f.value(column, theta)
	f.jacobian(rows, theta)
	return floats.Norm(column, 2), func(v []float64) {
		clear(column)
		for k := range v {
			floats.AddScaled(column, v[k], rows[k*f.n:(k+1)*f.n])
		}
		for k := range v {
			v[k] = floats.Dot(column, rows[k*f.n:(k+1)*f.n])
		}
	}
}

// steepest returns the operator norm of Dφ(θ), by power iteration on gram.
func steepest(space Space, theta []float64, gram func(v []float64), rng *rand.Rand) float64 {
	v := make([]float64, len(theta))
	for k := range v {
		v[k] = rng.NormFloat64()
	}
	for i := 0; ; i++ {
		space.project(v, theta)
		length := floats.Norm(v, 2)
		if i == 12 || length == 0 || !finite(length) {
			return math.Sqrt(length)
		}
		floats.Scale(1/length, v)
		gram(v)
	}
}
