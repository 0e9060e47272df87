package theory

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd"
)

// Term names a term of the expansion of J − J*.
type Term string

// The terms of Proposition 3.7.
const (
	Bias     Term = "bias"
	Variance Term = "variance"
	Stray    Term = "stray mass"
)

// Rate is the predicted linear convergence of Algorithm 1 near a minimizer. A
// rate is the fall of log(J − J*) in one step, so the gap goes as exp(−Decay·k).
// It is zero where convergence is slower than linear, and negative where the
// iterates move away.
type Rate struct {
	// Decay is the least rate among the terms Present, and Limit is its term.
	Decay   float64
	Limit   Term
	Present []Term
	// Bias is −2 log max|1 − μ| over the eigenvalues μ of D^½(K+H)D^½.
	Bias float64
	// Variance is −2 log max|1 − βμ| over the eigenvalues μ of the Hᵢ: of the
	// atoms that have several particles, or of all if none has.
	Variance float64
	// Stray is 4αv with the mirror retraction, and otherwise −2 log|1 − 2αv|.
	// v is J′ where the slowest stray particle comes to rest, or v* without any;
	// it is 0 if J′ has no minimum but the atoms.
	Stray float64
	// Flow is the rate of the gradient flow, in a unit of time.
	Flow float64
	// Sharpness is Flow/(2 min(α, β)), which [Trace.Sharpness] tends to if the
	// steps are not too long. It is 0 if α or β is.
	Sharpness float64
}

// String gives the rate and the term that limits it.
func (r Rate) String() string {
	switch {
	case r.Limit == "":
		return "no prediction"
	case r.Decay < 0:
		return fmt.Sprintf("unstable: the %s grows by %.4g a step", r.Limit, -r.Decay)
	case r.Decay == 0:
		return fmt.Sprintf("no linear rate, because of the %s", r.Limit)
	}
	return fmt.Sprintf("%.4g a step, limited by the %s", r.Decay, r.Limit)
}

// Rate predicts the local rate of constant, exact steps on the cone, from their
// Alpha, Beta and Retraction.
//
// Which terms are present depends on the particles, so pass a late iterate,
// such as the end of the run. Each of them is followed down J′_ν*: several that
// reach one atom have a variance, and any that rests elsewhere is stray. Nil
// particles stand for a start so rich that it has every term.
func (l *Local) Rate(steps *cpgd.Steps, particles cpgd.Measure) (Rate, error) {
	if steps == nil || steps.Alpha == 0 && steps.Beta == 0 {
		return Rate{}, invalid("a rate needs Alpha or Beta; those that Descend chose are in its Run")
	}
	if steps.Schedule != nil || steps.Backtrack || steps.Batch != 0 || steps.Metric != nil {
		return Rate{}, invalid("rates are predicted for constant, exact steps on the cone: leave out Schedule, Backtrack, Batch and Metric")
	}
	if !slices.Contains([]cpgd.Retraction{"", cpgd.Mirror, cpgd.Canonical, cpgd.Induced}, steps.Retraction) {
		return Rate{}, invalid("%q is no retraction", steps.Retraction)
	}
	alpha, beta := steps.Alpha, steps.Beta
	if err := l.check(alpha, beta); err != nil {
		return Rate{}, err
	}
	shared, resting, err := l.destinations(particles, beta)
	if err != nil {
		return Rate{}, err
	}
	r := Rate{Decay: math.Inf(1), Flow: math.Inf(1)}
	admit := func(term Term, present bool, m mode) float64 {
		if present {
			if m.decay < r.Decay {
				r.Decay, r.Limit = m.decay, term
			}
			r.Present, r.Flow = append(r.Present, term), min(r.Flow, m.flow)
		}
		return m.decay
	}
	if len(l.atoms) > 0 {
		r.Bias = admit(Bias, true, l.biasMode(alpha, beta))
		r.Variance = admit(Variance, slices.Contains(shared, true), l.varianceMode(beta, shared))
	}
	r.Stray = admit(Stray, len(resting) > 0, l.strayMode(steps, resting))
	if !finite(r.Decay + r.Flow + r.Bias + r.Variance + r.Stray) {
		return Rate{}, invalid("no rate can be computed at α = %g and β = %g", alpha, beta)
	}
	if min(alpha, beta) > 0 {
		r.Sharpness = r.Flow / (2 * min(alpha, beta))
	}
	return r, nil
}

// mode holds the rates of a term in a step of the descent and of the flow.
type mode struct{ decay, flow float64 }

func (m mode) slower(other mode) mode {
	return mode{min(m.decay, other.decay), min(m.flow, other.flow)}
}

// quadraticMode is for the square of a vector that a step multiplies by I − A,
// given the extreme eigenvalues of A.
func quadraticMode(least, greatest float64) mode {
	decay := func(mu float64) float64 {
		if mu < 0.5 {
			return 0 - 2*math.Log1p(-mu)
		}
		return -2 * math.Log(max(math.Abs(1-mu), 0x1p-53))
	}
	return mode{min(decay(least), decay(greatest)), 2 * least}
}

func (l *Local) biasMode(alpha, beta float64) mode {
	least, greatest := extremes(scaled(l.sum, l.steps(math.Sqrt(alpha), math.Sqrt(beta))))
	if min(alpha, beta) == 0 && least > -1e-12*greatest {
		least = 0
	}
	return quadraticMode(least, greatest)
}

