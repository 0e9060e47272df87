package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/conic/conic/internal/vec"
)

// noise is the model of the noise. Its variance and its changes from place to
// place come from differences of the residual, which structure disturbs least.
// What the differences miss of correlated noise is in the inflations.
type noise struct {
	// At the level μ the variance is floor + gain · max(0, μ − base).
	floor, gain, base float64
	// count is the size of one count, or zero. The variance is at least Poisson's.
	count float64
	// skewness is that of a sample. It makes high values likelier than they are
	// for a Gaussian.
	skewness float64
	// marginal is the variance of the residual over that above, and white the same
	// if it is near enough to 1 for white noise.
	marginal, white float64
	// matched and curved hold, for each rung of the ladder, the same ratio for the
	// residual under the two filters of the scan.
	matched, curved []float64
}

// fewestCounts is the least mean that is assumed for counts, so that one count
// where the fit has none does not outweigh everything else.
const fewestCounts = 0.1

func (n *noise) variance(level float64) float64 {
	v := n.floor
	if level > n.base {
		v += n.gain * (level - n.base)
	}
	if n.count > 0 {
		return max(v, n.count*max(level, fewestCounts*n.count))
	}
	return v
}

// deviation returns the least standard deviation of a sample.
func (n *noise) deviation() float64 { return math.Sqrt(n.variance(n.base)) }

// noiseSamples is how many samples measure the noise, at most.
const noiseSamples = 1 << 15

// differences returns, at a selection of the samples, the squared differences of
// precision · residual, scaled to the variance of white noise. They have the given
// even order along the rows, and in an image also the second order across them.
func (m *model) differences(order int) (at []int, squares []float64) {
	w, rows, taps, step := m.columns(), []float64{1}, make([]float64, order+1), 1
	if w <= order {
		step = w
	} else if len(m.Axes[1]) > order {
		rows = []float64{1, -2, 1}
	}
	for k := range taps {
		taps[k] = float64(combin.Binomial(order, k) * (1 - 2*(k%2)))
	}
	margin, norm2 := order/2*step+len(rows)/2*w, vec.Dot(taps, taps)*vec.Dot(rows, rows)
	stride := m.stride(noiseSamples)
	at, squares = make([]int, 0, len(m.residual)/stride), make([]float64, 0, len(m.residual)/stride)
	for j := margin; j < len(m.residual)-margin; j += stride {
		var sum float64
		usable := step > 1 || j%w >= order/2 && j%w < w-order/2
		for row, factor := range rows {
			for k, tap := range taps {
				i := j - margin + row*w + k*step
				sum, usable = sum+factor*tap*m.precision[i]*m.residual[i], usable && m.precision[i] > 0 && m.flaws.of[i] == sound
			}
		}
		if usable {
			at, squares = append(at, j), append(squares, sum*sum/norm2)
		}
	}
	return at, squares
}

