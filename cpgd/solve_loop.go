package cpgd

import (
	"context"
	"math"

	"github.com/conic/conic/internal/lattice"
	"github.com/conic/conic/internal/maxima"
	"github.com/conic/conic/internal/newton"
	"github.com/conic/conic/internal/objective"
)

// solver holds the parts of Solve.
type solver struct {
	problem  *Problem
	settings Settings
	traits   objective.Traits
	searcher *maxima.Searcher
	slider   *newton.Slider
	eval     objective.Evaluator
}

// solve runs the rounds of Solve for one λ, from the slider's measure.
func (s *solver) solve(ctx context.Context, lambda float64) *Result {
	s.start(ctx, lambda)

	r := &Result{Lambda: lambda, Notes: s.problem.Notes}
	stall := s.slider.NewStall()
	last := certificate{lower: math.Inf(-1), doubt: "no search was finished"}
	fine := false // whether to search on the fine grid
	for r.Rounds = 1; ; r.Rounds++ {
		found := s.search(ctx, fine) // 1. search
		next := s.certify(found)     // 2. gap
		if !fine && found.Doubt != "" && s.stop(r.Rounds, next, stall) != "" {
			// Only a full slide and a fine search may end the loop.
			s.slider.Slide(ctx, s.goal())
			fine, found = true, s.search(ctx, true)
			next = s.certify(found)
		}
		if ctx.Err() != nil {
			r.Status, last = Cancelled, s.carriedOver(last)
			break
		}
		last = next
		s.report(r.Rounds, next)
		r.Status = s.stop(r.Rounds, next, stall) // 3. stop?
		if r.Rounds == 1 || r.Status != "" {
			s.check(found)
		}
		if r.Status == "" && ctx.Err() != nil { // by Progress, which then saw this measure
			r.Status = Cancelled
		}
		if r.Status != "" {
			break
		}
		stall = stall.After(s.slider, next.gap)
		complete := s.add(found, next.gap, stall.Stuck()) // 4. add
		s.slide(ctx, complete, stall.Stuck())             // 5. slide

		// For these a fine search costs little more, and saves a second one.
		fine = (fine || complete) && (s.traits.Local || found.Own)
	}
	r.Measure, r.Objective, r.Steps = s.measure(), s.slider.State().Objective, s.slider.Steps
	r.Gap, r.Bound, r.Doubt, r.Proof = last.gap, last.doubt == "", last.doubt, last.doubt == "" && last.proof
	return r
}

// search finds the maxima of λη that may be above λ.
func (s *solver) search(ctx context.Context, fine bool) maxima.Outcome {
	const negligible = 1e-3 // of the tolerance
	now := s.slider.State()
	return s.searcher.Search(ctx, maxima.Query{
		Query:  lattice.Query{Level: now.Lambda, Signed: s.problem.Signed, Fine: fine},
		Noise:  max(negligible*s.settings.Tolerance*now.Unit, s.slider.Rounding().Slope),
		Enough: 2 * s.atomsPerRound(),
	}, maxima.Atoms{Weights: now.Weights, Positions: now.Positions, Known: &now.Derivatives})
}

// stop returns the reason to end with this round, if there is one.
func (s *solver) stop(round int, c certificate, stall newton.Stall) Status {
	stalled := stall.After(s.slider, c.gap).Stalled()
	switch {
	case c.gap <= s.settings.Tolerance:
		return Converged
	case round >= s.settings.MaxRounds:
		return IterationLimit
	case stalled && len(s.slider.State().Weights) >= s.settings.MaxAtoms:
		return AtomLimit
	case stalled:
		return Stalled
	}
	return ""
}

// add puts atoms at the maxima above λ, and reports whether they were so few
// that the support seems complete. When stuck it adds them right beside others.
func (s *solver) add(found maxima.Outcome, gap float64, stuck bool) (complete bool) {
	const (
		apart, barelyApart = 0.02, 1e-7 // scales
		few                = 8
	)
	now, radius := s.slider.State(), apart
	m := len(now.Weights)
	level, limit := now.Lambda+max(now.Unit*s.goal().Stationarity, s.slider.Rounding().Slope), s.settings.MaxAtoms-m
	switch {
	case s.slider.OnKinks():
		radius = 0
	case stuck:
		radius = barelyApart
	}
	rationed := s.atomsPerRound() > 0 && (!found.Own || s.traits.Kinked)
	if rationed {
		level, limit = max(level, now.Lambda+(found.Ceiling-now.Lambda)/4), min(limit, s.atomsPerRound())
	}
	added := s.searcher.Distinct(found.Maxima, level, radius, now.Positions, limit)
	s.slider.Add(added)
	return few*len(added) <= m && (!rationed || gap < nearOptimum)
}

// atomsPerRound limits the new atoms, or is zero. Atoms that reach far raise side
// lobes of η, which go when they are fitted, so only the highest maxima count.
func (s *solver) atomsPerRound() int {
	if s.traits.Local || s.slider.OnKinks() {
		return 0
	}
	return 8 + len(s.slider.State().Weights)/2
}

// roughly is the gain of a step, over the best, that ends a rough slide.
const roughly = 0.02

// slide moves the atoms; only roughly while the support is incomplete. If that
// fails it ends by moving the weights alone, which kinks in φ do not hinder.
func (s *solver) slide(ctx context.Context, complete, stuck bool) {
	const kinkedSteps = 16 // atoms stick at kinks, and new ones gain more
	goal := s.goal()
	if s.traits.Kinked {
		goal.Steps = kinkedSteps
	}
	if !complete {
		goal.Reduction = roughly
	}
	if !s.slider.Slide(ctx, goal) || stuck {
		goal.WeightsOnly = true
		s.slider.Slide(ctx, goal)
	}
}

// goal leaves most of the tolerance for the maxima of η away from the atoms.
func (s *solver) goal() newton.Goal { return newton.Goal{Stationarity: s.settings.Tolerance / 4} }

func (s *solver) report(round int, c certificate) {
	if now := s.slider.State(); s.settings.Progress != nil {
		s.settings.Progress(Progress{round, s.slider.Steps, len(now.Weights), now.Objective, c.gap})
	}
}
