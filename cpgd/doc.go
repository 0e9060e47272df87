// Package cpgd minimises a convex function of a measure,
//
//	J(ν) = R(∫ φ(θ) dν(θ)) + λ |ν|(Θ),
//
// by the conic particle gradient descent of L. Chizat, "Sparse Optimization on
// Measures with Over-parameterized Gradient Descent". The minimisers are sums
// of a few atoms, whose positions lie on no grid.
//
// A [Problem] joins a [Space] Θ, a [Dictionary] φ, a [Loss] R and λ. Package
// model has ready ones. [Solve] returns the atoms with a duality gap and needs
// no step size. [Descend] is the paper's Algorithm 1, for studying the method
// itself. Numbers of equations and statements refer to the paper.
//
// To read the source, start with problem.go, then descend.go for Algorithm 1,
// and solver.go for the loop of Solve.
package cpgd
