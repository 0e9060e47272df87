package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

var spotsJob = job{
	name:    "spots",
	summary: "an image, a stack of images, or a matrix as text",
	help:    "In an image x is the column, y the row, and the first pixel is centred at (0, 0).\n",
	define: func(flags *flag.FlagSet) runner {
		var o model.SpotOptions
		flags.Func("sigma", "", func(s string) error { return parseSigma(&o.Sigma, &o.MaxSigma, s) })
		flags.BoolVar(&o.Signed, "signed", false, "")
		flags.BoolVar(&o.Dips, "dips", false, "")
		return func(ctx context.Context, c *command) (bool, error) { return c.findSpots(ctx, o) }
	},
}

var spotLayout = layout[model.Spot]{
	noun:   "spot",
	legend: "; x is the column, y the row, and the first pixel is centred at (0, 0)",
	columns: []column[model.Spot]{
		{name: "x", value: func(s model.Spot) float64 { return s.X }, scale: spotSigma},
		{name: "y", value: func(s model.Spot) float64 { return s.Y }, scale: spotSigma},
		{name: "height", value: func(s model.Spot) float64 { return s.Height }},
		{name: "area", value: func(s model.Spot) float64 { return s.Area }},
		{name: "sigma", value: spotSigma},
	},
	details: []column[model.Spot]{
		{name: "fwhm", value: func(s model.Spot) float64 { return s.FWHM }},
		{name: "x_error", value: func(s model.Spot) float64 { return s.XError }, isError: true},
		{name: "y_error", value: func(s model.Spot) float64 { return s.YError }, isError: true},
		{name: "height_error", value: func(s model.Spot) float64 { return s.HeightError }, isError: true},
		{name: "area_error", value: func(s model.Spot) float64 { return s.AreaError }, isError: true},
		{name: "sigma_error", value: func(s model.Spot) float64 { return s.SigmaError }, isError: true},
	},
	marks: []mark[model.Spot]{
		{"saturated", func(s model.Spot) bool { return s.Saturated }},
		{"edge", func(s model.Spot) bool { return s.Edge }},
	},
}

func spotSigma(s model.Spot) float64 { return s.Sigma }

type spotAnswer = answer[model.Spot, model.Choices]

// findSpots streams the frames, solves them on all cores and prints them in
// order.
func (c *command) findSpots(ctx context.Context, o model.SpotOptions) (converged bool, err error) {
	stack, err := c.openStack(ctx)
	if err != nil {
		return false, err
	}
	o.Lambda, o.LambdaRatio, o.Baseline, o.KnotSpacing = c.lambda, c.lambdaRatio, c.baseline, c.knotSpacing
	p := &framePrinter{command: c, total: stack.Len(), converged: true}
	if c.fit == "" {
		p.solveAll(ctx, stack, &o)
	} else {
		p.fail(c.saveFit(func(w io.Writer) error {
			p.fitFile = w
			p.solveAll(ctx, stack, &o)
			if p.fitted < p.total || len(p.failures) > 0 {
				return errNoFit
			}
			return nil
		}))
	}
	if p.plotted != nil {
		p.fail(viz.Save(c.plot, viz.Fit(p.plotted.problem, p.plotted.measure)))
	}
	return p.converged, errors.Join(p.failures...)
}

// A framePrinter writes the outcomes for the frames of a stack.
type framePrinter struct {
	*command
	fitFile io.Writer // nil without --fit

	// Counts of frames. A settled one was printed or has failed.
	total, settled, printed, fitted int

	converged bool
	plotted   *spotAnswer // the first, if --plot wants it
	failures  []error
}

func (p *framePrinter) fail(err error) {
	if err != nil {
		p.failures = append(p.failures, err)
	}
}

// solveAll solves and prints the frames, and closes the stack. A frame that fails
// does not stop the others; output that cannot be written does.
func (p *framePrinter) solveAll(ctx context.Context, stack *datasets.Stack, o *model.SpotOptions) {
	// The bar counts the frames of a stack, or the rounds of a lone image.
	var bar *viz.Progress
	onRound := func() {}
	if p.total == 1 {
		bar, onRound = viz.NewProgress("solving", 0), func() { bar.Add(1) }
	} else {
		bar = viz.NewProgress("frames", p.total)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var notes []string
	var writeErr error
	solveImage := func(image *mat.Dense) (*spotAnswer, error) { return p.solveImage(ctx, image, o, onRound) }
	solveFrames(ctx, stack, solveImage, func(f frame) {
		notes = f.notes
		bar.Add(1)
		if p.total == 1 {
			bar.Close()
		}
		if writeErr != nil || errors.Is(f.err, errInterrupted) {
			return
		}
		if writeErr = p.print(f); writeErr != nil {
			cancel()
		}
	})
	bar.Close()
	p.note(notes...)
	switch stopped := ctx.Err() != nil && p.settled < p.total; {
	case writeErr != nil:
		p.fail(writeErr)
	case stopped && p.settled == 0:
		p.fail(errInterrupted)
	case stopped:
		p.converged = false
		p.note(fmt.Sprintf("stopped after %d of %d frames", p.settled, p.total))
	}
}

func (o *options) solveImage(ctx context.Context, image *mat.Dense, spots *model.SpotOptions, onRound func()) (*spotAnswer, error) {
	rows, columns := image.Dims()
	return solve(ctx, o, rows*columns <= fewSamples, func() (*setup[model.Spot, model.Choices], error) {
		given := image
		image = nil // The problem keeps a copy, so this one can be freed.
		p, err := model.SpotsContext(ctx, given, spots)
		if err != nil {
			return nil, err
		}
		return &setup[model.Spot, model.Choices]{problem: p, chosen: o.shown(p.Chosen), describe: p.Describe}, nil
	}, onRound)
}

// print settles a frame, and returns any error of writing.
func (p *framePrinter) print(f frame) error {
	p.settled++
	var label string
	if p.total > 1 {
		label = fmt.Sprintf("frame %d: ", f.number)
	}
	if f.err != nil {
		p.fail(fmt.Errorf("%s%w", label, f.err))
		return nil
	}
	a, first := f.answer, p.printed == 0
	a.Frame, p.converged = f.number, p.converged && a.Status == cpgd.Converged
	p.printed++
	if first && p.plot != "" {
		p.plotted = a
	}
	if err := write(p.command, a, spotLayout, !first); err != nil {
		return err
	}
	p.warn(label, a.Warnings)
	if p.fitFile == nil || a.Fit == nil {
		return nil
	}
	p.fitted++
	return writeImageFit(p.fitFile, a.Frame, a.problem.(*model.SpotProblem).Image, &a.Report, first)
}
