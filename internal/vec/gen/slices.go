package main

import "math"

// In the kernels on slices, these registers point at the slices in order, AX is
// the byte offset and CX counts what is left. A tail runs the loop's body once
// more under the mask K1, or Y15 on AVX2, with the other lanes loaded as zeros.
var pointers = []operand{"DI", "SI", "DX"}

func (w *writer) begin(slices ...string) {
	for i, name := range slices {
		w.op("MOVQ", w.arg(name+"_base"), pointers[i])
	}
	w.op("MOVQ", w.arg(slices[0]+"_len"), "CX")
	w.op("XORQ", "AX", "AX")
}

func element(slice, offset int) operand { return at(offset, pointers[slice]) + "(AX*1)" }

func (w *writer) load(slice int, v operand)  { w.loadAt(element(slice, 0), v) }
func (w *writer) store(v operand, slice int) { w.storeAt(v, element(slice, 0)) }

// each runs body on every vector of the slices.
func (w *writer) each(body func()) {
	w.repeat("CX", w.lanes(), func() {
		body()
		w.op("ADDQ", imm(w.bytes()), "AX")
	})
	end := w.newLabel("end")
	w.op("TESTQ", "CX", "CX")
	w.op("JEQ", end)
	w.mask()
	w.partial = true
	body()
	w.partial = false
	w.label(end)
}

// horner stores in dst the polynomial in x with the coefficients, lowest first.
func (w *writer) horner(coefficients []float64, x, dst operand) {
	last := len(coefficients) - 1
	w.op("VMOVUPD", w.float(coefficients[last]), dst)
	for k := last - 1; k >= 0; k-- {
		w.op("VFMADD213PD", w.float(coefficients[k]), x, dst)
	}
}

// taylor returns ±1/n! for count values of n from first, in the given steps.
// The first has the given sign, and each further one multiplies it by flip.
func taylor(first, step, count int, sign, flip float64) []float64 {
	coefficients := make([]float64, count)
	for i := range coefficients {
		factorial := 1.0
		for n := range first + i*step {
			factorial *= float64(n + 1)
		}
		coefficients[i] = sign / factorial
		sign *= flip
	}
	return coefficients
}

// shifter, added to a number, rounds it to the integer in the sum's low bits.
const shifter = 0x1.8p52

// nearest stores in n the integer nearest to factor·x, and n + shifter in low.
func (w *writer) nearest(factor float64, x, low, n operand) {
	w.op("VMOVUPD", w.float(shifter), low)
	w.op("VFMADD231PD", w.float(factor), x, low)
	w.op("VSUBPD", w.float(shifter), low, n)
}

func sliceKernels() []kernel {
	const two, three = "dst []float64, x []float64", "dst []float64, x []float64, y []float64"
	return []kernel{
		{"dot", "a []float64, b []float64", "float64", dot},
		{"axpy", two + ", a float64", "", axpy},
		{"affine", two + ", a float64, b float64", "", affine},
		{"product", three, "", func(w *writer) { product(w, false) }},
		{"addProduct", three, "", func(w *writer) { product(w, true) }},
		{"inverseSqrt", two, "", inverseSqrt},
		{"grow", three + ", floor float64", "float64", grow},
		{"turn", three, "int", turn},
		{"residual", three, "float64", residual},
		{"weigh", two, "float64", weigh},
		{"exp", two, "", func(w *writer) { exp(w, false) }},
		{"sigmoid", two, "", func(w *writer) { exp(w, true) }},
		{"sincos", "sin []float64, cos []float64, x []float64", "int", sincos},
		{"rayleigh", "u []float64", "", rayleigh},
		{"uniform", "dst []float64, state *uint64", "", uniform},
	}
}

