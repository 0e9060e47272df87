package main

import "fmt"

func matrixKernels() []kernel {
	const three = "c *Matrix, a *Matrix, b *Matrix"
	return []kernel{
		{"mul", three, "", func(w *writer) { multiply(w, false) }},
		{"rectify", three + ", gates *Gates, weights *float64", "", func(w *writer) { multiply(w, true) }},
		{"addMulT", three, "", func(w *writer) { multiplyTransposed(w, false) }},
		{"addGated", three + ", gates *Gates", "", func(w *writer) { multiplyTransposed(w, true) }},
		{"harmonics", "c *Matrix", "", harmonics},
		{"series", three, "", series},
	}
}

// gateBytes is the size of vec.Gates.
const gateBytes = 64

// field loads a field of a matrix argument.
func (w *writer) field(matrix, name string, dst operand) {
	w.op("MOVQ", w.arg(matrix), dst)
	w.op("MOVQ", fmt.Sprintf("Matrix_%s(%s)", name, dst), dst)
}

// stride loads the bytes from one row to the next.
func (w *writer) stride(matrix string, dst operand) {
	w.field(matrix, "stride", dst)
	w.op("SHLQ", "$3", dst)
}

// padded loads a field rounded up to a multiple of a power of two.
func (w *writer) padded(matrix, name string, multiple int, dst operand) {
	w.field(matrix, name, dst)
	w.op("ADDQ", imm(multiple-1), dst)
	w.op("ANDQ", imm(-multiple), dst)
}

// row addresses one of four rows, given registers with one and three strides.
func row(i int, base, stride, triple operand) operand {
	return "(" + base + ")" + []string{"", "(" + stride + "*1)", "(" + stride + "*2)", "(" + triple + "*1)"}[i]
}

// multiply is c = a·b, in blocks of four rows and up to four vectors. If
// rectified, the blocks are not stored, but leave their signs in the gates and
// their positive parts, weighted, in the one row of c.
//
// AX is the byte offset of the block's columns and CX counts those left. SI
// points at its rows of a and R12 counts those left. DI points at its place in
// c, or in the gates with R15 at the weights. R8, DX and R13 walk along the
// inner dimension. R9 and R10 are one and three strides of a, and R11 one of b.
func multiply(w *writer, rectified bool) {
	w.stride("a", "R9")
	w.op("LEAQ", "(R9)(R9*2)", "R10")
	w.stride("b", "R11")
	w.padded("b", "cols", 8, "CX")
	w.op("XORQ", "AX", "AX")
	widths := []int{2}
	if w.wide {
		widths = []int{4, 1}
	}
	for _, width := range widths {
		w.repeat("CX", width*w.lanes(), func() {
			multiplyColumns(w, width, rectified)
			w.op("ADDQ", imm(width*w.bytes()), "AX")
		})
	}
}

func multiplyColumns(w *writer, width int, rectified bool) {
	block := func(i, j int) operand { return w.v(i*width + j) }
	column := func(j int) operand { return w.v(4*width + j) }
	sum := func(j int) operand { return w.v(5*width + j) }
	scalar, zero, scratch := w.v(6*width), w.v(6*width+1), w.v(6*width+2)

	w.field("a", "data", "SI")
	w.padded("a", "rows", 4, "R12")
	if rectified {
		w.op("MOVQ", w.arg("weights"), "R15")
		w.op("MOVQ", "AX", "DI")
		w.op("SHRQ", "$6", "DI")
		w.op("ADDQ", w.arg("gates"), "DI")
		w.zero(zero)
		for j := range width {
			w.zero(sum(j))
		}
	} else {
		w.field("c", "data", "DI")
		w.op("ADDQ", "AX", "DI")
		w.stride("c", "R15")
	}
	w.repeat("R12", 4, func() {
		for i := range 4 * width {
			w.zero(w.v(i))
		}
		w.op("MOVQ", "SI", "R8")
		w.field("b", "data", "DX")
		w.op("ADDQ", "AX", "DX")
		w.field("a", "cols", "R13")
		w.repeat("R13", 1, func() {
			for j := range width {
				w.op("VMOVUPD", at(j*w.bytes(), "DX"), column(j))
			}
			for i := range 4 {
				w.op("VBROADCASTSD", row(i, "R8", "R9", "R10"), scalar)
				for j := range width {
					w.op("VFMADD231PD", scalar, column(j), block(i, j))
				}
			}
			w.op("ADDQ", "$8", "R8")
			w.op("ADDQ", "R11", "DX")
		})
		w.op("LEAQ", "(SI)(R9*4)", "SI")
		for i := range 4 {
			if !rectified {
				for j := range width {
					w.op("VMOVUPD", block(i, j), at(j*w.bytes(), "DI"))
				}
				w.op("ADDQ", "R15", "DI")
				continue
			}
			w.op("VBROADCASTSD", at(8*i, "R15"), scalar)
			for j := range width {
				if w.wide {
					w.op("VCMPPD", greater, zero, block(i, j), "K2")
					w.op("VFMADD231PD", scalar, block(i, j), "K2", sum(j))
					w.op("KMOVB", "K2", at(gateBytes*i+j, "DI"))
					continue
				}
				w.bitsIf(block(i, j), greater, zero, scratch, []operand{"BX", "DX"}[j])
				w.op("VANDPD", block(i, j), scratch, scratch)
				w.op("VFMADD231PD", scalar, scratch, sum(j))
			}
			if !w.wide {
				w.op("SHLL", "$4", "DX")
				w.op("ORL", "DX", "BX")
				w.op("MOVB", "BX", at(gateBytes*i, "DI"))
			}
		}
		if rectified {
			w.op("ADDQ", imm(4*gateBytes), "DI")
			w.op("ADDQ", "$32", "R15")
		}
	})
	if rectified {
		w.field("c", "data", "DI")
		for j := range width {
			w.op("VMOVUPD", sum(j), element(0, j*w.bytes()))
		}
	}
}

