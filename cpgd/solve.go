package cpgd

import (
	"context"
	"fmt"
)

// Settings adjusts [Solve]. Nil, or a zero field, means the default.
type Settings struct {
	// Tolerance is the relative duality gap to reach; the default is 1e-9.
	Tolerance float64
	// Start is a measure to start from; the default is the zero measure.
	Start Measure
	// Progress is called after each round, on the caller's goroutine.
	Progress func(Progress)
	// MaxRounds limits the rounds, each of which adds atoms and then moves
	// them all; the default is 200.
	MaxRounds int
	// MaxAtoms limits the atoms. The default is 500,000 for peaks and spots.
	// Otherwise it is 2,000, or as many as keep their Jacobians within 2 GiB.
	MaxAtoms int
}

// Progress is the state of [Solve] after a round.
type Progress struct {
	Round     int     `json:"round"`
	Steps     int     `json:"steps"`
	Atoms     int     `json:"atoms"`
	Objective float64 `json:"objective"`
	// Gap is the relative duality gap, which until the last round may rest on
	// a coarse search.
	Gap float64 `json:"gap"`
}

// Result is the outcome of [Solve].
type Result struct {
	// Measure holds the atoms, in the order of their positions.
	Measure Measure `json:"measure"`
	Lambda  float64 `json:"lambda"`
	// Objective is J at Measure.
	Objective float64 `json:"objective"`
	// Gap is the relative duality gap: J − J* ≤ Gap · J. For an exact fit, J
	// in that product is raised to the level of rounding, 1e-15 J(0).
	Gap float64 `json:"gap"`
	// Bound tells that the gap rests on a search of the whole space, with a
	// grid fine enough for φ. Otherwise it is an estimate, and may be too low.
	Bound  bool   `json:"bound"`
	Status Status `json:"status"`
	// Rounds counts the searches for new atoms, and Steps their moves.
	Rounds int `json:"rounds"`
	Steps  int `json:"steps"`
	// Notes repeats [Problem.Notes].
	Notes string `json:"notes,omitempty"`
}

// String summarises the result, as in "converged, 8 atoms, gap 3e-13".
func (r *Result) String() string {
	atoms, gap := "atoms", "gap"
	if len(r.Measure) == 1 {
		atoms = "atom"
	}
	if !r.Bound {
		gap = "estimated gap"
	}
	return fmt.Sprintf("%s, %d %s, %s %.1g", r.Status, len(r.Measure), atoms, gap, r.Gap)
}

// Solve minimises J and certifies the answer by a duality gap. It needs no step
// sizes, and its answer depends neither on the units of the data nor on the
// number of threads.
//
// Each round searches the space for the maxima of the certificate η, which
// give the gap; adds an atom at each maximum above 1; and takes implicit steps
// of the conic gradient flow, merging atoms that meet and dropping dead ones.
//
// Stopping early is not an error: the result then holds the best measure so
// far, and its Status tells why. That includes the end of ctx.
func Solve(ctx context.Context, model Model, settings *Settings) (result *Result, err error) {
	defer catch(&err)
	s, err := newSolver(model, settings)
	if err != nil {
		return nil, err
	}
	if s.lambda == 0 && len(s.now.weights) == 0 {
		s.approach(ctx)
	}
	return s.solve(ctx), nil
}

// Path solves the problem for each λ in turn, starting each time from the last
// answer. Falling values, from near [Problem.LambdaMax], are fastest. When ctx
// ends, the last result is the cancelled one, and the later λ have none.
func Path(ctx context.Context, model Model, lambdas []float64, settings *Settings) (results []*Result, err error) {
	defer catch(&err)
	for i, lambda := range lambdas {
		if lambda < 0 || !finite(lambda) {
			return nil, invalid("lambdas[%d] is %g; λ must be finite and nonnegative", i, lambda)
		}
	}
	s, err := newSolver(model, settings)
	if err != nil {
		return nil, err
	}
	for _, s.lambda = range lambdas {
		results = append(results, s.solve(ctx))
		if results[len(results)-1].Status == Cancelled {
			break
		}
	}
	return results, nil
}
