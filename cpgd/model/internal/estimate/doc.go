// Package estimate fits a statistical model to a spectrum or an image:
//
//	yⱼ = baseline(xⱼ) + Σᵢ hᵢ profile((xⱼ − tᵢ)/σᵢ) + noiseⱼ.
//
// The sources share one profile, their widths scatter about one law, and the
// baseline is a spline. The noise has a floor and a gain, and may be correlated.
// Every choice (a source, a split, a free width, a parameter of the shape, a
// knot) is a test of the likelihood. [Fit] makes them in rounds, and
// docs/peaks.md describes each. A crowd may start from the certified solver instead.
// [Assess] and [AssessLeastSquares] give the errors of sources that are known.
//
// A cost is −2 log likelihood, and a gain is a fall in cost.
package estimate
