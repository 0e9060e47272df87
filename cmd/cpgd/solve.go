package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

// fewSamples is the size up to which peaks and spots look at their context often enough.
const fewSamples = 1 << 14

// A problem is a model that can undo the shrinkage of its penalty.
type problem interface {
	cpgd.Model
	Refit(context.Context, cpgd.Measure) (cpgd.Measure, error)
}

// A setup is a problem ready to solve, whose atoms are reported as values of A.
type setup[A any, C fmt.Stringer] struct {
	problem problem
	chosen  C // the settings, as given or as measured
	// describe returns the atoms and a report. If ctx ends, it still returns both,
	// with ctx's error.
	describe func(context.Context, cpgd.Measure) ([]A, *model.Report, error)
}

// answer is the result for one table or frame, as --json prints it.
type answer[A any, C fmt.Stringer] struct {
	Frame     int         `json:"frame"`
	Status    cpgd.Status `json:"status"`
	Lambda    float64     `json:"lambda"`
	Objective float64     `json:"objective"`
	Gap       float64     `json:"gap"`
	Bound     bool        `json:"bound"`
	Proof     bool        `json:"proof"`
	Doubt     string      `json:"doubt,omitempty"`
	Seconds   float64     `json:"seconds"`
	Refitted  bool        `json:"refitted"`
	Chosen    C           `json:"chosen"`
	model.Report
	Atoms []A `json:"atoms"`

	problem problem
	measure cpgd.Measure // that Atoms describes
}

// solve sets a problem up, solves it and refits it. It calls onRound after each
// round of the solver. When ctx ends, the answer is the best so far; if there is
// no atom yet, the error is errInterrupted. small tells that no step of the work can
// outlast the grace, so that it needs no goroutine of its own.
func solve[A any, C fmt.Stringer](ctx context.Context, o *options, small bool, setUp func() (*setup[A, C], error), onRound func()) (*answer[A, C], error) {
	start := time.Now()
	var hasAtoms atomic.Bool
	settings := &cpgd.Settings{Tolerance: o.tolerance, Progress: func(p cpgd.Progress) {
		if p.Atoms > 0 {
			hasAtoms.Store(true)
		}
		onRound()
	}}
	work := func() (*answer[A, C], error) {
		s, err := setUp()
		if errors.Is(err, context.Canceled) {
			return nil, errInterrupted
		} else if err != nil {
			return nil, err
		}
		if o.unpenalised {
			s.problem.Definition().Lambda = 0
		}
		r, err := cpgd.Solve(ctx, s.problem, settings)
		if err != nil {
			return nil, err
		}
		if r.Status == cpgd.Cancelled && len(r.Measure) == 0 {
			return nil, errInterrupted // "0 spots" would read as a finding
		}
		a := &answer[A, C]{
			Frame: 1, Status: r.Status, Lambda: r.Lambda, Objective: r.Objective, Gap: r.Gap, Bound: r.Bound, Proof: r.Proof, Doubt: r.Doubt,
			Chosen: s.chosen, problem: s.problem, measure: r.Measure,
		}
		if o.refit && r.Status != cpgd.Cancelled {
			switch nu, err := s.problem.Refit(ctx, r.Measure); {
			case errors.Is(err, context.Canceled):
				a.Status = cpgd.Cancelled
			case err != nil:
				return nil, err
			default:
				a.measure, a.Refitted = nu, true
			}
		}
		atoms, report, err := s.describe(ctx, a.measure)
		if errors.Is(err, context.Canceled) {
			a.Status = cpgd.Cancelled
		} else if err != nil {
			return nil, err
		}
		a.Atoms, a.Report, a.Seconds = atoms, *report, time.Since(start).Seconds()
		return a, nil
	}
	if small {
		return work()
	}
	return interruptible(ctx, &hasAtoms, work)
}
