package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/internal/input"
	"github.com/conic/conic/viz"
)

// samples are the rows of a table that the flags select, in the order of x.
type samples struct {
	datasets.Series
	uncertainties []float64 // the positive standard deviations of y, or nil
}

// readSamples reads the file of a job that takes a table, and prints the
// reader's notes.
func (c *command) readSamples(ctx context.Context) (*samples, error) {
	options := c.table
	if c.xRange == nil {
		options.Reserve = bytesPerSample
	}
	if c.uncertainty != "" {
		options.Extra = []string{c.uncertainty}
	}
	table, err := interruptible(ctx, nil, func() (*datasets.Table, error) {
		if c.file == "-" {
			return datasets.ReadTable(c.stdin, &options)
		}
		return datasets.LoadTable(c.file, &options)
	})
	if err != nil {
		return nil, err
	}
	c.note(table.Notes...)

	data, x := &samples{Series: table.Series}, table.X
	first, end := 0, len(x)
	if r := c.xRange; r != nil {
		first, end = sort.SearchFloat64s(x, r[0]), sort.Search(len(x), func(j int) bool { return x[j] > r[1] })
		if first == end {
			return nil, fmt.Errorf("no row has x between %g and %g: it runs from %g to %g", r[0], r[1], x[0], x[len(x)-1])
		}
		if err := new(input.Budget).Claim(end-first, "rows in that range", bytesPerSample); err != nil {
			return nil, err
		}
		data.X, data.Y = x[first:end], table.Y[first:end]
	}
	collectOftenIfLarge(int64(len(data.X)) * bytesPerSample)
	if c.uncertainty != "" {
		data.uncertainties = table.Extra[0][first:end]
		err = c.dropUnmeasured(data)
	}
	return data, err
}

// dropUnmeasured leaves out the rows whose uncertainty is not positive: instruments
// write √0 for an empty channel, and 0 or −1 for a bad one.
func (c *command) dropUnmeasured(data *samples) error {
	x, y, u := data.X, data.Y, data.uncertainties
	kept, firstDropped := 0, 0.0
	for j := range x {
		if u[j] > 0 {
			x[kept], y[kept], u[kept] = x[j], y[j], u[j]
			kept++
		} else if kept == j {
			firstDropped = x[j]
		}
	}
	if kept == 0 {
		return fmt.Errorf("column %q holds no positive uncertainty", c.uncertainty)
	}
	if kept < len(x) {
		c.note(fmt.Sprintf("left out %s, the first at x = %g: the uncertainty is not positive", count(len(x)-kept, "row"), firstDropped))
	}
	data.X, data.Y, data.uncertainties = x[:kept], y[:kept], u[:kept]
	if areWeights(data.Y, data.uncertainties) {
		c.note(fmt.Sprintf("column %q falls as y rises, as weights do; --uncertainty takes standard deviations", c.uncertainty))
	}
	return nil
}

// areWeights reports whether u is close to a falling power of y, as are the weights
// 1/y that some files of counts hold in place of √y.
func areWeights(y, u []float64) bool {
	const fewestRows, mostCorrelation = 20, -0.9
	var logY, logU []float64
	for j := range y {
		if y[j] > 0 {
			logY, logU = append(logY, math.Log(y[j])), append(logU, math.Log(u[j]))
		}
	}
	return len(logY) >= fewestRows && stat.Correlation(logY, logU, nil) < mostCorrelation
}

// solveTable does the rest of a job that has read its samples: it sets the
// problem up, solves it, and writes all that the flags ask for.
func solveTable[A any, C fmt.Stringer](ctx context.Context, c *command, data *samples, form layout[A], small bool, setUp func() (*setup[A, C], error)) (converged bool, err error) {
	bar := viz.NewProgress("solving", 0)
	a, err := solve(ctx, &c.options, small, setUp, func() { bar.Add(1) })
	bar.Close()
	if err != nil {
		return false, err
	}
	if err := write(c, a, form, false); err != nil {
		return false, err
	}
	c.warn("", a.Warnings)
	if c.fit != "" {
		err = c.saveFit(func(w io.Writer) error { return writeTableFit(w, data, &a.Report) })
	}
	if c.plot != "" {
		figure := viz.Fit(a.problem, a.measure).Labels(data.XName, data.YName)
		figure.Panel(1).Labels(data.XName, "residual")
		err = errors.Join(err, viz.Save(c.plot, figure))
	}
	return a.Status == cpgd.Converged, err
}
