package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

// frame is the outcome for one image of a stack.
type frame struct {
	answer *answer[model.Spot]
	pixels int
	err    error
}

// findSpots streams the frames, solves them on all cores and prints them in
// order. A frame that fails does not stop the others.
func (c *command) findSpots(ctx context.Context) (converged bool, err error) {
	stack, err := interruptible(ctx, func() (*datasets.Stack, error) {
		options := &datasets.ImageOptions{TextFormat: c.table.TextFormat}
		if c.file == "-" {
			return datasets.ReadStack(c.stdin, options)
		}
		return datasets.OpenStack(c.file, options)
	})
	if err != nil {
		return false, err
	}
	defer stack.Close()
	total := stack.Len()
	bar := viz.NewProgress("frames", total)
	var progress func(cpgd.Progress)
	if total == 1 {
		bar.Close()
		bar = viz.NewProgress("solving", 0)
		progress = func(cpgd.Progress) { bar.Add(1) }
	}
	defer bar.Close()

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var figure func() *viz.Figure
	var failures []error
	var writeErr error
	number, printed := 0, 0
	converged = true
	for pending := range c.solveFrames(ctx, stack, progress) {
		f := <-pending
		if number++; f.err != nil {
			if total > 1 {
				f.err = fmt.Errorf("frame %d: %w", number, f.err)
			}
			failures = append(failures, f.err)
		}
		if bar.Add(1); total == 1 {
			bar.Close()
		}
		if f.err != nil || writeErr != nil {
			continue
		}
		f.answer.Frame, converged = number, converged && f.answer.Status == cpgd.Converged
		c.caution(f.pixels, len(f.answer.Atoms), 3)
		if writeErr = write(c, f.answer, spotColumns, printed > 0); writeErr != nil {
			cancel()
		}
		if printed++; figure == nil && c.plot != "" {
			figure = f.answer.figure
		}
	}
	bar.Close()
	c.note(stack.Notes()...)
	if number < total && ctx.Err() != nil && writeErr == nil {
		if converged = false; number == 0 {
			return false, errInterrupted
		}
		c.note(fmt.Sprintf("stopped after %d of %d frames", number, total))
	}
	if figure != nil {
		failures = append(failures, viz.Save(c.plot, figure()))
	}
	return converged, errors.Join(append(failures, writeErr)...)
}

// solveFrames starts each frame as a core and memory become free, and sends, in
// order, the channels on which their outcomes will come.
func (c *command) solveFrames(ctx context.Context, stack *datasets.Stack, progress func(cpgd.Progress)) <-chan chan frame {
	const pixelsAtOnce = 1 << 26
	order := make(chan chan frame, 2*runtime.GOMAXPROCS(0))
	go func() {
		defer close(order)
		var busy chan struct{}
		for ctx.Err() == nil {
			image, err := stack.Next()
			if err == io.EOF {
				return
			}
			outcome := make(chan frame, 1)
			order <- outcome
			if err != nil {
				outcome <- frame{err: err}
				return
			}
			rows, columns := image.Dims()
			if busy == nil {
				busy = make(chan struct{}, max(1, min(runtime.GOMAXPROCS(0), pixelsAtOnce/(rows*columns))))
			}
			busy <- struct{}{}
			go func() {
				a, err := c.solveFrame(ctx, image, progress)
				<-busy
				outcome <- frame{a, rows * columns, err}
			}()
		}
	}()
	return order
}