func (l *Local) varianceMode(beta float64, shared []bool) mode {
	m, some := mode{math.Inf(1), math.Inf(1)}, slices.Contains(shared, true)
	for i, h := range l.local {
		if some && !shared[i] {
			continue
		}
		least, greatest := extremes(h)
		if math.Abs(l.bend(i)) <= l.tolerance() {
			least = 0
		}
		m = m.slower(quadraticMode(beta*least, beta*greatest))
	}
	return m
}

func (l *Local) strayMode(steps *cpgd.Steps, resting []float64) mode {
	if len(resting) == 0 {
		resting = []float64{l.Report.Slackness}
	}
	least, greatest := 2*steps.Alpha*slices.Min(resting), 2*steps.Alpha*slices.Max(resting)
	if math.Abs(slices.Min(resting)) <= l.tolerance() {
		least = 0
	}
	if cmp.Or(steps.Retraction, cpgd.Mirror) == cpgd.Mirror {
		return mode{2 * least, 2 * least}
	}
	return quadraticMode(least, greatest)
}

// destinations tells which atoms attract several particles, and gives J′ where
// the other particles come to rest.
func (l *Local) destinations(particles cpgd.Measure, beta float64) (shared []bool, resting []float64, err error) {
	if len(particles) == 0 {
		for _, m := range l.others {
			resting = append(resting, m.Value)
		}
		return slices.Repeat([]bool{true}, len(l.atoms)), resting, nil
	}
	if err := l.checkOn(particles); err != nil {
		return nil, nil, err
	}
	v, err := l.problem.FirstVariation(l.atoms)
	if err != nil {
		return nil, nil, err
	}
	reached, shared := make([]bool, len(l.atoms)), make([]bool, len(l.atoms))
	for _, a := range particles {
		if a.Weight == 0 {
			continue
		}
		if beta == 0 && l.atomAt(a) < 0 {
			resting = append(resting, felt(l.problem, v, nil, a))
		} else if i, value := l.follow(v, a); i < 0 {
			resting = append(resting, value)
		} else {
			shared[i], reached[i] = reached[i], true
		}
	}
	// At β = 0, or where J′ is flat as at λ = 0, the rate is 0 whatever the particles.
	if i := slices.Index(reached, false); i >= 0 && beta > 0 && l.bend(i) > l.tolerance() && v.Err() == nil {
		return nil, nil, invalid("no particle is heading for atom %d of the minimizer, so these do not converge to it", i)
	}
	return shared, resting, v.Err()
}

// follow takes a particle down J′. It returns the atom reached, or else -1 and
// the value where the particle rests.
func (l *Local) follow(v *cpgd.Variation, a cpgd.Atom) (atom int, value float64) {
	space := l.problem.Space
	gradient, move := make([]float64, space.Coords()), make([]float64, space.Coords())
	a.Position = slices.Clone(a.Position)
	next := cpgd.Atom{Weight: a.Weight, Position: make([]float64, space.Coords())}
	value = felt(l.problem, v, gradient, a)
	// The step is one that is stable there, so that it does not jump a ridge.
	var bend float64
	for _, h := range l.local {
		bend = max(bend, h.Trace())
	}
	if h, err := v.Hessian(a.Position); err == nil {
		least, greatest := extremes(h)
		bend = max(bend, -least, greatest)
	}
	step := 0.5 / bend
	for k := 0; k < 5000 && finite(step) && math.Abs(value) > l.tolerance(); k++ {
		if k%8 == 0 && l.atomAt(a) >= 0 {
			break
		}
		_ = space.Exp(next.Position, a.Position, floats.ScaleTo(move, -step, gradient)) // The lengths are right.
		fall := value - felt(l.problem, v, nil, next)
		if fall < -1e-12*math.Abs(value) {
			step /= 2
			continue
		}
		a, next = next, a
		if value = felt(l.problem, v, gradient, a); !(fall > 1e-12*math.Abs(value)) {
			break
		}
	}
	// Where J′ is flat, as at λ = 0, nothing leads to the atom. A particle beside
	// it is part of its cluster all the same.
	if i := l.neighbourhood(a); i >= 0 && math.Abs(value) <= l.tolerance() && math.Abs(l.bend(i)) <= l.tolerance() {
		return i, value
	}
	return l.atomAt(a), value
}

// ObservedRate returns the fall of log(gap) in one step, fitted by least squares
// to the points whose gap lies between lo and hi. To compare it with
// [Local.Rate], choose a window that is late, yet clear of rounding.
func ObservedRate(steps, gaps []float64, lo, hi float64) (float64, error) {
	if len(steps) != len(gaps) {
		return 0, invalid("%d steps for %d gaps", len(steps), len(gaps))
	}
	var x, y []float64
	for k, gap := range gaps {
		if !finite(gap) || !finite(steps[k]) {
			return 0, invalid("point %d has the step %g and the gap %g", k, steps[k], gap)
		}
		if gap > 0 && lo <= gap && gap <= hi {
			x, y = append(x, steps[k]), append(y, math.Log(gap))
		}
	}
	if len(x) < 2 || slices.Min(x) == slices.Max(x) {
		return 0, invalid("fewer than two steps have a gap between %g and %g: run longer, record more often or move the window", lo, hi)
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return -slope, nil
}
