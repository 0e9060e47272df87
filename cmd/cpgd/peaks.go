package main

import (
	"context"
	"errors"
	"flag"
	"strconv"
	"strings"

	"github.com/conic/conic/cpgd/model"
)

var peaksJob = job{
	name:    "peaks",
	summary: "a table of x and y",
	help: `
Peaks and spots (height is the maximum over the baseline, area the integral):
  --sigma S | LO:HI      Gaussian standard deviation, in x units or pixels,
                         or a range in which each atom has its own
  --shape NAME           peaks: gaussian, lorentzian, pseudo-voigt, or the
                         Lorentzian share from 0 to 1
  --signed               allow negative heights
  --dips                 look for dips or dark spots alone
`,
	table: true,
	define: func(flags *flag.FlagSet) runner {
		var o model.PeakOptions
		flags.Func("sigma", "", func(s string) error { return parseSigma(&o.Sigma, &o.MaxSigma, s) })
		flags.Func("shape", "", func(s string) error { return setShape(&o, s) })
		flags.BoolVar(&o.Signed, "signed", false, "")
		flags.BoolVar(&o.Dips, "dips", false, "")
		return func(ctx context.Context, c *command) (bool, error) { return c.findPeaks(ctx, o) }
	},
}

var peakLayout = layout[model.Peak]{
	noun: "peak",
	columns: []column[model.Peak]{
		{name: "x", value: func(p model.Peak) float64 { return p.X }, scale: func(p model.Peak) float64 { return p.Sigma }},
		{name: "height", value: func(p model.Peak) float64 { return p.Height }},
		{name: "area", value: func(p model.Peak) float64 { return p.Area }},
		{name: "sigma", value: func(p model.Peak) float64 { return p.Sigma }},
	},
	details: []column[model.Peak]{
		{name: "fwhm", value: func(p model.Peak) float64 { return p.FWHM }},
		{name: "x_error", value: func(p model.Peak) float64 { return p.XError }, isError: true},
		{name: "height_error", value: func(p model.Peak) float64 { return p.HeightError }, isError: true},
		{name: "area_error", value: func(p model.Peak) float64 { return p.AreaError }, isError: true},
		{name: "sigma_error", value: func(p model.Peak) float64 { return p.SigmaError }, isError: true},
	},
	marks: []mark[model.Peak]{
		{"saturated", func(p model.Peak) bool { return p.Saturated }},
		{"edge", func(p model.Peak) bool { return p.Edge }},
	},
}

type peakAnswer = answer[model.Peak, model.Choices]

func (c *command) findPeaks(ctx context.Context, o model.PeakOptions) (converged bool, err error) {
	data, err := c.readSamples(ctx)
	if err != nil {
		return false, err
	}
	if o.Sigma == 0 && areSticks(data.X, data.Y) {
		return false, errSticks
	}
	o.Lambda, o.LambdaRatio, o.Baseline, o.KnotSpacing, o.Uncertainties = c.lambda, c.lambdaRatio, c.baseline, c.knotSpacing, data.uncertainties
	return solveTable(ctx, c, data, peakLayout, len(data.X) <= fewSamples, func() (*setup[model.Peak, model.Choices], error) {
		p, err := model.PeaksContext(ctx, data.X, data.Y, &o)
		if err != nil {
			return nil, err
		}
		return &setup[model.Peak, model.Choices]{problem: p, chosen: c.shown(p.Chosen), describe: p.Describe}, nil
	})
}

// shown returns the choices of peaks or spots as they are printed.
func (o *options) shown(chosen model.Choices) model.Choices {
	if o.unpenalised {
		chosen.Lambda = 0
	}
	return chosen
}

// parseSigma reads a width, or a range of them.
func parseSigma(least, most *float64, s string) error {
	lo, hi, isRange := strings.Cut(s, ":")
	if !isRange {
		hi = lo
	}
	if err := parseNumber(least, lo, "the width", false); err != nil {
		return err
	}
	if err := parseNumber(most, hi, "the width", false); err != nil || *least <= *most {
		return err
	}
	return errors.New("the lower width must come first")
}

func setShape(o *model.PeakOptions, s string) error {
	o.Shape, o.Lorentzian = model.Shape(s), 0
	share, err := strconv.ParseFloat(s, 64)
	switch shape := o.Shape; {
	case shape == model.Gaussian || shape == model.Lorentzian || shape == model.PseudoVoigt:
	case s == "auto":
		o.Shape = model.AutoShape
	case err == nil && share == 0:
		o.Shape = model.Gaussian
	case err == nil && share > 0 && share <= 1:
		o.Shape, o.Lorentzian = model.PseudoVoigt, share
	default:
		return errors.New("the shape is gaussian, lorentzian, pseudo-voigt, or a share from 0 to 1")
	}
	return nil
}
