package cpgd_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/conic/conic/cpgd"
)

func TestSweepIgnoresTheThreadCount(t *testing.T) {
	p := oneSpike()
	sweep := func(threads int) []*cpgd.Run {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		return ok(cpgd.Sweep(context.Background(), []int{9, 1, 8, 2, 7, 3}, func(ctx context.Context, m int) (*cpgd.Run, error) {
			return cpgd.Descend(ctx, p, randomStart(&p.Problem, m, 1), &cpgd.Steps{Batch: 3, Seed: uint64(m), Iterations: 200})
		}))
	}
	if one := sweep(1); !reflect.DeepEqual(one, sweep(5)) || len(one[2].Measure) != 8 {
		t.Error(one, sweep(5))
	}
}

func TestSweepReportsTheFirstFailure(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	parameters := []int{0, 1, 2, 3, 4, 5, 6, 7}
	for range 50 {
		results, err := cpgd.Sweep(context.Background(), parameters, func(_ context.Context, i int) (int, error) {
			if i >= 3 {
				return 0, fmt.Errorf("trial %d: %w", i, cpgd.ErrDiverged)
			}
			return 10 * i, nil
		})
		if !errors.Is(err, cpgd.ErrDiverged) || !strings.Contains(err.Error(), "trial 3") || results[2] != 20 {
			t.Fatal(results, err)
		}
	}
	if _, err := cpgd.Sweep(context.Background(), parameters, func(_ context.Context, i int) (int, error) { return 1 / i, nil }); !errors.Is(err, cpgd.ErrFunction) {
		t.Errorf("a panic gives %v", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if results, err := cpgd.Sweep(ctx, parameters, func(context.Context, int) (int, error) { return 1, nil }); !errors.Is(err, context.Canceled) || results[0] != 0 {
		t.Errorf("a cancelled sweep gives %v, %v", results, err)
	}
}
