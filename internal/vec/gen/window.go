package main

import (
	"fmt"
	"math"
)

func windowKernels() []kernel {
	const profile = "x []float64, inverse []float64, t float64"
	const lorentz = ", height float64, half2 float64, fade float64"
	return []kernel{
		{"gaussian", "planes []float64, " + profile, "", gaussian},
		{"gaussianDot", "p []float64, " + profile, "float64", gaussianDot},
		{"lorentzian", "planes []float64, " + profile + lorentz, "", lorentzian},
		{"lorentzianDot", "p []float64, " + profile + lorentz, "float64", lorentzianDot},
		{"dot3", "p []float64, planes []float64, dst *[3]float64", "", dot3},
		{"cross", "x []float64, y []float64, xStride int, yStride int, dst *[9]float64", "", cross},
		{"filter", "dst []float64, src []float64, taps []float64, stride int", "", filter},
		{"moments", "across []float64, src []float64, down []float64, stride int, dst *[6]float64", "", moments},
		{"addOuter", "across []float64, dst []float64, down []float64, stride int, scale float64", "", addOuter},
		{"firstAbove", "x []float64, sign float64, cut float64", "int", firstAbove},
		{"maxAbs", "x []float64", "float64", maxAbs},
	}
}

// loadAt and storeAt are load and store at any address.
func (w *writer) loadAt(address, v operand) {
	switch {
	case !w.partial:
		w.op("VMOVUPD", address, v)
	case w.wide:
		w.op("VMOVUPD.Z", address, "K1", v)
	default:
		w.op("VMASKMOVPD", address, "Y15", v)
	}
}

func (w *writer) storeAt(v, address operand) {
	switch {
	case !w.partial:
		w.op("VMOVUPD", v, address)
	case w.wide:
		w.op("VMOVUPD", v, "K1", address)
	default:
		w.op("VMASKMOVPD", v, "Y15", address)
	}
}

func indexed(base operand) operand { return "(" + base + ")(AX*1)" }

// laterPlanes points second and third at the planes that follow base, each
// stride numbers after the last.
func (w *writer) laterPlanes(base, stride, second, third operand) {
	w.op("LEAQ", fmt.Sprintf("(%s)(%s*8)", base, stride), second)
	w.op("LEAQ", fmt.Sprintf("(%s)(%s*8)", second, stride), third)
}

// total combines the lanes of v by the operation, into its lowest lane.
func (w *writer) total(operation string, v, scratch operand) {
	if w.wide {
		w.op("VEXTRACTF64X4", "$1", v, ymm(scratch))
		w.op(operation, ymm(scratch), ymm(v), ymm(v))
	}
	w.op("VEXTRACTF128", "$1", ymm(v), xmm(scratch))
	w.op(operation, xmm(scratch), xmm(v), xmm(v))
	w.op("VUNPCKHPD", xmm(v), xmm(v), xmm(scratch))
	w.op(operation, xmm(scratch), xmm(v), xmm(v))
}

// storeSums stores the sums of the first n vector registers in the argument dst.
func (w *writer) storeSums(n int) {
	w.op("MOVQ", w.arg("dst"), "DI")
	for i := range n {
		w.total("VADDPD", w.v(i), w.v(n))
		w.op("VMOVSD", xmm(w.v(i)), at(8*i, "DI"))
	}
}

// overRows runs body once for each entry of the slice, with R9 at that entry and
// R10 at the present columns of a row of the slice SI. R11 holds the stride.
func (w *writer) overRows(slice string, body func()) {
	loop := w.newLabel("row")
	w.op("MOVQ", w.arg(slice+"_base"), "R9")
	w.op("MOVQ", w.arg(slice+"_len"), "DX")
	w.op("LEAQ", indexed("SI"), "R10")
	w.label(loop)
	body()
	w.op("ADDQ", "$8", "R9")
	w.op("LEAQ", "(R10)(R11*8)", "R10")
	w.op("DECQ", "DX")
	w.op("JNE", loop)
}

// beginProfile starts a kernel on x and inverse whose third slice is other. It
// returns the code that loads k = inverse and u = (x − t) k.
func (w *writer) beginProfile(other string, u, k operand) func() {
	t := w.v(14)
	w.begin("x", "inverse", other)
	w.op("VBROADCASTSD", w.arg("t"), t)
	w.laterPlanes("DX", "CX", "R9", "R10")
	return func() {
		w.load(0, u)
		w.load(1, k)
		w.op("VSUBPD", t, u, u)
		w.op("VMULPD", k, u, u)
	}
}

