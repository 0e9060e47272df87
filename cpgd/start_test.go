package cpgd_test

import (
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/conic/conic/cpgd"
)

// integral returns ∫ f dν.
func integral(nu cpgd.Measure, f func(theta []float64) float64) (sum float64) {
	for _, a := range nu {
		sum += a.Weight * f(a.Position)
	}
	return sum
}

func TestGridPositions(t *testing.T) {
	space := cpgd.Product(cpgd.Interval(1, 3), cpgd.Torus(1))
	const pi = math.Pi
	nearMeasure(t, "centres", space, ok(cpgd.GridStart(space, 2, 2)),
		cpgd.Measure{atomAt(0.5, 1.5, pi/2), atomAt(0.5, 1.5, 1.5*pi), atomAt(0.5, 2.5, pi/2), atomAt(0.5, 2.5, 1.5*pi)}, 1e-15)
	nearMeasure(t, "nodes", space, ok(cpgd.NodeStart(space, 3, 3, 1)), cpgd.Measure{atomAt(1, 1, 0), atomAt(1, 2, 0), atomAt(1, 3, 0)}, 1e-15)
	if radii := ok(cpgd.GridStart(space, 0.25, 2, 1)).Alternating().Radii(); !reflect.DeepEqual(radii, []float64{0.5, -0.5}) {
		t.Errorf("the radii are %v", radii)
	}
}

func TestStartsAreUniformOnSpheres(t *testing.T) {
	for d := 1; d <= 2; d++ {
		sphere := cpgd.Sphere(d)
		for name, nu := range map[string]cpgd.Measure{
			"grid":   ok(cpgd.GridStart(sphere, 1, 500)),
			"nodes":  ok(cpgd.NodeStart(sphere, 1, 500)),
			"random": ok(cpgd.RandomStart(sphere, 1, 20000, 1)),
			"normal": ok(cpgd.NormalStart(sphere, 1/math.Sqrt(float64(d+1)), 40000, 1)),
		} {
			near(t, name+": the mass on the sphere", integral(nu, func(x []float64) float64 {
				if sphere.Contains(x) {
					return 1
				}
				return 0
			}), 1, 0.02)
			for k := range d + 1 {
				near(t, name+": a mean", integral(nu, func(x []float64) float64 { return x[k] }), 0, 0.02)
				near(t, name+": a second moment", integral(nu, func(x []float64) float64 { return x[k] * x[k] }), 1/float64(d+1), 0.02)
			}
		}
	}
}

func TestPriorsHaveTheirMoments(t *testing.T) {
	space, density := cpgd.Interval(0, 2), func(x []float64) float64 { return 3 * x[0] * x[0] }
	for name, nu := range map[string]cpgd.Measure{
		"sampled":  ok(cpgd.PriorStart(space, density, 20000, 1)),
		"weighted": ok(ok(cpgd.GridStart(space, space.Volume(), 100)).Weighted(density)),
	} {
		near(t, name+": the mass", nu.Mass(), 8, 0.1)
		near(t, name+": the mean", integral(nu, func(x []float64) float64 { return x[0] })/nu.Mass(), 1.5, 0.01)
	}
}

func TestRandomStartsDependOnTheSeedAlone(t *testing.T) {
	draw := func(seed uint64) cpgd.Measure { return ok(cpgd.RandomStart(cpgd.Torus(2), 1, 3, seed)) }
	if !reflect.DeepEqual(draw(1), draw(1)) || reflect.DeepEqual(draw(1), draw(2)) {
		t.Error(draw(1), draw(2))
	}
}

func TestStartsRejectBadInput(t *testing.T) {
	circle := cpgd.Torus(1)
	failure := func(_ cpgd.Measure, err error) error { return err }
	for name, err := range map[string]error{
		"no space":         failure(cpgd.GridStart(cpgd.Space{}, 1, 3)),
		"no counts":        failure(cpgd.GridStart(circle, 1)),
		"an empty grid":    failure(cpgd.NodeStart(circle, 1, 0)),
		"a huge grid":      failure(cpgd.GridStart(cpgd.Torus(40), 1, 1000)),
		"a high sphere":    failure(cpgd.GridStart(cpgd.Sphere(3), 1, 10)),
		"a negative mass":  failure(cpgd.RandomStart(circle, -1, 3, 0)),
		"no particles":     failure(cpgd.RandomStart(circle, 1, 0, 0)),
		"no sphere":        failure(cpgd.NormalStart(circle, 1, 3, 0)),
		"a NaN deviation":  failure(cpgd.NormalStart(cpgd.Sphere(1), math.NaN(), 3, 0)),
		"no density":       failure(cpgd.PriorStart(circle, nil, 3, 0)),
		"a zero density":   failure(cpgd.PriorStart(circle, func([]float64) float64 { return 0 }, 3, 0)),
		"a signed density": failure(cpgd.PriorStart(circle, func(x []float64) float64 { return math.Cos(x[0]) }, 3, 0)),
	} {
		if !errors.Is(err, cpgd.ErrInvalid) && !errors.Is(err, cpgd.ErrFunction) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