// measureNoise sets the noise and the precision from the residual. Where five
// samples lie clearly above the fit, a source is missing, and raises the level.
func (m *model) measureNoise(fitted bool) {
	const (
		smoothed = 30 // the ratio of the variances of low and high differences
		clearly  = 3  // deviations
		fewest   = 6  // differences that can measure a noise
	)
	m.resetPrecision()
	f, n := &m.flaws, &m.noise
	least := f.leastVariance()
	// High differences hold the least of the sources. But of smoothed noise they hold
	// little more than the rounding, which is not what the weights should follow.
	at, squares := m.differences(min(8/m.dim, 2+len(m.Values)/32*2))
	if !m.white && m.dim == 1 {
		if low, plain := m.differences(2); Median(plain) > smoothed*Median(squares) {
			at, squares = low, plain
		}
	}
	before, raised := *n, 0.5
	*n = noise{floor: least, matched: n.matched, curved: n.curved}
	if len(at) >= fewest {
		n.floor = meanSquare(squares, 4, least)
	}
	if !fitted {
		before, raised = *n, 1
	}
	fit := func(j int) float64 { return m.Values[j] - m.residual[j] }
	level := func(j int) float64 {
		if j >= 2 && j < len(m.residual)-2 {
			r := m.residual[j-2 : j+3]
			if sum := r[0] + r[1] + r[2] + r[3] + r[4]; sum > 0 && sum*sum > 5*clearly*clearly*before.variance(fit(j)) {
				return fit(j) + sum/5*raised
			}
		}
		return fit(j)
	}
	levels, highest := make([]float64, len(at)), make([]float64, len(at))
	for k, j := range at {
		if levels[k], highest[k] = fit(j), math.Inf(-1); !fitted {
			levels[k] = level(j)
		}
		for i := max(0, j-4); i < min(len(m.Values), j+5); i++ {
			v := m.Values[i]
			if fitted {
				v = level(i)
			}
			if v > highest[k] {
				highest[k] = v
			}
		}
	}
	if !m.weighted() {
		n.fitGain(squares, levels, highest, least)
	}
	if !m.weighted() && f.counts && poissonian(squares, levels, f.quantum) {
		n.count = f.quantum
	}
	if n.gain == 0 && n.count == 0 {
		vec.Scale(m.precision, 1/n.deviation(), m.precision)
	} else {
		for j := range m.precision {
			m.precision[j] /= math.Sqrt(n.variance(level(j)))
		}
	}
	for k, level := range levels {
		squares[k] /= n.variance(level)
	}
	m.localise(at, squares, least/n.floor)
	m.measureMoments(fitted)
}

// resetPrecision sets the precision to what the caller's weights and the flaws say of it.
// A clipped sample counts only while the fit is below it.
func (m *model) resetPrecision() {
	if vec.Affine(m.precision, 0, m.Values, 1); m.weighted() {
		unit := 1 / vec.MaxAbs(m.Weights)
		for j, w := range m.Weights {
			m.precision[j] = math.Sqrt(unit * w)
		}
	}
	for j, f := range m.flaws.of {
		if f != sound && (f == masked || f == filled || f == clipped && m.residual[j] <= 0) {
			m.precision[j] = 0
		}
	}
}

// weighted reports whether the caller knows how the variances differ.
func (d *Data) weighted() bool { return d.Weights != nil && !d.Masks }

// poissonian reports whether, where there are several counts, the noise is not
// clearly less than that of counts.
func poissonian(squares, levels []float64, count float64) bool {
	var ratios []float64
	for k, level := range levels {
		if level > 3*count {
			ratios = append(ratios, squares[k]/(count*level))
		}
	}
	return len(ratios) < 20 || meanSquare(ratios, 4, 0) > 0.25
}

// fitGain regresses the squared differences on their levels, as a gamma model that
// limits outliers, and keeps the gain if it is significant. What a narrow source
// leaves in them grows as the square of the highest level nearby, and is no noise.
func (n *noise) fitGain(squares, levels, highest []float64, least float64) {
	const (
		lowest      = 0.05 // the share of the levels that may be flaws of the fit
		outlier     = 12   // times the variance
		significant = 30   // neighbouring differences are correlated, so this is about 12
	)
	base, unit := quantile(levels, lowest), math.Sqrt(n.floor)
	if len(levels) == 0 || slices.Max(levels) < base+unit {
		return
	}
	// The variance, in units of the floor, is terms · (1, level, highest²).
	count := len(levels)
	regressors, observed := make([]float64, 3*count), make([]float64, count)
	for k, level := range levels {
		regressors[k], regressors[count+k], regressors[2*count+k] = 1, max(0, level-base)/unit, square(max(0, highest[k]-base)/unit)
	}
	vec.Scale(observed, 1/n.floor, squares)
	variances, ratios, scaled := make([]float64, count), make([]float64, count), make([]float64, 3*count)
	// fit returns the terms and the cost, after some steps of Fisher's scoring.
	fit := func(terms [3]float64) (_ [3]float64, cost float64) {
		for range 8 {
			vec.Filter(variances, regressors, count, terms[:])
			for k, v := range variances {
				scaled[k] = 1 / v
				if ratios[k] = observed[k]*scaled[k] - 1; ratios[k] > outlier-1 {
					ratios[k] = outlier - 1
				}
			}
			vec.Product(scaled[count:2*count], regressors[count:], scaled)
			vec.Product(scaled[2*count:], regressors[2*count:], scaled)
			var normal [9]float64
			var rhs [3]float64
			vec.Cross(&normal, scaled, count, scaled, count, count)
			rhs[0], rhs[1], rhs[2] = vec.Dot3(ratios, scaled)
			for a, term := range terms {
				if term == 0 {
					hold(&normal, a)
				}
			}
			// A term that would turn negative shrinks, and the others do without it.
			for again := true; again; {
				inverse := normal
				invert(inverse[:], 3)
				next := terms
				again = false
				for a := range 3 {
					if next[a] += vec.Dot(rhs[:], inverse[3*a:]); next[a] < terms[a]/8 && !again {
						for b := range 3 {
							rhs[b] += normal[3*b+a] * terms[a] * 7 / 8
						}
						terms[a], again = terms[a]/8, true
						hold(&normal, a)
					}
				}
				if !again {
					terms = next
				}
			}
		}
		for k, v := range variances {
			cost += math.Log(v) + ratios[k]
		}
		return terms, cost
	}
	with, cost := fit([3]float64{1, 0.01, 1e-8})
	if _, without := fit([3]float64{1, 0, max(with[2], 1e-6)}); without-cost > significant {
		n.floor, n.gain, n.base = max(least, with[0]*n.floor), with[1]*unit, base
	}
}

