package cpgd

import (
	"cmp"
	"context"
	"math"

	"github.com/conic/conic/internal/block"
)

// slider moves the weights and positions of all atoms to a stationary point of
// J by implicit steps of the conic gradient flow: it solves
//
//	(K + H + μ M) step = −gradient,
//
// where M is the cone metric. A large μ gives a step of Algorithm 1, and a small
// one Newton's method. Each atom has its own μ, so that one hard spot does not
// slow the others.
type slider struct {
	*ruler
	differentiator *differentiator
	lambda         float64
	maxAtoms       int

	now, trial *swarm
	saved      swarm  // the best measure, during steps uphill
	current    *swarm // where the evaluator is placed

	size       float64 // R at the zero measure, without a baseline
	floor      float64 // a J that counts as zero
	cancels    bool    // R is a difference of terms as large as size
	slopeNoise float64 // the rounding error of J′
	steps      int

	focused bool      // on a few atoms
	rest    []float64 // the data less the other atoms

	gram     block.Matrix
	product  func(dst, v []float64) // with the exact K; nil if gram is exact
	cholesky block.Cholesky
	scales   []float64
	atoms    []atomStep

	slopes, rhs, extra, solution []float64
	conjugate                    conjugateGradients
}

// newSlider returns a slider that is ready after a call of restart.
func newSlider(p *Problem, start Measure, maxAtoms int) (*slider, error) {
	eval, err := newEvaluator(p)
	if err != nil {
		return nil, err
	}
	s := &slider{ruler: newRuler(p.Space, eval), differentiator: newDifferentiator(p.Space, eval), lambda: p.Lambda}
	s.now, s.trial, s.cancels = &swarm{}, &swarm{}, p.Kernel != nil

	s.maxAtoms = 2000
	if s.differentiator.features != nil {
		s.maxAtoms = 500_000
	} else if p.Phi != nil {
		s.maxAtoms = max(1, min(s.maxAtoms, 1<<28/(p.Phi.Len()*(p.Space.dim+1))))
	}
	if s.maxAtoms = cmp.Or(maxAtoms, s.maxAtoms); len(start) > s.maxAtoms {
		return nil, invalid("the start has %d atoms, over the limit of %d", len(start), s.maxAtoms)
	}

	s.evaluate(s.now)
	s.size = s.now.loss
	if e, ok := eval.(*featureEvaluator); ok && e.project != nil {
		clear(e.background)
		s.size = e.loss.Evaluate(e.slope, e.background)
	}
	if !finite(s.size) {
		return nil, invalid("the loss of the zero measure is %g: the data are too large", s.size)
	}
	s.floor = max(1e-15*s.now.loss, 1e-19*s.size)
	for _, a := range start {
		if a.Weight != 0 {
			s.now.add(a.Weight, a.Position)
			theta := s.now.positions[len(s.now.positions)-p.Space.coords:]
			p.Space.exp(theta, theta, s.tangent) // wraps angles
		}
	}
	return s, nil
}

// restart prepares the present measure for the present λ.
func (s *slider) restart() {
	s.evaluate(s.now)
	if !finite(s.now.objective) {
		panic(fault{invalid("J is %g at the start: its weights are too large", s.now.objective)})
	}
	s.differentiate(s.now)
}

// noise returns the change in J that rounding can hide.
func (s *slider) noise() float64 {
	if s.cancels {
		return 1e-14 * s.size
	}
	return 4e-15 * (s.now.objective + math.Sqrt(s.now.objective)*math.Sqrt(s.size))
}

// slideGoal says when to stop sliding: as soon as one of its aims is met.
type slideGoal struct {
	stationarity float64 // the largest |J′|/λ at an atom, and the like for ∇J′
	reduction    float64 // the share of the first step's decrease of J
	decrease     float64 // the share of J that a step gains
	steps        int     // zero means 100
	weightsOnly  bool
}

// slide reports whether it met the goal.
//
// Crowded atoms make narrow, curved valleys, in which a good step first raises
// J and the next one more than makes up for it. So a few steps uphill are
// allowed, and taken back only if they do not pay.
func (s *slider) slide(ctx context.Context, goal slideGoal) (met bool) {
	const (
		maxUphill  = 2
		relaxation = 8 // divides μ after each success
	)
	var first float64
	var uphill, idle, failures int
	var focused bool
	least := math.Inf(1)
	defer func() {
		if uphill > 0 {
			s.retreat()
		}
	}()
	for step := 0; step < cmp.Or(goal.steps, 100) && idle < 4 && failures < 12; step++ {
		if len(s.now.weights) == 0 && uphill == 0 || ctx.Err() != nil {
			return true
		}
		s.linearise()
		stationarity, before := s.pressures(goal.weightsOnly), s.saved.objective
		merging := uphill == 0 && failures == 0 && !goal.weightsOnly && s.doomTwins()
		if uphill == 0 {
			if before = s.now.objective; !merging && stationarity <= goal.stationarity*s.lambda {
				return true
			}
		}
		// A step of all the atoms follows each spell of focus.
		if focused = !focused && uphill == 0 && goal.reduction == 0 && s.focus(ctx, goal); focused {
			continue
		}
		s.steps++
		promise := s.propose(goal.weightsOnly, uphill > 0, merging)
		s.evaluate(s.trial)
		gained := before - s.trial.objective
		if !(gained >= -s.noise()) {
			if uphill == 0 {
				s.save(promise, failures)
			}
			healing := uphill == 0 || -gained < (s.now.objective-before)/2
			if uphill++; uphill > maxUphill || !healing || !finite(gained) {
				s.retreat()
				uphill = 0
				failures++
				continue
			}
			s.adopt()
			continue
		}
		for i := range s.trial.damping {
			s.trial.damping[i] /= relaxation
		}
		s.adopt()
		uphill, failures, first = 0, 0, max(first, gained)
		if gained <= goal.reduction*first && goal.reduction > 0 || max(gained, promise) <= goal.decrease*before {
			return true
		}
		if idle++; gained > s.noise() || stationarity < 0.7*least {
			idle = 0
		}
		least = min(least, stationarity)
	}
	return false
}

// linearise computes the Gram matrix of the present measure, and its scales.
func (s *slider) linearise() {
	now := s.placed()
	s.product = s.eval.gram(&s.gram, now.positions, false)
	s.scales = s.scalesAt(s.scales, now.positions)
	for i, w := range now.weights {
		s.slopeNoise = max(s.slopeNoise, 4e-16*math.Abs(w)*s.gram.Diagonal(i)[0])
	}
}

// save keeps the present measure, to come back to if the step just proposed
// does not pay. It is kept with more damping on the atoms that strain the
// linear model most or, after several failures, on all.
func (s *slider) save(promise float64, failures int) {
	s.saved.copyFrom(s.now)
	s.saved.objective = s.now.objective
	var total, worst float64
	for _, a := range s.atoms {
		total, worst = total+a.strain, max(worst, a.strain)
	}
	for i, a := range s.atoms {
		if mu := &s.saved.damping[i]; a.strain > worst/20 {
			// This much would cut the step to a third, if the atom's share of the
			// strain were its share of the promise.
			*mu = max(4**mu, 2*min(math.Abs(promise)/total, 1)*a.strain/a.length)
		} else if failures >= 3 {
			*mu = 4 * max(*mu, a.pressure)
		}
	}
}

// retreat returns to the saved measure.
func (s *slider) retreat() {
	s.now.copyFrom(&s.saved)
	s.restart()
}
