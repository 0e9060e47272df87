package cpgd

import (
	"math"

	"github.com/conic/conic/internal/vec"
)

// Loss is the function R. It must be smooth, convex and nonnegative, as in
// (A1) and (A3): the duality gap relies on it.
type Loss interface {
	// Len returns the number of observations.
	Len() int
	// Evaluate returns R(f) and stores ∇R(f) in gradient.
	Evaluate(gradient, f []float64) float64
}

var (
	_ Loss = SquareLoss{}
	_ Loss = LogisticLoss{}
)

// SquareLoss is R(f) = ½ Σ wⱼ (fⱼ − yⱼ)².
type SquareLoss struct {
	Y []float64
	// Weights are the wⱼ. Nil means that all are 1. A zero masks a sample.
	Weights []float64
}

// Len returns the number of observations.
func (l SquareLoss) Len() int { return len(l.Y) }

// Evaluate returns R(f) and stores ∇R(f) in gradient.
func (l SquareLoss) Evaluate(gradient, f []float64) float64 {
	if squares := vec.Residual(gradient, f, l.Y); l.Weights == nil {
		return squares / 2
	}
	return vec.Weigh(gradient, l.Weights) / 2
}

// weighResidual returns ½ Σ w r² and replaces r by w r.
func weighResidual(r, w []float64) float64 {
	if w == nil {
		return vec.Dot(r, r) / 2
	}
	return vec.Weigh(r, w) / 2
}

// LogisticLoss is R(f) = Σ wⱼ log(1 + exp(−yⱼ fⱼ)).
type LogisticLoss struct {
	// Y holds the labels, each 1 or −1.
	Y []float64
	// Weights are the wⱼ. Nil means that all are 1. A zero masks a sample.
	Weights []float64
}

// Len returns the number of observations.
func (l LogisticLoss) Len() int { return len(l.Y) }

// Evaluate returns R(f) and stores ∇R(f) in gradient.
func (l LogisticLoss) Evaluate(gradient, f []float64) float64 {
	for j, v := range f {
		gradient[j] = -math.Abs(v)
	}
	vec.Exp(gradient, gradient)
	var sum float64
	for j, y := range l.Y {
		margin, w, e := y*f[j], weightAt(l.Weights, j), gradient[j]
		sum += w * (math.Log1p(e) + max(0, -margin))
		if margin > 0 {
			w *= e
		}
		gradient[j] = -w * y / (1 + e)
	}
	return sum
}

// curvature stores the diagonal of ∇²R(f) in dst.
func (l LogisticLoss) curvature(dst, f []float64) {
	for j := range dst {
		e := math.Exp(-math.Abs(f[j]))
		dst[j] = weightAt(l.Weights, j) * e / ((1 + e) * (1 + e))
	}
}

func weightAt(weights []float64, j int) float64 {
	if weights == nil {
		return 1
	}
	return weights[j]
}

// byValue returns the losses of this package as values, so that type switches
// need no case for pointers.
func byValue(loss Loss) Loss {
	switch l := loss.(type) {
	case *SquareLoss:
		if l == nil {
			return nil
		}
		return *l
	case *LogisticLoss:
		if l == nil {
			return nil
		}
		return *l
	}
	return loss
}

func validateLoss(loss Loss) error {
	switch l := byValue(loss).(type) {
	case nil:
		return invalid("the problem has no Loss")
	case SquareLoss:
		if j := firstNonFinite(l.Y); j >= 0 {
			return invalid("Y[%d] is %g", j, l.Y[j])
		}
		return validateWeights(l.Weights, len(l.Y))
	case LogisticLoss:
		for j, y := range l.Y {
			if y != 1 && y != -1 {
				return invalid("the logistic loss needs labels 1 or -1, and Y[%d] is %g", j, y)
			}
		}
		return validateWeights(l.Weights, len(l.Y))
	}
	return nil
}

func validateWeights(weights []float64, n int) error {
	if weights != nil && len(weights) != n {
		return invalid("%d weights for %d samples", len(weights), n)
	}
	for j, w := range weights {
		if w < 0 || !finite(w) {
			return invalid("Weights[%d] is %g; weights must be finite and nonnegative", j, w)
		}
	}
	return nil
}
