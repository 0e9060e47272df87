package main

import (
	"context"
	"errors"
	"flag"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/conic/conic/cpgd/model"
)

var cyclesJob = job{
	name:    "cycles",
	summary: "a table of time and value",
	help: `
Cycles (each is amplitude * cos(2 pi * frequency * (x - first x) + phase)):
  --periods LO:HI        the periods to search, in the units of x; an end may
                         be left open, as in 0.5:
`,
	table: true,
	define: func(flags *flag.FlagSet) runner {
		var o model.CycleOptions
		flags.Func("periods", "", func(s string) error { return setPeriods(&o, s) })
		return func(ctx context.Context, c *command) (bool, error) { return c.findCycles(ctx, o) }
	},
}

var cycleLayout = layout[model.Cycle]{
	noun: "cycle",
	columns: []column[model.Cycle]{
		{name: "period", value: func(c model.Cycle) float64 { return c.Period }, scale: func(c model.Cycle) float64 { return shownLength(c.Period, c.PeriodError) }},
		{name: "frequency", value: func(c model.Cycle) float64 { return c.Frequency }, scale: func(c model.Cycle) float64 { return shownLength(c.Frequency, c.FrequencyError) }},
		{name: "amplitude", value: func(c model.Cycle) float64 { return c.Amplitude }},
		{name: "phase", value: func(c model.Cycle) float64 { return c.Phase }, scale: func(model.Cycle) float64 { return 1 }},
	},
	details: []column[model.Cycle]{
		{name: "period_error", value: func(c model.Cycle) float64 { return c.PeriodError }, isError: true},
		{name: "amplitude_error", value: func(c model.Cycle) float64 { return c.AmplitudeError }, isError: true},
		{name: "phase_error", value: func(c model.Cycle) float64 { return c.PhaseError }, isError: true},
	},
	marks: []mark[model.Cycle]{
		{"aliased", func(c model.Cycle) bool { return c.Aliases != nil }},
		{"edge", func(c model.Cycle) bool { return c.Edge }},
	},
}

// shownLength returns the scale that gives a column about the first digit of its
// error, and from five to nine digits of its value.
func shownLength(value, standardError float64) float64 {
	return min(max(300*standardError, 1e-5*value), 0.1*value)
}

func (c *command) findCycles(ctx context.Context, o model.CycleOptions) (converged bool, err error) {
	data, err := c.readSamples(ctx)
	if err != nil {
		return false, err
	}
	if days, form := packedDates(data.X); days != nil {
		data.X = days
		c.note("x is read as dates of the form " + form + ", and counts days since 1970")
	}
	o.Lambda, o.LambdaRatio, o.Baseline, o.KnotSpacing, o.Uncertainties = c.lambda, c.lambdaRatio, c.baseline, c.knotSpacing, data.uncertainties
	return solveTable(ctx, c, data, cycleLayout, false, func() (*setup[model.Cycle, model.CycleChoices], error) {
		p, err := model.CyclesContext(ctx, data.X, data.Y, &o)
		if err != nil {
			return nil, err
		}
		chosen := p.Chosen
		if c.unpenalised {
			chosen.Lambda, chosen.MinThreshold, chosen.MaxThreshold = 0, 0, 0
		}
		return &setup[model.Cycle, model.CycleChoices]{problem: p, chosen: chosen, describe: p.Describe}, nil
	})
}

// packedDates returns the ascending x as days since 1970 if they are all dates
// such as 19580329, or all months such as 195803, and otherwise nil. As numbers they
// would jump at the end of each month or year, which ruins every period.
func packedDates(x []float64) (days []float64, form string) {
	const (
		firstYear, lastYear = 1000, 2200
		// A few round numbers can look like dates by chance.
		leastRows = 12
	)
	layout, form := "20060102", "YYYYMMDD"
	if x[0] < 1e6 {
		layout, form = "200601", "YYYYMM"
	}
	// Counts that stay within one hundred make no jump.
	if len(x) < leastRows || math.Floor(x[0]/100) == math.Floor(x[len(x)-1]/100) {
		return nil, ""
	}
	for _, v := range x {
		date, err := time.Parse(layout, strconv.FormatFloat(v, 'f', -1, 64))
		if err != nil || date.Year() < firstYear || date.Year() > lastYear {
			return nil, ""
		}
		days = append(days, float64(date.Unix())/(24*60*60))
	}
	return days, form
}

func setPeriods(o *model.CycleOptions, s string) error {
	lo, hi, isRange := strings.Cut(s, ":")
	if !isRange {
		return errors.New("the periods are LO:HI, LO: or :HI, in the units of x")
	}
	o.MinPeriod, o.MaxPeriod = 0, 0
	if lo != "" {
		if err := parseNumber(&o.MinPeriod, lo, "the shortest period", false); err != nil {
			return err
		}
	}
	if hi == "" {
		return nil
	}
	if err := parseNumber(&o.MaxPeriod, hi, "the longest period", false); err != nil || o.MinPeriod <= o.MaxPeriod {
		return err
	}
	return errors.New("the shortest period must come first")
}
