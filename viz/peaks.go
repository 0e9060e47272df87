package viz

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

func fitPeaks(p *model.PeakProblem, nu cpgd.Measure) *Figure {
	s, err := explain(p, nu, p.Y, nil)
	if err != nil {
		return failed(err)
	}
	peaks := p.Peaks(nu)
	heights := make(cpgd.Measure, len(peaks))
	for i, peak := range peaks {
		heights[i] = cpgd.Atom{Weight: peak.Height, Position: []float64{peak.X}}
	}
	atoms := Atoms("peaks", heights)
	if s.baseline != nil {
		atoms.base = nearest(p.X, s.baseline, atoms.x)
		floats.Add(atoms.y, atoms.base)
	}
	return s.along(p.X).Add(atoms)
}

func fitSpots(p *model.SpotProblem, nu cpgd.Measure) *Figure {
	rows, columns := p.Image.Dims()
	s, err := explain(p, nu, mat.DenseCopyOf(p.Image).RawMatrix().Data, nil)
	if err != nil {
		return failed(err)
	}
	image := func(name string, values []float64) Layer { return Image(name, mat.NewDense(rows, columns, values)) }
	// A few bright pixels must not leave the rest black.
	usual := span{quantile(s.data, 0.001), quantile(s.data, 0.998)}
	if usual.lo == usual.hi {
		usual = extent(s.data)
	}
	shades := axis{}.settle(usual, 0).view
	data, residual := image(" ", s.data).Between(shades.lo, shades.hi), image(" ", s.residual).Colors(BlueRed)
	if size := quantile(apply(s.residual, math.Abs), 0.999); size > 0 {
		residual = residual.Between(-size, size)
	}
	return maps(
		Plot(data, spotRings(p, nu)).Labels("x", "y"),
		Plot(image(" ", s.fit).Between(shades.lo, shades.hi)).Labels("x", ""),
		Plot(residual).Labels("x", ""))
}

func spotRings(p *model.SpotProblem, nu cpgd.Measure) Layer {
	spots := p.Spots(nu)
	flat := make(cpgd.Measure, len(spots))
	for i, spot := range spots {
		flat[i] = cpgd.Atom{Weight: spot.Height, Position: []float64{spot.X, spot.Y}}
	}
	marks := rings(flat)
	marks.name = "spots"
	return marks
}
