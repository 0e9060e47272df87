package bump

import (
	"sync"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/objective"
	"github.com/conic/conic/internal/vec"
)

// Dictionary is a [Line] or an [Image].
type Dictionary interface {
	cpgd.Differentiable
	cpgd.Scaled
	cpgd.Accelerated
	// Space returns the box of the positions.
	Space() cpgd.Space
	// Size returns the width and the height of the atom of weight 1 at theta.
	Size(theta []float64) (sigma, height float64)
	// Invert turns the atoms upside down.
	Invert()
	// NewLocal is NewOperator, with all that the operator can do.
	NewLocal() objective.Local
}

var (
	_ Dictionary = (*Line)(nil)
	_ Dictionary = (*Image)(nil)
)

func value(phi Dictionary, dst, theta []float64) {
	o := phi.NewOperator()
	o.Place(theta)
	o.Apply(dst, []float64{1})
}

func jacobian(phi Dictionary, dst, theta []float64) {
	o := phi.NewLocal()
	o.Place(theta)
	n, unit := phi.Len(), make([]float64, 1+len(theta))
	for k := range theta {
		unit[k], unit[k+1] = 0, 1
		o.Combine(dst[k*n:(k+1)*n], unit)
	}
}

// spare holds the largest memory of operators that were released. A refit, a report and
// the next frame each need as much again, and new memory costs page faults.
var spare sync.Pool

// storage is the memory in which an operator keeps its atoms.
type storage struct {
	values []float64
	stored bool // whether it holds those that are placed
}

// resize makes room for n values, with arbitrary contents.
func (s *storage) resize(n int) {
	if n > cap(s.values) {
		if released, _ := spare.Get().(*[]float64); released != nil {
			s.values = *released
		}
	}
	s.values = vec.Resize(s.values, n)
}

// Release implements objective.Local.
func (s *storage) Release() {
	if values := s.values; values != nil {
		spare.Put(&values)
	}
	*s = storage{}
}
