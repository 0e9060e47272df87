// Package maxima finds the high local maxima of λη = −sign·c over the whole
// space: it scans for starting points, and climbs from them.
package maxima

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"sync"

	"github.com/conic/conic/internal/fault"
	"github.com/conic/conic/internal/lattice"
	"github.com/conic/conic/internal/manifold"
	"github.com/conic/conic/internal/objective"
	"github.com/conic/conic/internal/vec"
)

// Query says which maxima are wanted, and how accurately.
type Query struct {
	lattice.Query
	// Noise is a height too small to matter.
	Noise float64
	// Precise asks to climb every maximum to rounding, whatever its height.
	Precise bool
	// Enough, if positive, is how many maxima are wanted besides the highest.
	Enough int
}

// Atoms is the measure at which the evaluator is placed.
type Atoms struct {
	Weights, Positions []float64
	// Known, unless nil, holds the derivatives at the atoms.
	Known *objective.Derivatives
}

// Outcome is what a search has found. It is valid until the next search.
type Outcome struct {
	// Maxima may list a maximum several times; see Searcher.Distinct.
	Maxima []objective.Maximum
	// Ceiling is the greatest height, with what was left unclimbed, or the
	// level if that is greater.
	Ceiling float64
	// Doubt is empty if the whole space was searched, finely enough for φ.
	// Otherwise it says why the ceiling is an estimate.
	Doubt string
	// Own tells that the dictionary did the search, and listed each maximum
	// once. If there is no doubt, it has proved the ceiling.
	Own bool
}

// Searcher searches around the current measure of an evaluator.
type Searcher struct {
	climber
	field      *field
	grid       func() *mesh // built on first use; nil if there is none
	rng        *rand.Rand
	remembered []objective.Maximum

	starts         lattice.Starts
	maxima         []objective.Maximum
	nearby, scales []float64
	skip           []bool
	homes          []int
}

// New returns a searcher that shares the evaluator with its caller.
func New(space *manifold.Space, eval objective.Evaluator) *Searcher {
	f := newField(space, eval)
	s := &Searcher{climber: newClimber(space, eval, f.base.Dim), field: f, rng: rand.New(rand.NewPCG(3, 0))}
	s.grid = sync.OnceValue(func() *mesh {
		if eval.Traits().Scans {
			return nil
		}
		return newMesh(s.field)
	})
	return s
}

// unclimbed is the share of its excess over the level that a search may leave
// to an estimate. It changes the gap by as little.
const unclimbed = 1e-3

// harmless, times the noise, is a gain that a point may fail to realise without
// casting doubt on it. Small jumps of φ, as at the edge of its support, cause that.
const harmless = 100

// Search returns the maxima, those reached from the atoms first.
func (s *Searcher) Search(ctx context.Context, q Query, atoms Atoms) Outcome {
	if own, ok := s.askOperator(ctx, q); ok {
		return own
	}
	goal := climbGoal{level: q.Level, slack: unclimbed, noise: q.Noise}
	doubt := s.scan(ctx, q, atoms) // first, since it may refine the scales
	if q.Precise {
		goal = climbGoal{level: -math.MaxFloat64}
		for _, start := range s.starts.Points {
			goal.noise = max(goal.noise, heightRounding*math.Abs(start.Value))
		}
	}
	most := len(atoms.Weights) + len(s.starts.Points)
	s.points, s.positions, s.maxima = vec.Resize(s.points, most)[:0], vec.Resize(s.positions, most*s.Coords)[:0], vec.Resize(s.maxima, most)
	for i, w := range atoms.Weights {
		s.add(math.Copysign(1, w), s.Point(atoms.Positions, i), -1)
	}
	s.climb(ctx, 0, atoms.Known, goal)
	s.addStarts(len(atoms.Weights), q.Fine, q.Enough, doubt == "")
	s.climb(ctx, len(atoms.Weights), nil, goal)
	if doubt == "" {
		s.climbFlanks(ctx, goal)
	}

	found := Outcome{Ceiling: q.Level, Doubt: doubt}
	s.maxima = s.maxima[:0]
	for i, p := range s.points {
		if p.returned {
			continue
		}
		s.maxima = append(s.maxima, s.maximum(i))
		found.Ceiling = max(found.Ceiling, p.height)
		if p.settled || p.gain <= harmless*goal.noise {
			found.Ceiling = max(found.Ceiling, p.height+2*p.gain)
		} else if p.height+2*p.gain >= s.starts.Level {
			found.Doubt = cmp.Or(found.Doubt, unsettled)
		}
	}
	if ctx.Err() != nil {
		found.Doubt = unfinished
	}
	if !s.eval.Traits().Scans && s.grid() == nil {
		s.remember(s.maxima, atoms)
	}
	found.Maxima = s.maxima
	return found
}

func (s *Searcher) maximum(i int) objective.Maximum {
	return objective.Maximum{Position: s.position(i), Sign: s.points[i].sign, Height: s.points[i].height}
}

// askOperator returns the outcome of the operator's own search, if it has one
// that the general search could not improve.
func (s *Searcher) askOperator(ctx context.Context, q Query) (own Outcome, ok bool) {
	e := s.eval.Features()
	if e == nil {
		return own, false
	}
	maximiser, ok := e.Operator().(objective.Maximiser)
	if !ok {
		return own, false
	}
	found, ceiling := maximiser.Maxima(ctx, q.Query, e.Slope())
	own = Outcome{Maxima: found, Ceiling: q.Level, Doubt: kinked, Own: true}
	if fault.Finite(ceiling) && ctx.Err() == nil {
		own.Ceiling, own.Doubt = max(own.Ceiling, ceiling), ""
	}
	for _, m := range found {
		own.Ceiling = max(own.Ceiling, m.Height)
	}
	return own, own.Doubt == "" || e.Traits().Kinked
}

// scan fills s.starts, and returns why they may not lead to the highest maximum.
func (s *Searcher) scan(ctx context.Context, q Query, atoms Atoms) (doubt string) {
	s.starts.Reset(q.Query)
	traits := s.eval.Traits()
	switch m := s.grid(); {
	case traits.Scans:
		e := s.eval.Features()
		e.Operator().(objective.Local).Scan(&s.starts, e.Slope())
		if !q.Fine {
			doubt = unfinished
		}
	case m != nil:
		doubt = m.findStarts(ctx, &s.starts, q.Noise)
	case s.field.base.Dim > maxMeshDim:
		s.sampleStarts(ctx, atoms)
		doubt = tooManyDimensions
	default:
		s.sampleStarts(ctx, atoms)
		doubt = tooLarge
	}
	if len(traits.Candidates) > 0 {
		s.addCandidates(ctx, atoms)
	}
	if traits.Kinked {
		return kinked
	}
	return doubt
}
