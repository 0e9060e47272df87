package cpgd

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// solver holds the state of Solve.
type solver struct {
	*slider
	searcher *searcher
	settings Settings
	// quadratic tells that R is a square, whose dual is known.
	quadratic bool
}

func newSolver(m Model, settings *Settings) (*solver, error) {
	s := &solver{}
	if settings != nil {
		s.settings = *settings
	}
	o := &s.settings
	switch {
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return nil, invalid("the tolerance is %g; it must lie between 0 and 1", o.Tolerance)
	case o.MaxRounds < 0 || o.MaxAtoms < 0:
		return nil, invalid("MaxRounds is %d and MaxAtoms is %d; neither may be negative", o.MaxRounds, o.MaxAtoms)
	}
	p, err := definition(m, o.Start)
	if err != nil {
		return nil, err
	}
	if s.slider, err = newSlider(p, o.Start, o.MaxAtoms); err != nil {
		return nil, err
	}
	o.Tolerance, o.MaxRounds = cmp.Or(o.Tolerance, 1e-9), cmp.Or(o.MaxRounds, 200)
	_, square := byValue(p.Loss).(SquareLoss)
	s.searcher, s.quadratic = newSearcher(p, s.eval), square || p.Kernel != nil
	return s, nil
}

// approach leads up to λ = 0 through small penalties. Without one nothing removes
// a needless atom, and this way the answer is the sparse limit of the path.
func (s *solver) approach(ctx context.Context) {
	settings := s.settings
	s.settings.Tolerance, s.settings.Progress, s.settings.MaxRounds = 1e-6, nil, min(20, settings.MaxRounds)
	s.restart()
	top := s.certify(ctx, false).excess
	for _, share := range []float64{1e-2, 1e-4, 1e-6} {
		s.lambda = share * top
		s.solve(ctx)
	}
	s.lambda, s.settings = 0, settings
}

func (s *solver) solve(ctx context.Context) *Result {
	tolerance := s.settings.Tolerance
	r := &Result{Lambda: s.lambda, Notes: s.searcher.problem.Notes}
	s.steps = 0
	s.restart()
	s.slide(ctx, slideGoal{stationarity: tolerance / 4})

	last := certificate{bound: true} // J* ≥ 0
	var fine bool
	pace := pace{patience: 16}
	if s.searcher.problem.kinked() {
		pace.patience = 4
	}
	for r.Status == "" {
		r.Rounds++
		found := s.certify(ctx, fine)
		if !fine && found.gap <= tolerance {
			fine, found = true, s.certify(ctx, true)
		}
		if ctx.Err() != nil {
			r.Status = Cancelled
			last.gap = s.relative(s.now.objective - last.lower)
			break
		}
		last = found
		if s.settings.Progress != nil {
			s.settings.Progress(Progress{r.Rounds, s.steps, len(s.now.weights), s.now.objective, last.gap})
		}
		pace.record(s.now.objective, last.gap, s.noise())
		switch {
		case last.gap <= tolerance:
			r.Status = Converged
		case r.Rounds >= s.settings.MaxRounds:
			r.Status = IterationLimit
		case pace.stalled() && len(s.now.weights) >= s.maxAtoms:
			r.Status = AtomLimit
		case pace.stalled():
			r.Status = Stalled
		default:
			fine = s.advance(ctx, last, pace.idle > 0) || fine
		}
	}
	if !fine && r.Status != Cancelled {
		if found := s.certify(ctx, true); ctx.Err() == nil {
			last = found
		}
	}
	r.Measure = newMeasure(s.now.weights, s.now.positions).sorted()
	r.Objective, r.Gap, r.Bound, r.Steps = s.now.objective, last.gap, last.bound, s.steps
	return r
}

// advance adds the atoms that the last search asks for, and slides. It reports
// whether the support seems complete. When stuck it tries harder: it adds atoms
// right beside others, and ends by moving the weights alone, which kinks in φ
// do not hinder.
func (s *solver) advance(ctx context.Context, last certificate, stuck bool) (complete bool) {
	apart := 0.02
	if stuck {
		apart = 1e-7
	}
	level := s.lambda + max(s.lambda*s.settings.Tolerance/4, s.slopeNoise)
	if s.searcher.scanner != nil {
		// Atoms that reach far raise side lobes, which go when they are fitted.
		level = max(level, s.lambda+last.excess/4)
	}
	born := s.searcher.distinct(above(level), apart, s.now.positions)
	born = born[:min(len(born), s.maxAtoms-len(s.now.weights))]
	if s.searcher.scanner != nil {
		born = born[:min(len(born), 8+len(s.now.weights)/2)]
	}
	slices.Sort(born) // into the order of the scan, which is kind to the caches
	complete = 8*len(born) <= len(s.now.weights)
	s.give(&s.searcher.climber, born)

	goal := slideGoal{stationarity: s.settings.Tolerance / 4}
	if s.searcher.problem.kinked() {
		goal.steps = 16 // atoms stick at kinks, and new ones gain more
	}
	if !complete {
		goal.reduction = 0.02
	}
	if !s.slide(ctx, goal) || stuck {
		goal.weightsOnly = true
		s.slide(ctx, goal)
	}
	return complete
}

// pace tells when rounds have stopped paying.
type pace struct {
	patience int

	objective, gap float64 // the last J, and the gap when it last halved
	idle           int     // rounds in a row that gained nothing measurable
	slow           int     // and that closed little of the gap
}

func (p *pace) record(objective, gap, noise float64) {
	gained := p.objective - objective
	p.idle, p.slow = p.idle+1, p.slow+1
	if p.gap == 0 || gap < p.gap/2 {
		p.gap, p.idle, p.slow = gap, 0, 0
	}
	if gained > noise {
		p.idle = 0
	}
	if gained > 0.02*gap*math.Abs(objective) {
		p.slow = 0
	}
	p.objective = objective
}

func (p *pace) stalled() bool { return p.idle >= 3 || p.slow >= p.patience }
