package model

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
)

// Refit returns ν without the shrinkage that the penalty causes. It is
// [cpgd.Refit], except that the baseline moves only as far as the data determine
// it: left free, it would sink under broad or crowded peaks and inflate them. In
// a signed problem the positions stay, since opposite atoms would close up and
// grow. If ctx ends first, it returns the measure so far and the context's error.
func (p *PeakProblem) Refit(ctx context.Context, nu cpgd.Measure) (cpgd.Measure, error) {
	return refit(ctx, &p.Problem, nu)
}

// Refit is [PeakProblem.Refit] for an image.
func (p *SpotProblem) Refit(ctx context.Context, nu cpgd.Measure) (cpgd.Measure, error) {
	return refit(ctx, &p.Problem, nu)
}

func refit(ctx context.Context, p *cpgd.Problem, nu cpgd.Measure) (_ cpgd.Measure, err error) {
	fitAtoms := cpgd.Refit
	if p.Signed {
		fitAtoms = cpgd.RefitWeights
	}
	loss, square := p.Loss.(cpgd.SquareLoss)
	if columns, _ := p.Baseline.(cpgd.Columns); p.Baseline == nil || len(columns) == 1 || !square {
		return fitAtoms(ctx, p, nu)
	}
	held := *p
	held.Baseline = nil
	for range 2 {
		if held.Loss, nu, err = settle(ctx, p, loss, nu); err != nil {
			return nu, err
		}
		if nu, err = fitAtoms(ctx, &held, nu); err != nil {
			return nu, err
		}
	}
	return nu, nil
}

// settle fits the weights and the baseline in turn, and returns the loss of the
// data above that baseline.
//
// Each turn closes the share of an error in the baseline that the atoms cannot
// imitate. So the moves shrink fast for as long as the data determine them.
func settle(ctx context.Context, p *cpgd.Problem, loss cpgd.SquareLoss, nu cpgd.Measure) (cpgd.SquareLoss, cpgd.Measure, error) {
	const (
		shrink, maxTurns = 0.9, 30 // of the squared move
		negligible       = 1e-5    // of the loss
	)
	above := cpgd.SquareLoss{Y: make([]float64, len(loss.Y)), Weights: loss.Weights}
	held, last := *p, cpgd.SquareLoss{Weights: loss.Weights}
	held.Baseline, held.Loss = nil, above
	scratch, before := make([]float64, len(loss.Y)), math.Inf(1)
	for turn := 0; ; turn++ {
		signal, baseline, err := p.Fit(nu)
		if err != nil {
			return above, nil, err
		}
		if floats.SubTo(above.Y, loss.Y, baseline); turn > 0 {
			move := last.Evaluate(scratch, baseline)
			if move <= negligible*above.Evaluate(scratch, signal) || !(move < shrink*before) || turn == maxTurns {
				return above, nu, nil
			}
			before = move
		}
		last.Y = baseline
		if nu, err = cpgd.RefitWeights(ctx, &held, nu); err != nil {
			return above, nu, err
		}
	}
}
