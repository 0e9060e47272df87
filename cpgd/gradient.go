package cpgd

import "math"

// SquaredGradient returns the squared norm of the gradient at ν, as in
// Lemma 2.5:
//
//	‖g‖² = ∫ (4α J′² + β ‖∇J′‖²) d|ν|.
//
// The part of ∇J′ that presses an atom against the end of an interval does not
// count.
func (p *Problem) SquaredGradient(nu Measure, alpha, beta float64) (norm float64, err error) {
	defer catch(&err)
	if err := checkStepSizes(alpha, beta); err != nil {
		return 0, err
	}
	v, err := p.FirstVariation(nu)
	if err != nil {
		return 0, err
	}
	d := descent{problem: p, now: newParticles(nu)}
	values, gradients := make([]float64, len(nu)), make([]float64, len(v.positions))
	v.eval.atAtoms(values, gradients)
	p.feel(values, gradients, d.now)
	return d.squaredGradient(values, gradients, alpha, beta), nil
}

// squaredGradient returns ‖g‖² at d.now, given J′ and ∇J′ there.
func (d *descent) squaredGradient(values, gradients []float64, alpha, beta float64) float64 {
	return d.squaredSpeed(values, gradients, alpha, beta, 0)
}

// promise returns what stands for ‖g‖² in the descent lemma: the squared length
// of the coming step, which is less where r = 0 or an interval's end cuts it.
func (d *descent) promise() float64 {
	return d.squaredSpeed(d.values, d.gradients, d.alpha, d.beta, 1)
}

// squaredSpeed returns the squared speed, in the metric (4), of particles that
// follow −g for the given time, which may be 0, without leaving R₊ × Θ.
func (d *descent) squaredSpeed(values, gradients []float64, alpha, beta, time float64) float64 {
	s, m := d.problem.Space, float64(len(values))
	var sum float64
	for i, w := range d.now.weights {
		mobility := beta // θ moves by −mobility ∇J′
		if d.Metric == nil {
			sum += 4 * alpha * values[i] * values[i] * math.Abs(w)
		} else {
			r := d.now.radii[i]
			rate, ease, slide := d.Metric.rates(r)
			speed := d.radialSpeed(r, alpha*rate, values[i], time)
			if speed != 0 {
				sum += speed * speed / (alpha * ease * m)
			}
			mobility *= slide
		}
		if mobility > 0 {
			span := gradients[i*s.coords : (i+1)*s.coords]
			sum += mobility * math.Abs(w) * s.squaredFreeNorm(span, d.now.positions[i*s.coords:], mobility*time)
		}
	}
	return sum
}

// squaredFreeNorm returns ‖gradient‖², less what would carry a step of
// −reach·gradient from the point at past the end of an interval.
func (s Space) squaredFreeNorm(gradient, at []float64, reach float64) (sum float64) {
	k := 0
	for _, f := range s.factors {
		for end := k + f.coords(); k < end; k++ {
			g := gradient[k]
			if f.Kind == KindInterval {
				room := at[k] - f.Lo
				if g < 0 {
					room = f.Hi - at[k]
				}
				if room == 0 {
					continue
				}
				if room < reach*math.Abs(g) {
					g = room / reach
				}
			}
			sum += g * g
		}
	}
	return sum
}
