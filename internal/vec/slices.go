package vec

import "math"

// Dot returns Σ a[i] b[i].
func Dot(a, b []float64) float64 {
	b = first(b, len(a))
	if level != Portable {
		return dotKernel(a, b)
	}
	var even, odd float64
	for i := 1; i < len(a); i += 2 {
		even += a[i-1] * b[i-1]
		odd += a[i] * b[i]
	}
	if last := len(a) - 1; last%2 == 0 {
		even += a[last] * b[last]
	}
	return even + odd
}

// Axpy adds a·x to dst.
func Axpy(dst []float64, a float64, x []float64) {
	x = first(x, len(dst))
	if level != Portable {
		axpyKernel(dst, x, a)
		return
	}
	for i, v := range x {
		dst[i] += a * v
	}
}

// Scale stores a·x in dst.
func Scale(dst []float64, a float64, x []float64) { Affine(dst, a, x, math.Copysign(0, -1)) }

// Affine stores a·x[i] + b in dst[i].
func Affine(dst []float64, a float64, x []float64, b float64) {
	x = first(x, len(dst))
	if level != Portable {
		affineKernel(dst, x, a, b)
		return
	}
	for i, v := range x {
		dst[i] = a*v + b
	}
}

// Product stores x[i] y[i] in dst[i].
func Product(dst, x, y []float64) {
	x, y = first(x, len(dst)), first(y, len(dst))
	if level != Portable {
		productKernel(dst, x, y)
		return
	}
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// AddProduct adds x[i] y[i] to dst[i].
func AddProduct(dst, x, y []float64) {
	x, y = first(x, len(dst)), first(y, len(dst))
	if level != Portable {
		addProductKernel(dst, x, y)
		return
	}
	for i := range dst {
		dst[i] += x[i] * y[i]
	}
}

// Residual stores x[i] − y[i] in dst[i], and returns the sum of their squares.
func Residual(dst, x, y []float64) (sum float64) {
	x, y = first(x, len(dst)), first(y, len(dst))
	if level != Portable {
		return residualKernel(dst, x, y)
	}
	for i := range dst {
		dst[i] = x[i] - y[i]
		sum += dst[i] * dst[i]
	}
	return sum
}

// Weigh returns Σ weights[i] r[i]², and multiplies r by the weights.
func Weigh(r, weights []float64) (sum float64) {
	weights = first(weights, len(r))
	if level != Portable {
		return weighKernel(r, weights)
	}
	for i, v := range r {
		r[i] = weights[i] * v
		sum += r[i] * v
	}
	return sum
}

// Grow stores x[i]·factors[i] in dst[i], raised in magnitude to the floor
// unless x[i] is zero, and returns Σ |dst[i]|. No factor may be negative.
func Grow(dst, x, factors []float64, floor float64) (sum float64) {
	x, factors = first(x, len(dst)), first(factors, len(dst))
	if level != Portable {
		return growKernel(dst, x, factors, floor)
	}
	for i, v := range x {
		var size float64
		if v != 0 {
			size = max(math.Abs(v)*factors[i], floor)
		}
		dst[i] = math.Copysign(size, v)
		sum += size
	}
	return sum
}

// Turn stores angles[i] + by[i] in dst[i], plus or minus 2π where that is
// needed to lie in [0, 2π). It reports whether all of them then do.
func Turn(dst, angles, by []float64) bool {
	angles, by = first(angles, len(dst)), first(by, len(dst))
	if level != Portable {
		return turnKernel(dst, angles, by) == 0
	}
	inside := true
	for i := range dst {
		x := angles[i] + by[i]
		if x < 0 {
			x += 2 * math.Pi
		}
		if x >= 2*math.Pi {
			x -= 2 * math.Pi
		}
		dst[i], inside = x, inside && x >= 0 && x < 2*math.Pi
	}
	return inside
}

// InverseSqrt stores 1/√x[i] in dst[i].
func InverseSqrt(dst, x []float64) {
	x = first(x, len(dst))
	if level != Portable {
		inverseSqrtKernel(dst, x)
		return
	}
	for i, v := range x {
		dst[i] = 1 / math.Sqrt(v)
	}
}

// Exp stores exp(x[i]) in dst[i], for any x.
func Exp(dst, x []float64) {
	x = first(x, len(dst))
	if level != Portable {
		expKernel(dst, x)
		return
	}
	for i, v := range x {
		dst[i] = math.Exp(v)
	}
}

// Sigmoid stores 1/(1 + exp(−x[i])) in dst[i].
func Sigmoid(dst, x []float64) {
	x = first(x, len(dst))
	if level != Portable {
		sigmoidKernel(dst, x)
		return
	}
	for i, v := range x {
		dst[i] = 1 / (1 + math.Exp(-v))
	}
}

// Sincos stores sin x[i] and cos x[i], for any x.
func Sincos(sin, cos, x []float64) {
	cos, x = first(cos, len(sin)), first(x, len(sin))
	for i := 0; i < len(x); i++ {
		if level != Portable {
			// The kernel stops short of an argument that it cannot reduce.
			if i += sincosKernel(sin[i:], cos[i:], x[i:]); i == len(x) {
				return
			}
		}
		sin[i], cos[i] = math.Sincos(x[i])
	}
}

// Resize returns a slice of length n with arbitrary contents, reusing s. New memory
// has room to grow: generous room if it is small, since each new array costs page faults.
func Resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, n+max(n/4, min(2*n/3, 1<<17)))
	}
	return s[:n]
}
