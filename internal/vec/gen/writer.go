package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// writer emits one version of a kernel. Operands are in Go's order, with the
// destination last.
type writer struct {
	out     *strings.Builder
	wide    bool // AVX-512 rather than AVX2
	offsets map[string]int
	data    *constants
	labels  int
	partial bool // whether load and store are under the mask of a tail
}

// operand is a register, an address or an immediate.
type operand = string

func (w *writer) op(name string, operands ...operand) {
	fmt.Fprintln(w.out, strings.TrimRight("\t"+name+" "+strings.Join(operands, ", "), " "))
}

// lanes returns the number of float64 in a vector, and bytes its size.
func (w *writer) lanes() int {
	if w.wide {
		return 8
	}
	return 4
}

func (w *writer) bytes() int { return 8 * w.lanes() }

// v names a vector register.
func (w *writer) v(i int) operand {
	if w.wide {
		return fmt.Sprint("Z", i)
	}
	return fmt.Sprint("Y", i)
}

// ymm and xmm name the low parts of a vector register.
func ymm(v operand) operand { return "Y" + v[1:] }
func xmm(v operand) operand { return "X" + v[1:] }

func imm(n int) operand { return fmt.Sprint("$", n) }

func at(offset int, base operand) operand { return fmt.Sprintf("%d(%s)", offset, base) }

// arg names an argument, or with a suffix such as "_len" a part of one.
func (w *writer) arg(name string) operand {
	base, part, _ := strings.Cut(name, "_")
	offset, ok := w.offsets[base]
	if !ok {
		panic("no argument " + name)
	}
	if part == "len" {
		offset += 8
	}
	return fmt.Sprintf("%s+%d(FP)", name, offset)
}

func (w *writer) newLabel(name string) string {
	w.labels++
	return fmt.Sprintf("%s%d_%d", name, w.lanes(), w.labels)
}

func (w *writer) label(name string) { fmt.Fprintf(w.out, "\n%s:\n", name) }

// repeat emits: while counter ≥ step { body; counter −= step }.
func (w *writer) repeat(counter operand, step int, body func()) {
	loop, done := w.newLabel("loop"), w.newLabel("done")
	w.op("CMPQ", counter, imm(step))
	w.op("JLT", done)
	w.label(loop)
	body()
	w.op("SUBQ", imm(step), counter)
	w.op("CMPQ", counter, imm(step))
	w.op("JGE", loop)
	w.label(done)
}

func (w *writer) zero(registers ...operand) {
	for _, v := range registers {
		w.op("VXORPD", v, v, v)
	}
}

// The predicates of VCMPPD.
const (
	less         = "$0x11"
	notLess      = "$0x15" // true also for NaN
	notEqual     = "$0x04"
	greater      = "$0x1e"
	greaterEqual = "$0x1d"
)

// keepIf stores x in dst where a compares so with b, and zero elsewhere. dst
// must not be x.
func (w *writer) keepIf(a, predicate, b, x, dst operand) {
	if w.wide {
		w.op("VCMPPD", predicate, b, a, "K2")
		w.op("VMOVUPD.Z", x, "K2", dst)
		return
	}
	w.op("VCMPPD", predicate, b, a, dst)
	w.op("VANDPD", x, dst, dst)
}

// bitsIf stores in the general register dst a bit for each lane where a
// compares so with b.
func (w *writer) bitsIf(a, predicate, b, scratch, dst operand) {
	if w.wide {
		w.op("VCMPPD", predicate, b, a, "K2")
		w.op("KMOVB", "K2", dst)
		return
	}
	w.op("VCMPPD", predicate, b, a, scratch)
	w.op("VMOVMSKPD", scratch, dst)
}

// fold adds the upper half of an AVX-512 register to its lower half.
func (w *writer) fold(v, scratch operand) {
	if w.wide {
		w.op("VEXTRACTF64X4", "$1", v, ymm(scratch))
		w.op("VADDPD", ymm(scratch), ymm(v), ymm(v))
	}
}

// returnSum makes the sum of the lanes of v the result.
func (w *writer) returnSum(v, scratch operand) {
	w.fold(v, scratch)
	w.op("VEXTRACTF128", "$1", ymm(v), xmm(scratch))
	w.op("VADDPD", xmm(scratch), xmm(v), xmm(v))
	w.op("VHADDPD", xmm(v), xmm(v), xmm(v))
	w.op("VMOVSD", xmm(v), w.arg("ret"))
}

// constants is the read-only data of the kernels.
type constants struct{ splats []uint64 }

// bits and float return the address of a vector with the value in every lane.
func (w *writer) bits(value uint64) operand {
	i := slices.Index(w.data.splats, value)
	if i < 0 {
		i, w.data.splats = len(w.data.splats), append(w.data.splats, value)
	}
	return fmt.Sprintf("splats<>+%d(SB)", 64*i)
}

func (w *writer) float(value float64) operand { return w.bits(math.Float64bits(value)) }

const signBit = 1 << 63

func (c *constants) String() string {
	var out strings.Builder
	out.WriteString("\n#define SPLAT(offset, value)")
	for lane := range 8 {
		fmt.Fprintf(&out, " \\\n\tDATA splats<>+(offset+%d)(SB)/8, $value;", 8*lane)
	}
	out.WriteString("\n\n")
	for i, value := range c.splats {
		fmt.Fprintf(&out, "SPLAT(%d, 0x%016x)\n", 64*i, value)
	}
	fmt.Fprintf(&out, "GLOBL splats<>(SB), RODATA|NOPTR, $%d\n", 64*len(c.splats))

	out.WriteString("\n// Entry n of masks has all bits set in the lanes whose bit is set in n.\n")
	for n := range 16 {
		for lane := range 4 {
			if n>>lane&1 == 1 {
				fmt.Fprintf(&out, "DATA masks<>+%d(SB)/8, $-1\n", 32*n+8*lane)
			}
		}
	}
	out.WriteString("GLOBL masks<>(SB), RODATA|NOPTR, $512\n")
	return out.String()
}
