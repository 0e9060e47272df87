package cpgd

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// Refit removes the shrinkage that the penalty causes: from ν, it moves weights
// and positions to a nearby minimum of the loss alone. It adds no atom and
// changes no sign; atoms may die or merge. If ctx ends first, it returns the
// best measure so far along with the context's error.
func Refit(ctx context.Context, model Model, nu Measure) (Measure, error) {
	return refit(ctx, model, nu, false)
}

// RefitWeights is [Refit] with the positions held fixed. That problem is convex,
// and the answer is its minimum.
func RefitWeights(ctx context.Context, model Model, nu Measure) (Measure, error) {
	return refit(ctx, model, nu, true)
}

func refit(ctx context.Context, model Model, nu Measure, weightsOnly bool) (_ Measure, err error) {
	defer catch(&err)
	p, err := definition(model, nu)
	if err != nil {
		return nil, err
	}
	s, err := newSlider(p, nu, 0)
	if err != nil {
		return nil, err
	}
	s.lambda = 0
	s.restart()
	goal := slideGoal{decrease: 1e-10, weightsOnly: weightsOnly, steps: 1000}
	if !weightsOnly && p.Loss != nil {
		// Atoms that the data barely determine crawl on and on. After the first
		// steps, a gain far below the loss of one sample is not worth another.
		s.slide(ctx, slideGoal{decrease: goal.decrease, steps: 12})
		goal.decrease = max(goal.decrease, min(1e-5, 0.1/float64(p.Loss.Len())))
	}
	s.slide(ctx, goal)
	for before := math.Inf(1); weightsOnly && ctx.Err() == nil && s.now.objective < (1-goal.decrease)*before; {
		if before = s.now.objective; s.revive(nu) {
			s.slide(ctx, goal)
		}
	}
	if ctx.Err() != nil {
		err = fmt.Errorf("cpgd: refit stopped early: %w", ctx.Err())
	}
	return newMeasure(s.now.weights, s.now.positions).sorted(), err
}

// revive gives mass back to the atoms of ν that died on the way and would now
// lower J, and reports whether there were any. The living atoms are still where
// they are in ν.
func (s *slider) revive(nu Measure) bool {
	living := newMeasure(s.placed().weights, s.now.positions).sorted()
	dead := &climber{ruler: s.ruler}
	theta := make([]float64, s.space.coords)
	for _, a := range nu {
		s.space.exp(theta, a.Position, make([]float64, len(theta))) // wraps angles
		if _, alive := slices.BinarySearchFunc(living, theta, func(b Atom, theta []float64) int { return slices.Compare(b.Position, theta) }); !alive && a.Weight != 0 {
			dead.add(math.Copysign(1, a.Weight), theta)
		}
	}
	values := make([]float64, len(dead.summits))
	s.eval.at(values, nil, dead.positions)
	var born []int
	for i, c := range values {
		if top := &dead.summits[i]; -top.sign*c > s.slopeNoise {
			top.height, born = -top.sign*c, append(born, i)
		}
	}
	s.give(dead, born)
	return len(born) > 0
}
