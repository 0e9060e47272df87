package main

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/conic/conic/cpgd/model"
)

func TestInterruptAbandonsASetUp(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	_, err := solve(ctx, &options{}, false, func() (*setup[model.Peak, model.Choices], error) {
		cancel()
		<-t.Context().Done() // a set-up that outlasts the test
		return nil, errors.New("too late")
	}, nil)
	if !errors.Is(err, errInterrupted) {
		t.Errorf("got %v", err)
	}
}

func TestInterruptWaitsForAResult(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	var hasResult atomic.Bool
	got, err := interruptible(ctx, &hasResult, func() (int, error) {
		hasResult.Store(true)
		cancel()
		time.Sleep(grace + grace/4)
		return 7, nil
	})
	if got != 7 || err != nil {
		t.Errorf("got %d and %v", got, err)
	}
}