// multiplyTransposed is c += a·bᵀ, in blocks of four rows of a and four of b
// (two on AVX2). If gated, the rows of a are its first under each of the gates.
//
// AX is the block's first row of b and BX its first row of a. SI and DX walk
// along those rows, DI along the gates, and CX counts the columns left. R9 and
// R10 are one and three strides of a, and R11 and R12 of b.
func multiplyTransposed(w *writer, gated bool) {
	width := w.lanes() / 2
	block := func(i, j int) operand { return w.v(i*width + j) }
	column := func(j int) operand { return w.v(4*width + j) }
	left, slope, scratch := w.v(5*width), w.v(5*width+1), w.v(5*width+2)

	w.stride("a", "R9")
	w.op("LEAQ", "(R9)(R9*2)", "R10")
	w.stride("b", "R11")
	w.op("LEAQ", "(R11)(R11*2)", "R12")
	if gated && !w.wide {
		w.op("LEAQ", "masks<>(SB)", "R15")
	}
	accumulate := func(half int) {
		for j := range width {
			w.op("VMOVUPD", row(j, "DX", "R11", "R12"), column(j))
		}
		if gated {
			w.op("VMOVUPD", "(SI)", slope)
		}
		for i := range 4 {
			switch gate := at(gateBytes*i, "DI"); {
			case !gated:
				w.op("VMOVUPD", row(i, "SI", "R9", "R10"), left)
			case w.wide:
				w.op("KMOVB", gate, "K2")
			default:
				w.op("MOVBLZX", gate, "R8")
				w.op("SHLL", imm(5-4*half), "R8")
				w.op("ANDL", "$0x1e0", "R8")
				w.op("VANDPD", "(R15)(R8*1)", slope, left)
			}
			for j := range width {
				if gated && w.wide {
					w.op("VFMADD231PD", slope, column(j), "K2", block(i, j))
				} else {
					w.op("VFMADD231PD", left, column(j), block(i, j))
				}
			}
		}
		w.op("ADDQ", imm(w.bytes()), "SI")
		w.op("ADDQ", imm(w.bytes()), "DX")
	}
	// offset loads the address of row number index of a matrix.
	offset := func(matrix string, index, dst operand) {
		w.stride(matrix, "R8")
		w.op("IMULQ", index, "R8")
		w.field(matrix, "data", dst)
		w.op("ADDQ", "R8", dst)
	}

	overB, overA := w.newLabel("rowsOfB"), w.newLabel("rowsOfA")
	w.op("XORQ", "AX", "AX")
	w.label(overB)
	w.op("XORQ", "BX", "BX")
	w.label(overA)
	for i := range 4 * width {
		w.zero(w.v(i))
	}
	if gated {
		w.field("a", "data", "SI")
		w.op("IMUL3Q", imm(gateBytes), "BX", "DI")
		w.op("ADDQ", w.arg("gates"), "DI")
	} else {
		offset("a", "BX", "SI")
	}
	offset("b", "AX", "DX")
	w.padded("b", "cols", 8, "CX")
	w.repeat("CX", 8, func() {
		for half := range 8 / w.lanes() {
			accumulate(half)
		}
		if gated {
			w.op("INCQ", "DI")
		}
	})
	offset("c", "BX", "DI")
	w.op("LEAQ", "(DI)(AX*8)", "DI")
	w.stride("c", "R8")
	for i := range 4 {
		addSums(w, block(i, 0), block(i, 1), block(i, 2), block(i, 3), scratch)
		w.op("ADDQ", "R8", "DI")
	}
	w.op("ADDQ", "$4", "BX")
	w.field("c", "rows", "R8")
	w.op("CMPQ", "BX", "R8")
	w.op("JLT", overA)
	w.op("ADDQ", imm(width), "AX")
	w.field("c", "cols", "R8")
	w.op("CMPQ", "AX", "R8")
	w.op("JLT", overB)
}

