package cpgd

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// Sweep calls trial for each parameter, on all cores, and returns the results
// in the order of the parameters. They do not depend on the number of threads,
// provided that each trial takes its seed from its parameter. The models of
// package model may be shared between trials.
//
// After a trial fails or ctx ends, no more trials begin. The results that exist
// are then returned with the error of the first failed parameter, or that of
// ctx; trials that were under way when ctx ended may have been cut short.
func Sweep[P, R any](ctx context.Context, parameters []P, trial func(context.Context, P) (R, error)) ([]R, error) {
	if trial == nil {
		return nil, invalid("the trial is nil")
	}
	if ctx == nil {
		ctx = context.Background()
	}
	results, errs := make([]R, len(parameters)), make([]error, len(parameters))
	try := func(i int) (err error) {
		defer catch(&err)
		defer blame("the trial")
		results[i], err = trial(ctx, parameters[i])
		return err
	}
	var (
		taken   atomic.Int64
		failed  atomic.Bool
		workers sync.WaitGroup
	)
	for range min(runtime.GOMAXPROCS(0), len(parameters)) {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for !failed.Load() && ctx.Err() == nil {
				i := int(taken.Add(1)) - 1
				if i >= len(parameters) {
					return
				}
				if errs[i] = try(i); errs[i] != nil {
					failed.Store(true)
				}
			}
		}()
	}
	workers.Wait()
	for i, err := range errs {
		if err != nil {
			return results, fmt.Errorf("parameter %d of the sweep: %w", i, err)
		}
	}
	return results, ctx.Err()
}