// bell stores exp(−square/2) in g, or about 1e-100 if that is more, which keeps
// products of such values away from the slow subnormal numbers.
func (w *writer) bell(square, g operand) {
	const ln2High = 0x1.62e42fefa39efp-1
	x, low, n := w.v(11), w.v(12), w.v(13)
	w.op("VMULPD", w.float(-0.5), square, x)
	w.op("VMAXPD", w.float(-230), x, x)
	w.nearest(math.Log2E, x, low, n)
	w.op("VFNMADD231PD", w.float(ln2High), n, x)
	w.op("VFNMADD231PD", w.float(math.Ln2-ln2High), n, x)
	w.horner(taylor(0, 1, 14, 1, 1), x, g)
	w.op("VPSLLQ", "$52", low, low)
	w.op("VPADDQ", low, g, g)
}

func gaussian(w *writer) {
	u, k, square, g := w.v(0), w.v(1), w.v(2), w.v(3)
	load := w.beginProfile("planes", u, k)
	w.each(func() {
		load()
		w.op("VMULPD", u, u, square)
		w.bell(square, g)
		w.store(g, 2)
		w.op("VMULPD", k, g, g)
		w.op("VMULPD", g, u, u)
		w.storeAt(u, indexed("R9"))
		w.op("VFMSUB213PD", k, k, square)
		w.op("VMULPD", g, square, square)
		w.storeAt(square, indexed("R10"))
	})
}

func gaussianDot(w *writer) {
	u, k, sum, g := w.v(0), w.v(1), w.v(2), w.v(3)
	load := w.beginProfile("p", u, k)
	w.zero(sum)
	w.each(func() {
		load()
		w.op("VMULPD", u, u, u)
		w.bell(u, g)
		w.load(2, k)
		w.op("VFMADD231PD", g, k, sum)
	})
	w.returnSum(sum, g)
}

// lorentz returns the code that, from u, computes q = 1/(half2 + u²),
// v = min(1, fade u²), rest = 1 − v², and l = height half2 q rest.
func (w *writer) lorentz(u, q, v, rest, l operand) func() {
	top, half2, fade, one := w.v(10), w.v(11), w.v(12), w.v(13)
	w.op("VBROADCASTSD", w.arg("height"), top)
	w.op("VBROADCASTSD", w.arg("half2"), half2)
	w.op("VBROADCASTSD", w.arg("fade"), fade)
	w.op("VMOVUPD", w.float(1), one)
	w.op("VMULPD", half2, top, top)
	return func() {
		w.op("VMULPD", u, u, v)
		w.op("VADDPD", half2, v, q)
		w.op("VDIVPD", q, one, q)
		w.op("VMULPD", fade, v, v)
		w.op("VMINPD", one, v, v)
		w.op("VMOVUPD", one, rest)
		w.op("VFNMADD231PD", v, v, rest)
		w.op("VMULPD", top, q, l)
		w.op("VMULPD", rest, l, l)
	}
}

// lorentzian follows the portable code of vec.Lorentzian, name for name.
func lorentzian(w *writer) {
	u, k, q, v, rest, l, a, b, c, d := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5), w.v(6), w.v(7), w.v(8), w.v(9)
	load, profile := w.beginProfile("planes", u, k), w.lorentz(u, q, v, rest, l)
	w.each(func() {
		load()
		profile()
		w.op("VMULPD", rest, l, c)
		w.op("VMULPD", rest, c, d)
		w.store(d, 2)
		w.op("VMULPD", rest, q, a) // a = q rest
		w.op("VMULPD", w.v(12), v, b)
		w.op("VMULPD", w.float(6), b, b) // b = 6 fade v
		w.op("VADDPD", a, b, d)
		w.op("VMULPD", d, c, c)
		w.op("VMULPD", k, c, c)
		w.op("VMULPD", u, c, c)
		w.op("VADDPD", c, c, c)
		w.storeAt(c, indexed("R9")) // 2 l rest (a + b) u k
		w.op("VMULPD", w.float(1.0/3), b, c)
		w.op("VMULPD", b, c, c)
		w.op("VFMADD231PD", a, d, c)
		w.op("VMULPD", u, u, u)
		w.op("VMULPD", u, c, c) // c = u² (a (a + b) + b²/3)
		w.op("VFMADD231PD", w.float(3), b, a)
		w.op("VMULPD", rest, a, a)
		w.op("VFMSUB231PD", w.float(4), c, a) // a = 4c − rest (a + 3b)
		w.op("VMULPD", k, l, l)
		w.op("VMULPD", k, l, l)
		w.op("VMULPD", l, a, a)
		w.op("VADDPD", a, a, a)
		w.storeAt(a, indexed("R10"))
	})
}