func dot(w *writer) {
	sums, a, b := []operand{w.v(0), w.v(1), w.v(2), w.v(3)}, w.v(4), w.v(5)
	w.begin("a", "b")
	w.zero(sums...)
	w.repeat("CX", len(sums)*w.lanes(), func() {
		for i, sum := range sums {
			w.op("VMOVUPD", element(0, i*w.bytes()), a)
			w.op("VFMADD231PD", element(1, i*w.bytes()), a, sum)
		}
		w.op("ADDQ", imm(len(sums)*w.bytes()), "AX")
	})
	w.op("VADDPD", sums[1], sums[0], sums[0])
	w.op("VADDPD", sums[3], sums[2], sums[2])
	w.op("VADDPD", sums[2], sums[0], sums[0])
	w.each(func() {
		w.load(0, a)
		w.load(1, b)
		w.op("VFMADD231PD", a, b, sums[0])
	})
	w.returnSum(sums[0], a)
}

func axpy(w *writer) {
	a, x, sum := w.v(0), w.v(1), w.v(2)
	w.begin("dst", "x")
	w.op("VBROADCASTSD", w.arg("a"), a)
	w.each(func() {
		w.load(0, sum)
		w.load(1, x)
		w.op("VFMADD231PD", a, x, sum)
		w.store(sum, 0)
	})
}

func affine(w *writer) {
	a, b, x := w.v(0), w.v(1), w.v(2)
	w.begin("dst", "x")
	w.op("VBROADCASTSD", w.arg("a"), a)
	w.op("VBROADCASTSD", w.arg("b"), b)
	w.each(func() {
		w.load(1, x)
		w.op("VFMADD213PD", b, a, x)
		w.store(x, 0)
	})
}

func product(w *writer, add bool) {
	x, y, result := w.v(0), w.v(1), w.v(2)
	w.begin("dst", "x", "y")
	w.each(func() {
		w.load(1, x)
		w.load(2, y)
		if add {
			w.load(0, result)
			w.op("VFMADD231PD", x, y, result)
		} else {
			w.op("VMULPD", x, y, result)
		}
		w.store(result, 0)
	})
}

func residual(w *writer) {
	sum, x, y := w.v(0), w.v(1), w.v(2)
	w.begin("dst", "x", "y")
	w.zero(sum)
	w.each(func() {
		w.load(1, x)
		w.load(2, y)
		w.op("VSUBPD", y, x, x)
		w.store(x, 0)
		w.op("VMULPD", x, x, x) // apart from the sum, whose latency paces the loop
		w.op("VADDPD", x, sum, sum)
	})
	w.returnSum(sum, x)
}

func weigh(w *writer) {
	sum, r, weighted := w.v(0), w.v(1), w.v(2)
	w.begin("dst", "x")
	w.zero(sum)
	w.each(func() {
		w.load(0, r)
		w.load(1, weighted)
		w.op("VMULPD", r, weighted, weighted)
		w.store(weighted, 0)
		w.op("VMULPD", r, weighted, r)
		w.op("VADDPD", r, sum, sum)
	})
	w.returnSum(sum, r)
}

func inverseSqrt(w *writer) {
	one, x := w.v(0), w.v(1)
	w.begin("dst", "x")
	w.op("VMOVUPD", w.float(1), one)
	w.each(func() {
		w.load(1, x)
		w.op("VSQRTPD", x, x)
		w.op("VDIVPD", x, one, x)
		w.store(x, 0)
	})
}

func grow(w *writer) {
	sum, zero, floor, x, factor, size, kept := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5), w.v(6)
	w.begin("dst", "x", "y")
	w.zero(sum, zero)
	w.op("VBROADCASTSD", w.arg("floor"), floor)
	w.each(func() {
		w.load(1, x)
		w.load(2, factor)
		w.op("VANDPD", w.bits(signBit-1), x, size)
		w.op("VMULPD", factor, size, size)
		w.op("VMAXPD", size, floor, size) // in this order, NaN stays
		w.keepIf(x, notEqual, zero, size, kept)
		w.op("VADDPD", kept, sum, sum)
		w.op("VANDPD", w.bits(signBit), x, x)
		w.op("VORPD", kept, x, x)
		w.store(x, 0)
	})
	w.returnSum(sum, x)
}

