package theory_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/internal/reference"
)

// figure3Local analyses the problem of Figure 3 from the reference's minimizer,
// rounded so that Analyze has to refine it.
func figure3Local(lambda float64) (*cpgd.Problem, *theory.Local, reference.LocalRates) {
	want, problem := reference.Load().LocalRates[fmt.Sprintf("lambda=%g", lambda)], figure3(lambda)
	var rough cpgd.Measure
	round := func(x float64) float64 { return math.Round(1000*x) / 1000 }
	for i, mass := range want.Masses {
		rough = append(rough, atom(round(mass), round(want.Positions[i][0]), round(want.Positions[i][1])))
	}
	return problem, must(theory.Analyze(problem, rough)), want
}

func TestKernelsReference(t *testing.T) {
	for _, lambda := range []float64{0, 1, 4} {
		_, local, want := figure3Local(lambda)
		for i, a := range local.Minimizer {
			near(t, "a mass", a.Weight, want.Masses[i], 1e-13)
			near(t, "a position", a.Position[1], want.Positions[i][1], 1e-13)
		}
		r := local.Report
		near(t, "J*", 1+local.Objective, 1+want.Optimum, 1e-13)
		near(t, "min eig K", r.MinK, want.MinEigK, 1e-11)
		near(t, "min eig K+H", r.MinSum, want.MinEigKPlusH, 1e-8)
		near(t, "max eig K+H", r.MaxSum, want.MaxEigKPlusH, 1e-8)
		near(t, "min eig H", 1+r.MinH, 1+want.MinEigH, 1e-8)
		near(t, "v*", 1+r.Slackness, 1+want.Slackness, 1e-10)
		rate := must(local.Rate(&cpgd.Steps{Alpha: 0.01, Beta: 0.01}, nil))
		near(t, "the rate of the bias", rate.Bias, want.DecayBias, 1e-8)
		near(t, "the rate of the variance", rate.Variance, want.DecayVariance, 1e-7)
		near(t, "the rate of the stray mass", rate.Stray, want.DecayStrayMass, 1e-9)
	}
}