// hold takes unknown a out of normal equations; see invert.
func hold(normal *[9]float64, a int) {
	clear(normal[3*a:][:3])
	normal[a], normal[3+a], normal[6+a] = 0, 0, 0
}

// localise lets the precision change from tile to tile, if the standardised
// squares at the given samples clearly do.
func (m *model) localise(at []int, squares []float64, least float64) {
	const (
		perTile = 40  // squares; a tile is averaged with its neighbours
		clearly = 2.5 // a ratio of variances that is five standard errors of such an average
		margin  = 1.2 // and one of them
	)
	side, reach := perTile*m.stride(noiseSamples), 3
	if m.dim == 2 {
		side, reach = int(math.Sqrt(float64(side)))+1, 1
	}
	across, down := (m.columns()+side-1)/side, (len(m.Axes[1])+side-1)/side
	tile := func(j int) int { return j/m.columns()/side*across + j%m.columns()/side }
	members, variances := make([][]float64, across*down), make([]float64, across*down)
	for k, j := range at {
		members[tile(j)] = append(members[tile(j)], squares[k])
	}
	if m.noise.count > 0 {
		least = 1
	}
	for t := range variances {
		variances[t] = meanSquare(members[t], 4, least)
	}
	factors, uneven := make([]float64, len(variances)), false
	for t := range factors {
		var sum, count float64
		for i := max(0, t/across-reach); i <= min(down-1, t/across+reach); i++ {
			for k := max(0, t%across-reach); k <= min(across-1, t%across+reach); k++ {
				size := float64(len(members[i*across+k]))
				sum, count = sum+size*variances[i*across+k], count+size
			}
		}
		if factors[t] = 1; count >= 3*perTile {
			factors[t] = 1 / math.Sqrt(margin*sum/count)
			uneven = uneven || sum > clearly*count || clearly*clearly*sum < count
		}
	}
	for j := 0; uneven && j < len(m.precision); {
		end := min(j+side, (j/m.columns()+1)*m.columns())
		vec.Scale(m.precision[j:end], factors[tile(j)], m.precision[j:end])
		j = end
	}
}

