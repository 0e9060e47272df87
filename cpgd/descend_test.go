package cpgd_test

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

func descended(m cpgd.Model, start cpgd.Measure, steps cpgd.Steps) *cpgd.Run {
	return ok(cpgd.Descend(context.Background(), m, start, &steps))
}

// randomStart has unequal weights, of both signs if the problem is signed.
func randomStart(p *cpgd.Problem, m int, seed uint64) cpgd.Measure {
	rng := rand.New(rand.NewPCG(seed, 1))
	start := ok(ok(cpgd.RandomStart(p.Space, 1, m, seed)).Weighted(func([]float64) float64 { return 0.2 + rng.Float64() }))
	if p.Signed {
		return start.Alternating()
	}
	return start
}

// oneSpike is the problem of Figure 5a, whose minimum is 0.291.
func oneSpike() *model.DirichletProblem {
	return ok(model.Dirichlet(1, 2, cpgd.Measure{atomAt(1, math.Pi)}, 0.3))
}

func nearMeasure(t *testing.T, what string, space cpgd.Space, got, want cpgd.Measure, tolerance float64) {
	t.Helper()
	for i, a := range want {
		if !(math.Abs(got[i].Weight-a.Weight) <= tolerance && space.Distance(got[i].Position, a.Position) <= tolerance) {
			t.Errorf("%s: particle %d is %v, want %v within %g", what, i, got[i], a, tolerance)
			return
		}
	}
}

func retractionsOn(space cpgd.Space) []cpgd.Retraction {
	if factors := space.Factors(); len(factors) == 1 && factors[0].Kind == cpgd.KindSphere {
		return []cpgd.Retraction{cpgd.Mirror, cpgd.Canonical, cpgd.Induced}
	}
	return []cpgd.Retraction{cpgd.Mirror, cpgd.Canonical}
}

func TestRetractionsAreCompatibleWithTheCone(t *testing.T) { // Definition 2.3
	rng := rand.New(rand.NewPCG(1, 1))
	for _, space := range []cpgd.Space{cpgd.Torus(2), cpgd.Sphere(1), cpgd.Sphere(4), cpgd.Product(cpgd.Sphere(2), cpgd.Interval(0, 50))} {
		for _, ret := range retractionsOn(space) {
			for range 50 {
				r, theta, growth := math.Exp(3*rng.NormFloat64()), randomPoint(space, rng), 1.8*rng.Float64()-0.9
				v, moved := make([]float64, len(theta)), make([]float64, len(theta))
				ok(0, space.Log(v, theta, randomPoint(space, rng)))
				floats.Scale(rng.Float64()/floats.Norm(v, 2), v)
				apply := func(r, h float64) (float64, []float64) {
					r, theta, err := ret.Apply(space, r, theta, h*r*growth, floats.ScaleTo(moved, h, v))
					return ok(r, err), theta
				}

				r0, theta0 := apply(r, 0)
				near(t, "r after no step", r0/r, 1, 1e-15)
				near(t, "the distance after no step", space.Distance(theta, theta0), 0, 1e-15)
				const h = 1e-7
				rh, thetah := apply(r, h)
				ok(0, space.Log(moved, theta, thetah))
				near(t, "the derivative in r", (rh/r-1)/h, growth, 1e-6)
				near(t, "the error of the derivative in θ", floats.Distance(floats.ScaleTo(moved, 1/h, moved), v, 2), 0, 1e-6)

				apex, _, err := ret.Apply(space, 0, theta, growth, v)
				near(t, "r from the apex", ok(apex, err), 0, 0)

				r1, theta1 := apply(r, 1)
				r2, theta2 := apply(7*r, 1)
				near(t, "the ratio of radii", r2/r1, 7, 1e-13)
				near(t, "the distance between the two ends", space.Distance(theta1, theta2), 0, 1e-14)
			}
		}
	}
}