// addSums adds the sum of the lanes of a, of b and, on AVX-512, of c and of d
// to the numbers from DI on.
func addSums(w *writer, a, b, c, d, scratch operand) {
	pair := func(a, b operand) { // a = (a₀+a₁, b₀+b₁, a₂+a₃, b₂+b₃, …)
		w.op("VUNPCKHPD", b, a, scratch)
		w.op("VUNPCKLPD", b, a, a)
		w.op("VADDPD", scratch, a, a)
	}
	pair(a, b)
	total := xmm(a)
	if w.wide {
		pair(c, d)
		w.op("VSHUFF64X2", "$0xdd", c, a, scratch)
		w.op("VSHUFF64X2", "$0x88", c, a, a)
		w.op("VADDPD", scratch, a, a) // two pairs for (a, b), then two for (c, d)
		w.op("VSHUFF64X2", "$0x0d", a, a, scratch)
		w.op("VSHUFF64X2", "$0x08", a, a, a)
		total, scratch = ymm(a), ymm(scratch)
	} else {
		scratch = xmm(scratch)
		w.op("VEXTRACTF128", "$1", a, scratch)
	}
	w.op("VADDPD", scratch, total, total)
	w.op("VADDPD", "(DI)", total, total)
	w.op("VMOVUPD", total, "(DI)")
}

// harmonics fills the table from its rows 1 and 2, by rotations.
func harmonics(w *writer) {
	one, cos, sin, c, s, a := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5)
	w.field("c", "data", "SI")
	w.stride("c", "R9")
	w.padded("c", "cols", 8, "CX")
	w.op("VMOVUPD", w.float(1), one)
	w.repeat("CX", w.lanes(), func() {
		w.op("VMOVUPD", one, "(SI)")
		w.op("LEAQ", "(SI)(R9*1)", "DI")
		w.op("VMOVUPD", "(DI)", cos)
		w.op("VMOVUPD", "(DI)(R9*1)", sin)
		w.op("VMOVAPD", cos, c)
		w.op("VMOVAPD", sin, s)
		w.field("c", "rows", "BX")
		w.op("SUBQ", "$3", "BX")
		w.repeat("BX", 2, func() {
			w.op("VMULPD", c, sin, a)
			w.op("VMULPD", c, cos, c)
			w.op("VFNMADD231PD", s, sin, c)
			w.op("VFMADD213PD", a, cos, s)
			w.op("LEAQ", "(DI)(R9*2)", "DI")
			w.op("VMOVUPD", c, "(DI)")
			w.op("VMOVUPD", s, "(DI)(R9*1)")
		})
		w.op("ADDQ", imm(w.bytes()), "SI")
	})
}

// series stores in c the values and slopes from the coefficients a and the
// table b, which have one shape and so one stride.
func series(w *writer) {
	value, slope, k, a, b, cos, sin, term := w.v(0), w.v(1), w.v(2), w.v(3), w.v(4), w.v(5), w.v(6), w.v(7)
	w.field("c", "data", "DI")
	w.field("a", "data", "SI")
	w.field("b", "data", "DX")
	w.stride("c", "R9")
	w.padded("c", "cols", 8, "CX")
	w.op("XORQ", "R10", "R10")
	w.repeat("CX", w.lanes(), func() {
		w.op("MOVQ", "R10", "AX")
		w.op("VMOVUPD", element(1, 0), value)
		w.zero(slope, k)
		w.field("b", "rows", "BX")
		w.repeat("BX", 2, func() {
			for _, pair := range [][2]operand{{a, cos}, {b, sin}} {
				w.op("ADDQ", "R9", "AX")
				w.load(1, pair[0])
				w.load(2, pair[1])
			}
			w.op("VADDPD", w.float(1), k, k)
			w.op("VMULPD", b, cos, term)
			w.op("VFNMADD231PD", a, sin, term)
			w.op("VFMADD231PD", k, term, slope)
			w.op("VMULPD", a, cos, term)
			w.op("VFMADD231PD", b, sin, term)
			w.op("VADDPD", term, value, value)
		})
		w.op("VMOVUPD", value, "(DI)")
		w.op("VMOVUPD", slope, "(DI)(R9*1)")
		w.op("ADDQ", imm(w.bytes()), "DI")
		w.op("ADDQ", imm(w.bytes()), "R10")
	})
}
