package estimate

import (
	"math"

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
