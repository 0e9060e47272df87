package cpgd

import (
	"errors"
	"fmt"
	"math"
)

// Every error of this package wraps one of these, for use with [errors.Is].
var (
	// ErrInvalid reports an argument that makes no sense.
	ErrInvalid = errors.New("invalid input")
	// ErrFunction reports that φ, its Jacobian, a kernel or a loss returned
	// NaN, an infinity or an impossible value, or panicked.
	ErrFunction = errors.New("faulty function")
	// ErrDiverged reports steps that are too long for the problem.
	ErrDiverged = errors.New("diverged")
)

func invalid(format string, args ...any) error {
	return fmt.Errorf("cpgd: %w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// fault carries an error from an inner loop up to the exported function, which
// recovers it with catch.
type fault struct{ err error }

func failFunction(format string, args ...any) {
	panic(fault{fmt.Errorf("cpgd: %w: %s", ErrFunction, fmt.Sprintf(format, args...))})
}

// catch, deferred, stores the error of a fault in err.
func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case fault:
		*err = r.err
	default:
		panic(r)
	}
}

// blame, deferred, turns a panic of the user's function into a fault.
func blame(function string) {
	switch r := recover().(type) {
	case nil:
	case fault:
		panic(r)
	default:
		failFunction("%s panicked: %v", function, r)
	}
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// firstNonFinite returns the index of the first NaN or infinity in x, or -1.
func firstNonFinite(x []float64) int {
	for i, v := range x {
		if !finite(v) {
			return i
		}
	}
	return -1
}
