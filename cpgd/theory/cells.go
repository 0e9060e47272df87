package theory

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/conic/conic/cpgd"
)

// maxCellDim is the greatest dimension in which a partition of affordable size
// still resolves anything.
const maxCellDim = 4

// partition cuts a space into cells.
type partition struct {
	// centres are weighted by their cell's share of the volume.
	centres cpgd.Measure
	// radius bounds the distance from a centre to the rest of its cell.
	radius float64
}

// newPartition returns a partition into at most count cells of similar sides.
func newPartition(space cpgd.Space, count int) (partition, error) {
	if space.Dim() > maxCellDim {
		return partition{}, invalid("the uniform measure is integrated in up to %d dimensions, and %v has %d", maxCellDim, space, space.Dim())
	}
	if err := positive("the volume of the space", space.Volume()); err != nil {
		return partition{}, err
	}
	factors := space.Factors()
	var side float64
	for _, f := range factors {
		side = max(side, 2*(f.Hi-f.Lo))
	}
	var parts []partition
	for ; ; side *= 0.93 {
		finer, cells := make([]partition, len(factors)), 1
		for k, f := range factors {
			if f.Kind == cpgd.KindSphere {
				finer[k] = cutSphere(f.Dim, side)
			} else {
				finer[k] = cutSegment(f.Lo, f.Hi, side)
			}
			cells *= len(finer[k].centres)
		}
		if cells > count && parts != nil {
			break
		}
		parts = finer
	}
	whole := parts[0]
	for _, part := range parts[1:] {
		product := partition{radius: math.Hypot(whole.radius, part.radius)}
		for _, a := range whole.centres {
			for _, b := range part.centres {
				product.centres = append(product.centres, cpgd.Atom{Weight: a.Weight * b.Weight, Position: slices.Concat(a.Position, b.Position)})
			}
		}
		whole = product
	}
	return whole, nil
}

func cutSegment(lo, hi, side float64) partition {
	n := max(1, math.Ceil((hi-lo)/side))
	p := partition{radius: (hi - lo) / n / 2}
	for k := range int(n) {
		p.centres = append(p.centres, cpgd.Atom{Weight: 1 / n, Position: []float64{lo + float64(2*k+1)*p.radius}})
	}
	return p
}

// cutSphere cuts the sphere into bands of latitude, and each band as a sphere
// of one dimension less.
func cutSphere(dim int, side float64) partition {
	if dim == 1 {
		p := cutSegment(0, 2*math.Pi, side)
		for k, a := range p.centres {
			p.centres[k].Position = []float64{math.Cos(a.Position[0]), math.Sin(a.Position[0])}
		}
		return p
	}
	capShare := func(angle float64) float64 {
		return mathext.RegIncBeta(float64(dim)/2, float64(dim)/2, (1-math.Cos(angle))/2)
	}
	var p partition
	bands := cutSegment(0, math.Pi, side)
	for _, band := range bands.centres {
		lo, hi := band.Position[0]-bands.radius, band.Position[0]+bands.radius
		widest, share := math.Sin(max(lo, min(hi, math.Pi/2))), capShare(hi)-capShare(lo)
		ring := cutSphere(dim-1, side/widest)
		p.radius = max(p.radius, math.Hypot(bands.radius, widest*ring.radius))
		sin, cos := math.Sincos(band.Position[0])
		for _, a := range ring.centres {
			for k := range a.Position {
				a.Position[k] *= sin
			}
			p.centres = append(p.centres, cpgd.Atom{Weight: share * a.Weight, Position: append(a.Position, cos)})
		}
	}
	return p
}
