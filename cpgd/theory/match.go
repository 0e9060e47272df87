package theory

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/transport"
)

// Matching compares found spikes with known ones.
type Matching struct {
	// Pairs lists the matches, in the order of the found atoms.
	Pairs []Pair
	// Spurious and Missed count the found and the true atoms left unmatched.
	Spurious, Missed int
	// Jaccard is matches/(matches + Spurious + Missed), and 1 if both measures
	// are empty.
	Jaccard float64
	// RMSE is the root mean square distance of the matches, and 0 without any.
	RMSE float64
}

// Pair is one match: two indices, and the distance between those atoms.
type Pair struct {
	Found, Truth int
	Distance     float64
}

// String gives the scores on one line.
func (m Matching) String() string {
	return fmt.Sprintf("Jaccard %.3f, RMSE %.3g (%d matched, %d spurious, %d missed)", m.Jaccard, m.RMSE, len(m.Pairs), m.Spurious, m.Missed)
}

// Match pairs found atoms with true atoms of the same sign at most radius away,
// one to one. The matching is optimal: it has the most pairs possible and, among
// such matchings, the least RMSE.
//
// Weights count by their sign alone. Positions may lie past the ends of an
// interval, and coordinates after the first space.Coords() are ignored: to
// compare spots of free width by their centres, pass the box of the centres.
func Match(space cpgd.Space, found, truth cpgd.Measure, radius float64) (Matching, error) {
	if err := cmp.Or(space.Validate(), positive("the radius", radius)); err != nil {
		return Matching{}, err
	}
	found, errFound := locations(space, "the found measure", found)
	truth, errTruth := locations(space, "the true measure", truth)
	if err := cmp.Or(errFound, errTruth); err != nil {
		return Matching{}, err
	}
	edges, err := newIndex(space, truth).edges(found, radius)
	if err != nil {
		return Matching{}, err
	}
	longest := math.SmallestNonzeroFloat64
	for _, e := range edges {
		longest = max(longest, e.Length)
	}
	for k, e := range edges {
		edges[k].Length = (e.Length / longest) * (e.Length / longest)
	}
	m := Matching{Jaccard: 1}
	var squares float64
	for i, j := range transport.Assign(len(found), len(truth), edges) {
		if j >= 0 {
			d := space.Distance(found[i].Position, truth[j].Position)
			m.Pairs, squares = append(m.Pairs, Pair{i, j, d}), squares+d*d
		}
	}
	m.Spurious, m.Missed = len(found)-len(m.Pairs), len(truth)-len(m.Pairs)
	if all := len(found) + m.Missed; all > 0 {
		m.Jaccard = float64(len(m.Pairs)) / float64(all)
	}
	m.RMSE = math.Sqrt(squares / float64(max(1, len(m.Pairs))))
	return m, nil
}

// locations cuts the positions of nu to the coordinates of the space, and checks
// them as if intervals had no ends.
func locations(space cpgd.Space, name string, nu cpgd.Measure) (cpgd.Measure, error) {
	out, factors := slices.Clone(nu), space.Factors()
	for i, a := range nu {
		if len(a.Position) < space.Coords() {
			return nil, invalid("atom %d of %s has %d coordinates, and the space needs %d", i, name, len(a.Position), space.Coords())
		}
		out[i].Position = a.Position[:space.Coords()]
		inside, k := slices.Clone(out[i].Position), 0
		for _, f := range factors {
			if f.Kind == cpgd.KindInterval && finite(inside[k]) {
				inside[k] = f.Lo
			}
			k += coords(f)
		}
		if !space.Contains(inside) {
			return nil, invalid("atom %d of %s is at %v, which is no point of %v", i, name, a.Position, space)
		}
	}
	return out, checkWeights(name, nu)
}
