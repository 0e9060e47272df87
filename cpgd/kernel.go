package cpgd

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/vec"
)

// kernelEvaluator evaluates a problem given by a Kernel.
type kernelEvaluator struct {
	space  Space
	kernel *Kernel

	weights, positions []float64 // of the current measure
	values, gradients  []float64 // c and ∇c at its atoms
	targetNorm         float64   // ‖∫ φ dTarget‖²

	probed   []float64
	gradient []float64
}

func newKernelEvaluator(p *Problem) *kernelEvaluator {
	e := &kernelEvaluator{space: p.Space, kernel: p.Kernel, gradient: make([]float64, p.Space.coords)}
	for _, a := range p.Kernel.Target {
		e.targetNorm -= a.Weight * e.fromTarget(nil, a.Position)
	}
	return e
}

// inner returns the kernel and leaves its gradient in e.gradient.
func (e *kernelEvaluator) inner(s, t []float64) float64 {
	defer blame("the kernel")
	clear(e.gradient)
	k := e.kernel.Inner(e.gradient, s, t)
	if !finite(k) || firstNonFinite(e.gradient) >= 0 {
		failFunction("the kernel is %g with the gradient %v at s = %v, t = %v", k, e.gradient, s, t)
	}
	return k
}

// term returns w⟨φ(s), φ(t)⟩ and adds its gradient to gradient, unless nil.
func (e *kernelEvaluator) term(gradient []float64, w float64, s, t []float64) float64 {
	k := e.inner(s, t)
	if gradient != nil {
		floats.AddScaled(gradient, w, e.gradient)
	}
	return w * k
}

// fromTarget and fromAtoms return the two parts of c at theta and add theirs
// to gradient.
func (e *kernelEvaluator) fromTarget(gradient, theta []float64) (sum float64) {
	for _, a := range e.kernel.Target {
		sum += e.term(gradient, -a.Weight, theta, a.Position)
	}
	return sum
}

func (e *kernelEvaluator) fromAtoms(gradient, theta []float64) (sum float64) {
	c := e.space.coords
	for i, w := range e.weights {
		sum += e.term(gradient, w, theta, e.positions[i*c:(i+1)*c])
	}
	return sum
}

func (e *kernelEvaluator) place(weights, positions []float64) float64 {
	c := e.space.coords
	e.weights, e.positions = weights, positions
	e.values, e.gradients = vec.Resize(e.values, len(weights)), vec.Resize(e.gradients, len(positions))
	clear(e.gradients)
	twice := e.targetNorm
	for i, w := range weights {
		gradient, theta := e.gradients[i*c:(i+1)*c], positions[i*c:(i+1)*c]
		target := e.fromTarget(gradient, theta)
		e.values[i] = target + e.fromAtoms(gradient, theta)
		twice += w * (e.values[i] + target)
	}
	return max(0, twice/2)
}

func (e *kernelEvaluator) atAtoms(values, gradients []float64) {
	copy(values, e.values)
	copy(gradients, e.gradients)
}

func (e *kernelEvaluator) at(values, gradients, positions []float64) {
	c := e.space.coords
	clear(gradients)
	for i := range values {
		var gradient []float64
		if gradients != nil {
			gradient = gradients[i*c : (i+1)*c]
		}
		theta := positions[i*c : (i+1)*c]
		values[i] = e.fromTarget(gradient, theta) + e.fromAtoms(gradient, theta)
	}
}

// scales probes the kernel against the target's atoms and some random points.
func (e *kernelEvaluator) scales(dst, _ []float64) {
	if e.probed == nil {
		const extra = 64
		c, rng := e.space.coords, rand.New(rand.NewPCG(2, 0))
		_, anchors := e.kernel.Target.flatten()
		for range extra {
			anchors = append(anchors, make([]float64, c)...)
			e.space.random(anchors[len(anchors)-c:], rng)
		}
		e.probed = probeScales(e.space, len(anchors)/c, func(dst, theta []float64) {
			for i := range dst {
				dst[i] = e.inner(theta, anchors[i*c:(i+1)*c])
			}
		})
	}
	copy(dst, e.probed)
}