// measureMoments sets the marginal variance and the skewness of the noise.
func (m *model) measureMoments(fitted bool) {
	const (
		whitest = 1.5 // the marginal variance up to which the differences may be that wrong
		farOut  = 10  // deviations
	)
	// Second differences keep 1/√6 of the skewness, and little of missing sources.
	var bends, squares []float64
	for j, stride := 1, m.stride(noiseSamples); j < len(m.residual)-1; j += stride {
		if p, r := m.precision[j], m.residual[j-1:j+2]; p > 0 && m.flaws.of[j] == sound {
			if squares = append(squares, square(p*r[1])); m.precision[j-1] > 0 && m.precision[j+1] > 0 {
				bends = append(bends, p*(2*r[1]-r[0]-r[2])/math.Sqrt(6))
			}
		}
	}
	n, least := &m.noise, 1/whitest
	if n.count > 0 {
		least = 1
	}
	n.marginal = max(least, meanSquare(squares, 5, 0)/m.freedomShare())
	n.white = min(n.marginal, whitest)
	var second, third, count float64
	for _, z := range bends {
		if math.Abs(z) < farOut {
			second, third, count = second+z*z, third+z*z*z, count+1
		}
	}
	if skewness := third / count / math.Pow(second/count, 1.5); fitted && skewness > 3*math.Sqrt(6/count) {
		n.skewness = skewness * math.Sqrt(6)
	}
}

// unknowns returns the number of parameters of the fit.
func (m *model) unknowns() int {
	count := (1 + m.dim) * len(m.sources)
	if m.surface != nil {
		count += m.surface.Size().X * m.surface.Size().Y
	}
	return count
}

// freedomShare returns the share of the noise that the fit leaves in the residual.
func (m *model) freedomShare() float64 {
	return max(0.25, 1-float64(m.unknowns())/float64(len(m.Values)))
}

// inflation interpolates the ratios of the rungs at a width, in samples.
func inflation(rungs []float64, sigma float64) float64 {
	place := clamp(math.Log2(sigma/ladder(0)), 0, float64(len(rungs)-1))
	k := int(place)
	return rungs[k] * math.Pow(rungs[min(k+1, len(rungs)-1)]/rungs[k], place-float64(k))
}

// Bounds on the misfit. Above the upper one, lines 3σ apart would pass for one.
const (
	minMisfit = 2e-4
	maxMisfit = 0.02
	// Spots whose widths scatter by more than this are no points, and may have any shape.
	extendedScatter, extendedMisfit = 0.15, 0.1
)

// effectivePrecision stores in dst one over the standard deviation that each sample has
// in effect at the scale of a source: that of the noise, whose variance is inflated by
// the given factor, with a share of the height of the sources nearby. That share is
// the same in neighbouring samples, so it counts once for each of them.
func (m *model) effectivePrecision(dst []float64, factor float64, misfit func(*Source) float64) {
	const core, farthest = 2.5, 40 // σ
	clear(dst)
	for i := range m.sources {
		s := &m.sources[i]
		size := misfit(s) * min(math.Abs(s.Height), m.flaws.hi-m.flaws.lo) * math.Sqrt(m.norm2(s))
		visible := 5 * size / (m.noise.deviation() * math.Sqrt(factor))
		if visible < 1 {
			continue
		}
		window := m.around(s, min(farthest, core*math.Cbrt(visible)))
		k := 1 / square(core*s.Sigma)
		m.eachRow(window, func(_, from, _ int) {
			down := 1 + k*square(m.Axes[1][from/m.columns()]-s.Y)
			for j, x := range m.Axes[0][window.Min.X:window.Max.X] {
				spread := down + k*square(x-s.X)
				dst[from+j] += size * size / (spread * spread * spread)
			}
		})
	}
	inChunks(len(dst), func(from, to int) { // p/√(p² variance + factor)
		out, p := dst[from:to], m.precision[from:]
		vec.Product(out, out, p)
		vec.Product(out, out, p)
		vec.Affine(out, 1, out, factor)
		vec.InverseSqrt(out, out)
		vec.Product(out, out, p)
	})
}

// reweigh sets the weights of the fit.
func (m *model) reweigh() { m.weigh(func(*Source) float64 { return m.misfit }) }

// weigh sets the weights for the given misfit of each source.
func (m *model) weigh(misfit func(*Source) float64) {
	m.effectivePrecision(m.root, m.inflation(), misfit)
	for _, j := range m.flaws.clipped {
		m.root[j] = 0
	}
}

// inflation returns the factor on the variance that the weights allow for. The lowest
// rungs see too little of correlated noise to keep the baseline from following it.
func (m *model) inflation() float64 {
	return inflation(m.noise.curved, max(m.typical(), ladder(3-m.dim)))
}
