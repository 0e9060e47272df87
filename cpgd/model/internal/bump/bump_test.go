package bump

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/internal/block"
)

// example pairs a dictionary with its formula for sample j.
type example struct {
	phi     Dictionary
	formula func(j int, theta []float64) float64
}

func examples() map[string]example {
	rng := rand.New(rand.NewPCG(1, 0))
	x := make([]float64, 150)
	for j := range x {
		x[j] = 60*rng.Float64() + float64(j/120*80)
	}
	slices.Sort(x)
	sigma := func(x float64) float64 { return 1 + x/100 }
	profile := func(share, u float64) float64 { return (1-share)*math.Exp(-u*u/2) + share/(1+u*u/(2*math.Ln2)) }
	spot := func(j int, theta []float64, sigma float64) float64 {
		return profile(0, math.Hypot(float64(j%23)-theta[0], float64(j/23)-theta[1])/sigma)
	}
	all := map[string]example{
		"spots":        {NewImage(17, 23, 1.3, 1.3), func(j int, t []float64) float64 { return spot(j, t, 1.3) }},
		"narrow spots": {NewImage(17, 23, 0.5, 0.5), func(j int, t []float64) float64 { return spot(j, t, 0.5) }},
		"one row":      {NewImage(1, 23, 4, 4), func(j int, t []float64) float64 { return spot(j, t, 4) }},
		"free spots":   {NewImage(17, 23, 0.8, 3), func(j int, t []float64) float64 { return 0.8 / t[2] * spot(j, t, t[2]) }},
	}
	for name, share := range map[string]float64{"Gaussian": 0, "Voigt": 0.4, "Lorentzian": 1} {
		all[name] = example{NewLine(Shape(share), x, sigma), func(j int, t []float64) float64 { return profile(share, (x[j]-t[0])/sigma(x[j])) }}
		all["free "+name] = example{NewFreeLine(Shape(share), x, 0.8, 4), func(j int, t []float64) float64 {
			return math.Sqrt(0.8/t[1]) * profile(share, (x[j]-t[0])/t[1])
		}}
	}
	even := floats.Span(make([]float64, 90), 3, 47.5)
	for name, sigma := range map[string]float64{"even, wide": 9, "even": 1.7, "even, narrow": 0.3} {
		all[name] = example{NewLine(0, even, func(float64) float64 { return sigma }), func(j int, t []float64) float64 { return profile(0, (even[j]-t[0])/sigma) }}
	}
	all["even Voigt"] = example{NewLine(0.4, even, func(float64) float64 { return 1 }), func(j int, t []float64) float64 { return profile(0.4, even[j]-t[0]) }}
	return all
}

func uniform(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = rng.Float64()
	}
	return v
}

func randomPoint(space cpgd.Space, rng *rand.Rand) (theta []float64) {
	for _, f := range space.Factors() {
		theta = append(theta, f.Lo+(f.Hi-f.Lo)*rng.Float64())
	}
	return theta
}

