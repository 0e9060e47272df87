package theory

import (
	"errors"
	"fmt"
	"strings"

	"github.com/conic/conic/cpgd"
)

// Assumption names a part of (A1), (A4) or (A5).
type Assumption string

// The assumptions, in the order of [Report.Checks].
const (
	// Smoothness is that φ has second derivatives, tested at the atoms. Where
	// they jump, the Hᵢ are those of the flatter sides: [Local.Rate] is then for
	// particles that come from there, and the expansions are not exact in the limit.
	Smoothness Assumption = "(A1) smoothness"
	// Optimality is the condition of Proposition 3.1.
	Optimality Assumption = "(A4) optimality"
	// PositiveMass is ν*(Θ) > 0.
	PositiveMass Assumption = "(A4) positive mass"
	// Uniqueness is that J has no other minimizer.
	Uniqueness Assumption = "(A4) uniqueness"
	// LossCurvature is ∇²R ≻ 0. Masked samples and a baseline, which R ignores,
	// are left out of the observations.
	LossCurvature Assumption = "(A5) loss curvature"
	// GlobalCurvature is K ≻ 0.
	GlobalCurvature Assumption = "(A5) global curvature"
	// LocalCurvature is Hᵢ ≻ 0 at each atom.
	LocalCurvature Assumption = "(A5) local curvature"
	// StrictSlackness is that J′ vanishes only at the atoms.
	StrictSlackness Assumption = "(A5) strict slackness"
)

// Verdict is the outcome of a [Check].
type Verdict string

// The verdicts.
const (
	Holds Verdict = "holds"
	// Likely means that the assumption held wherever J′ was searched, and that
	// the search could not cover the space.
	Likely Verdict = "likely"
	// Unknown means that it could not be tested.
	Unknown Verdict = "unknown"
	Fails   Verdict = "fails"
)

// Check is the verdict on one assumption, with the evidence in words.
type Check struct {
	Assumption Assumption
	Verdict    Verdict
	Detail     string
}

// Report holds the quantities of (A4) and (A5), and a verdict on each part. The
// verdicts are numerical, and do not depend on units: J′ counts as zero within
// 1e-6 λ, and K as singular when its scaled eigenvalue is under 1e-10, or 1e-7 if
// it comes from finite differences of a Kernel or of your own Loss.
type Report struct {
	// MinK and MinH are the least eigenvalues of K and of the Hᵢ; MinSum and
	// MaxSum are the extreme ones of K + H. All are at α = β = 1.
	MinK, MinH, MinSum, MaxSum float64
	// Slackness is v*, the least value of J′ at a local minimum other than the
	// atoms, and SlackAt is that minimum. If there is none, every v* will do;
	// then Slackness is 0 and SlackAt is nil.
	Slackness float64
	SlackAt   *cpgd.Minimum
	Checks    []Check
}

// Verdict returns the verdict on one assumption.
func (r Report) Verdict(a Assumption) Verdict {
	for _, c := range r.Checks {
		if c.Assumption == a {
			return c.Verdict
		}
	}
	return Unknown
}

// Err returns an error that names each assumption that fails, or nil.
func (r Report) Err() error {
	var errs []error
	for _, c := range r.Checks {
		if c.Verdict == Fails {
			errs = append(errs, fmt.Errorf("%s fails: %s", c.Assumption, c.Detail))
		}
	}
	return errors.Join(errs...)
}

// String gives a line for each assumption.
func (r Report) String() string {
	lines := make([]string, len(r.Checks))
	for i, c := range r.Checks {
		lines[i] = fmt.Sprintf("%-22s %-8s %s", c.Assumption, c.Verdict, c.Detail)
	}
	return strings.Join(lines, "\n")
}