func TestExpansionsTendToTheExactValues(t *testing.T) {
	const alpha, beta = 0.3, 2
	for name, problem := range zoo() {
		local := analyze(problem)
		if err := local.Report.Err(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		far := must(cpgd.RandomStart(problem.Space, 1, 100, 1))
		far = slices.DeleteFunc(far, func(a cpgd.Atom) bool { return len(must(local.Moments(cpgd.Measure{a}, 1, 1)).Stray) == 0 })
		for _, epsilon := range []float64{1e-2, 1e-3, 1e-4, 1e-5} {
			nu := append(perturbed(problem.Space, local.Minimizer, 4, epsilon, 1), atom(epsilon*epsilon, far[0].Position...))
			if problem.Signed { // On the other copy, even an atom's own position is far.
				nu = append(nu, atom(-epsilon*epsilon*local.Minimizer[0].Weight, local.Minimizer[0].Position...))
			}
			e := must(local.Expand(nu, alpha, beta))
			near(t, name+": the ratio of the gap", e.Gap.Ratio(), 1, 20*epsilon)
			near(t, name+": the ratio of the gradient", e.Gradient.Ratio(), 1, 20*epsilon)
			near(t, name+": Ŵ₂ over W_τ", must(theory.WassersteinFisherRao(problem.Space, nu, local.Minimizer))/e.W, 1, 0.2)
			// Each term has to be there for the test to mean anything.
			for _, terms := range []theory.Terms{e.Gap, e.Gradient} {
				if epsilon == 1e-5 && min(terms.Bias, terms.Variance, terms.Stray) < 10*math.Abs(terms.Sum()-terms.Exact) {
					t.Errorf("%s: a term is lost in the error: %v", name, terms)
				}
			}
		}
	}
}

// The definitions of Section 3 with their α and β give Expansion.Gap and
// Expansion.Printed, and the latter is not ‖g‖².
func TestPrintedExpansion(t *testing.T) {
	const alpha, beta = 0.3, 2
	problem, local, _ := figure3Local(1)
	nu := perturbed(problem.Space, local.Minimizer, 4, 1e-4, 1)
	k, h, err := local.Kernels(alpha, beta)
	must(k, err).AddSym(k, h)
	var b []float64
	var spread, squaredSpread float64
	for i, c := range must(local.Moments(nu, alpha, beta)).Clusters {
		var once, twice mat.Dense
		once.Mul(mat.NewDense(2, 2, slices.Concat(c.Covariance...)), h.SliceSym(3*i+1, 3*i+3))
		twice.Mul(&once, h.SliceSym(3*i+1, 3*i+3))
		b = append(b, c.Bias...)
		spread += local.Minimizer[i].Weight * once.Trace()
		squaredSpread += local.Minimizer[i].Weight * twice.Trace()
	}
	var force mat.VecDense
	force.MulVec(k, mat.NewVecDense(9, b))
	e := must(local.Expand(nu, alpha, beta))
	near(t, "the gap", (floats.Dot(b, force.RawVector().Data)+spread)/2, e.Gap.Sum(), 1e-12)
	near(t, "the printed gradient", mat.Dot(&force, &force)+squaredSpread, e.Printed.Sum(), 1e-12)
	if math.Abs(e.Printed.Ratio()-1) < 0.2 {
		t.Errorf("the printed form has the ratio %g", e.Printed.Ratio())
	}
	near(t, "the printed ratio at α = β = 1", must(local.Expand(nu, 1, 1)).Printed.Ratio(), 1, 1e-3)
	stray := append(local.Minimizer.Clone(), atom(1e-8, local.Report.SlackAt.Position...))
	near(t, "the printed ratio of stray mass", must(local.Expand(stray, 1, 1)).Printed.Ratio(), 0.25, 1e-5)
}

func TestMoments(t *testing.T) {
	local := must(theory.Analyze(dirichlet(cpgd.Measure{atom(4.06, 0.1)}, 0.3), cpgd.Measure{atom(4, 0.1)}))
	m := must(local.Moments(cpgd.Measure{atom(1, 2*math.Pi-0.2), atom(2, 0.7), atom(0.5, 3)}, 0.5, 2))
	c := m.Clusters[0]
	got := []float64{float64(c.Particles), c.Mass, c.Offset[0], c.Bias[0], c.Bias[1], c.Covariance[0][0], m.Stray.Mass(), m.W * m.W}
	want := []float64{2, 3, 0.3, -0.5, 0.225, 0.045, 0.5, 0.5 + 0.0625 + 0.2025 + 0.54}
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
	signed := cpgd.Measure{atom(1, 0.1), atom(-1, 0.2), atom(1, 2*math.Pi-0.3)}
	near(t, "the radius", must(theory.Analyze(dirichlet(signed, 0), signed)).Radius, 0.2, 1e-14)
	near(t, "the radius of one atom", local.Radius, 1, 0)
}

// Lemma D.1 and Proposition 3.2, along a run.
func TestGapControlsTheDistance(t *testing.T) {
	problem, local, _ := figure3Local(4)
	run := descend(problem, must(cpgd.GridStart(problem.Space, 0.25, 10)), &cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 1000, RecordEvery: 100})
	for _, s := range run.History[2:] {
		w := must(theory.WassersteinFisherRao(problem.Space, s.Measure, local.Minimizer))
		near(t, "Ŵ₂", w, must(local.Moments(s.Measure, 1, 1)).W, 0.02)
		// In the limit, the gap is at least ½ σmin(H) Ŵ₂².
		if gap := s.Objective - local.Objective; w*w > 2*gap/local.Report.MinH*(1+20*w) {
			t.Errorf("step %d: Ŵ₂² is %g and the gap %g", s.Step, w*w, gap)
		}
	}
}

// Proposition D.5 bounds ‖g‖² below by ½(σmin(K) + σmin(H))²‖b‖², but H does not
// act on the masses.
func TestLocalCurvatureDoesNotStiffenMasses(t *testing.T) {
	problem := dirichlet(cpgd.Measure{atom(1, math.Pi)}, 4.9)
	local := analyze(problem)
	nu := scaledBy(1+1e-5, local.Minimizer)
	e := must(local.Expand(nu, 1, 1))
	if printed := math.Pow((local.Report.MinK+local.Report.MinH)*e.W, 2) / 2; e.Gradient.Exact > printed/100 {
		t.Errorf("‖g‖² is %g, and the printed lower bound %g", e.Gradient.Exact, printed)
	}
}

