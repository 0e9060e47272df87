package cpgd

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/lattice"
	"github.com/conic/conic/internal/vec"
)

// searcher finds the high local maxima of λη = −sign·c over the whole space.
type searcher struct {
	climber
	problem *Problem
	scanner *scanner // nil when the operator scans by itself

	starts         lattice.Starts
	points, scales []float64
	skip           []bool
}

func newSearcher(p *Problem, eval evaluator) *searcher {
	s := &searcher{problem: p}
	s.ruler, s.differentiator = newRuler(p.Space, eval), newDifferentiator(p.Space, eval)
	if s.differentiator.features == nil {
		s.scanner = newScanner(p, eval)
	}
	return s
}

// flatBend is the curvature, over the height, below which a maximum may have a
// twin too close for the grid to tell apart. A lone Gaussian atom has ½.
const flatBend = 0.1

// search leaves the maxima in s.summits, those reached from the atoms of the
// current measure first. known, unless nil, holds the derivatives at those
// atoms. It reports whether the search covered the space.
func (s *searcher) search(ctx context.Context, query lattice.Query, goal climbGoal, weights, positions []float64, known *derivatives) (covered bool) {
	c := s.space.coords
	s.reset()
	for i, w := range weights {
		s.add(math.Copysign(1, w), positions[i*c:(i+1)*c])
	}
	s.climb(ctx, 0, known, goal)

	s.starts.Reset(query)
	if e := s.differentiator.features; e != nil {
		e.local().Scan(&s.starts, e.slope)
		covered = query.Fine
	} else {
		covered = s.scanner.scan(ctx, &s.starts) && !s.problem.kinked()
	}
	s.addStarts(len(weights), query.Fine)
	s.climb(ctx, len(weights), nil, goal)
	if covered {
		s.climbFlanks(ctx, goal)
	}
	for _, top := range s.summits {
		// An unsettled point that might reach the level leaves it in doubt.
		covered = covered && (top.settled || top.height+2*top.gain < s.starts.Level)
	}
	return covered && ctx.Err() == nil
}

// addStarts adds the points of the scan. A coarse search leaves out those on the
// cap of one of the first m summits.
func (s *searcher) addStarts(m int, fine bool) {
	const radius = 0.6
	c, starts := s.space.coords, s.starts.Points
	s.skip = vec.Resize(s.skip, len(starts))
	clear(s.skip)
	if m > 0 && !fine {
		s.points = append(append(s.points[:0], s.positions...), s.starts.Positions...)
		s.scales = s.scalesAt(s.scales, s.points)
		s.pairs(s.points, s.scales, radius, func(i, j int) {
			if i < m && j >= m && s.summits[i].sign == starts[j-m].Sign && !s.summits[i].flat() {
				s.skip[j-m] = true
			}
		})
	}
	for j, start := range starts {
		if !s.skip[j] && start.Reach >= s.starts.Level {
			s.add(start.Sign, s.starts.Positions[j*c:(j+1)*c])
		}
	}
}

func (s *summit) flat() bool { return !s.settled || s.bend < flatBend*math.Abs(s.height) }

// climbFlanks climbs again from all sides of each high summit that is flat, or
// that the end of an interval holds.
func (s *searcher) climbFlanks(ctx context.Context, goal climbGoal) {
	first, level := len(s.summits), s.starts.Level
	flank := make([]float64, s.space.coords)
	doubtful := func(top *summit) bool { return (top.flat() || top.held) && top.height >= level-0.05*math.Abs(level) }
	for _, i := range s.distinct(doubtful, 0.05, nil) {
		s.eval.scales(s.scale, s.position(i))
		for _, distance := range [...]float64{-0.5, -0.2, 0.2, 0.5} {
			for k := range s.space.dim {
				clear(s.step)
				s.step[k] = distance * s.scale[k]
				s.space.move(flank, s.position(i), s.step, s.tangent)
				s.add(s.summits[i].sign, flank)
			}
		}
	}
	s.climb(ctx, first, nil, goal)
}

// above selects the summits higher than level.
func above(level float64) func(*summit) bool {
	return func(top *summit) bool { return top.height > level }
}

