package viz

import (
	"errors"
	"math"

	"github.com/conic/conic/cpgd/theory"
)

// Expansion draws the exact J − J* along a run with the three terms of its
// expansion, Proposition 3.7, and their sum. The trace comes from
// [theory.Local.Trace].
func Expansion(t theory.Trace) *Figure {
	if len(t.Sum) == 0 {
		return failed(errors.New("the trace has no terms: its run must record the particles"))
	}
	// A term far below the gap would only squeeze the rest.
	return Convergence(
		Line("exact", t.Steps, t.Gap).Colored(Grey).Width(4).Faint(),
		Line("bias", t.Steps, t.Bias),
		Line("variance", t.Steps, t.Variance),
		Line("stray mass", t.Steps, t.Stray),
		Line("sum", t.Steps, t.Sum).Colored(Ink).Dashed().Width(1.2),
	).YRange(extent(t.Gap).lo/1e3, math.Inf(1))
}
