package datasets

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
)

// NoisyLine returns samples at x = 0, 1, … of a sum of Gaussian bumps plus
// normal noise, and the bumps as atoms whose weights are their heights. Sigma
// and noise are standard deviations. The heights are uniform from 0.5 to 1.5,
// and the centres uniform, 3σ from the ends where there is room.
func NoisyLine(samples, count int, sigma, noise float64, seed uint64) (x, y []float64, truth cpgd.Measure, err error) {
	if y, truth, err = noisyBumps(1, samples, 1, count, sigma, noise, seed); err != nil {
		return nil, nil, nil, err
	}
	x = make([]float64, samples)
	for j := range x {
		x[j] = float64(j)
	}
	return x, y, truth, nil
}

// NoisyImage is [NoisyLine] in two dimensions. A position is (column, row), and
// the first pixel is centred at (0, 0).
func NoisyImage(rows, columns, count int, sigma, noise float64, seed uint64) (image *mat.Dense, truth cpgd.Measure, err error) {
	pixels, truth, err := noisyBumps(rows, columns, 2, count, sigma, noise, seed)
	if err != nil {
		return nil, nil, err
	}
	return mat.NewDense(rows, columns, pixels), truth, nil
}

func noisyBumps(rows, columns, dim, count int, sigma, noise float64, seed uint64) ([]float64, cpgd.Measure, error) {
	if err := checkSizes("the numbers of rows and of columns", rows, columns); err != nil {
		return nil, nil, err
	}
	switch {
	case count < 0 || count > maxGenerated/8:
		return nil, nil, badSetting("the number of bumps is %d; it must be from 0 to %d", count, maxGenerated/8)
	case !(sigma > 0 && noise >= 0) || math.IsInf(sigma+noise, 0):
		return nil, nil, badSetting("sigma is %g and the noise is %g; they must be finite, and sigma positive", sigma, noise)
	}
	rng := rand.New(rand.NewPCG(seed, bumpStream))
	// profile draws a centre, and returns the bump from the sample first on.
	// Past 9σ it is below rounding.
	profile := func(size int) (centre float64, first int, values []float64) {
		span := float64(size - 1)
		margin := min(3*sigma, span/4)
		centre = margin + (span-2*margin)*rng.Float64()
		first = int(max(0, math.Ceil(centre-9*sigma)))
		for j := float64(first); j <= min(span, centre+9*sigma); j++ {
			z := (j - centre) / sigma
			values = append(values, math.Exp(-z*z/2))
		}
		return centre, first, values
	}
	pixels, truth := make([]float64, rows*columns), make(cpgd.Measure, count)
	for i := range truth {
		height := 0.5 + rng.Float64()
		x, left, across := profile(columns)
		y, top, down := profile(rows)
		truth[i] = cpgd.Atom{Weight: height, Position: []float64{x, y}[:dim:dim]}
		for r, a := range down {
			for c, b := range across {
				pixels[(top+r)*columns+left+c] += height * a * b
			}
		}
	}
	for j := range pixels {
		pixels[j] += noise * rng.NormFloat64()
	}
	return pixels, truth, nil
}