// distinct returns the indices of the selected summits, highest first,
// leaving out each that is within radius of a higher one or of one of the
// positions avoid.
func (s *searcher) distinct(selected func(*summit) bool, radius float64, avoid []float64) []int {
	var high []int
	for i := range s.summits {
		if selected(&s.summits[i]) {
			high = append(high, i)
		}
	}
	if len(high) == 0 {
		return nil
	}
	slices.SortStableFunc(high, func(i, j int) int { return cmp.Compare(s.summits[j].height, s.summits[i].height) })
	s.points = append(s.points[:0], avoid...)
	for _, i := range high {
		s.points = append(s.points, s.position(i)...)
	}
	m := len(avoid) / s.space.coords
	s.skip = vec.Resize(s.skip, len(high))
	clear(s.skip)
	s.scales = s.scalesAt(s.scales, s.points)
	s.pairs(s.points, s.scales, radius, func(i, j int) {
		if j >= m && (i < m || s.summits[high[i-m]].sign == s.summits[high[j-m]].sign) {
			s.skip[j-m] = true
		}
	})
	kept := high[:0]
	for p, i := range high {
		if !s.skip[p] {
			kept = append(kept, i)
		}
	}
	return kept
}

// explore searches around the measure of v to full precision.
func (v *Variation) explore(query lattice.Query) (s *searcher, covered bool) {
	query.Signed, query.Fine = v.problem.Signed, true
	s = newSearcher(&v.problem, v.eval)
	covered = s.search(context.Background(), query, climbGoal{level: -math.MaxFloat64}, v.weights, v.positions, nil)
	return s, covered
}

// LambdaMax returns the least λ for which the zero measure is optimal. Where
// [Solve] would call its gap an estimate, this is an estimate from below.
func (p *Problem) LambdaMax() (lambda float64, err error) {
	defer catch(&err)
	v, err := p.FirstVariation(nil)
	if err != nil {
		return 0, err
	}
	s, _ := v.explore(lattice.Query{Highest: true})
	for _, top := range s.summits {
		lambda = max(lambda, top.height)
	}
	return lambda, nil
}

// Minimum is a local minimum of J′.
type Minimum struct {
	Position []float64 `json:"position"`
	// Sign is 1, or −1 for a minimum of 2λ − J′ in a signed problem.
	Sign float64 `json:"sign"`
	// Value is J′, or 2λ − J′. Where it is negative, a new atom of that sign
	// would lower J.
	Value float64 `json:"value"`
}

// Minima returns the local minima of J′, lowest first. covered tells that a
// grid fine enough for φ covered the space; otherwise they are those that a
// number of starts led to.
func (v *Variation) Minima() (minima []Minimum, covered bool, err error) {
	defer catch(&err)
	s, covered := v.explore(lattice.Query{Level: math.Inf(-1)})
	for _, i := range s.distinct(above(math.Inf(-1)), 1e-2, nil) {
		top := s.summits[i]
		minima = append(minima, Minimum{slices.Clone(s.position(i)), top.sign, v.problem.Lambda - top.height})
	}
	return minima, covered, nil
}

// Hessian returns ∇²J′(θ), in the coordinates of [Space.Frame]. Unless the
// model knows it, it comes from differences of the gradient, good to about 1e-8.
func (v *Variation) Hessian(theta []float64) (hessian *mat.SymDense, err error) {
	defer catch(&err)
	if err := v.checkPoint(theta); err != nil {
		return nil, err
	}
	var d derivatives
	newDifferentiator(v.problem.Space, v.eval).compute(&d, theta, false, true)
	return mat.NewSymDense(v.problem.Space.dim, d.hessians), nil
}

// Gram returns the inner products, under the Hessian of R, of the vectors
// (φ, ∂₁φ, …, ∂_dφ) at each atom of ν in turn, in the coordinates of
// [Space.Frame]. With the atoms' signs and radii it gives the kernel K of
// Section 3.1.
func (v *Variation) Gram() (gram *mat.SymDense, err error) {
	defer catch(&err)
	const maxOrder = 1 << 14
	b := v.problem.Space.dim + 1
	if order := len(v.weights) * b; order == 0 || order > maxOrder {
		return nil, invalid("the Gram matrix of %d atoms has the order %d, outside 1 to %d", len(v.weights), order, maxOrder)
	}
	var k block.Matrix
	v.eval.gram(&k, v.positions, true)
	gram = mat.NewSymDense(k.Nodes*b, nil)
	set := func(i, j int, entries []float64) {
		for p, entry := range entries {
			gram.SetSym(i*b+p/b, j*b+p%b, entry)
		}
	}
	for i := range k.Nodes {
		set(i, i, k.Diagonal(i))
	}
	for p, pair := range k.Pairs {
		set(int(pair[0]), int(pair[1]), k.Off(p))
	}
	return gram, nil
}
