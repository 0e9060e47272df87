package cpgd

import (
	"math/rand/v2"
)

// newBatchEvaluator returns an evaluator that draws a new batch at each place.
func newBatchEvaluator(p *Problem, size int, seed uint64) (evaluator, error) {
	rng := rand.New(rand.NewPCG(seed, 0xba7c4))
	if p.Batches != nil {
		defer blame("Batches")
		return &freshEvaluator{space: p.Space, draw: p.Batches(size, rng)}, nil
	}
	if p.Kernel != nil {
		return nil, invalid("a problem given by a Kernel has no observations to sample: set its Batches")
	}
	e, err := newEvaluator(p)
	if err != nil {
		return nil, err
	}
	return &minibatchEvaluator{e.(*featureEvaluator), size, rng, make([]float64, p.Phi.Len())}, nil
}

// minibatchEvaluator keeps a random sample of the terms of ⟨φ(θ), ∇R⟩. A
// dictionary gives all its entries at once, so this saves no work.
type minibatchEvaluator struct {
	*featureEvaluator
	size   int
	rng    *rand.Rand
	counts []float64
}

func (e *minibatchEvaluator) place(weights, positions []float64) float64 {
	loss := e.featureEvaluator.place(weights, positions)
	clear(e.counts)
	for range e.size {
		e.counts[e.rng.IntN(len(e.counts))]++
	}
	share := float64(len(e.counts)) / float64(e.size)
	for j, count := range e.counts {
		e.slope[j] *= share * count
	}
	return loss
}

// freshEvaluator evaluates the batches of Problem.Batches.
type freshEvaluator struct {
	*featureEvaluator
	space Space
	draw  func() (Dictionary, Loss)
}

func (e *freshEvaluator) place(weights, positions []float64) float64 {
	phi, loss := e.next()
	if phi == nil || loss == nil || phi.Len() != loss.Len() || phi.Len() < 1 {
		failFunction("Batches must return a dictionary and a loss of one positive length")
	}
	if e.featureEvaluator == nil || !e.adopt(phi) {
		if err := validateLoss(loss); err != nil {
			failFunction("Batches returned a bad loss: %v", err)
		}
		e.featureEvaluator = newFeatureEvaluator(e.space, phi, loss)
	}
	e.loss = loss
	defer blame("a batch")
	value := e.featureEvaluator.place(weights, positions)
	if !finite(value) {
		if err := validateLoss(loss); err != nil {
			failFunction("Batches returned a bad loss: %v", err)
		}
	}
	return value
}

func (e *freshEvaluator) next() (Dictionary, Loss) {
	defer blame("Batches")
	phi, loss := e.draw()
	return phi, byValue(loss)
}

// adopt makes the evaluator serve phi with the memory that it has, if it can.
// An operator is kept for as long as the batches come in the same dictionary.
func (e *freshEvaluator) adopt(phi Dictionary) (adopted bool) {
	if phi.Len() != e.n {
		return false
	}
	_, wasFast := e.phi.(Accelerated)
	if _, fast := phi.(Accelerated); !fast && !wasFast {
		e.phi = phi
		return true
	}
	defer func() { _ = recover() }() // Types that cannot be compared differ.
	return phi == e.phi
}
