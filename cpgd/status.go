package cpgd

// Status tells why a computation stopped.
type Status string

const (
	// Converged means that the tolerance was met.
	Converged Status = "converged"
	// Cancelled means that the context ended first.
	Cancelled Status = "cancelled"
	// IterationLimit means that the allowed rounds or steps were used up.
	IterationLimit Status = "iteration limit"
	// AtomLimit means that progress needs more atoms than are allowed.
	AtomLimit Status = "atom limit"
	// Stalled means that progress had stopped or become very slow, because of
	// rounding, of kinks in φ, or of a minimiser that is not sparse.
	Stalled Status = "stalled"
	// Diverged is the status of a [Run] that comes with [ErrDiverged].
	Diverged Status = "diverged"
)
