package model

import (
	"math"
	"math/rand/v2"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/vec"
)

// minibatches draws samples of the data with replacement.
func (p *NetworkProblem) minibatches(size int, rng *rand.Rand) func() (cpgd.Dictionary, cpgd.Loss) {
	batch, y, weights := p.layer.blank(size), make([]float64, size), make([]float64, size)
	var all cpgd.SquareLoss // the labels and weights of either loss
	var loss cpgd.Loss
	switch l := p.Loss.(type) {
	case cpgd.SquareLoss:
		all, loss = l, cpgd.SquareLoss{Y: y, Weights: weights}
	case cpgd.LogisticLoss:
		all, loss = cpgd.SquareLoss(l), cpgd.LogisticLoss{Y: y, Weights: weights}
	default:
		panic("a network samples only a SquareLoss or a LogisticLoss: set Batches to nil for another")
	}
	share := float64(len(all.Y)) / float64(size)
	return func() (cpgd.Dictionary, cpgd.Loss) {
		for j := range size {
			row := rng.IntN(len(all.Y))
			batch.setSample(j, p.X.RawRowView(row))
			if y[j], weights[j] = all.Y[row], share; all.Weights != nil {
				weights[j] *= all.Weights[row]
			}
		}
		return batch, loss
	}
}

// TeacherStudent returns the problem of imitating the teacher, a network of
// ReLU or SignedSquare neurons without bias, under the square loss on inputs
// that are uniform on the unit sphere. J is the exact population loss, and
// stochastic steps draw fresh inputs. The problem is signed if the teacher is.
func TeacherStudent(activation Activation, teacher cpgd.Measure, lambda float64) (*NetworkProblem, error) {
	if len(teacher) == 0 {
		return nil, badInput("the teacher has no neurons")
	}
	if activation == Sigmoid {
		return nil, badInput("the population loss of Sigmoid neurons has no closed form: use Network on samples")
	}
	features := len(teacher[0].Position)
	if activation != SignedSquare {
		features--
	}
	l, err := newLayer(features, NetworkOptions{Activation: activation})
	if err != nil {
		return nil, err
	}
	if err := checkAtoms(l.space(), teacher, "the teacher"); err != nil {
		return nil, err
	}
	p := &NetworkProblem{layer: l}
	p.Space, p.Lambda, p.Signed, p.Batches = l.space(), lambda, hasNegative(teacher), p.freshBatches
	p.Kernel = &cpgd.Kernel{Inner: l.population, Target: teacher.Clone()}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return p, nil
}

// freshBatches draws inputs on the sphere and has the teacher label them.
func (p *NetworkProblem) freshBatches(size int, rng *rand.Rand) func() (cpgd.Dictionary, cpgd.Loss) {
	batch, y := p.layer.blank(size), make([]float64, size)
	teacher := batch.NewOperator()
	weights := placeAtoms(teacher, p.Kernel.Target)
	normal := vec.NewNormal(rng)
	var loss cpgd.Loss = cpgd.SquareLoss{Y: y, Weights: meanWeights(size)}
	return func() (cpgd.Dictionary, cpgd.Loss) {
		for page := range batch.pages {
			x, scales := &batch.pages[page], onPage(y, page)
			vec.Affine(scales, 0, scales, 1e-300) // no division by zero
			for k := range batch.inputs {
				normal.Fill(x.Row(k))
				vec.AddProduct(scales, x.Row(k), x.Row(k))
			}
			vec.InverseSqrt(scales, scales)
			for k := range batch.inputs {
				vec.Product(x.Row(k), x.Row(k), scales)
			}
		}
		teacher.Apply(y, weights)
		return batch, loss
	}
}

// population is the kernel E[φ(s) φ(t)] of rectified neurons. For x uniform on
// the unit sphere of Rⁿ, and the angle ω between u and v,
//
//	E[(u·x)₊ (v·x)₊] = ‖u‖‖v‖ (sin ω + (π − ω) cos ω)/(2πn).
func (l layer) population(gradient, s, t []float64) float64 {
	var small [64]float64
	v := small[:]
	if l.inputs > len(v) {
		v = make([]float64, l.inputs)
	}
	u, v := gradient[l.coords-l.inputs:], v[:l.inputs]
	output := l.split(u, s)
	factor := l.split(v, t) / (2 * math.Pi * float64(l.inputs))
	normU, normV, dot := math.Sqrt(vec.Dot(u, u)), math.Sqrt(vec.Dot(v, v)), vec.Dot(u, v)
	if normU*normV < 1e-300 {
		clear(gradient)
		return 0
	}
	cos := max(-1, min(1, dot/(normU*normV)))
	sin, rest := math.Sqrt((1-cos)*(1+cos)), math.Pi/2+math.Asin(cos)
	c := factor * (normU*normV*sin + rest*dot)
	vec.Scale(u, factor*sin*normV/normU, u)
	vec.Axpy(u, factor*rest, v)
	l.chain(gradient, s, c, u)
	return output * c
}
