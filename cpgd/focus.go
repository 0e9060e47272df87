package cpgd

import (
	"context"

	"github.com/conic/conic/internal/vec"
)

// focus slides only the atoms that are far from stationary, and their
// surroundings, if those are few among many. In a large problem a handful of
// hard spots need most of the steps, and the rest should not pay for them. It
// reports whether it did, and needs the Gram matrix and the pressures.
func (s *slider) focus(ctx context.Context, goal slideGoal) bool {
	const (
		many = 400  // atoms
		calm = 3e-3 // the share of the highest pressure below which an atom rests
		hops = 3    // through the pairs of the Gram matrix
	)
	e, m := s.differentiator.features, len(s.atoms)
	if e == nil || s.focused || m < many {
		return false
	}
	whole, square := e.loss.(SquareLoss)
	if !square {
		return false
	}
	var highest float64
	for _, a := range s.atoms {
		highest = max(highest, a.pressure)
	}
	reached := make([]int8, m) // one more than the hops from a restless atom
	for i, a := range s.atoms {
		if a.pressure > calm*highest {
			reached[i] = 1
		}
	}
	for hop := int8(1); hop <= hops; hop++ {
		for _, pair := range s.gram.Pairs {
			for k, i := range pair {
				if other := pair[1-k]; reached[i] == hop && reached[other] == 0 {
					reached[other] = hop + 1
				}
			}
		}
	}
	active := 0
	for _, r := range reached {
		active += int(min(r, 1))
	}
	if active == 0 || active > m/3 {
		return false
	}

	resting, moving := &swarm{}, &swarm{}
	for i, r := range reached {
		if r == 0 {
			resting.take(s.now, i, s.space.coords)
		} else {
			moving.take(s.now, i, s.space.coords)
		}
	}
	// The moving atoms fit what the resting ones leave.
	s.rest = vec.Resize(s.rest, e.n)
	e.atoms.Place(resting.positions)
	e.residual(s.rest, resting.weights, whole.Y)
	vec.Scale(s.rest, -1, s.rest)
	e.loss, s.focused = SquareLoss{s.rest, whole.Weights}, true
	s.now.copyFrom(moving)
	s.restart()
	if s.lambda > 0 {
		goal.stationarity = max(goal.stationarity, calm*calm*highest/s.lambda)
	}
	s.slide(ctx, goal)
	e.loss, s.focused = whole, false
	for i := range s.now.weights {
		resting.take(s.now, i, s.space.coords)
	}
	s.now.copyFrom(resting)
	s.restart()
	return true
}
