package vec

import "math"

// The loops of peaks and spots, which work on windows of the samples. "Planes"
// are three vectors of one length, one after another: a profile and its first
// two derivatives in its centre.

// Gaussian stores the planes of exp(−u²/2), for u = (x − t)·inverse. A value
// below 1e-100 may come out as that.
func Gaussian(planes, x, inverse []float64, t float64) {
	n := len(x)
	planes, inverse = first(planes, 3*n), first(inverse, n)
	if level != Portable {
		gaussianKernel(planes, x, inverse, t)
		return
	}
	for j, k := range inverse {
		u := (x[j] - t) * k
		g := math.Exp(max(-u*u/2, -230))
		planes[j], planes[n+j], planes[2*n+j] = g, u*g*k, (u*u-1)*g*k*k
	}
}

// GaussianDot returns the product of p with the first plane of Gaussian.
func GaussianDot(p, x, inverse []float64, t float64) (sum float64) {
	x, inverse = first(x, len(p)), first(inverse, len(p))
	if level != Portable {
		return gaussianDotKernel(p, x, inverse, t)
	}
	for j, k := range inverse {
		u := (x[j] - t) * k
		sum += math.Exp(max(-u*u/2, -230)) * p[j]
	}
	return sum
}

// Lorentzian is the profile Height/(1 + u²/Half2) · (1 − min(1, Fade u²)²)³.
type Lorentzian struct{ Height, Half2, Fade float64 }

// At returns the profile at u.
func (s Lorentzian) At(u float64) float64 {
	v := min(1, s.Fade*u*u)
	rest := 1 - v*v
	return s.Height * s.Half2 / (s.Half2 + u*u) * rest * rest * rest
}

// Planes is Gaussian for this profile.
func (s Lorentzian) Planes(planes, x, inverse []float64, t float64) {
	n := len(x)
	planes, inverse = first(planes, 3*n), first(inverse, n)
	if level != Portable {
		lorentzianKernel(planes, x, inverse, t, s.Height, s.Half2, s.Fade)
		return
	}
	for j, k := range inverse {
		u := (x[j] - t) * k
		q, v := 1/(s.Half2+u*u), min(1, s.Fade*u*u)
		rest := 1 - v*v
		l, a, b := s.Height*s.Half2*q*rest, q*rest, 6*s.Fade*v
		c := u * u * (a*(a+b) + b*b/3)
		planes[j], planes[n+j], planes[2*n+j] = l*rest*rest, 2*l*rest*(a+b)*u*k, 2*l*k*k*(4*c-rest*(a+3*b))
	}
}

// Dot is GaussianDot for this profile.
func (s Lorentzian) Dot(p, x, inverse []float64, t float64) (sum float64) {
	x, inverse = first(x, len(p)), first(inverse, len(p))
	if level != Portable {
		return lorentzianDotKernel(p, x, inverse, t, s.Height, s.Half2, s.Fade)
	}
	for j, k := range inverse {
		sum += s.At((x[j]-t)*k) * p[j]
	}
	return sum
}

// Dot3 returns the products of p with each of the planes.
func Dot3(p, planes []float64) (a, b, c float64) {
	n := len(p)
	planes = first(planes, 3*n)
	if level != Portable {
		var sums [3]float64
		dot3Kernel(p, planes, &sums)
		return sums[0], sums[1], sums[2]
	}
	for j, v := range p {
		a, b, c = a+planes[j]*v, b+planes[n+j]*v, c+planes[2*n+j]*v
	}
	return a, b, c
}

// Cross stores in dst[3a+b] the product of the first n entries of plane a of x
// and of plane b of y, whose planes start the given strides apart.
func Cross(dst *[9]float64, x []float64, xStride int, y []float64, yStride, n int) {
	x, y = first(x, 2*xStride+n), first(y, 2*yStride+n)
	if level != Portable {
		crossKernel(x[:n], y, xStride, yStride, dst)
		return
	}
	for k := range dst {
		dst[k] = Dot(x[k/3*xStride:][:n], y[k%3*yStride:])
	}
}

// EachProduct calls visit with the product of row i of x and row j of y, for so
// many rows of each, all of length n.
func EachProduct(x []float64, xRows int, y []float64, yRows, n int, visit func(i, j int, product float64)) {
	var products [9]float64
	for i := range xRows {
		for j := 0; j < yRows; j++ {
			switch {
			case i >= xRows-xRows%3 || j >= yRows-yRows%3:
				visit(i, j, Dot(x[i*n:(i+1)*n], y[j*n:]))
			case i%3 == 0 && j%3 == 0: // three rows by three at once
				Cross(&products, x[i*n:], n, y[j*n:], n, n)
				for k, product := range products {
					visit(i+k/3, j+k%3, product)
				}
			}
		}
	}
}

// Filter stores Σₖ taps[k]·src[k·stride + j] in dst[j]. There must be a tap.
func Filter(dst, src []float64, stride int, taps []float64) {
	src, _ = first(src, (len(taps)-1)*stride+len(dst)), taps[0]
	if level != Portable {
		filterKernel(dst, src, taps, stride)
		return
	}
	clear(dst)
	for k, tap := range taps {
		Axpy(dst, tap, src[k*stride:])
	}
}

// Moments stores in dst the sums of down[a][i]·src[i·stride + j]·across[b][j]
// for the planes (a, b) = (0,0), (0,1), (1,0), (0,2), (1,1), (2,0). There must be
// a row.
func Moments(dst *[6]float64, src []float64, stride int, down, across []float64) {
	height, width := len(down)/3, len(across)/3
	src, _ = first(src, (height-1)*stride+width), down[2]
	if level != Portable {
		momentsKernel(across[:width], src, down[:height], stride, dst)
		return
	}
	*dst = [6]float64{}
	for i := range height {
		a, b, c := Dot3(src[i*stride:][:width], across)
		d0, d1, d2 := down[i], down[height+i], down[2*height+i]
		for k, term := range [6]float64{d0 * a, d0 * b, d1 * a, d0 * c, d1 * b, d2 * a} {
			dst[k] += term
		}
	}
}

// AddOuter adds scale·down[i]·across[j] to dst[i·stride + j]. There must be a row.
func AddOuter(dst []float64, stride int, scale float64, down, across []float64) {
	dst, _ = first(dst, (len(down)-1)*stride+len(across)), down[0]
	if level != Portable {
		addOuterKernel(across, dst, down, stride, scale)
		return
	}
	for i, d := range down {
		Axpy(dst[i*stride:][:len(across)], scale*d, across)
	}
}

// FirstAbove returns the index of the first sign·x[j] > cut, or len(x).
func FirstAbove(x []float64, sign, cut float64) int {
	if level != Portable {
		return min(len(x), firstAboveKernel(x, sign, cut))
	}
	for j, v := range x {
		if sign*v > cut {
			return j
		}
	}
	return len(x)
}

// MaxAbs returns the largest |x[j]| that is not NaN, or zero.
func MaxAbs(x []float64) (largest float64) {
	if level != Portable {
		return maxAbsKernel(x)
	}
	for _, v := range x {
		if v = math.Abs(v); v > largest {
			largest = v
		}
	}
	return largest
}