func lorentzianDot(w *writer) {
	u, k, q, v, rest, l, sum := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5), w.v(6)
	load, profile := w.beginProfile("p", u, k), w.lorentz(u, q, v, rest, l)
	w.zero(sum)
	w.each(func() {
		load()
		profile()
		w.op("VMULPD", rest, rest, rest)
		w.op("VMULPD", rest, l, l)
		w.load(2, k)
		w.op("VFMADD231PD", l, k, sum)
	})
	w.returnSum(sum, l)
}

func dot3(w *writer) {
	p, plane := w.v(3), w.v(4)
	w.begin("p", "planes")
	w.laterPlanes("SI", "CX", "R9", "R10")
	w.zero(w.v(0), w.v(1), w.v(2))
	w.each(func() {
		w.load(0, p)
		for i, base := range []operand{"SI", "R9", "R10"} {
			w.loadAt(indexed(base), plane)
			w.op("VFMADD231PD", p, plane, w.v(i))
		}
	})
	w.storeSums(3)
}

func cross(w *writer) {
	x := w.v(12)
	w.begin("x", "y")
	w.op("MOVQ", w.arg("xStride"), "DX")
	w.laterPlanes("DI", "DX", "R9", "R10")
	w.op("MOVQ", w.arg("yStride"), "DX")
	w.laterPlanes("SI", "DX", "R11", "R12")
	for i := range 9 {
		w.zero(w.v(i))
	}
	w.each(func() {
		for b, base := range []operand{"SI", "R11", "R12"} {
			w.loadAt(indexed(base), w.v(9+b))
		}
		for a, base := range []operand{"DI", "R9", "R10"} {
			w.loadAt(indexed(base), x)
			for b := range 3 {
				w.op("VFMADD231PD", x, w.v(9+b), w.v(3*a+b))
			}
		}
	})
	w.storeSums(9)
}

func filter(w *writer) {
	tap, src := w.v(8), w.v(9)
	w.begin("dst", "src")
	w.op("MOVQ", w.arg("stride"), "R11")
	strip := func(vectors int) {
		for i := range vectors {
			w.zero(w.v(i))
		}
		w.overRows("taps", func() {
			w.op("VBROADCASTSD", "(R9)", tap)
			for i := range vectors {
				w.loadAt(at(i*w.bytes(), "R10"), src)
				w.op("VFMADD231PD", tap, src, w.v(i))
			}
		})
		for i := range vectors {
			w.storeAt(w.v(i), element(0, i*w.bytes()))
		}
	}
	for _, vectors := range []int{8, 4} {
		w.repeat("CX", vectors*w.lanes(), func() {
			strip(vectors)
			w.op("ADDQ", imm(vectors*w.bytes()), "AX")
		})
	}
	w.each(func() { strip(1) })
}

// moments gets the first planes of across and down; the others follow them.
func moments(w *writer) {
	columns, src, factor := []operand{w.v(6), w.v(7), w.v(8)}, w.v(9), w.v(10)
	w.begin("across", "src")
	w.laterPlanes("DI", "CX", "R12", "R13")
	w.op("MOVQ", w.arg("stride"), "R11")
	for i := range 6 {
		w.zero(w.v(i))
	}
	w.each(func() {
		w.zero(columns...)
		w.op("MOVQ", w.arg("down_len"), "BX")
		w.op("SHLQ", "$3", "BX")
		w.overRows("down", func() {
			w.loadAt("(R10)", src)
			for a, address := range []operand{"(R9)", "(R9)(BX*1)", "(R9)(BX*2)"} {
				w.op("VBROADCASTSD", address, factor)
				w.op("VFMADD231PD", factor, src, columns[a])
			}
		})
		// For each plane of across, the moment that each plane of down goes into.
		for b, into := range [][]int{{0, 2, 5}, {1, 4}, {3}} {
			w.loadAt(indexed([]operand{"DI", "R12", "R13"}[b]), factor)
			for a, moment := range into {
				w.op("VFMADD231PD", factor, columns[a], w.v(moment))
			}
		}
	})
	w.storeSums(6)
}

