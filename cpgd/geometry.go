package cpgd

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/internal/vec"
)

// Distance returns the geodesic distance between two points, or NaN if one of
// them has the wrong length.
func (s Space) Distance(a, b []float64) float64 {
	if s.checkLengths(a, b) != nil {
		return math.NaN()
	}
	var sum float64
	for _, f := range s.factors {
		var d float64
		switch c := f.coords(); f.Kind {
		case KindCircle:
			d = shortestTurn(b[0] - a[0])
		case KindInterval:
			d = b[0] - a[0]
		case KindSphere:
			d = angleBetween(a[:c], b[:c])
		}
		sum += d * d
		a, b = a[f.coords():], b[f.coords():]
	}
	return math.Sqrt(sum)
}

// Exp stores in dst the end of the geodesic that leaves at with the tangent
// vector v. It wraps around circles and stops at the ends of intervals. dst may
// be at.
func (s Space) Exp(dst, at, v []float64) error {
	err := s.checkLengths(dst, at, v)
	if err == nil {
		s.exp(dst, at, v)
	}
	return err
}

// Log stores in dst the tangent vector of a shortest geodesic from at to to.
func (s Space) Log(dst, at, to []float64) error {
	err := s.checkLengths(dst, at, to)
	if err == nil {
		s.log(dst, at, to)
	}
	return err
}

// Frame returns an orthonormal basis of the tangent space at a point, as the
// rows of a Dim × Coords matrix. It fixes the normal coordinates in which
// Hessians and Gram matrices are written. Without a sphere it is the identity.
func (s Space) Frame(at []float64) (*mat.Dense, error) {
	if err := s.checkLengths(at); err != nil {
		return nil, err
	}
	frame, unit := mat.NewDense(s.dim, s.coords, nil), make([]float64, s.dim)
	for k := range unit {
		unit[k] = 1
		s.fromFrame(frame.RawRowView(k), at, unit)
		unit[k] = 0
	}
	return frame, nil
}

func (s Space) checkLengths(vectors ...[]float64) error {
	for _, v := range vectors {
		if len(v) != s.coords {
			return invalid("a point or vector has %d coordinates, and the space needs %d", len(v), s.coords)
		}
	}
	return s.Validate()
}

func (s Space) exp(dst, at, v []float64) {
	i := 0
	for _, f := range s.factors {
		switch f.Kind {
		case KindCircle:
			dst[i] = wrapAngle(at[i] + v[i])
		case KindInterval:
			dst[i] = min(f.Hi, max(f.Lo, at[i]+v[i]))
		case KindSphere:
			end := i + f.Dim + 1
			length := math.Sqrt(floats.Dot(v[i:end], v[i:end]))
			sin, cos := math.Sincos(length)
			floats.ScaleTo(dst[i:end], cos, at[i:end])
			if length > 0 {
				floats.AddScaled(dst[i:end], sin/length, v[i:end])
			}
			floats.Scale(1/math.Sqrt(floats.Dot(dst[i:end], dst[i:end])), dst[i:end])
		}
		i += f.coords()
	}
}

func (s Space) log(dst, at, to []float64) {
	i := 0
	for _, f := range s.factors {
		switch f.Kind {
		case KindCircle:
			dst[i] = shortestTurn(to[i] - at[i])
		case KindInterval:
			dst[i] = to[i] - at[i]
		case KindSphere:
			end := i + f.Dim + 1
			sphereLog(dst[i:end], at[i:end], to[i:end])
		}
		i += f.coords()
	}
}

func sphereLog(dst, at, to []float64) {
	angle := angleBetween(at, to)
	if angle > math.Pi-1e-12 {
		// Every direction leads to the antipode: take the frame's first.
		clear(dst)
		dst[0] = angle
		reflect(dst, at)
		return
	}
	floats.SubTo(dst, to, at)
	floats.AddScaled(dst, -floats.Dot(dst, at), at)
	if length := floats.Norm(dst, 2); length > 0 {
		floats.Scale(angle/length, dst)
	}
}

// project makes v tangent at the point at.
func (s Space) project(v, at []float64) {
	i := 0
	for _, f := range s.factors {
		end := i + f.coords()
		if f.Kind == KindSphere {
			vec.Axpy(v[i:end], -vec.Dot(v[i:end], at[i:end]), at[i:end])
		}
		i = end
	}
}

