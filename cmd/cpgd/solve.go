package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

// answer is the result for one spectrum or frame, as --json prints it.
type answer[A model.Peak | model.Spot] struct {
	Frame     int           `json:"frame"`
	Status    cpgd.Status   `json:"status"`
	Lambda    float64       `json:"lambda"`
	Objective float64       `json:"objective"`
	Gap       float64       `json:"gap"`
	Bound     bool          `json:"bound"`
	Seconds   float64       `json:"seconds"`
	Refitted  bool          `json:"refitted"`
	Chosen    model.Choices `json:"chosen"`
	Atoms     []A           `json:"atoms"`

	figure func() *viz.Figure
}

// problem is that of peaks or of spots.
type problem interface {
	cpgd.Model
	Refit(context.Context, cpgd.Measure) (cpgd.Measure, error)
}

// solve finishes a problem whose set-up began at start. progress may be nil.
func solve[A model.Peak | model.Spot](ctx context.Context, o *options, m problem, chosen model.Choices, describe func(cpgd.Measure) []A, start time.Time, progress func(cpgd.Progress)) (*answer[A], error) {
	if o.unpenalised {
		m.Definition().Lambda, chosen.Lambda = 0, 0
	}
	r, err := cpgd.Solve(ctx, m, &cpgd.Settings{Tolerance: o.tolerance, Progress: progress})
	if err != nil {
		return nil, err
	}
	a := &answer[A]{Frame: 1, Status: r.Status, Lambda: r.Lambda, Objective: r.Objective, Gap: r.Gap, Bound: r.Bound, Chosen: chosen}
	nu := r.Measure
	if a.Refitted = o.refit && r.Status != cpgd.Cancelled; a.Refitted {
		if nu, err = m.Refit(ctx, nu); errors.Is(err, context.Canceled) {
			a.Status, a.Refitted, nu = cpgd.Cancelled, false, r.Measure
		} else if err != nil {
			return nil, err
		}
	}
	a.Atoms, a.Seconds = describe(nu), time.Since(start).Seconds()
	a.figure = func() *viz.Figure { return viz.Fit(m, nu) }
	return a, nil
}

func (c *command) findPeaks(ctx context.Context) (converged bool, err error) {
	table, err := interruptible(ctx, func() (*datasets.Table, error) {
		if c.file == "-" {
			return datasets.ReadTable(c.stdin, &c.table)
		}
		return datasets.LoadTable(c.file, &c.table)
	})
	if err != nil {
		return false, err
	}
	c.note(table.Notes...)
	bar := viz.NewProgress("solving", 0)
	start := time.Now()
	var a *answer[model.Peak]
	p, err := model.Peaks(table.X, table.Y, &c.model)
	if err == nil {
		a, err = solve(ctx, &c.options, p, p.Chosen, p.Peaks, start, func(cpgd.Progress) { bar.Add(1) })
	}
	if bar.Close(); err != nil {
		return false, err
	}
	c.caution(len(table.X), len(a.Atoms), 2)
	if err := write(c, a, peakColumns, false); err != nil {
		return false, err
	}
	if c.plot != "" {
		figure := a.figure().Labels(table.XName, table.YName)
		figure.Panel(1).Labels(table.XName, "residual")
		err = viz.Save(c.plot, figure)
	}
	return a.Status == cpgd.Converged, err
}

// caution tells when the samples are too few to support the atoms, each of which
// has so many unknowns.
func (c *command) caution(samples, atoms, unknowns int) {
	if atoms > 0 && atoms*unknowns >= samples {
		c.note(fmt.Sprintf("%d samples cannot determine %d unknowns, so other atoms fit as well", samples, atoms*unknowns))
	}
}

func (o *options) solveFrame(ctx context.Context, image *mat.Dense, progress func(cpgd.Progress)) (*answer[model.Spot], error) {
	start, m := time.Now(), o.model
	p, err := model.Spots(image, &model.SpotOptions{
		Sigma: m.Sigma, MaxSigma: m.MaxSigma, Lambda: m.Lambda, LambdaRatio: m.LambdaRatio,
		Baseline: m.Baseline, KnotSpacing: m.KnotSpacing, Signed: m.Signed,
	})
	if err != nil {
		return nil, err
	}
	return solve(ctx, o, p, p.Chosen, p.Spots, start, progress)
}
