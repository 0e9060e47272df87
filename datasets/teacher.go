package datasets

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
)

// maxGenerated bounds the numbers that one generator returns.
const maxGenerated = 1 << 27

// Each generator has its own stream, so one seed can serve them all.
const (
	spikeStream = iota + 0x7eac4e0
	neuronStream
	sampleStream
	polynomialStream
	bumpStream
)

func badSetting(format string, args ...any) error {
	return fmt.Errorf("datasets: %w: %s", cpgd.ErrInvalid, fmt.Sprintf(format, args...))
}

// checkSizes reports sizes that are not positive or have too large a product.
func checkSizes(what string, a, b int) error {
	if a < 1 || b < 1 || a > maxGenerated/b {
		return badSetting("%s are %d and %d; they must be positive, with a product up to %d", what, a, b, maxGenerated)
	}
	return nil
}

// SpikeOptions configures [TorusSpikes].
type SpikeOptions struct {
	// Signed makes every second spike negative.
	Signed bool
	// Mass, if positive, is the total variation to which the weights are scaled.
	Mass float64
	// Separation is the least distance between two spikes.
	Separation float64
}

// TorusSpikes returns spikes with uniformly random positions on the d-torus and
// weights uniform in (0, 1], as a teacher for model.Dirichlet.
func TorusSpikes(d, count int, seed uint64, options *SpikeOptions) (cpgd.Measure, error) {
	var o SpikeOptions
	if options != nil {
		o = *options
	}
	if err := checkSizes("the dimension and the number of spikes", d, count); err != nil {
		return nil, err
	}
	if !(o.Mass >= 0 && o.Separation >= 0) || math.IsInf(o.Mass, 0) {
		return nil, badSetting("Mass is %g and Separation is %g; they must be finite and nonnegative", o.Mass, o.Separation)
	}
	rng, torus := rand.New(rand.NewPCG(seed, spikeStream)), cpgd.Torus(d)
	var spikes cpgd.Measure
	for misses := 0; len(spikes) < count; {
		position := make([]float64, d)
		for k := range position {
			position[k] = 2 * math.Pi * rng.Float64()
		}
		clash := false
		for i := 0; o.Separation > 0 && !clash && i < len(spikes); i++ {
			clash = torus.Distance(spikes[i].Position, position) < o.Separation
		}
		if !clash {
			spikes = append(spikes, cpgd.Atom{Weight: 1 - rng.Float64(), Position: position})
			continue
		}
		// Early spikes can leave no room for the rest, so begin again at times.
		if misses++; misses > 100_000 {
			return nil, badSetting("found no room for %d spikes at least %g apart", count, o.Separation)
		} else if misses%(200*count) == 0 {
			spikes = nil
		}
	}
	if total := spikes.Mass(); o.Mass > 0 {
		for i := range spikes {
			spikes[i].Weight *= o.Mass / total
		}
	}
	if o.Signed {
		spikes = spikes.Alternating()
	}
	return spikes, nil
}

// TeacherNeurons returns neurons of weight 1 at uniformly random points of the
// unit sphere with the given number of coordinates, as a teacher for
// model.TeacherStudent. A ReLU neuron has one coordinate more than its inputs.
func TeacherNeurons(coords, count int, seed uint64) (cpgd.Measure, error) {
	points, err := onSphere(coords, count, rand.New(rand.NewPCG(seed, neuronStream)))
	if err != nil {
		return nil, err
	}
	teacher := make(cpgd.Measure, count)
	for i := range teacher {
		teacher[i] = cpgd.Atom{Weight: 1, Position: mat.Row(nil, i, points)}
	}
	return teacher, nil
}

// SphereSamples returns inputs for a network: rows that are uniformly random on
// the unit sphere with the given number of coordinates.
func SphereSamples(coords, count int, seed uint64) (*mat.Dense, error) {
	return onSphere(coords, count, rand.New(rand.NewPCG(seed, sampleStream)))
}

func onSphere(coords, count int, rng *rand.Rand) (*mat.Dense, error) {
	if err := checkSizes("the numbers of coordinates and of points", coords, count); err != nil {
		return nil, err
	}
	points := mat.NewDense(count, coords, nil)
	for i := range count {
		row := points.RawRowView(i)
		for k := range row {
			row[k] = rng.NormFloat64()
		}
		floats.Scale(1/floats.Norm(row, 2), row)
	}
	return points, nil
}

// Trigonometric is the polynomial Σ Cos[k] cos kθ + Sin[k] sin kθ on the circle.
// Its methods fit model.Scalar.
type Trigonometric struct {
	Cos []float64 `json:"cos"`
	Sin []float64 `json:"sin"`
}

// RandomTrigonometric returns a polynomial of the given degree with mean zero,
// whose other coefficients are normal with the variance 1/degree. Its values
// are then standard normal.
func RandomTrigonometric(degree int, seed uint64) (Trigonometric, error) {
	if degree < 1 || degree > maxGenerated/2 {
		return Trigonometric{}, badSetting("the degree is %d; it must be from 1 to %d", degree, maxGenerated/2)
	}
	rng, deviation := rand.New(rand.NewPCG(seed, polynomialStream)), 1/math.Sqrt(float64(degree))
	p := Trigonometric{make([]float64, degree+1), make([]float64, degree+1)}
	for k := 1; k <= degree; k++ {
		p.Cos[k], p.Sin[k] = deviation*rng.NormFloat64(), deviation*rng.NormFloat64()
	}
	return p, nil
}

// At returns the value at the angle theta[0].
func (p Trigonometric) At(theta []float64) float64 {
	value, _ := p.evaluate(theta[0])
	return value
}

// Gradient stores in dst[0] the derivative at the angle theta[0].
func (p Trigonometric) Gradient(dst, theta []float64) { _, dst[0] = p.evaluate(theta[0]) }

func (p Trigonometric) evaluate(angle float64) (value, slope float64) {
	sin1, cos1 := math.Sincos(angle)
	sin, cos := 0.0, 1.0
	for k := range max(len(p.Cos), len(p.Sin)) {
		if k < len(p.Cos) {
			value, slope = value+p.Cos[k]*cos, slope-float64(k)*p.Cos[k]*sin
		}
		if k < len(p.Sin) {
			value, slope = value+p.Sin[k]*sin, slope+float64(k)*p.Sin[k]*cos
		}
		sin, cos = sin*cos1+cos*sin1, cos*cos1-sin*sin1
	}
	return value, slope
}
