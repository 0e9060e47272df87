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
		if e.project, err = p.Baseline.Projector(e.n, e.loss.(SquareLoss).Weights); err != nil {
			return nil, err
		}
		e.background = make([]float64, e.n)
	}
	return e, nil
}

// featureEvaluator evaluates a problem given by Phi and Loss.
type featureEvaluator struct {
	*features
	loss    Loss
	project func(dst, r []float64) // onto the baseline; nil without one

	atoms, probes Operator // placed at the current measure, and at other points

	f, slope   []float64 // ∫ φ dν, which a square loss does without, and ∇R there
	background []float64 // the projection of f − y

	diagonal, jets, curved, scratch []float64 // for interactions
}

func newFeatureEvaluator(space Space, phi Dictionary, loss Loss) *featureEvaluator {
	e := &featureEvaluator{features: newFeatures(space, phi), loss: byValue(loss)}
	e.atoms = e.newOperator()
	e.slope = make([]float64, phi.Len())
	return e
}

func (e *featureEvaluator) place(weights, positions []float64) float64 {
	e.atoms.Place(positions)
	if loss, square := e.loss.(SquareLoss); square {
		squares := e.residual(e.slope, weights, loss.Y)
		if e.project != nil {
			e.project(e.background, e.slope)
			floats.Sub(e.slope, e.background)
		} else if loss.Weights == nil {
			return squares / 2
		}
		return weighResidual(e.slope, loss.Weights)
	}
	e.f = vec.Resize(e.f, e.n)
	e.atoms.Apply(e.f, weights)
	if loss, logistic := e.loss.(LogisticLoss); logistic {
		return loss.Evaluate(e.slope, e.f)
	}
	return e.userLoss(e.slope, e.f)
}

// residual stores ∫ φ dν − y in dst, for the placed atoms, and returns the sum of
// its squares.
func (e *featureEvaluator) residual(dst, weights, y []float64) float64 {
	if fused, ok := e.atoms.(residualOperator); ok {
		return fused.Residual(dst, weights, y)
	}
	e.atoms.Apply(dst, weights)
	return vec.Residual(dst, dst, y)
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
