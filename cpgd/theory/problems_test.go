package theory_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/internal/reference"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t *testing.T, name string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.15g, want %.15g within %g", name, got, want, relative)
	}
}

func atom(weight float64, position ...float64) cpgd.Atom {
	return cpgd.Atom{Weight: weight, Position: position}
}

var (
	circle = cpgd.Torus(1)
	spaces = []cpgd.Space{
		circle, cpgd.Torus(2), cpgd.Sphere(2), cpgd.Box([]float64{-1, 0}, []float64{1, 3}),
		cpgd.Product(cpgd.Interval(0, 1), cpgd.Sphere(2)),
	}
)

// randomMeasure has n atoms with weights in (0, 1), or in (−1, 1) if signed.
func randomMeasure(rng *rand.Rand, space cpgd.Space, n int, signed bool) cpgd.Measure {
	nu := must(cpgd.RandomStart(space, 1, n, rng.Uint64()))
	for i := range nu {
		if nu[i].Weight = rng.Float64(); signed && rng.IntN(2) == 0 {
			nu[i].Weight *= -1
		}
	}
	return nu
}

// taught returns the noiseless problem of a teacher under a dictionary.
func taught(space cpgd.Space, phi cpgd.Dictionary, teacher cpgd.Measure, lambda float64) *cpgd.Problem {
	p := &cpgd.Problem{Space: space, Phi: phi, Loss: cpgd.SquareLoss{Y: make([]float64, phi.Len())}, Lambda: lambda}
	for _, a := range teacher {
		p.Signed = p.Signed || a.Weight < 0
	}
	y, _, err := p.Fit(teacher)
	p.Loss = cpgd.SquareLoss{Y: must(y, err)}
	return p
}

func figure3(lambda float64) *cpgd.Problem {
	var teacher cpgd.Measure
	masses, positions := reference.Spikes()
	for i, mass := range masses {
		teacher = append(teacher, atom(mass, positions[i]...))
	}
	return dirichlet(teacher, lambda)
}

// dirichlet returns deconvolution with n_f = 2.
func dirichlet(teacher cpgd.Measure, lambda float64) *cpgd.Problem {
	return must(model.Dirichlet(len(teacher[0].Position), 2, teacher, lambda)).Definition()
}

// bumps is a user's dictionary with no Jacobian: Gaussians of the coordinates,
// sampled on a grid of the space.
func bumps(space cpgd.Space, sigma float64, counts ...int) cpgd.Dictionary {
	samples := must(cpgd.GridStart(space, 1, counts...))
	return cpgd.NewDictionary(len(samples), func(dst, theta []float64) {
		for j, x := range samples {
			var squared float64
			for k := range theta {
				squared += (theta[k] - x.Position[k]) * (theta[k] - x.Position[k])
			}
			dst[j] = math.Exp(-squared / (2 * sigma * sigma))
		}
	}, nil)
}

// peaks has two peaks on [0, 10·unit], of heights near height.
func peaks(unit, height float64) *cpgd.Problem {
	space := cpgd.Interval(0, 10*unit)
	return taught(space, bumps(space, 0.6*unit, 40), cpgd.Measure{atom(height, 3.1*unit), atom(0.7*height, 5.2*unit)}, 0.3*height)
}

// pseudoHuber is a user's loss, Σ √(1 + (f − y)²) − 1.
type pseudoHuber []float64

func (y pseudoHuber) Len() int { return len(y) }

func (y pseudoHuber) Evaluate(gradient, f []float64) (sum float64) {
	for j := range y {
		root := math.Hypot(1, f[j]-y[j])
		gradient[j], sum = (f[j]-y[j])/root, sum+root-1
	}
	return sum
}

// zoo has a problem that meets (A4) and (A5) for each kind of space and model.
func zoo() map[string]*cpgd.Problem {
	sphere, cylinder := cpgd.Sphere(2), cpgd.Product(cpgd.Sphere(1), cpgd.Interval(0, 3))
	onSphere := cpgd.Measure{atom(1, 0, 0.6, 0.8), atom(0.6, 0.8, 0, -0.6)}

	baseline := peaks(1, 1)
	y, x := baseline.Loss.(cpgd.SquareLoss).Y, floats.Span(make([]float64, 40), 0, 1)
	floats.AddScaled(y, 2, x)
	baseline.Baseline = cpgd.Polynomial(x, 1)

	robust := peaks(1, 1)
	robust.Loss = pseudoHuber(robust.Loss.(cpgd.SquareLoss).Y)

	logistic, labels := peaks(1, 1), make([]float64, 40)
	for j := range labels {
		labels[j] = math.Copysign(1, 3.3-math.Abs(float64(j)-13.2))
	}
	logistic.Loss, logistic.Lambda = cpgd.LogisticLoss{Y: labels}, 1

	return map[string]*cpgd.Problem{
		"torus":    figure3(1),
		"signed":   dirichlet(cpgd.Measure{atom(1, 1), atom(-0.7, 3.5)}, 0.5),
		"sphere":   taught(sphere, bumps(sphere, 0.5, 50), onSphere, 0.4),
		"product":  taught(cylinder, bumps(cylinder, 0.5, 12, 6), cpgd.Measure{atom(1, 0.6, 0.8, 1.2), atom(-0.8, 0, -1, 1.7)}, 0.4),
		"baseline": baseline,
		"own loss": robust,
		"logistic": logistic,
		"kernel": {Space: sphere, Lambda: 0.1, Kernel: &cpgd.Kernel{Target: onSphere, Inner: func(gradient, s, t []float64) float64 {
			k := math.Exp(3 * (floats.Dot(s, t) - 1))
			floats.ScaleTo(gradient, 3*k, t)
			return k
		}}},
	}
}

func analyze(m cpgd.Model) *theory.Local {
	return must(theory.Analyze(m, must(cpgd.Solve(context.Background(), m, nil)).Measure))
}

func descend(m cpgd.Model, start cpgd.Measure, steps *cpgd.Steps) *cpgd.Run {
	steps.Record = true
	return must(cpgd.Descend(context.Background(), m, start, steps))
}

// perturbed splits each atom into particles that are off by about epsilon in
// position and in relative mass. The seed fixes the directions.
func perturbed(space cpgd.Space, nu cpgd.Measure, particles int, epsilon float64, seed uint64) cpgd.Measure {
	rng := rand.New(rand.NewPCG(seed, 0))
	var out cpgd.Measure
	for _, a := range nu {
		frame := must(space.Frame(a.Position))
		for range particles {
			move := make([]float64, space.Coords())
			for k := range space.Dim() {
				floats.AddScaled(move, epsilon*rng.NormFloat64(), frame.RawRowView(k))
			}
			position := make([]float64, space.Coords())
			must(position, space.Exp(position, a.Position, move))
			out = append(out, atom(a.Weight/float64(particles)*(1+epsilon*rng.NormFloat64()), position...))
		}
	}
	return out
}
