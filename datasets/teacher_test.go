package datasets_test

import (
	"errors"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/datasets"
)

func TestTorusSpikesKeepTheirOptions(t *testing.T) {
	options := &datasets.SpikeOptions{Signed: true, Mass: 2, Separation: 1}
	var last cpgd.Measure
	for seed := range uint64(20) {
		spikes, err := datasets.TorusSpikes(1, 5, seed, options)
		again, _ := datasets.TorusSpikes(1, 5, seed, options)
		if err != nil || len(spikes) != 5 || math.Abs(spikes.Mass()-2) > 1e-14 || !reflect.DeepEqual(spikes, again) || reflect.DeepEqual(spikes, last) {
			t.Fatalf("seed %d: %v\n%v", seed, err, spikes)
		}
		for i, a := range spikes {
			for _, b := range spikes[:i] {
				if cpgd.Torus(1).Distance(a.Position, b.Position) < 1 || a.Weight < 0 != (i%2 == 1) {
					t.Fatalf("seed %d:\n%v", seed, spikes)
				}
			}
		}
		last = spikes
	}
}

func TestPointsAreUniformOnTheSphere(t *testing.T) {
	x, err := datasets.SphereSamples(3, 20000, 1)
	teacher, other := datasets.TeacherNeurons(3, 2, 1)
	if err != nil || other != nil {
		t.Fatal(err, other)
	}
	// On S², each coordinate is uniform in [−1, 1].
	if mean, variance := stat.MeanVariance(mat.Col(nil, 2, x), nil); math.Abs(mean) > 0.02 || math.Abs(variance-1./3) > 0.01 {
		t.Errorf("a coordinate has the mean %g and the variance %g", mean, variance)
	}
	if a := teacher[0]; a.Weight != 1 || !cpgd.Sphere(2).Contains(a.Position) || a.Position[0] == x.At(0, 0) {
		t.Errorf("the first neuron is %v and the first sample %v", a, x.RawRowView(0))
	}
}

func TestTrigonometricIsItsSeries(t *testing.T) {
	p, slope := datasets.Trigonometric{Cos: []float64{1, 2}, Sin: []float64{0, 0, 0, 4}}, []float64{0}
	p.Gradient(slope, []float64{0.7})
	if got := p.At([]float64{0.7}); math.Abs(got-1-2*math.Cos(0.7)-4*math.Sin(2.1)) > 1e-14 || math.Abs(slope[0]+2*math.Sin(0.7)-12*math.Cos(2.1)) > 1e-14 {
		t.Errorf("the value is %g and the slope %g", got, slope[0])
	}
	values := make([]float64, 3000)
	for seed := range values {
		p, _ := datasets.RandomTrigonometric(5, uint64(seed))
		values[seed] = p.At([]float64{1})
	}
	if mean, variance := stat.MeanVariance(values, nil); math.Abs(mean) > 0.08 || math.Abs(variance-1) > 0.1 {
		t.Errorf("the values have the mean %g and the variance %g", mean, variance)
	}
}

func TestNoisyBumpsAreTheirTruthPlusNoise(t *testing.T) {
	for _, noise := range []float64{0, 0.1} {
		x, y, line, err := datasets.NoisyLine(2000, 9, 2, noise, 1)
		image, spots, other := datasets.NoisyImage(30, 70, 9, 2, noise, 1)
		if err != nil || other != nil || len(line) != 9 || len(spots) != 9 {
			t.Fatal(err, other, line, spots)
		}
		signal := func(truth cpgd.Measure, at ...float64) (sum float64) {
			for _, a := range truth {
				bump := a.Weight
				for k, centre := range a.Position {
					bump *= math.Exp(-(at[k] - centre) * (at[k] - centre) / 8)
				}
				sum += bump
			}
			return sum
		}
		for j := range y {
			y[j] -= signal(line, x[j])
		}
		image.Apply(func(row, column int, v float64) float64 { return v - signal(spots, float64(column), float64(row)) }, image)
		for _, residual := range [][]float64{y, image.RawMatrix().Data} {
			if got := stat.StdDev(residual, nil); math.Abs(got-noise) > 0.06*noise+1e-15 {
				t.Errorf("the residual has the deviation %g, want %g", got, noise)
			}
		}
	}
}

func TestGeneratorsRejectBadSettings(t *testing.T) {
	var errs [9]error
	_, errs[0] = datasets.TorusSpikes(0, 1, 0, nil)
	_, errs[1] = datasets.TorusSpikes(1, 7, 0, &datasets.SpikeOptions{Separation: 1})
	_, errs[2] = datasets.TorusSpikes(1, 7, 0, &datasets.SpikeOptions{Mass: math.NaN()})
	_, errs[3] = datasets.TeacherNeurons(3, -1, 0)
	_, errs[4] = datasets.SphereSamples(1<<20, 1<<20, 0)
	_, errs[5] = datasets.RandomTrigonometric(0, 0)
	_, _, _, errs[6] = datasets.NoisyLine(10, 1, 0, 0, 0)
	_, _, errs[7] = datasets.NoisyImage(10, 0, 1, 1, 0, 0)
	_, _, errs[8] = datasets.NoisyImage(10, 10, -1, 1, 0, 0)
	for i, err := range errs {
		if !errors.Is(err, cpgd.ErrInvalid) {
			t.Errorf("case %d: got %v", i, err)
		}
	}
}
