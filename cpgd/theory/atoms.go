package theory

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/transport"
)

// maxPairs bounds the pairs of atoms whose distances are held at once.
const maxPairs = 1 << 24

// sign names the copy of Θ that an atom is on (Appendix A).
func sign(a cpgd.Atom) float64 { return math.Copysign(1, a.Weight) }

// separation is the distance between atoms, infinite between the two copies.
func separation(space cpgd.Space, a, b cpgd.Atom) float64 {
	if sign(a) != sign(b) {
		return math.Inf(1)
	}
	return space.Distance(a.Position, b.Position)
}

func compareAtoms(a, b cpgd.Atom) int {
	return cmp.Or(slices.Compare(a.Position, b.Position), cmp.Compare(sign(a), sign(b)))
}

// merged returns nu in the order of compareAtoms, with the atoms that share a
// position and a sign added up, and without those of weight zero.
func merged(nu cpgd.Measure) cpgd.Measure {
	var out cpgd.Measure
	for _, a := range slices.SortedStableFunc(slices.Values(nu), compareAtoms) {
		switch last := len(out) - 1; {
		case a.Weight == 0:
		case last >= 0 && compareAtoms(out[last], a) == 0:
			out[last].Weight += a.Weight
		default:
			out = append(out, a)
		}
	}
	return out
}

// ofSign returns the atoms with mass on one copy, with their weights made
// positive.
func ofSign(nu cpgd.Measure, s float64) cpgd.Measure {
	var out cpgd.Measure
	for _, a := range nu {
		if s*a.Weight > 0 {
			out = append(out, cpgd.Atom{Weight: s * a.Weight, Position: a.Position})
		}
	}
	return out
}

// transportProblem returns the problem between two measures, scaled to a joint
// mass of 1, and that scale. Atoms under floor times the scale are left out.
func transportProblem(space cpgd.Space, rows, columns cpgd.Measure, floor float64) (p transport.Problem, scale float64, err error) {
	scale = rows.Mass() + columns.Mass()
	negligible := func(a cpgd.Atom) bool { return !(math.Abs(a.Weight)/scale >= floor) }
	rows, columns = slices.DeleteFunc(merged(rows), negligible), slices.DeleteFunc(merged(columns), negligible)
	if len(rows) > 0 && len(columns) > maxPairs/len(rows) {
		return p, 0, invalid("%d atoms against %d make more than %d pairs", len(rows), len(columns), maxPairs)
	}
	p.Distances = make([]float64, 0, len(rows)*len(columns))
	for _, b := range columns {
		p.Columns = append(p.Columns, math.Abs(b.Weight)/scale)
	}
	for _, a := range rows {
		p.Rows = append(p.Rows, math.Abs(a.Weight)/scale)
		for _, b := range columns {
			p.Distances = append(p.Distances, separation(space, a, b))
		}
	}
	return p, scale, nil
}

// index finds the atoms of a measure near a point, in any space. It sorts them
// by their distance to a pivot, in which near points differ little.
type index struct {
	space cpgd.Space
	atoms cpgd.Measure
	pivot []float64
	order []int
	key   []float64 // of each atom
}

func newIndex(space cpgd.Space, nu cpgd.Measure) index {
	x := index{space: space, atoms: nu, order: make([]int, len(nu)), key: make([]float64, len(nu))}
	furthest := -1.0
	for _, a := range nu {
		if d := space.Distance(nu[0].Position, a.Position); d > furthest {
			x.pivot, furthest = a.Position, d
		}
	}
	for i, a := range nu {
		x.order[i], x.key[i] = i, space.Distance(x.pivot, a.Position)
	}
	slices.SortStableFunc(x.order, func(i, j int) int { return cmp.Compare(x.key[i], x.key[j]) })
	return x
}

// within yields each atom at most radius from theta, with its distance.
func (x index) within(theta []float64, radius float64) func(yield func(int, float64) bool) {
	return func(yield func(int, float64) bool) {
		key := x.space.Distance(x.pivot, theta)
		reach := radius + 1e-12*(radius+key)
		first := sort.Search(len(x.order), func(k int) bool { return x.key[x.order[k]] >= key-reach })
		for _, i := range x.order[first:] {
			if x.key[i] > key+reach {
				return
			}
			if d := x.space.Distance(theta, x.atoms[i].Position); d <= radius && !yield(i, d) {
				return
			}
		}
	}
}

// edges returns the pairs of one of rows and an indexed atom that have the same
// sign and are at most radius apart.
func (x index) edges(rows cpgd.Measure, radius float64) ([]transport.Edge, error) {
	var edges []transport.Edge
	for i, a := range rows {
		for j, d := range x.within(a.Position, radius) {
			if sign(a) == sign(x.atoms[j]) {
				edges = append(edges, transport.Edge{Row: i, Column: j, Length: d})
			}
		}
		if len(edges) > maxPairs {
			return nil, invalid("more than %d pairs of atoms are within %g of each other", maxPairs, radius)
		}
	}
	return edges, nil
}

// coords returns the number of coordinates that a factor takes up.
func coords(f cpgd.Factor) int {
	if f.Kind == cpgd.KindSphere {
		return f.Dim + 1
	}
	return 1
}
