// Package transport solves the finite transport and matching problems behind
// the distances and the mirror rate of package theory. It knows no geometry:
// it takes positive masses and the distances between them.
package transport

// Problem holds two sets of positive masses and the distances between them.
type Problem struct {
	Rows, Columns []float64
	// Distances has Rows[i] to Columns[j] at i*len(Columns)+j. +Inf forbids
	// transport between the two.
	Distances []float64
}

// Edge is a pair that may be joined, in a problem where most may not.
type Edge struct {
	Row, Column int
	Length      float64
}

// from returns the distances from row i to every column.
func (p Problem) from(i int) []float64 {
	return p.Distances[i*len(p.Columns) : (i+1)*len(p.Columns)]
}
