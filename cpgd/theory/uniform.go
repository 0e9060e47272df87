package theory

import (
	"fmt"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/transport"
)

// Bracket holds a number between two bounds, which are equal if it is known.
type Bracket struct{ Lower, Upper float64 }

// String prints the number, or both bounds if they differ.
func (b Bracket) String() string {
	if b.Lower == b.Upper {
		return fmt.Sprintf("%.6g", b.Upper)
	}
	return fmt.Sprintf("between %.4g and %.4g", b.Lower, b.Upper)
}

// WassersteinInfinity returns W∞ from nu to the uniform measure of the same
// mass: how far some mass has to move, at the least, to spread nu evenly.
// Theorems 4.1 and 4.2 ask that this be small at the start. For a signed
// measure it is the greater of the values of its two parts.
//
// The result is exact for any measure in one dimension, for an even grid on a
// torus, and for the cell centres of a box. Otherwise the uniform measure is
// cut into up to 16384 cells, fewer if many atoms have far to go, and the bracket
// is about as wide as a cell's diagonal. In more than four dimensions, only
// product grids are accepted.
func WassersteinInfinity(space cpgd.Space, nu cpgd.Measure) (Bracket, error) {
	if err := checkMeasure(space, "the measure", nu); err != nil {
		return Bracket{}, err
	}
	if nu.Mass() == 0 {
		return Bracket{}, invalid("W∞ needs a measure with mass")
	}
	var whole Bracket
	for _, s := range []float64{1, -1} {
		part := merged(ofSign(nu, s))
		if len(part) == 0 {
			continue
		}
		mass := part.Mass()
		for i := range part {
			part[i].Weight /= mass
		}
		b := fromMarginals(space, part)
		if b.Lower < b.Upper && (space.Dim() <= maxCellDim || math.IsInf(b.Upper, 1)) {
			cells, err := fromCells(space, part)
			if err != nil {
				return Bracket{}, err
			}
			b = Bracket{max(b.Lower, cells.Lower), min(b.Upper, cells.Upper)}
		}
		whole = Bracket{max(whole.Lower, b.Lower), max(whole.Upper, b.Upper)}
	}
	return whole, nil
}

// fromMarginals bounds W∞ of a merged probability measure by its marginals on
// the factors. Each is a lower bound, as is the distance to the point furthest
// from their product. If nu is that product, they can be moved independently.
func fromMarginals(space cpgd.Space, nu cpgd.Measure) Bracket {
	var lower, upper, hole float64
	product := slices.Repeat([]float64{1}, len(nu))
	offset := 0
	for _, f := range space.Factors() {
		if f.Dim > 1 {
			return Bracket{0, math.Inf(1)}
		}
		line := make(cpgd.Measure, len(nu))
		for i, a := range nu {
			x := a.Position[offset]
			if f.Kind == cpgd.KindSphere {
				x = math.Atan2(a.Position[offset+1], x)
			}
			if f.Kind != cpgd.KindInterval {
				x -= 2 * math.Pi * math.Floor(x/(2*math.Pi))
			}
			line[i] = cpgd.Atom{Weight: a.Weight, Position: []float64{x}}
		}
		marginal := merged(line)
		for i, a := range line {
			k, _ := slices.BinarySearchFunc(marginal, a, compareAtoms)
			product[i] *= marginal[min(k, len(marginal)-1)].Weight
		}
		distance, gap := alongLine(f, marginal)
		lower, upper, hole = max(lower, distance), math.Hypot(upper, distance), math.Hypot(hole, gap)
		offset += coords(f)
	}
	lower = max(lower, hole)
	for i, a := range nu {
		if math.Abs(product[i]-a.Weight) > 1e-10*a.Weight {
			return Bracket{lower, math.Inf(1)}
		}
	}
	if upper-lower <= 1e-9*upper {
		lower = upper
	}
	return Bracket{lower, upper}
}

// alongLine returns W∞ for a sorted probability measure on an interval or a
// circle, where the monotone map is optimal, and the greatest distance from a
// point to its atoms.
func alongLine(f cpgd.Factor, nu cpgd.Measure) (distance, hole float64) {
	if f.Kind != cpgd.KindInterval {
		f.Lo, f.Hi = 0, 2*math.Pi
	}
	var filled, ahead, behind float64 = 0, math.Inf(-1), math.Inf(-1)
	for i, a := range nu {
		x := a.Position[0] - f.Lo
		ahead = max(ahead, x-filled)
		filled += a.Weight * (f.Hi - f.Lo)
		behind = max(behind, filled-x)
		if i > 0 {
			hole = max(hole, (a.Position[0]-nu[i-1].Position[0])/2)
		}
	}
	before, after := nu[0].Position[0]-f.Lo, f.Hi-nu[len(nu)-1].Position[0]
	if f.Kind == cpgd.KindInterval {
		return max(ahead, behind), max(hole, before, after)
	}
	// On a circle the uniform measure may first be turned.
	return (ahead + behind) / 2, max(hole, (before+after)/2)
}

// fromCells bounds W∞ by that to the centres of ever finer partitions, for as
// long as the pairs of a centre and an atom within reach stay few.
func fromCells(space cpgd.Space, nu cpgd.Measure) (Bracket, error) {
	near, b := newIndex(space, nu), Bracket{0, math.Inf(1)}
	var reach float64
	for count, pairs := 1<<8, 0; count <= 1<<14 && pairs <= 1<<17; count *= 4 {
		cells, err := newPartition(space, count)
		if err != nil {
			return Bracket{}, err
		}
		for reach += cells.radius; ; reach *= 1.25 {
			edges, err := near.edges(cells.centres, reach)
			if err != nil {
				return Bracket{}, err
			}
			pairs = len(edges)
			if lower, upper, ok := transport.Bottleneck(weights(cells.centres), weights(nu), edges, cells.radius/8); ok {
				b, reach = Bracket{max(b.Lower, lower-cells.radius), min(b.Upper, upper+cells.radius)}, lower-cells.radius/2
				break
			}
			if pairs == len(cells.centres)*len(nu) {
				return Bracket{}, fmt.Errorf("theory: %w by W∞", ErrAccuracy)
			}
		}
		reach = max(0, reach)
	}
	return b, nil
}

func weights(nu cpgd.Measure) []float64 {
	w := make([]float64, len(nu))
	for i, a := range nu {
		w[i] = a.Weight
	}
	return w
}
