package cpgd

import (
	"context"
	"math"

	"github.com/conic/conic/internal/lattice"
)

// certificate is what a search proves about the current measure.
type certificate struct {
	lower  float64 // J* ≥ lower
	gap    float64 // relative
	excess float64 // the highest λη, less λ
	bound  bool
}

// certify searches for the maximum of η and derives the duality gap. Scaling
// −∇R by shrink = 1/max(1, max η) makes it a feasible dual point, whence
//
//	J − J* ≤ (1 − shrink)ᵏ R + Σ |wᵢ| λ (1 − shrink ηᵢ),
//
// with k = 2 for a square loss and k = 1 for any convex R ≥ 0.
func (s *solver) certify(ctx context.Context, fine bool) certificate {
	now := s.placed()
	goal := climbGoal{level: s.lambda, slack: 1e-3, noise: max(1e-3*s.settings.Tolerance*s.lambda, s.slopeNoise)}
	query := lattice.Query{Level: s.lambda, Signed: s.searcher.problem.Signed, Fine: fine}
	c := certificate{bound: s.searcher.search(ctx, query, goal, now.weights, now.positions, &now.derivatives)}
	top := s.lambda
	for _, summit := range s.searcher.summits {
		if top = max(top, summit.height); summit.settled {
			top = max(top, summit.height+2*summit.gain)
		}
	}
	shrink := 1.0
	if top > s.lambda {
		shrink = s.lambda / top
	}
	gap := (1 - shrink) * now.loss
	if s.quadratic {
		gap *= 1 - shrink
	}
	var guess float64
	for i, w := range now.weights {
		gap += math.Abs(w)*s.lambda + shrink*w*now.values[i]
		guess += math.Abs(w) * (top + math.Abs(now.values[i]))
	}
	gap = min(gap, now.objective) // J* ≥ 0
	// Without a penalty nothing bounds the mass of a minimiser, and the gap is
	// all of J. Taking that mass to be the present one gives an estimate.
	if s.lambda == 0 && len(now.weights) > 0 && guess < gap && s.relative(gap) > s.settings.Tolerance {
		gap, c.bound = guess, false
	}
	c.lower, c.gap, c.excess = now.objective-gap, s.relative(gap), top-s.lambda
	return c
}

func (s *solver) relative(gap float64) float64 {
	if gap <= 0 {
		return 0
	}
	return min(1, gap/max(s.now.objective, s.floor))
}