// turn returns zero if every result is in [0, 2π).
func turn(w *writer) {
	zero, circle, x, y := w.v(0), w.v(1), w.v(2), w.v(3)
	w.begin("dst", "x", "y")
	w.zero(zero)
	w.op("VMOVUPD", w.float(2*math.Pi), circle)
	w.op("XORQ", "R9", "R9")
	w.each(func() {
		w.load(1, x)
		w.load(2, y)
		w.op("VADDPD", y, x, x)
		w.keepIf(x, less, zero, circle, y)
		w.op("VADDPD", y, x, x)
		w.keepIf(x, greaterEqual, circle, circle, y)
		w.op("VSUBPD", y, x, x)
		w.store(x, 0)
		w.bitsIf(x, less, zero, y, "BX")
		w.op("ORQ", "BX", "R9")
		w.bitsIf(x, notLess, circle, y, "BX")
		w.op("ORQ", "BX", "R9")
	})
	w.op("MOVQ", "R9", w.arg("ret"))
}

// exp writes x = n log 2 + r with |r| ≤ (log 2)/2, where the Taylor polynomial
// of degree 13 is off by under 5e-18. The sigmoid is 1/(1 + exp(−x)).
func exp(w *writer, sigmoid bool) {
	const ln2High = 0x1.62e42fefa39efp-1
	lowest, highest, x, low, n, result := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5)
	w.begin("dst", "x")
	w.op("VMOVUPD", w.float(-746), lowest)
	w.op("VMOVUPD", w.float(710), highest)
	w.each(func() {
		w.load(1, x)
		if sigmoid {
			w.op("VXORPD", w.bits(signBit), x, x)
		}
		w.op("VMAXPD", x, lowest, x) // in this order, NaN stays
		w.op("VMINPD", x, highest, x)
		w.nearest(math.Log2E, x, low, n)
		w.op("VFNMADD231PD", w.float(ln2High), n, x)
		w.op("VFNMADD231PD", w.float(math.Ln2-ln2High), n, x)
		w.horner(taylor(0, 1, 14, 1, 1), x, result)
		if w.wide {
			w.op("VSCALEFPD", n, result, result)
		} else {
			// 2ⁿ comes in two halves, each of which is a normal number.
			w.op("VPADDQ", w.bits(2*1023), low, low)
			w.op("VPSRLQ", "$1", low, n)
			w.op("VPSUBQ", n, low, low)
			for _, half := range []operand{n, low} {
				w.op("VPSLLQ", "$52", half, half)
				w.op("VMULPD", half, result, result)
			}
		}
		if sigmoid {
			w.op("VMOVUPD", w.float(1), x)
			w.op("VADDPD", x, result, result)
			w.op("VDIVPD", result, x, result)
		}
		w.store(result, 0)
	})
}

// sincos writes x = nπ/2 + r with |r| ≤ π/4, and takes Taylor polynomials of
// degrees 17 and 16. It stops at the first vector that holds NaN or a magnitude
// from 2²⁸, and returns the number of entries done.
func sincos(w *writer) {
	const (
		high   = 0x1.921fb54442d18p0
		middle = 0x1.1a62633145c07p-54
	)
	x, low, n, square, sin, cos, a, b := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5), w.v(6), w.v(7)
	stop := w.newLabel("stop")
	w.begin("sin", "cos", "x")
	w.each(func() {
		w.load(2, x)
		w.op("VANDPD", w.bits(signBit-1), x, a)
		w.bitsIf(a, notLess, w.float(1<<28), b, "BX")
		w.op("TESTL", "BX", "BX")
		w.op("JNE", stop)
		w.nearest(2/math.Pi, x, low, n)
		for _, part := range []float64{high, middle, math.Pi/2 - high - middle} {
			w.op("VFNMADD231PD", w.float(part), n, x)
		}
		w.op("VMULPD", x, x, square)
		w.horner(taylor(3, 2, 8, -1, -1), square, sin)
		w.horner(taylor(0, 2, 9, 1, -1), square, cos)
		w.op("VMULPD", x, square, square)
		w.op("VFMADD213PD", x, square, sin)

		// An odd n swaps the two. Bit 1 of n negates the sine, and that of
		// n + 1 the cosine.
		w.op("VPSLLQ", "$63", low, n)
		if w.wide {
			w.op("VPMOVQ2M", n, "K2")
			w.op("VBLENDMPD", cos, sin, "K2", a)
			w.op("VBLENDMPD", sin, cos, "K2", b)
		} else {
			w.op("VBLENDVPD", n, cos, sin, a)
			w.op("VBLENDVPD", n, sin, cos, b)
		}
		w.op("VPSLLQ", "$62", low, low)
		w.op("VANDPD", w.bits(signBit), low, low)
		w.op("VXORPD", low, a, a)
		w.op("VXORPD", low, n, n)
		w.op("VXORPD", n, b, b)
		w.store(a, 0)
		w.store(b, 1)
	})
	w.op("LEAQ", "(AX)(CX*8)", "AX")
	w.label(stop)
	w.op("SHRQ", "$3", "AX")
	w.op("MOVQ", "AX", w.arg("ret"))
}

