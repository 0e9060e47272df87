package cpgd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/vec"
)

// evaluator computes R and the correlation c(θ) = ⟨φ(θ), ∇R⟩ = J′(θ) − λ around
// a current measure. Gradients are laid out like positions and may have a part
// normal to a sphere. Its methods panic with a fault when the user's functions
// misbehave.
type evaluator interface {
	// place makes the measure current and returns R, which is not finite if
	// the weights are huge. The slices must stay unchanged while it is current.
	place(weights, positions []float64) float64
	// atAtoms stores c and ∇c at the atoms of the current measure.
	atAtoms(values, gradients []float64)
	// at stores c and, unless gradients is nil, ∇c at any points.
	at(values, gradients, positions []float64)
	// scales stores the scales of φ at a point; see Scaled.
	scales(dst, theta []float64)

	interactions
}

// newEvaluator takes a valid problem.
func newEvaluator(p *Problem) (evaluator, error) {
	if p.Kernel != nil {
		return newKernelEvaluator(p), nil
	}
	e := newFeatureEvaluator(p.Space, p.Phi, p.Loss)
	if p.Baseline != nil {
		var err error
		if e.project, err = p.Baseline.Projector(len(e.f), e.loss.(SquareLoss).Weights); err != nil {
			return nil, err
		}
		e.background = make([]float64, len(e.f))
	}
	return e, nil
}

// featureEvaluator evaluates a problem given by Phi and Loss.
type featureEvaluator struct {
	*features
	loss    Loss
	project func(dst, r []float64) // onto the baseline; nil without one

	atoms, probes Operator // placed at the current measure, and at other points

	f, slope   []float64 // ∫ φ dν and ∇R there
	background []float64 // the projection of f − y
	resting    []float64 // unless nil, the part of f from atoms that are set aside

	diagonal, jets, curved, scratch []float64 // for interactions
}

func newFeatureEvaluator(space Space, phi Dictionary, loss Loss) *featureEvaluator {
	e := &featureEvaluator{features: newFeatures(space, phi), loss: byValue(loss)}
	e.atoms = e.newOperator()
	e.f, e.slope = make([]float64, phi.Len()), make([]float64, phi.Len())
	return e
}

func (e *featureEvaluator) place(weights, positions []float64) float64 {
	e.atoms.Place(positions)
	e.atoms.Apply(e.f, weights)
	if e.resting != nil {
		vec.Axpy(e.f, 1, e.resting)
	}
	switch loss := e.loss.(type) {
	case SquareLoss:
		if e.project == nil {
			return loss.Evaluate(e.slope, e.f)
		}
		floats.SubTo(e.slope, e.f, loss.Y)
		e.project(e.background, e.slope)
		floats.Sub(e.slope, e.background)
		return weighResidual(e.slope, loss.Weights)
	case LogisticLoss:
		return loss.Evaluate(e.slope, e.f)
	}
	return e.userLoss(e.slope, e.f)
}

func (e *featureEvaluator) userLoss(gradient, f []float64) float64 {
	defer blame("the loss")
	value := e.loss.Evaluate(gradient, f)
	switch j := firstNonFinite(gradient); {
	case math.IsInf(value, 1) || firstNonFinite(f) >= 0:
		return math.Inf(1)
	case !(value >= 0):
		failFunction("the loss returned %g; it must be nonnegative", value)
	case j >= 0:
		failFunction("entry %d of the loss's gradient is %g", j, gradient[j])
	}
	return value
}

func (e *featureEvaluator) atAtoms(values, gradients []float64) {
	e.atoms.Correlate(values, gradients, e.slope)
}

func (e *featureEvaluator) at(values, gradients, positions []float64) {
	e.probe(positions).Correlate(values, gradients, e.slope)
}

// probe returns an operator placed at the positions, other than e.atoms.
func (e *featureEvaluator) probe(positions []float64) Operator {
	if e.probes == nil {
		e.probes = e.newOperator()
	}
	e.probes.Place(positions)
	return e.probes
}