func TestValuesAndJacobians(t *testing.T) {
	for name, e := range examples() {
		rng, got := rand.New(rand.NewPCG(2, 0)), make([]float64, e.phi.Len())
		tolerance := 5e-5 // the fading of Lorentzian tails
		if line, ok := e.phi.(*Line); !ok || line.shape == 0 {
			tolerance = 1e-12
		}
		for range 20 {
			theta := randomPoint(e.phi.Space(), rng)
			e.phi.Value(got, theta)
			for j, v := range got {
				if want := e.formula(j, theta); math.Abs(v-want) > tolerance {
					t.Fatalf("%s: φ[%d](%v) = %g, want %g", name, j, theta, v, want)
				}
			}
		}
		if err := cpgd.CheckJacobian(e.phi.Space(), e.phi); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// The sparse products and Hessians equal those that cpgd computes from Value and
// Jacobian alone.
func TestOperatorsAgreeWithTheGeneralPath(t *testing.T) {
	for name, e := range examples() {
		rng, n, space := rand.New(rand.NewPCG(3, 0)), e.phi.Len(), e.phi.Space()
		for _, weights := range [][]float64{nil, uniform(rng, n)} {
			var nu cpgd.Measure
			var positions []float64
			for range 12 {
				nu = append(nu, cpgd.Atom{Weight: 1, Position: randomPoint(space, rng)})
				positions = append(positions, nu[len(nu)-1].Position...)
			}
			fast := &cpgd.Problem{Space: space, Phi: e.phi, Loss: cpgd.SquareLoss{Y: uniform(rng, n), Weights: weights}}
			plain := *fast
			plain.Phi = cpgd.NewDictionary(n, e.phi.Value, e.phi.Jacobian)
			got, _ := fast.FirstVariation(nu)
			want, _ := plain.FirstVariation(nu)
			for _, a := range nu {
				h, _ := got.Hessian(a.Position)
				g, _ := want.Hessian(a.Position)
				if !floats.EqualApprox(h.RawSymmetric().Data, g.RawSymmetric().Data, 1e-5) {
					t.Fatalf("%s: the Hessian is %v, want %v", name, h.RawSymmetric().Data, g.RawSymmetric().Data)
				}
			}

			o := e.phi.NewLocal()
			o.Place(positions)
			var k block.Matrix
			o.Gram(&k, weights)
			norms, b := make([]float64, len(nu)), space.Dim()+1
			o.Norms(norms, weights)
			gram, _ := want.Gram()
			unit, column := make([]float64, len(nu)*b), make([]float64, len(nu)*b)
			for q := range unit {
				unit[q] = 1
				k.Apply(column, unit)
				unit[q] = 0
				for p, v := range column {
					if exact := gram.At(p, q); math.Abs(v-exact) > 1e-10 && (v != 0 || math.Abs(exact) > 2e-4) {
						t.Fatalf("%s, weighted %t: K[%d, %d] = %g, want %g", name, weights != nil, p, q, v, exact)
					}
				}
				if q%b == 0 && math.Abs(norms[q/b]-gram.At(q, q)) > 1e-10 {
					t.Fatalf("%s: ‖φ‖² = %g, want %g", name, norms[q/b], gram.At(q, q))
				}
			}
		}
	}
}

// No random point beats the maximum that the scan leads to, even on pure noise.
func TestScansFindTheMaximum(t *testing.T) {
	for name, e := range examples() {
		rng := rand.New(rand.NewPCG(4, 0))
		for trial := range 10 {
			y := uniform(rng, e.phi.Len())
			floats.AddConst(-0.5-0.04*float64(trial), y)
			p := &cpgd.Problem{Space: e.phi.Space(), Phi: e.phi, Loss: cpgd.SquareLoss{Y: y}, Signed: trial%3 == 0}
			top, err := p.LambdaMax()
			if err != nil {
				t.Fatal(err)
			}
			v, _ := p.FirstVariation(nil)
			for range 3000 {
				theta := randomPoint(p.Space, rng)
				if c := -v.At(theta...); c > top+1e-9 || p.Signed && -c > top+1e-9 {
					t.Fatalf("%s, trial %d: %g at %v exceeds λmax = %g", name, trial, c, theta, top)
				}
			}
		}
	}
}

// With free widths and a small λ, η has long, nearly level ridges with several
// tops, some on the boundary. A gap that is called a bound must cover them all.
func TestCertificatesWithFreeWidthsHoldOnADenseGrid(t *testing.T) {
	x := floats.Span(make([]float64, 24), 0, 23)
	var grid []float64
	for _, sigma := range floats.LogSpan(make([]float64, 30), 1, 4) {
		for _, at := range floats.Span(make([]float64, 231), 0, 23) {
			grid = append(grid, at, sigma)
		}
	}
	phi := NewFreeLine(0, x, 1, 4)
	dense, eta := phi.NewOperator(), make([]float64, len(grid)/2)
	dense.Place(grid)
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		y, centre, noise := make([]float64, len(x)), 23*rng.Float64(), math.Pow(1e-3, rng.Float64())
		for j := range y {
			y[j] = Shape(0).At((x[j]-centre)/2) + Shape(0).At((x[j]-centre-3)/2) + noise*rng.NormFloat64()
		}
		p := &cpgd.Problem{Space: phi.Space(), Phi: phi, Loss: cpgd.SquareLoss{Y: y}, Lambda: 5e-4}
		r, err := cpgd.Solve(context.Background(), p, nil)
		if err != nil || r.Status != cpgd.Converged {
			t.Fatalf("seed %d: %v, %v", seed, r, err)
		}
		fit, _, _ := p.Fit(r.Measure)
		floats.Sub(y, fit)
		if dense.Correlate(eta, nil, y); r.Bound && floats.Max(eta) > (1+1e-5)*p.Lambda {
			t.Errorf("seed %d: %v, yet η reaches %g", seed, r, floats.Max(eta)/p.Lambda)
		}
	}
}
