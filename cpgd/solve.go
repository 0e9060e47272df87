package cpgd

import (
	"context"
	"fmt"

	"github.com/conic/conic/internal/fault"
	"github.com/conic/conic/internal/newton"
)

// Settings adjusts [Solve]. Nil, or a zero field, means the default.
type Settings struct {
	// Tolerance is the relative duality gap to reach; the default is 1e-9.
	Tolerance float64
	// Start is a measure to start from; the default is the zero measure. If the
	// loss is infinite there, atoms are added until it is finite.
	Start Measure
	// Progress is called after each round, on the caller's goroutine.
	Progress func(Progress)
	// MaxRounds limits the rounds, each of which adds atoms and then moves
	// them all; the default is 200.
	MaxRounds int
	// MaxAtoms limits the atoms. The default is 500,000 for a φ with a Support.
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
	// in that product is raised to the level of rounding, 1e-15 J(0). For a loss
	// that may be negative it is max(|J|, λ |ν|).
	Gap float64 `json:"gap"`
	// Bound tells that the gap rests on a search of the whole space, with a
	// grid fine enough for φ. Otherwise it is an estimate, and may be too low.
	// A spike of φ that no node comes near, on an observation that also has a
	// broad part, escapes that search unless [Traits.Candidates] names it.
	Bound bool `json:"bound"`
	// Doubt says why Bound is false, if it is.
	Doubt string `json:"doubt,omitempty"`
	// Proof tells more than Bound: the model has bounded η between the nodes of
	// its search, so the gap is proved up to rounding.
	Proof  bool   `json:"proof,omitempty"`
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
// It is not in the paper, whose algorithm is [Descend], but a relative of sliding
// Frank-Wolfe. Each round searches the space for the maxima of the certificate
// η, which give the gap; adds an atom at each maximum above 1; and takes implicit
// steps of the conic gradient flow, merging atoms that meet and dropping dead ones.
//
// Stopping early is not an error: the result then holds the best measure so
// far, and its Status tells why. That includes the end of ctx, unless it comes
// before any measure in the domain of the loss was found.
func Solve(ctx context.Context, model Model, settings *Settings) (result *Result, err error) {
	defer fault.Catch(&err)
	s, err := newSolver(model, settings)
	if err != nil {
		return nil, err
	}
	defer s.eval.Features().Release()
	ctx = orBackground(ctx)
	if len(s.slider.State().Weights) == 0 {
		s.continuation(ctx)
	}
	return s.solve(ctx, s.problem.Lambda), nil
}

// Path solves the problem for each λ in turn, starting each time from the last
// answer. Falling values, from near [Problem.LambdaMax], are fastest. When ctx
// ends, the last result is the cancelled one, and the later λ have none.
func Path(ctx context.Context, model Model, lambdas []float64, settings *Settings) (results []*Result, err error) {
	defer fault.Catch(&err)
	for i, lambda := range lambdas {
		if lambda < 0 || !fault.Finite(lambda) {
			return nil, fault.Invalid("lambdas[%d] is %g; λ must be finite and nonnegative", i, lambda)
		}
	}
	s, err := newSolver(model, settings)
	if err != nil {
		return nil, err
	}
	for _, lambda := range lambdas {
		results = append(results, s.solve(orBackground(ctx), lambda))
		if results[len(results)-1].Status == Cancelled {
			break
		}
	}
	return results, nil
}

// Refit removes the shrinkage that the penalty causes: from ν, it moves weights
// and positions to a nearby minimum of the loss alone. It adds no atom and
// changes no sign; atoms may die or merge. If ctx ends first, it returns the
// best measure so far along with the context's error.
func Refit(ctx context.Context, model Model, nu Measure) (Measure, error) {
	return refit(orBackground(ctx), model, nu, (*newton.Slider).Refit)
}

// RefitWeights is [Refit] with the positions held fixed. That problem is convex,
// and the answer is its minimum.
func RefitWeights(ctx context.Context, model Model, nu Measure) (Measure, error) {
	return refit(orBackground(ctx), model, nu, (*newton.Slider).RefitWeights)
}

func refit(ctx context.Context, model Model, nu Measure, method func(*newton.Slider, context.Context)) (_ Measure, err error) {
	defer fault.Catch(&err)
	s, err := newSolver(model, &Settings{Start: nu})
	if err != nil {
		return nil, err
	}
	defer s.eval.Features().Release()
	s.checkBounded(0)
	method(s.slider, ctx)
	if ctx.Err() != nil {
		err = fmt.Errorf("cpgd: refit stopped early: %w", ctx.Err())
	}
	return s.measure(), err
}

// orBackground lets every function of this package take a nil context.
func orBackground(ctx context.Context) context.Context {
	if ctx == nil {
		return context.Background()
	}
	return ctx
}