// toFrame stores in dst the Dim coordinates, in the frame at the point at, of
// the tangent part of v. It may overwrite v.
func (s Space) toFrame(dst, at, v []float64) {
	for _, f := range s.factors {
		c := f.coords()
		if f.Kind == KindSphere {
			reflect(v[:c], at[:c])
		}
		copy(dst[:f.Dim], v)
		dst, at, v = dst[f.Dim:], at[c:], v[c:]
	}
}

// fromFrame undoes toFrame.
func (s Space) fromFrame(dst, at, v []float64) {
	for _, f := range s.factors {
		c := f.coords()
		copy(dst, v[:f.Dim])
		if f.Kind == KindSphere {
			dst[f.Dim] = 0
			reflect(dst[:c], at[:c])
		}
		dst, at, v = dst[c:], at[c:], v[f.Dim:]
	}
}

// move is exp for a step given in the frame. tangent is scratch of length
// Coords.
func (s Space) move(dst, at, step, tangent []float64) {
	if !s.flat() {
		s.fromFrame(tangent, at, step)
		step = tangent
	}
	s.exp(dst, at, step)
}

// axes returns the factor that each of the Dim directions of the frame belongs
// to, and the index of that factor's first coordinate.
func (s Space) axes() (factors []Factor, offsets []int) {
	offset := 0
	for _, f := range s.factors {
		for range f.Dim {
			factors, offsets = append(factors, f), append(offsets, offset)
		}
		offset += f.coords()
	}
	return factors, offsets
}

// reflect applies to v the Householder reflection that swaps the unit vector
// at with the last axis, up to sign. It maps the other axes to a tangent frame.
func reflect(v, at []float64) {
	last := len(at) - 1
	sign := math.Copysign(1, at[last])
	t := (floats.Dot(v, at) + sign*v[last]) / (1 + sign*at[last])
	floats.AddScaled(v, -t, at)
	v[last] -= t * sign
}

// angleBetween is accurate also for unit vectors that are nearly equal or
// opposite, where the arc cosine is not.
func angleBetween(a, b []float64) float64 {
	var difference, sum float64
	for k := range a {
		difference += (a[k] - b[k]) * (a[k] - b[k])
		sum += (a[k] + b[k]) * (a[k] + b[k])
	}
	return 2 * math.Atan2(math.Sqrt(difference), math.Sqrt(sum))
}

// wrapAngle returns the angle in [0, 2π).
func wrapAngle(x float64) float64 {
	if x >= 0 && x < 2*math.Pi {
		return x
	}
	if x = math.Mod(x, 2*math.Pi); x < 0 {
		x += 2 * math.Pi
	}
	if x == 2*math.Pi {
		return 0
	}
	return x
}

// shortestTurn returns the angle in [−π, π].
func shortestTurn(x float64) float64 {
	if math.Abs(x) <= math.Pi {
		return x
	}
	return math.Remainder(x, 2*math.Pi)
}

func (s Space) isTorus() bool {
	return !slices.ContainsFunc(s.factors, func(f Factor) bool { return f.Kind != KindCircle })
}

func (s Space) isSphere() bool { return len(s.factors) == 1 && s.factors[0].Kind == KindSphere }

// projectAll is project for vectors and points given one after another.
func (s Space) projectAll(v, at []float64) {
	if s.flat() {
		return
	}
	for i := 0; i < len(v); i += s.coords {
		s.project(v[i:i+s.coords], at[i:i+s.coords])
	}
}

// expAll is exp for vectors and points given one after another. It reports a
// step that leads nowhere. dst must not be at.
func (s Space) expAll(dst, at, v []float64) error {
	if s.isTorus() && vec.Turn(dst, at, v) {
		return nil
	}
	for i := 0; i < len(v); i += s.coords {
		s.exp(dst[i:i+s.coords], at[i:i+s.coords], v[i:i+s.coords])
	}
	if firstNonFinite(dst) >= 0 {
		return errors.New("a position overflowed")
	}
	return nil
}

// nearestAll brings coordinates, given one point after another, back onto the
// space.
func (s Space) nearestAll(points []float64) {
	for len(points) > 0 {
		for _, f := range s.factors {
			switch part := points[:f.coords()]; f.Kind {
			case KindCircle:
				part[0] = wrapAngle(part[0])
			case KindInterval:
				part[0] = min(f.Hi, max(f.Lo, part[0]))
			case KindSphere:
				floats.Scale(1/math.Sqrt(floats.Dot(part, part)), part)
			}
			points = points[f.coords():]
		}
	}
}
