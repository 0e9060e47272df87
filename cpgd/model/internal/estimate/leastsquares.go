package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/objective"
	"github.com/conic/conic/internal/vec"
)

// AssessLeastSquares is [Assess] for sources of a fixed width, with no baseline. It
// fits no model of the noise, and so takes a small part of the time of their solve.
// The operator is placed at the sources, which have the given weights in it. residual
// is scratch memory. Of the result, it sets the errors, the χ² and the clipped samples.
//
// The χ² compares the residual with its own second differences, which hold white
// noise in full and little of anything smooth.
func AssessLeastSquares(d Data, operator objective.Local, weights, residual []float64, sources []Source) *Result {
	var gram block.Matrix
	covariance, weights := d.refitLinearly(residual, &gram, operator, weights)
	samples, dim, flaws := len(residual), d.Dim(), findRange(&d)
	for j, w := range d.Weights {
		if residual[j] *= math.Sqrt(w); w == 0 {
			samples--
		}
	}
	r := &Result{Freedom: float64(samples - (1+dim)*len(sources)), Correlation: 1, Sources: make([]Measured, len(sources))}
	r.Saturated = len(flaws.clipped)
	if r.Freedom < 1 {
		return r
	}
	least := flaws.leastVariance()
	if d.Weights != nil {
		least *= vec.MaxAbs(d.Weights)
	}
	r.KnownChiSquare = vec.Dot(residual, residual) / r.Freedom
	variance := max(r.KnownChiSquare, least)
	r.ChiSquare = variance / max(whiteVariance(residual)*float64(len(residual))/float64(samples), least)
	if len(sources) == 0 {
		return r
	}
	correlation := d.cellInflation(residual, variance, sources)
	for i, local := range d.localVariances(residual, variance, &gram, operator, sources) {
		deviation := func(k int) float64 {
			return standardError(covariance[(i*(1+dim)+k)*(1+dim)+k] * local * correlation)
		}
		s := &r.Sources[i]
		s.HeightError, s.XError, s.Saturated = deviation(0), deviation(1)/math.Abs(weights[i]), flaws.under(&d, &sources[i])
		if dim == 2 {
			s.YError = deviation(2) / math.Abs(weights[i])
		}
	}
	return r
}

// refitLinearly undoes the shrinkage of a penalty by one Gauss-Newton step. It stores
// K, and the residual that this leaves. It returns the new weights w, and the covariance
// of (δw, w δθ) for each atom under noise of the variance 1.
func (d *Data) refitLinearly(residual []float64, gram *block.Matrix, operator objective.Local, weights []float64) (covariance, refitted []float64) {
	const ridge = 1e-12 // of the diagonal, for atoms that the data cannot tell apart
	if operator.Residual(residual, weights, d.Values); len(weights) == 0 {
		return nil, nil
	}
	if d.Weights != nil {
		vec.Product(residual, residual, d.Weights)
	}
	operator.Gram(gram, d.Weights)
	b := gram.Size
	step, extra := make([]float64, len(weights)*b), make([]float64, len(weights)*b*b)
	objective.CorrelateJets(step, operator, b, residual, extra)
	clear(extra)
	for p := range step {
		extra[p*b+p%b] = ridge * gram.Diagonal(p / b)[p%b*(b+1)]
	}
	var factor block.Cholesky
	factor.Factor(gram, extra)
	factor.Solve(step, step)
	vec.Scale(step, -1, step) // since the residual is the fit less the data
	refitted = make([]float64, len(weights))
	for i, w := range weights {
		step[i*b] += w
		refitted[i] = math.Copysign(max(math.Abs(w), math.Abs(step[i*b])), w)
	}
	operator.Combine(residual, step)
	vec.Residual(residual, d.Values, residual)
	return factor.InverseDiagonal(), refitted
}

// whiteVariance returns the variance of the white noise that has the second
// differences of r.
func whiteVariance(r []float64) float64 {
	if len(r) < 3 {
		return vec.Dot(r, r) / float64(len(r))
	}
	var sum float64
	var buffer [256]float64
	for j := 0; j < len(r)-2; j += len(buffer) {
		bends := buffer[:min(len(buffer), len(r)-2-j)]
		vec.Filter(bends, r[j:], 1, []float64{1, -2, 1})
		sum += vec.Dot(bends, bends)
	}
	return sum / 6 / float64(len(r)-2)
}

// cellInflation returns how much more than white noise of the given variance the
// residual varies at the scale of the sources. It is 1 unless that is significant.
func (d *Data) cellInflation(residual []float64, variance float64, sources []Source) float64 {
	// A cell this wide has about the response of a source to correlated noise.
	s := &sources[len(sources)/2]
	side := min(int(2*math.SqrtPi*s.Sigma/d.Spacing(s.X))+1, d.columns())
	height := min(side, len(d.Axes[1]))
	var chi2, cells float64
	var buffer []float64
	for top := 0; top+height <= len(d.Axes[1]); top += height {
		sums := residual[top*d.columns():][:d.columns()] // down the columns
		for i := 1; i < height; i++ {
			buffer = vec.Resize(buffer, len(sums))
			sums = floats.AddTo(buffer, sums, residual[(top+i)*d.columns():][:len(sums)])
		}
		for left := 0; left+side <= len(sums); left += side {
			chi2, cells = chi2+square(floats.Sum(sums[left:left+side]))/float64(side*height)/variance, cells+1
		}
	}
	// The sums lose about half of a degree of freedom to each unknown.
	freedom := max(cells/4, cells-float64((1+d.Dim())*len(sources))/2)
	if excess(chi2, freedom) == 0 {
		return 1
	}
	return chi2 / freedom
}

// localVariances returns the variance of the residual under each source, Σφ²r²/Σφ², as
// in White's estimator. That matters for counts, and where a source fits badly. It
// keeps the overall variance unless theirs is significantly larger, and overwrites
// the residual.
func (d *Data) localVariances(residual []float64, variance float64, gram *block.Matrix, operator objective.Local, sources []Source) []float64 {
	if vec.Product(residual, residual, residual); d.Weights != nil {
		vec.Product(residual, residual, d.Weights)
	}
	local := make([]float64, len(sources))
	operator.Norms(local, residual)
	var chi2, total float64
	for i := range sources {
		// The samples count as (Σφ²)²/Σφ⁴, of which the fit of the source takes some.
		samples := power(math.Sqrt(2*math.Pi)*sources[i].Sigma/d.Spacing(sources[i].X), d.Dim())
		freedom := max(samples/4, samples-1-float64(d.Dim())/2)
		local[i] *= samples / freedom / (gram.Diagonal(i)[0] + 1e-300)
		chi2, total = chi2+freedom*local[i]/variance, total+freedom
	}
	for i := range local {
		if local[i] < variance || excess(chi2, total) == 0 {
			local[i] = variance
		}
	}
	return local
}