// rayleigh writes u = 2ⁿ m with √½ ≤ m < √2, and log m = 2 atanh s with
// s = (m − 1)/(m + 1), whose series is cut after s²¹.
func rayleigh(w *writer) {
	u, n, s, square, result := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4)
	series := make([]float64, 11)
	for k := range series {
		series[k] = -4 / float64(2*k+1)
	}
	root := math.Float64bits(math.Sqrt2 / 2)
	w.begin("u")
	w.each(func() {
		w.load(0, u)
		w.op("VPADDQ", w.bits(math.Float64bits(1)-root), u, u)
		w.op("VPSRLQ", "$52", u, n)
		w.op("VORPD", w.float(shifter), n, n)
		w.op("VSUBPD", w.float(shifter+1023), n, n)
		w.op("VANDPD", w.bits(1<<52-1), u, u)
		w.op("VPADDQ", w.bits(root), u, u)
		w.op("VSUBPD", w.float(1), u, s)
		w.op("VADDPD", w.float(1), u, u)
		w.op("VDIVPD", u, s, s)
		w.op("VMULPD", s, s, square)
		w.horner(series, square, result)
		w.op("VMULPD", s, result, result)
		w.op("VFMADD231PD", w.float(-2*math.Ln2), n, result)
		w.op("VSQRTPD", result, result)
		w.store(result, 0)
	})
}

// uniform steps eight xoshiro256+ generators, which take two vectors on AVX2.
func uniform(w *writer) {
	two, x, y := w.v(8), w.v(9), w.v(10)
	parts := 8 / w.lanes()
	eachWord := func(move func(memory, register operand)) {
		for part := range parts {
			for word := range 4 {
				move(at(64*word+32*part, "SI"), w.v(4*part+word))
			}
		}
	}
	w.begin("dst")
	w.op("MOVQ", w.arg("state"), "SI")
	w.op("VMOVUPD", w.float(2), two)
	eachWord(func(memory, register operand) { w.op("VMOVUPD", memory, register) })
	w.repeat("CX", 8, func() {
		for part := range parts {
			a, b, c, d := w.v(4*part), w.v(4*part+1), w.v(4*part+2), w.v(4*part+3)
			w.op("VPADDQ", a, d, x)
			w.op("VPSRLQ", "$12", x, x)
			w.op("VORPD", w.float(1), x, x)
			w.op("VSUBPD", x, two, x)
			w.op("VMOVUPD", x, element(0, 32*part))
			w.op("VPSLLQ", "$17", b, x)
			w.op("VXORPD", a, c, c)
			w.op("VXORPD", b, d, d)
			w.op("VXORPD", c, b, b)
			w.op("VXORPD", d, a, a)
			w.op("VXORPD", x, c, c)
			if w.wide {
				w.op("VPROLQ", "$45", d, d)
				continue
			}
			w.op("VPSLLQ", "$45", d, y)
			w.op("VPSRLQ", "$19", d, d)
			w.op("VORPD", y, d, d)
		}
		w.op("ADDQ", "$64", "AX")
	})
	eachWord(func(memory, register operand) { w.op("VMOVUPD", register, memory) })
}