func TestRetractionsAtTheirLimits(t *testing.T) {
	circle, theta, still := cpgd.Sphere(1), []float64{1, 0}, []float64{0, 0}
	if r, end, err := cpgd.Induced.Apply(circle, 1, theta, -1, still); err != nil || r > 1e-100 || !slices.Equal(end, theta) {
		t.Errorf("the step to the apex gives %g, %v, %v", r, end, err)
	}
	for _, c := range []struct {
		retraction cpgd.Retraction
		r, dr      float64
		theta      []float64
		want       error
	}{
		{cpgd.Canonical, 1, -2, theta, cpgd.ErrDiverged},
		{cpgd.Mirror, 1, 1e4, theta, cpgd.ErrDiverged},
		{cpgd.Induced, 1, 1e300, theta, cpgd.ErrDiverged},
		{cpgd.Mirror, -1, 0, theta, cpgd.ErrInvalid},
		{cpgd.Mirror, 1, math.NaN(), theta, cpgd.ErrInvalid},
		{cpgd.Mirror, 1, 0, still, cpgd.ErrInvalid},
		{cpgd.Mirror, 1, 0, theta[:1], cpgd.ErrInvalid},
	} {
		if _, _, err := c.retraction.Apply(circle, c.r, c.theta, c.dr, still); !errors.Is(err, c.want) {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

func TestAStepTransportsAndGrowsTheMeasure(t *testing.T) { // Algorithm 1 and Proposition 2.4
	for name, p := range problemTable() {
		start := randomStart(p, 7, 1)
		alpha, beta, err := cpgd.DefaultSteps(p, start)
		variation := ok(p.FirstVariation(ok(start, err)))
		for _, ret := range retractionsOn(p.Space) {
			var want, split cpgd.Measure
			var norm float64
			for _, a := range start {
				gradient := make([]float64, len(a.Position))
				value := variation.Gradient(gradient, a.Position)
				if a.Weight < 0 {
					value = 2*p.Lambda - value
					floats.Scale(-1, gradient)
				}
				norm += math.Abs(a.Weight) * (4*alpha*value*value + beta*floats.Dot(gradient, gradient))
				r, theta, err := ret.Apply(p.Space, 1, a.Position, -2*alpha*value, floats.ScaleTo(gradient, -beta, gradient))
				want = append(want, atomAt(r*r*a.Weight, ok(theta, err)...))
				split = append(split, atomAt(0.1*a.Weight, a.Position...), atomAt(0.9*a.Weight, a.Position...))
			}
			steps := cpgd.Steps{Alpha: alpha, Beta: beta, Retraction: ret, Iterations: 1, Record: true}
			run := descended(p, start, steps)
			nearMeasure(t, name, p.Space, run.Measure, want, 1e-12)
			near(t, name+": the recorded ‖g‖²", run.History[0].SquaredGradient/norm, 1, 1e-12)
			near(t, name+": ‖g‖²", ok(p.SquaredGradient(start, alpha, beta))/norm, 1, 1e-12)

			// Another lift of the same measure has the same projection.
			steps.Iterations = 20
			near(t, name+": J from split particles", descended(p, split, steps).Objective/descended(p, start, steps).Objective, 1, 1e-9)
		}
	}
}

func TestShortStepsDescendByTheSquaredGradient(t *testing.T) { // Lemma 2.5
	for name, p := range problemTable() {
		for seed, ret := range retractionsOn(p.Space) {
			start := randomStart(p, 8, uint64(seed))
			alpha, beta, err := cpgd.DefaultSteps(p, start)
			ok(0, err)
			for _, share := range [][2]float64{{1e-3, 1e-3}, {1e-3, 0}, {0, 1e-3}} {
				steps := cpgd.Steps{Alpha: share[0] * alpha, Beta: share[1] * beta, Retraction: ret, Iterations: 5, Record: true}
				history := descended(p, start, steps).History
				for k, s := range history[1:] {
					near(t, name+": the fall of J over ‖g‖²", (history[k].Objective-s.Objective)/history[k].SquaredGradient, 1, 0.01)
				}
			}
		}
	}
}

func TestBacktrackingEnforcesTheDescentLemma(t *testing.T) {
	for _, name := range []string{"torus", "sphere"} {
		p := problemTable()[name]
		for _, ret := range retractionsOn(p.Space) {
			steps := cpgd.Steps{Alpha: 1e3, Beta: 1e3, Retraction: ret, Backtrack: true, Iterations: 60, Record: true}
			history := descended(p, randomStart(p, 10, 1), steps).History
			for k, s := range history[1:] {
				norm := ok(p.SquaredGradient(history[k].Measure, s.Alpha, s.Beta))
				if fall := history[k].Objective - s.Objective; fall < norm/2-1e-13 || s.Alpha < 1e-5 {
					t.Fatalf("%s, %s: step %d of size %g lowers J by %g, and ‖g‖² is %g", name, ret, k, s.Alpha, fall, norm)
				}
			}
		}
	}
}

func TestDefaultStepsFollowTheRule(t *testing.T) {
	// For the Dirichlet filter, Lip(φ)²/‖φ‖² = n_f (n_f + 1)/3.
	features := ok(model.Dirichlet(2, 4, cpgd.Measure{atomAt(1, 1, 2)}, 1)).Definition()
	// For the kernel exp(−t²/36), it is 1/18.
	for p, want := range map[*cpgd.Problem]float64{features: 20. / 3, problemTable()["kernel"]: 1. / 18} {
		alpha, beta, err := cpgd.DefaultSteps(p, randomStart(p, 5, 1))
		near(t, "2α/β", 2*ok(alpha, err)/beta, math.Sqrt(want), 1e-6)
	}
}

func TestDefaultStepsApproachTheMinimum(t *testing.T) {
	for name, p := range problemTable() {
		if p.Space.Dim() > 1 || name == "no Jacobian" || testing.Short() && name != "signed" {
			continue
		}
		start, best := randomStart(p, 40, 2), solved(t, p, nil).Objective
		run := ok(cpgd.Descend(context.Background(), p, start, nil))
		if share := (run.Objective - best) / (ok(p.Objective(start)) - best); !(share < 0.05) || run.Step != 1000 {
			t.Errorf("%s: %v leaves %.3g of the excess", name, run, share)
		}
	}
}

func TestSignedProblemIsNonnegativeOnTwoCopies(t *testing.T) { // Proposition A.1
	signed := problemTable()["signed"]
	// The two copies lie side by side, 200 apart. φ vanishes at their ends.
	signed.Space = cpgd.Interval(-50, 150)
	doubled := &cpgd.Problem{Space: cpgd.Interval(-50, 350), Loss: signed.Loss, Lambda: signed.Lambda}
	doubled.Phi = cpgd.NewDictionary(64, func(dst, theta []float64) {
		signed.Phi.Value(dst, []float64{theta[0] - 200})
		floats.Scale(-1, dst)
		floats.Add(dst, observe(signed.Phi, cpgd.Measure{atomAt(1, theta...)}, 0, 0))
	}, nil)
	lift := func(nu cpgd.Measure) cpgd.Measure {
		nu = nu.Clone()
		for i, a := range nu {
			if a.Weight < 0 {
				nu[i] = atomAt(-a.Weight, a.Position[0]+200)
			}
		}
		return nu
	}
	steps := cpgd.Steps{Alpha: 0.02, Beta: 0.1, Iterations: 30}
	for seed := range uint64(3) {
		start := ok(cpgd.RandomStart(cpgd.Interval(15, 52), 1, 8, seed)).Alternating()
		nearMeasure(t, "the lifted run", doubled.Space, descended(doubled, lift(start), steps).Measure, lift(descended(signed, start, steps).Measure), 1e-7)
	}
	best := solved(t, signed, nil)
	near(t, "J at the lifted minimiser", ok(doubled.Objective(lift(best.Measure))), best.Objective, 1e-12)
	near(t, "the lifted minimum", solved(t, doubled, &cpgd.Settings{Tolerance: 1e-7}).Objective, best.Objective, 1e-7)
}

func TestZeroStepSizesFreezeOneCoordinate(t *testing.T) {
	p := oneSpike()
	start := randomStart(&p.Problem, 9, 1)
	growth, transport := descended(p, start, cpgd.Steps{Alpha: 0.01}), descended(p, start, cpgd.Steps{Beta: 0.01})
	for i, a := range start {
		if growth.Measure[i].Position[0] != a.Position[0] || transport.Measure[i].Weight != a.Weight ||
			growth.Measure[i].Weight == a.Weight || transport.Measure[i].Position[0] == a.Position[0] {
			t.Errorf("%v became %v at β = 0 and %v at α = 0", a, growth.Measure[i], transport.Measure[i])
		}
	}
}

func TestDyingParticlesKeepTheirSignAndDeadOnesStayDead(t *testing.T) {
	p := oneSpike()
	p.Signed = true
	run := descended(p, cpgd.Measure{atomAt(1, 3), atomAt(-0.01, 3), atomAt(0, 3)}, cpgd.Steps{Alpha: 0.05, Iterations: 20000})
	if w := run.Measure; !(w[1].Weight < 0 && w[1].Weight > -1e-200) || w[2].Weight != 0 {
		t.Errorf("the particles ended as\n%v", w)
	}
}

func TestEuclideanMetricIsISTA(t *testing.T) {
	for _, signed := range []bool{false, true} {
		p := ok(model.Dirichlet(1, 3, cpgd.Measure{atomAt(1, 2), atomAt(-0.5, 3)}, 0.05))
		p.Signed = signed
		for _, mass := range []float64{0, 2} {
			const m, step = 30, 0.7
			want := ok(cpgd.NodeStart(p.Space, mass, m))
			run := descended(p, want, cpgd.Steps{Alpha: step, Metric: cpgd.Euclidean(), Iterations: 50})
			for range 50 {
				v := ok(p.FirstVariation(want))
				for i, a := range want {
					r := m*a.Weight - step*(v.At(a.Position...)-p.Lambda)
					if want[i].Weight = max(0, r-step*p.Lambda) / m; signed {
						want[i].Weight += min(0, r+step*p.Lambda) / m
					}
				}
			}
			nearMeasure(t, fmt.Sprint("signed: ", signed), p.Space, run.Measure, want, 1e-13)
			searched := descended(p, ok(cpgd.NodeStart(p.Space, mass, m)), cpgd.Steps{Alpha: step, Metric: cpgd.Euclidean(), Iterations: 50, Backtrack: true})
			near(t, "J with backtracking, which a step under 1/L never needs", searched.Objective, run.Objective, 0)
		}
	}
}

func TestPowerTwoIsTheCone(t *testing.T) {
	for _, name := range []string{"torus", "sphere", "edges"} {
		p := problemTable()[name]
		start := randomStart(p, 6, 1)
		cone := descended(p, start, cpgd.Steps{Alpha: 0.003, Beta: 0.002, Iterations: 30, Retraction: cpgd.Canonical})
		general := descended(p, start, cpgd.Steps{Alpha: 0.003, Beta: 0.002, Iterations: 30, Metric: cpgd.Power(2)})
		nearMeasure(t, name, p.Space, general.Measure, cone.Measure, 1e-9)
		near(t, name+": the ratio of ‖g‖²", general.SquaredGradient/cone.SquaredGradient, 1, 1e-7)
	}
}

func TestGeneralMetricFollowsItsGradient(t *testing.T) { // equation (5)
	p := oneSpike()
	metric := &cpgd.Metric{H: math.Expm1, Slope: math.Exp, Alpha: func(r float64) float64 { return 1 + r }, Beta: math.Sqrt}
	start := randomStart(&p.Problem, 5, 1)
	run := descended(p, start, cpgd.Steps{Alpha: 1e-5, Beta: 2e-5, Metric: metric, Iterations: 1, Record: true})
	v, gradient := ok(p.FirstVariation(start)), []float64{0}
	for i, a := range start {
		r, value := math.Log1p(5*a.Weight), v.Gradient(gradient, a.Position)
		near(t, "the weight", run.Measure[i].Weight, math.Expm1(r-1e-5*(1+r)*math.Exp(r)*value)/5, 1e-15)
		near(t, "the position", run.Measure[i].Position[0], a.Position[0]-2e-5*math.Sqrt(r)*math.Expm1(r)*gradient[0], 1e-15)
	}
	near(t, "the fall of J over ‖g‖²", (run.History[0].Objective-run.Objective)/run.History[0].SquaredGradient, 1, 1e-3)
}

func TestSchedules(t *testing.T) {
	p := oneSpike()
	start := randomStart(&p.Problem, 5, 1)
	growing := descended(p, start, cpgd.Steps{Alpha: 0.01, Beta: 0.02, Schedule: cpgd.GrowingRatio(0.01, 10), Iterations: 12, Record: true})
	for step, want := range map[int]float64{1: 0.0002, 6: 0.002, 11: 0.02, 12: 0.02} {
		near(t, "β", growing.History[step].Beta, want, 1e-16)
		near(t, "α", growing.History[step].Alpha, 0.01, 0)
	}
	second := descended(p, growing.History[5].Measure, cpgd.Steps{Alpha: 0.01, Beta: 0.002, Iterations: 1})
	nearMeasure(t, "the sixth step", p.Space, growing.History[6].Measure, second.Measure, 1e-15)
	decayed := descended(p, start, cpgd.Steps{Alpha: 0.01, Schedule: cpgd.Decaying(2, 0.5), Iterations: 7})
	near(t, "the decayed α", decayed.Alpha, 0.005, 1e-17)
}

func TestToleranceEndsARunAtAnIntervalsEnd(t *testing.T) {
	p := problemTable()["edges"]
	start := cpgd.StartAt(1, []float64{2}, []float64{22}, []float64{60})
	run := descended(p, start, cpgd.Steps{Alpha: 0.05, Beta: 2, Backtrack: true, Tolerance: 1e-14})
	if run.Status != cpgd.Converged || run.SquaredGradient > 1e-14 || run.Measure[0].Position[0] != 0 {
		t.Errorf("%v\n%v", run, run.Measure)
	}
}

func TestMinibatchesAreUnbiasedAndSeeded(t *testing.T) {
	for _, name := range []string{"baseline", "logistic", "own loss"} {
		p := problemTable()[name]
		start := randomStart(p, 3, 1)
		steps := cpgd.Steps{Alpha: 1e-8, Beta: 1e-8, Iterations: 2000}
		initial := ok(p.Objective(start))
		want := initial - descended(p, start, steps).Objective
		steps.Batch = 16
		run := descended(p, start, steps)
		near(t, name+": the ratio of the falls of J", (initial-run.Objective)/want, 1, 0.06)
		near(t, name+": the reported J", run.Objective, ok(p.Objective(run.Measure)), 1e-12)

		steps.Record = true // which must not disturb the batches
		again := descended(p, start, steps)
		steps.Seed = 1
		if !reflect.DeepEqual(again.Measure, run.Measure) || reflect.DeepEqual(descended(p, start, steps).Measure, run.Measure) {
			t.Errorf("%s: the run is not a function of its seed", name)
		}
	}
}

func TestBatchesOfOnesOwn(t *testing.T) {
	p := bumpProblem()
	start, steps := randomStart(p, 5, 1), cpgd.Steps{Alpha: 0.01, Beta: 0.1, Iterations: 20}
	want := descended(p, start, steps)
	p.Batches = func(int, *rand.Rand) func() (cpgd.Dictionary, cpgd.Loss) {
		return func() (cpgd.Dictionary, cpgd.Loss) { return bumps(1, true), p.Loss }
	}
	steps.Batch = 64
	nearMeasure(t, "the run on whole batches", p.Space, descended(p, start, steps).Measure, want.Measure, 0)
}

func TestHistoryIsBoundedAndServesBothKindsOfAxis(t *testing.T) {
	p := oneSpike()
	var reported []int
	run := descended(p, randomStart(&p.Problem, 2, 1), cpgd.Steps{
		Alpha: 0.01, Iterations: 123_457, Record: true, Progress: func(s cpgd.Snapshot) { reported = append(reported, s.Step) },
	})
	steps, objective, _ := run.Curves()
	if len(steps) > 1400 || len(reported) != len(steps) || steps[0] != 0 || steps[len(steps)-1] != 123_457 {
		t.Fatalf("%d snapshots and %d reports, from step %v to %v", len(steps), len(reported), steps[0], steps[len(steps)-1])
	}
	for k, step := range steps[1:] {
		if gap := step - steps[k]; gap < 1 || gap > max(1, step/10) || gap > 200 {
			t.Fatalf("step %v follows %v", step, steps[k])
		}
		near(t, "the recorded J", objective[k], ok(p.Objective(run.History[k].Measure)), 1e-14)
	}
	if _, err := run.At(101); err == nil {
		t.Error("step 101 was found")
	}

	every := descended(p, run.Measure, cpgd.Steps{Alpha: 0.01, Iterations: 10, Record: true, RecordEvery: 4, OmitParticles: true})
	if steps, _, _ := every.Curves(); !slices.Equal(steps, []float64{0, 4, 8, 10}) || every.History[1].Measure != nil {
		t.Errorf("the history is %v", every.History)
	}
	if !testing.Short() {
		const m = 20_000
		large := descended(p, ok(cpgd.GridStart(p.Space, 1, m)), cpgd.Steps{Alpha: 0.01, Iterations: 300, Record: true})
		if size := len(large.History) * m * 40; size > 64<<20 || len(large.History) < 30 {
			t.Errorf("%d snapshots take %d bytes", len(large.History), size)
		}
	}
}

func TestRunSurvivesEncoding(t *testing.T) {
	p := oneSpike()
	run := descended(p, randomStart(&p.Problem, 3, 1), cpgd.Steps{Iterations: 4, Record: true})
	var viaJSON, viaGob cpgd.Run
	var buffer bytes.Buffer
	ok(0, errors.Join(json.Unmarshal(ok(json.Marshal(run)), &viaJSON), gob.NewEncoder(&buffer).Encode(run), gob.NewDecoder(&buffer).Decode(&viaGob)))
	if !reflect.DeepEqual(&viaJSON, run) || !reflect.DeepEqual(&viaGob, run) {
		t.Errorf("%v came back as %v and %v", run, &viaJSON, &viaGob)
	}
}

func TestCancellingKeepsTheRunSoFar(t *testing.T) {
	p := oneSpike()
	start := randomStart(&p.Problem, 3, 1)
	before := start.Clone()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	run := ok(cpgd.Descend(ctx, p, start, &cpgd.Steps{Alpha: 0.01, Iterations: math.MaxInt, Progress: func(s cpgd.Snapshot) {
		if s.Step == 50 {
			cancel()
		}
	}}))
	if run.Status != cpgd.Cancelled || run.Step != 51 || !reflect.DeepEqual(start, before) {
		t.Fatal(run, start)
	}
	nearMeasure(t, "the cancelled run", p.Space, run.Measure, descended(p, start, cpgd.Steps{Alpha: 0.01, Iterations: 51}).Measure, 0)
}

func TestDivergenceNamesItsCause(t *testing.T) {
	p := oneSpike()
	spread, heavy := ok(cpgd.GridStart(p.Space, 1, 10)), cpgd.Measure{atomAt(100, 3)}
	for _, c := range []struct {
		cause string
		start cpgd.Measure
		steps cpgd.Steps
	}{
		{"mass overflowed", spread, cpgd.Steps{Alpha: 1e3}},
		{"objective rose", spread, cpgd.Steps{Alpha: 2}},
		{"objective rose", cpgd.Measure{atomAt(0.94, 3.14)}, cpgd.Steps{Beta: 0.3}},
		{"objective rose", spread, cpgd.Steps{Alpha: 500, Metric: cpgd.Euclidean()}},
		{"objective rose", spread, cpgd.Steps{Alpha: 0.6, Batch: 1, Iterations: 1, Seed: 1}},
		{"wiped out", heavy, cpgd.Steps{Alpha: 1}},
		{"canonical retraction", heavy, cpgd.Steps{Alpha: 0.01, Retraction: cpgd.Canonical}},
		{"position overflowed", heavy, cpgd.Steps{Beta: 1e308}},
	} {
		run, err := cpgd.Descend(context.Background(), p, c.start, &c.steps)
		if !errors.Is(err, cpgd.ErrDiverged) || !strings.Contains(err.Error(), c.cause) || run.Status != cpgd.Diverged {
			t.Errorf("%s: got %v, %v", c.cause, run, err)
			continue
		}
		near(t, "J of the last sound step", run.Objective, ok(p.Objective(run.Measure)), 1e-9)
		ok(json.Marshal(run))
	}
}

func TestDescendNamesBadInput(t *testing.T) {
	p, nan := oneSpike(), math.NaN()
	start := cpgd.Measure{atomAt(1, 3)}
	constant := func(v float64) func(float64) float64 { return func(float64) float64 { return v } }
	expect := func(cause string, m cpgd.Model, start cpgd.Measure, steps cpgd.Steps) {
		t.Helper()
		_, err := cpgd.Descend(context.Background(), m, start, &steps)
		if !errors.Is(err, cpgd.ErrInvalid) && !errors.Is(err, cpgd.ErrFunction) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error about %q, got %v", cause, err)
		}
	}
	for cause, steps := range map[string]cpgd.Steps{
		"α is -1":            {Alpha: -1},
		"β is NaN":           {Beta: nan},
		"Iterations":         {Iterations: -1},
		"RecordEvery is":     {RecordEvery: -1},
		"over 2 GB":          {Record: true, RecordEvery: 1, Iterations: 1e9},
		"Tolerance is":       {Tolerance: nan},
		"Batch is":           {Batch: -1},
		"exact J":            {Batch: 2, Backtrack: true},
		"needs a sphere":     {Retraction: cpgd.Induced},
		"unknown retraction": {Retraction: "other"},
		"with a Metric":      {Retraction: cpgd.Mirror, Metric: cpgd.Euclidean()},
		"both H and Slope":   {Metric: &cpgd.Metric{H: math.Sqrt}},
		"h(0)":               {Metric: &cpgd.Metric{H: math.Exp, Slope: math.Exp}},
		"never reaches":      {Metric: &cpgd.Metric{H: constant(0), Slope: constant(0)}},
		"α(1) = NaN":         {Metric: &cpgd.Metric{Alpha: constant(nan)}},
		"positive share":     {Schedule: cpgd.GrowingRatio(0, 5)},
		"positive delay":     {Schedule: cpgd.Decaying(0, 1)},
		"schedule gives":     {Schedule: func(int, float64, float64) (float64, float64) { return nan, 0 }},
	} {
		expect(cause, p, start, steps)
	}
	expect("nil", nil, start, cpgd.Steps{})
	expect("no particles", p, nil, cpgd.Steps{})
	expect("not Signed", p, cpgd.Measure{atomAt(-1, 3)}, cpgd.Steps{})
	expect("no point", p, cpgd.Measure{atomAt(1, 3, 4)}, cpgd.Steps{})
	expect("too large", p, cpgd.Measure{atomAt(1e200, 3)}, cpgd.Steps{Alpha: 1})
	expect("set its Batches", problemTable()["kernel"], start, cpgd.Steps{Batch: 1})
	p.Batches = func(int, *rand.Rand) func() (cpgd.Dictionary, cpgd.Loss) {
		return func() (cpgd.Dictionary, cpgd.Loss) { return p.Phi, cpgd.SquareLoss{} }
	}
	expect("Batches must", p, start, cpgd.Steps{Batch: 1})
	p.Phi = cpgd.NewDictionary(5, func(dst, _ []float64) { dst[1] = nan }, nil)
	expect("φ is NaN", p, start, cpgd.Steps{Alpha: 1})
}
