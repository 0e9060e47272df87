package theory

import (
	"slices"

	"github.com/conic/conic/cpgd"
)

// Trace holds the local theory along a run, as columns to plot against Steps.
type Trace struct {
	Steps []float64
	// Gap is J − J*.
	Gap []float64
	// Sharpness is ½‖g‖²/(min(α, β)·Gap), which Theorem 3.3 bounds below by κ₀
	// once the gap is small. It is nil if α or β is ever 0.
	Sharpness []float64
	// Bias, Variance and Stray are the terms of [Expansion.Gap], Sum is their
	// sum, and W is W_τ. They are nil if the run did not record its particles.
	Bias, Variance, Stray, Sum, W []float64
}

// Trace follows a run recorded with [cpgd.Steps.Record]. It leaves out the
// snapshots whose gap is so near rounding that less than two digits are left.
func (l *Local) Trace(run *cpgd.Run) (Trace, error) {
	if err := l.check(0, 0); err != nil {
		return Trace{}, err
	}
	if err := checkHistory(run, false); err != nil {
		return Trace{}, err
	}
	sharp := !slices.ContainsFunc(run.History, func(s cpgd.Snapshot) bool { return min(s.Alpha, s.Beta) == 0 })
	var t Trace
	for _, s := range run.History {
		gap, squaredGradient := s.Objective-l.objective, s.SquaredGradient
		if gap < -1e4*l.resolution() {
			return Trace{}, invalid("J is %g below J* at step %d: the run is of another problem, or the measure analysed is no minimizer", -gap, s.Step)
		}
		if gap <= l.resolution() {
			continue
		}
		if len(s.Measure) > 0 {
			e, err := l.Expand(s.Measure, s.Alpha, s.Beta)
			if err != nil {
				return Trace{}, err
			}
			if difference := max(e.Gap.Exact-gap, gap-e.Gap.Exact); difference > 1e-6*gap+1e4*l.resolution() {
				return Trace{}, invalid("the run is of another problem: its J at step %d is off by %g", s.Step, difference)
			}
			squaredGradient = e.Gradient.Exact
			t.Bias, t.Variance, t.Stray = append(t.Bias, e.Gap.Bias), append(t.Variance, e.Gap.Variance), append(t.Stray, e.Gap.Stray)
			t.Sum, t.W = append(t.Sum, e.Gap.Sum()), append(t.W, e.W)
		} else if s.Alpha != run.Alpha || s.Beta != run.Beta {
			return Trace{}, invalid("a run whose steps change must record its particles; unset OmitParticles")
		}
		t.Steps, t.Gap = append(t.Steps, float64(s.Step)), append(t.Gap, gap)
		if sharp {
			t.Sharpness = append(t.Sharpness, squaredGradient/(2*min(s.Alpha, s.Beta)*gap))
		}
	}
	return t, nil
}

func checkHistory(run *cpgd.Run, particles bool) error {
	switch {
	case run == nil || len(run.History) == 0:
		return invalid("the run has no history; set Record in its Steps")
	case particles && len(run.History[0].Measure) == 0:
		return invalid("the run did not record its particles; unset OmitParticles")
	}
	return nil
}

// LocalPhase returns the step from which the gap stays at most level, and the
// least sharpness from there on. With level for J₀ − J*, they measure the end of
// the global phase of Theorem 4.1 and fit κ₀. That κ₀ holds along this run; the
// theorem's holds on the whole sublevel set, and may be smaller.
func (t Trace) LocalPhase(level float64) (step, kappa float64, err error) {
	if len(t.Gap) == 0 || len(t.Sharpness) != len(t.Gap) || len(t.Steps) != len(t.Gap) {
		return 0, 0, invalid("the trace has no sharpness, which needs α, β > 0 and a gap above rounding")
	}
	first := len(t.Gap)
	for first > 0 && t.Gap[first-1] <= level {
		first--
	}
	if first == len(t.Gap) {
		return 0, 0, invalid("the gap ends at %g, above the level %g", t.Gap[first-1], level)
	}
	return t.Steps[first], slices.Min(t.Sharpness[first:]), nil
}
