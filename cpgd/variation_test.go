package cpgd_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
)

// shifted moves theta by h along the tangent vector.
func shifted(space cpgd.Space, theta, tangent []float64, h float64) []float64 {
	out := make([]float64, len(theta))
	if err := space.Exp(out, theta, floats.ScaleTo(make([]float64, len(theta)), h, tangent)); err != nil {
		panic(err)
	}
	return out
}

func TestVariationAgreesWithFiniteDifferences(t *testing.T) {
	const h = 1e-4
	for name, p := range problemTable() {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(2, 0))
			nu := cpgd.Measure{atomAt(0.7, randomPoint(p.Space, rng)...), atomAt(0.4, randomPoint(p.Space, rng)...)}
			v, theta, b := ok(p.FirstVariation(nu)), nu[0].Position, p.Space.Dim()+1
			more, less := nu.Clone(), nu.Clone()
			more[0].Weight += h
			less[0].Weight -= h
			near(t, "J′", v.At(theta...), (ok(p.Objective(more))-ok(p.Objective(less)))/(2*h), 1e-6)

			gradient, frame := make([]float64, len(theta)), ok(p.Space.Frame(theta))
			v.Gradient(gradient, theta)
			hessian, gram, other := ok(v.Hessian(theta)), ok(v.Gram()), nu[1].Position
			otherSlope := func(nu cpgd.Measure) float64 { return ok(p.FirstVariation(nu)).At(other...) }
			near(t, "⟨φ, φ⟩", gram.At(0, b), (otherSlope(more)-otherSlope(less))/(2*h), 1e-5)
			for k := range p.Space.Dim() {
				e := frame.RawRowView(k)
				right, left := shifted(p.Space, theta, e, h), shifted(p.Space, theta, e, -h)
				near(t, "∇J′", floats.Dot(gradient, e), (v.At(right...)-v.At(left...))/(2*h), 1e-5*(1+floats.Norm(gradient, 2)))
				near(t, "∇²J′", hessian.At(k, k), (v.At(right...)-2*v.At(theta...)+v.At(left...))/(h*h), 1e-4*(1+mat.Norm(hessian, 2)))
				slope := (otherSlope(cpgd.Measure{atomAt(0.7, right...), nu[1]}) - otherSlope(cpgd.Measure{atomAt(0.7, left...), nu[1]})) / (2 * h)
				near(t, "⟨∂φ, φ⟩", 0.7*gram.At(k+1, b), slope, 1e-5*(1+math.Abs(slope)))
			}
		})
	}
}

func TestMinimaOfACosine(t *testing.T) {
	// At the zero measure J′ = λ − cos 3θ.
	phi := cpgd.NewDictionary(1, func(dst, theta []float64) { dst[0] = math.Cos(3 * theta[0]) }, nil)
	p := &cpgd.Problem{Space: cpgd.Torus(1), Phi: phi, Loss: cpgd.SquareLoss{Y: []float64{1}}, Lambda: 0.25, Signed: true}
	minima, covered, err := ok(p.FirstVariation(nil)).Minima()
	if err != nil || !covered || len(minima) != 6 {
		t.Fatal(minima, covered, err)
	}
	for _, m := range minima {
		near(t, "value", m.Value, -0.75, 1e-12)
		near(t, "cosine", math.Cos(3*m.Position[0]), m.Sign, 1e-12)
	}
}

func TestVariationReportsABadPoint(t *testing.T) {
	v := ok(bumpProblem().FirstVariation(nil))
	if !math.IsNaN(v.At(1, 2)) || !math.IsNaN(v.Certificate(-5)) || v.Err() == nil {
		t.Errorf("no NaN, or the error %v", v.Err())
	}
}

func TestFitSeparatesSignalAndBaseline(t *testing.T) {
	p, x := bumpProblem(), floats.Span(make([]float64, 64), 0, 63)
	clean := observe(p.Phi, threeBumps, 0, 0)
	p.Loss, p.Baseline = cpgd.SquareLoss{Y: floats.AddScaledTo(make([]float64, 64), clean, 2, x)}, append(cpgd.Polynomial(x, 1), x)
	signal, baseline, err := p.Fit(threeBumps)
	if err != nil || !floats.EqualApprox(signal, clean, 1e-13) || !floats.EqualApprox(baseline, floats.ScaleTo(x, 2, x), 1e-11) {
		t.Error(signal, baseline, err)
	}
}

func TestSpaceGeometry(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 0))
	for space, volume := range map[*cpgd.Space]float64{
		ptr(cpgd.Torus(2)):  4 * math.Pi * math.Pi,
		ptr(cpgd.Sphere(1)): 2 * math.Pi,
		ptr(cpgd.Sphere(3)): 2 * math.Pi * math.Pi,
		ptr(cpgd.Product(cpgd.Box([]float64{0, -1}, []float64{1, 2}), cpgd.Sphere(2), cpgd.Torus(1))): 24 * math.Pi * math.Pi,
	} {
		near(t, "volume", space.Volume(), volume, 1e-12)
		for range 50 {
			a, b, c := randomPoint(*space, rng), randomPoint(*space, rng), randomPoint(*space, rng)
			v := make([]float64, space.Coords())
			if err := space.Log(v, a, b); err != nil {
				t.Fatal(err)
			}
			near(t, "‖Log‖", floats.Norm(v, 2), space.Distance(b, a), 1e-12)
			near(t, "Exp(Log)", space.Distance(shifted(*space, a, v, 1), b), 0, 1e-11)
			if space.Distance(a, c) > space.Distance(a, b)+space.Distance(b, c)+1e-12 {
				t.Errorf("%v: the triangle inequality fails", space)
			}
			var framed mat.VecDense
			framed.MulVec(ok(space.Frame(a)), mat.NewVecDense(len(v), v))
			near(t, "length in the frame", mat.Norm(&framed, 2), floats.Norm(v, 2), 1e-12)
		}
	}
}

func ptr[T any](v T) *T { return &v }