func TestReportNamesTheFailure(t *testing.T) {
	solved := func(p *cpgd.Problem) cpgd.Measure { return must(cpgd.Solve(context.Background(), p, nil)).Measure }
	scalar := func(f func(float64) float64) *cpgd.Problem { // Appendix B
		phi := cpgd.NewDictionary(1, func(dst, theta []float64) { dst[0] = f(theta[0]) }, nil)
		return &cpgd.Problem{Space: circle, Phi: phi, Loss: cpgd.SquareLoss{Y: []float64{-2}}, Lambda: 1}
	}
	twin := scalar(func(x float64) float64 { return math.Cos(2 * x) })
	stuck := descend(peaks(1, 1), cpgd.Measure{atom(1, 5.5)}, &cpgd.Steps{Alpha: 0.02, Beta: 0.05}).Measure
	_, unpenalised, _ := figure3Local(0)
	flatLoss := peaks(1, 1)
	flatLoss.Loss = struct{ cpgd.SquareLoss }{cpgd.SquareLoss{Y: flatLoss.Loss.(cpgd.SquareLoss).Y, Weights: floats.Span(make([]float64, 40), 0, 2)}}
	for name, c := range map[string]struct {
		problem *cpgd.Problem
		nu      cpgd.Measure
		want    []theory.Assumption
	}{
		"λ above λmax":       {figure3(100), nil, []theory.Assumption{theory.PositiveMass}},
		"zero, too early":    {figure3(1), nil, []theory.Assumption{theory.Optimality, theory.PositiveMass}},
		"λ = 0":              {figure3(0), unpenalised.Minimizer, []theory.Assumption{theory.LocalCurvature, theory.StrictSlackness}},
		"stuck":              {peaks(1, 1), stuck, []theory.Assumption{theory.Optimality, theory.LocalCurvature, theory.StrictSlackness}},
		"too heavy":          {figure3(1), scaledBy(1.5, solved(figure3(1))), []theory.Assumption{theory.Optimality, theory.LocalCurvature, theory.StrictSlackness}},
		"scalar φ":           {scalar(math.Cos), cpgd.Measure{atom(1, math.Pi)}, []theory.Assumption{theory.GlobalCurvature}},
		"one of two minima":  {twin, cpgd.Measure{atom(1, math.Pi/2)}, []theory.Assumption{theory.GlobalCurvature, theory.StrictSlackness}},
		"both of two minima": {twin, cpgd.Measure{atom(0.5, math.Pi/2), atom(0.5, 1.5*math.Pi)}, []theory.Assumption{theory.Uniqueness, theory.GlobalCurvature}},
		"flat loss":          {flatLoss, solved(flatLoss), []theory.Assumption{theory.LossCurvature}},
	} {
		report := must(theory.Analyze(c.problem, c.nu)).Report
		var got []theory.Assumption
		for _, check := range report.Checks {
			if check.Verdict == theory.Fails {
				got = append(got, check.Assumption)
			}
		}
		if !slices.Equal(got, c.want) || !strings.Contains(report.Err().Error(), string(c.want[0])) {
			t.Errorf("%s: want %v to fail, got\n%v", name, c.want, report)
		}
	}
}

func TestReportIgnoresUnits(t *testing.T) {
	rate := func(unit, height float64) theory.Rate {
		local := analyze(peaks(unit, height))
		for _, c := range local.Report.Checks {
			if c.Verdict != theory.Holds {
				t.Errorf("unit %g, height %g: %v", unit, height, c)
			}
		}
		if !(local.Report.MinK > 0) {
			t.Errorf("unit %g, height %g: the least eigenvalue of K is %g", unit, height, local.Report.MinK)
		}
		return must(local.Rate(&cpgd.Steps{Alpha: 0.01 / height, Beta: 0.03 * unit * unit / height}, nil))
	}
	want := rate(1, 1)
	for _, unit := range []float64{1e-9, 1e9} {
		for _, height := range []float64{1e-9, 1e9} {
			got := rate(unit, height)
			near(t, "the rate of the bias", got.Bias, want.Bias, 1e-5)
			near(t, "the rate of the variance", got.Variance, want.Variance, 1e-5)
		}
	}
}

// As λ falls, H and v* go as λ, and so does K − K₀, which Section 3.5 calls o(λ).
func TestSmallLambda(t *testing.T) {
	_, limit, _ := figure3Local(0)
	slopes := func(lambda float64) []float64 {
		r := must(theory.Analyze(figure3(lambda), limit.Minimizer)).Report
		return []float64{r.MinH / lambda, r.Slackness / lambda, (limit.Report.MinK - r.MinK) / lambda}
	}
	if small, smaller := slopes(1e-3), slopes(1e-5); !floats.EqualApprox(small, smaller, 1e-3) || floats.Min(smaller) < 0.3 {
		t.Errorf("the slopes in λ are %v, then %v", small, smaller)
	}
}

// Appendix B takes the root f > −1, but f = −2 + λ/|φ*| is the other root when
// λ < |φ*|. Its mass is right, and its K is singular.
func TestScalarMinimizer(t *testing.T) {
	const lowest = -2
	for _, lambda := range []float64{0.5, 3} {
		local := analyze(must(model.Scalar(circle, func(theta []float64) float64 { return 2 * math.Cos(theta[0]) }, nil, lambda)))
		mass := local.Minimizer.Mass()
		near(t, "the mass", mass, (-2*lowest-lambda)/(lowest*lowest), 1e-12)
		near(t, "f", lowest*mass, -1+math.Copysign(math.Sqrt(1-lambda*mass), lambda+lowest), 1e-12)
		if local.Report.Verdict(theory.GlobalCurvature) != theory.Fails || !(local.Report.MinSum > 0.1) {
			t.Errorf("λ = %g: the least eigenvalue of K + H is %g, and\n%v", lambda, local.Report.MinSum, local.Report)
		}
	}
}