// addOuter covers as much of a row at a time as it can: walking down narrow
// strips of an image whose width is a power of two defeats the cache.
func addOuter(w *writer) {
	const widest = 4
	scale, factor, sum := w.v(widest), w.v(widest+1), w.v(widest+2)
	w.begin("across", "dst")
	w.op("MOVQ", w.arg("stride"), "R11")
	w.op("VBROADCASTSD", w.arg("scale"), scale)
	strip := func(vectors int, masked bool) {
		columns := func(body func(i int)) {
			for i := range vectors {
				w.partial = masked && i == vectors-1
				body(i)
			}
			w.partial = false
		}
		columns(func(i int) {
			w.loadAt(element(0, i*w.bytes()), w.v(i))
			w.op("VMULPD", scale, w.v(i), w.v(i))
		})
		w.overRows("down", func() {
			w.op("VBROADCASTSD", "(R9)", factor)
			columns(func(i int) {
				w.loadAt(at(i*w.bytes(), "R10"), sum)
				w.op("VFMADD231PD", factor, w.v(i), sum)
				w.storeAt(sum, at(i*w.bytes(), "R10"))
			})
		})
	}
	w.repeat("CX", widest*w.lanes(), func() {
		strip(widest, false)
		w.op("ADDQ", imm(widest*w.bytes()), "AX")
	})
	end := w.newLabel("out")
	for vectors := widest; vectors > 0; vectors-- {
		fewer := w.newLabel("fewer")
		w.op("CMPQ", "CX", imm((vectors-1)*w.lanes()))
		w.op("JLE", fewer)
		w.op("SUBQ", imm((vectors-1)*w.lanes()), "CX")
		w.mask()
		strip(vectors, true)
		w.op("JMP", end)
		w.label(fewer)
	}
	w.label(end)
}

// firstAbove may return an index past the end, for a lane of the tail.
func firstAbove(w *writer) {
	sign, cut, x, scratch := w.v(0), w.v(1), w.v(2), w.v(3)
	found, end := w.newLabel("found"), w.newLabel("out")
	w.begin("x")
	w.op("VBROADCASTSD", w.arg("sign"), sign)
	w.op("VBROADCASTSD", w.arg("cut"), cut)
	w.each(func() {
		w.load(0, x)
		w.op("VMULPD", sign, x, x)
		w.bitsIf(x, greater, cut, scratch, "DX")
		w.op("BSFL", "DX", "DX")
		w.op("JNE", found)
	})
	w.op("MOVQ", w.arg("x_len"), "AX")
	w.op("JMP", end)
	w.label(found)
	w.op("SHRQ", "$3", "AX")
	w.op("ADDQ", "DX", "AX")
	w.label(end)
	w.op("MOVQ", "AX", w.arg("ret"))
}

func maxAbs(w *writer) {
	largest, x := w.v(0), w.v(1)
	w.begin("x")
	w.zero(largest)
	w.each(func() {
		w.load(0, x)
		w.op("VANDPD", w.bits(signBit-1), x, x)
		w.op("VMAXPD", largest, x, largest) // in this order, NaN is passed over
	})
	w.total("VMAXPD", largest, x)
	w.op("VMOVSD", xmm(largest), w.arg("ret"))
}

// mask sets the mask of a tail to the first CX lanes.
func (w *writer) mask() {
	w.op("MOVQ", "$-1", "BX")
	w.op("BZHIQ", "CX", "BX", "BX")
	if w.wide {
		w.op("KMOVB", "BX", "K1")
		return
	}
	w.op("SHLQ", "$5", "BX")
	w.op("LEAQ", "masks<>(SB)", "R8")
	w.op("VMOVUPD", "(R8)(BX*1)", "Y15")
}
