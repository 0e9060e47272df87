package cpgd

import (
	"math/rand/v2"

	"github.com/conic/conic/internal/fault"
	"github.com/conic/conic/internal/objective"
)

// This file translates a valid Problem for package objective.

// lower leaves out the penalty.
func (p *Problem) lower() *objective.Problem {
	lowered := &objective.Problem{Space: &p.Space.m, Declared: objective.Declared(p.traits())}
	if k := p.Kernel; k != nil {
		lowered.Kernel = &objective.Kernel{Inner: k.Inner, Embedding: k.Embedding}
		lowered.Kernel.Weights, lowered.Kernel.Positions = k.Target.flatten()
		return lowered
	}
	lowered.Phi, lowered.NewOperator, lowered.Loss = p.Phi, operatorsOf(p.Phi), lowerLoss(p.Loss, nil)
	if p.Baseline != nil {
		lowered.Projector = p.Baseline.Projector
	}
	if columns, _ := p.Baseline.(Columns); len(columns) == 1 {
		lowered.Column = columns[0]
	}
	return lowered
}

// absorbed returns an evaluator for φ/c, with the penalty's factor c, and ν as a
// measure for it. That problem has the same J and η, and the plain penalty.
func (p *Problem) absorbed(nu Measure) (eval objective.Evaluator, weights, positions []float64) {
	c := objective.Penalty(p.Penalty)
	weights, positions = nu.flatten()
	for i, a := range nu {
		weights[i] *= c.At(a.Position)
	}
	return objective.New(c.Absorb(p.lower())), weights, positions
}

func operatorsOf(phi Dictionary) func() objective.Operator {
	if phi, ok := phi.(Accelerated); ok {
		return func() objective.Operator { return phi.NewOperator() }
	}
	return nil
}

// lowerLoss returns nil for a nil loss. It reuses the memory of an earlier
// result, if given one, so that stochastic steps do not allocate.
func lowerLoss(loss Loss, earlier objective.Loss) objective.Loss {
	switch l := loss.(type) {
	case SquareLoss:
		return stored(objective.Square(l), earlier)
	case LogisticLoss:
		return stored(objective.Logistic(l), earlier)
	case PoissonLoss:
		return stored(objective.NewPoisson(l.Y, l.Background, l.Weights), earlier)
	case MixtureLoss:
		return stored(objective.Mixture(l), earlier)
	case HuberLoss:
		return stored(objective.Huber(l), earlier)
	case *PoissonLoss:
		return pointedTo(l, earlier)
	case *MixtureLoss:
		return pointedTo(l, earlier)
	case *HuberLoss:
		return pointedTo(l, earlier)
	case *SquareLoss:
		return pointedTo(l, earlier)
	case *LogisticLoss:
		return pointedTo(l, earlier)
	}
	return loss
}

func stored[L any, P interface {
	*L
	objective.Loss
}](loss L, earlier objective.Loss) P {
	p, ok := earlier.(P)
	if !ok {
		p = new(L)
	}
	*p = loss
	return p
}

func pointedTo[L Loss](loss *L, earlier objective.Loss) objective.Loss {
	if loss == nil {
		return nil
	}
	return lowerLoss(*loss, earlier)
}

// batchSource returns the source that draws a new batch for each step.
func (p *Problem) batchSource(size int, seed uint64) (objective.Source, error) {
	rng := rand.New(rand.NewPCG(seed, 0xba7c4))
	if p.Batches == nil && p.Kernel != nil {
		return nil, fault.Invalid("a problem given by a Kernel has no observations to sample: set its Batches")
	}
	if p.Batches == nil {
		return objective.Sampled(p.lower(), size, rng), nil
	}
	defer fault.Blame("Batches")
	draw, batch := p.Batches(size, rng), &objective.Problem{Space: &p.Space.m}
	return objective.Batches(func() (_ *objective.Problem, samePhi bool) {
		defer fault.Blame("Batches")
		phi, loss := draw()
		batch.Loss = lowerLoss(loss, batch.Loss)
		if phi == nil || batch.Loss == nil || phi.Len() != loss.Len() || phi.Len() < 1 {
			fault.Raise(fault.Function("Batches must return a dictionary and a loss of one positive length"))
		}
		samePhi = identical(phi, batch.Phi)
		if !samePhi {
			batch.Phi, batch.NewOperator, batch.Declared = phi, operatorsOf(phi), objective.Declared{}
			if phi, ok := phi.(Scaled); ok {
				batch.Scales = phi.Scales
			}
		}
		return batch, samePhi
	}), nil
}

// identical reports whether two dictionaries with operators are the same.
func identical(a, b Dictionary) (same bool) {
	if _, ok := a.(Accelerated); !ok {
		return false
	}
	defer func() { _ = recover() }() // Types that cannot be compared differ.
	return a == b
}
