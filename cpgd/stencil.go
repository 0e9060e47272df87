package cpgd

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// stencil lays out second-order finite differences that stay inside a space.
type stencil struct {
	space    Space
	factors  []Factor
	offsets  []int
	scales   func(dst, theta []float64)
	relative float64 // the step, in scales

	node                 [3]node
	scale, step, tangent []float64
}

// node is a point of a stencil with its coefficient.
type node struct {
	theta  []float64
	weight float64
}

func newStencil(space Space, scales func(dst, theta []float64), relative float64) *stencil {
	s := &stencil{space: space, scales: scales, relative: relative}
	s.factors, s.offsets = space.axes()
	for i := range s.node {
		s.node[i].theta = make([]float64, space.coords)
	}
	s.scale, s.step, s.tangent = make([]float64, space.dim), make([]float64, space.dim), make([]float64, space.coords)
	return s
}

// nodes returns the stencil for the derivative at theta along direction k of
// the frame. It is valid until the next call.
func (s *stencil) nodes(theta []float64, k int) []node {
	s.scales(s.scale, theta)
	h, f, x := s.relative*s.scale[k], s.factors[k], theta[s.offsets[k]]
	if f.Kind == KindInterval {
		// The step is one that x + h represents exactly.
		h = min(max(h, 0x1p-50*math.Abs(x)), (f.Hi-f.Lo)/4)
		if h = (x + h) - x; h == 0 {
			return nil
		}
		if x-h < f.Lo || x+h > f.Hi {
			if x+h > f.Hi {
				h = -h
			}
			s.set(0, theta, k, 0, -1.5/h)
			s.set(1, theta, k, h, 2/h)
			s.set(2, theta, k, 2*h, -0.5/h)
			return s.node[:3]
		}
	}
	s.set(0, theta, k, -h, -0.5/h)
	s.set(1, theta, k, h, 0.5/h)
	return s.node[:2]
}

func (s *stencil) set(i int, theta []float64, k int, offset, weight float64) {
	s.step[k] = offset
	s.space.move(s.node[i].theta, theta, s.step, s.tangent)
	s.step[k] = 0
	s.node[i].weight = weight
}

// probeScales measures the scales of a function with n entries. For each
// factor it shortens a step until the differences of the function, at seeded
// random points, are as small as a Gaussian bump's at a third of its σ.
func probeScales(space Space, n int, value func(dst, theta []float64)) []float64 {
	const (
		probes    = 48
		halvings  = 30
		first     = 0.2357 // ‖Δφ‖/‖φ‖ of that bump: 1/(3√2)
		second    = 0.4082 // and ‖Δ²φ‖/‖Δφ‖: √(3/2)/3
		firstStep = 0.0764 // of a factor's extent; a round number could alias
	)
	centre, end := make([]float64, space.coords), make([]float64, space.coords)
	step, tangent := make([]float64, space.dim), make([]float64, space.coords)
	left, middle, right := make([]float64, n), make([]float64, n), make([]float64, n)

	// roughness is 1 when h is a third of the scale along the factor f, whose
	// directions start at k and whose coordinates start at offset.
	roughness := func(f Factor, k, offset int, h float64) float64 {
		rng := rand.New(rand.NewPCG(1, uint64(k)))
		var size, slope, bend float64
		for i := range probes {
			space.random(centre, rng)
			if f.Kind == KindInterval { // strata, from one end to the other
				centre[offset] = f.Lo + h + (f.Hi-f.Lo-2*h)*float64(i)/(probes-1)
			}
			value(middle, centre)
			for side, dst := range [][]float64{left, right} {
				step[k+i%f.Dim] = h * float64(2*side-1)
				space.move(end, centre, step, tangent)
				value(dst, end)
				floats.Sub(dst, middle)
			}
			clear(step)
			size = max(size, floats.Norm(middle, 2))
			slope = max(slope, floats.Norm(left, 2), floats.Norm(right, 2))
			floats.Add(left, right)
			bend = max(bend, floats.Norm(left, 2))
		}
		if slope <= 1e-12*size {
			return 0
		}
		return max(slope/(first*max(size, slope)), bend/(second*slope))
	}

	var scales []float64
	offset := 0
	for _, f := range space.factors {
		extent := f.Hi - f.Lo
		if f.Kind == KindSphere {
			extent = 2 * math.Pi
		}
		scale := 1.0 // of an interval that is a point
		for h, i := firstStep*extent, 0; h > 0 && i < halvings; i++ {
			r := roughness(f, len(scales), offset, h)
			if scale = 3 * h / max(r, 0.5); r <= 1 {
				break
			}
			h /= 2
		}
		for range f.Dim {
			scales = append(scales, scale)
		}
		offset += f.coords()
	}
	return scales
}
