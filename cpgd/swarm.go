package cpgd

import (
	"math"
)

// swarm is a measure with what Solve knows about it.
type swarm struct {
	weights, positions []float64
	// damping is each atom's own μ, in the units of J′.
	damping []float64

	loss, objective float64
	derivatives
}

func (s *swarm) copyFrom(other *swarm) {
	s.weights = append(s.weights[:0], other.weights...)
	s.positions = append(s.positions[:0], other.positions...)
	s.damping = append(s.damping[:0], other.damping...)
}

func (s *swarm) add(weight float64, theta []float64) {
	s.weights, s.positions, s.damping = append(s.weights, weight), append(s.positions, theta...), append(s.damping, 0)
}

// take adds atom i of another swarm.
func (s *swarm) take(from *swarm, i, coords int) {
	s.add(from.weights[i], from.positions[i*coords:(i+1)*coords])
	s.damping[len(s.damping)-1] = from.damping[i]
}

// bury removes the atoms of weight zero. Their derivatives must be found anew.
func (s *swarm) bury(coords int) {
	kept := 0
	for i, w := range s.weights {
		if w != 0 {
			s.weights[kept], s.damping[kept] = w, s.damping[i]
			copy(s.positions[kept*coords:], s.positions[i*coords:(i+1)*coords])
			kept++
		}
	}
	s.weights, s.damping, s.positions = s.weights[:kept], s.damping[:kept], s.positions[:kept*coords]
}

// evaluate places the evaluator at the swarm and sets its objective.
func (s *slider) evaluate(at *swarm) {
	at.loss, s.current = s.eval.place(at.weights, at.positions), at
	var mass float64
	for _, w := range at.weights {
		mass += math.Abs(w)
	}
	at.objective = at.loss + s.lambda*mass
}

// placed returns the present measure, with the evaluator placed at it.
func (s *slider) placed() *swarm {
	if s.current != s.now {
		s.evaluate(s.now)
	}
	return s.now
}

func (s *slider) differentiate(at *swarm) {
	s.differentiator.compute(&at.derivatives, at.positions, true, true)
}

// adopt makes the trial, just evaluated, the present measure.
func (s *slider) adopt() {
	s.differentiate(s.trial)
	s.now, s.trial = s.trial, s.now
}

// give adds atoms at the chosen summits. Each gets the mass that would be best
// if it were the only one, and these are halved until J does not rise.
func (s *slider) give(from *climber, born []int) {
	if len(born) == 0 {
		return
	}
	now, trial := s.placed(), s.trial
	trial.copyFrom(now)
	for _, i := range born {
		trial.add(0, from.position(i))
	}
	weights := trial.weights[len(now.weights):]
	s.eval.norms(weights, trial.positions[len(now.positions):])
	for p, i := range born {
		excess := from.summits[i].height - s.lambda
		trial.damping[len(now.weights)+p] = 0.03 * excess
		// No mass can gain more than all of J, which matters where R is flat.
		weights[p] = from.summits[i].sign * min(excess/max(0, weights[p]), 2*now.objective/excess)
	}
	trial.bury(s.space.coords) // a mass may underflow
	weights = trial.weights[len(now.weights):]
	for range 60 {
		if s.evaluate(trial); trial.objective <= now.objective+s.noise() {
			s.adopt()
			return
		}
		for p := range weights {
			weights[p] /= 2
		}
	}
}
