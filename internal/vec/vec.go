// Package vec holds the inner loops of the library. On amd64 they run as AVX2
// or AVX-512 assembly, whichever the processor has; elsewhere, and under the
// purego build tag, as plain Go. The paths agree to rounding, and each gives
// the same bits for the same input.
//
// A function on slices works on the length of its first argument, and panics if
// another is shorter. A destination may be one of the sources, but must not
// overlap one otherwise.
package vec

//go:generate go run ./gen

// Level is a set of vector instructions.
type Level uint8

// The levels, in increasing order.
const (
	Portable Level = iota
	AVX2           // with FMA
	AVX512         // F, DQ, BW and VL
)

// level selects the kernels. Only tests change it.
var level = detect()

func (l Level) String() string { return [...]string{"portable", "AVX2", "AVX-512"}[l] }

// first returns the first n entries of x, which must have as many.
func first(x []float64, n int) []float64 { return x[:len(x):len(x)][:n] }
