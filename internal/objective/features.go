package objective

import (
	"github.com/conic/conic/internal/fault"
	"github.com/conic/conic/internal/manifold"
	"github.com/conic/conic/internal/vec"
)

// Features evaluates a problem given by φ and a loss.
type Features struct {
	phi         *Phi
	space       *manifold.Space
	traits      Traits
	newOperator func() Operator // nil for the general one

	atoms, probes Operator // placed at the current measure, and at other points
	jets          *jets    // of the current atoms
	hessians      hessianStencil
	column        []float64 // see Problem

	fit
}

func newFeatures(p *Problem) *Features {
	e := &Features{phi: newPhi(p), space: p.Space, traits: p.traits(), newOperator: p.NewOperator, jets: &jets{}, column: p.Column}
	e.atoms = e.fastOperator()
	if e.atoms == nil {
		e.atoms = newGeneral(e.phi)
	}
	e.fit = newFit(p.Loss, e.phi.n, p.Projector)
	t := &e.traits
	_, t.Scans = e.atoms.(Local)
	t.Observations, t.Local = e.phi.n, t.Scans || p.Support != nil
	switch p.Loss.(type) {
	case *Square, *Logistic, *Huber:
		t.Nonnegative = true
	}
	return e
}

// fastOperator returns a new operator of the dictionary's own, or nil.
func (e *Features) fastOperator() Operator {
	if e.newOperator == nil {
		return nil
	}
	defer fault.Blame("NewOperator")
	operator := e.newOperator()
	if operator == nil {
		fault.Raise(fault.Function("NewOperator returned nil"))
	}
	return operator
}

// builtIn reports whether the dictionary is one of this module, which has its own tests.
func (e *Features) builtIn() bool {
	switch e.atoms.(type) {
	case Local, Analytic, Maximiser:
		return true
	}
	return false
}

func (e *Features) Traits() Traits      { return e.traits }
func (e *Features) Phi() *Phi           { return e.phi }
func (e *Features) Features() *Features { return e }

// Release lets others use memory that the evaluator no longer needs. e may be nil.
func (e *Features) Release() {
	if e != nil && e.traits.Scans {
		e.atoms.(Local).Release()
	}
}

// Operator returns the operator that is placed at the current measure.
func (e *Features) Operator() Operator { return e.atoms }

func (e *Features) Place(weights, positions []float64) float64 {
	defer fault.Blame("the operator")
	e.atoms.Place(positions)
	e.jets.current = false
	if square, ok := e.loss.(*Square); ok {
		return e.evaluateSquare(square, e.residual(e.slope, weights, square.Y))
	}
	e.f = vec.Resize(e.f, len(e.slope))
	e.atoms.Apply(e.f, weights)
	return e.evaluate()
}

// residual stores ∫ φ dν − y in dst, for the placed atoms, and returns the sum of
// its squares.
func (e *Features) residual(dst, weights, y []float64) float64 {
	if local, ok := e.atoms.(Local); ok {
		return local.Residual(dst, weights, y)
	}
	e.atoms.Apply(dst, weights)
	return vec.Residual(dst, dst, y)
}

func (e *Features) AtAtoms(values, gradients []float64) {
	defer fault.Blame("the operator")
	e.atoms.Correlate(values, gradients, e.slope)
}

func (e *Features) At(values, gradients, positions []float64) {
	defer fault.Blame("the operator")
	switch {
	case e.newOperator != nil:
		e.probe(positions).Correlate(values, gradients, e.slope)
	case gradients == nil:
		e.phi.Each(len(values), 1, func(s *Sampler, i int) { values[i] = s.Correlate(e.space.Point(positions, i), e.slope) })
	default:
		e.phi.Each(len(values), 2*e.space.Dim, func(s *Sampler, i int) {
			s.Column(&s.jet, e.space.Point(positions, i), 1)
			values[i] = s.ambientGradient(e.space.Point(gradients, i), e.space.Point(positions, i), e.slope)
		})
	}
}

// probe returns an operator of the dictionary's own, placed at the positions.
func (e *Features) probe(positions []float64) Operator {
	if e.probes == nil {
		e.probes = e.fastOperator()
	}
	e.probes.Place(positions)
	return e.probes
}

// Fit returns ∫ φ dν at the current measure, which has the given weights, and
// the best baseline to go with it.
func (e *Features) Fit(weights []float64) (signal, baseline []float64) {
	signal, baseline = make([]float64, e.phi.n), make([]float64, e.phi.n)
	e.atoms.Apply(signal, weights)
	for j, b := range e.background {
		baseline[j] = -b
	}
	return signal, baseline
}

// Without returns the evaluator in which the given atoms are a fixed part of the
// fit. Under a square loss so is the present baseline, which few atoms hardly
// move. The two share their memory, so each must be placed anew after a use of
// the other.
func (e *Features) Without(weights, positions []float64) *Features {
	e.rest = vec.Resize(e.rest, e.phi.n)
	e.atoms.Place(positions)
	part := *e
	if whole, ok := e.loss.(*Square); ok {
		e.residual(e.rest, weights, whole.Y)
		if vec.Scale(e.rest, -1, e.rest); e.project != nil {
			vec.Axpy(e.rest, 1, e.background)
			part.projector, part.project = nil, nil
		}
		part.loss = &Square{e.rest, whole.Weights}
	} else {
		e.atoms.Apply(e.rest, weights)
		part.offset = e.rest
	}
	return &part
}
