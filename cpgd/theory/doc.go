// Package theory evaluates the statements of Chizat's "Sparse Optimization on
// Measures with Over-parameterized Gradient Descent" on any [cpgd.Model].
//
// Near a minimizer (Section 3), start from [Analyze]. Its [Local] reports on the
// assumptions (A4) and (A5), and gives the kernels K and H, the local moments,
// both expansions of Proposition 3.7, the sharpness along a run and the
// predicted linear rate.
//
// Far from it (Section 4), [Mirror] is the mirror rate function Q with the
// bounds that rest on it, [Prior] gives H̄ and the bound of Lemma E.1, and
// [PathNorm] measures the constant B.
//
// [WassersteinFisherRao], [ConeDistance], [BoundedLipschitz],
// [WassersteinInfinity], [RelativeEntropy] and [Match] compare measures.
//
// A signed measure lives on two copies of the space, one for each sign
// (Appendix A). On a sphere, vectors and matrices are in the normal coordinates
// that [cpgd.Space.Frame] fixes at each atom.
package theory
