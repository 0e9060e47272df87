// Lesson 12 defines two dictionaries from scratch: sinusoids, for the cycles in
// the Mauna Loa CO2 record, and decaying exponentials.
package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

/*
# 12. Your own dictionary

Whenever your data are a sum of a few pieces from a family that you can write down,

$$y_j \approx \sum_i w_i\,\varphi_j(\theta_i),$$

the library can find the pieces. You supply the space $\Theta$ of their parameters and the
*dictionary* $\varphi$. In this lesson you do so twice, once for a problem that is kind and once for
one that is not. It needs only [lesson 1](../01-first-spikes/).
*/

/*
## What are the pieces of the CO₂ record?

Keeling and Whorf's weekly measurements at Mauna Loa show a rising trend with a ripple on it. Some
weeks are missing, which is a nuisance for a fast Fourier transform and none for us. Our piece is a
sinusoid with a frequency $f$, in cycles a year, and a phase $p$:

$$\varphi_j(f, p) = \cos\left(2\pi f\,t_j - p\right).$$

The frequency lies in an interval and the phase on a circle, so $\Theta$ is their product. A weight
is an amplitude, and need not be signed, since a phase of $\pi$ flips the sign. We count $t$ from
the middle of the record: from year 0, the least change of $f$ would spin the phase. The trend is no
sum of a few cycles, so it goes into the `Baseline`, which is fitted along with the atoms and not
penalised.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var co2 = datasets.CO2()

// wave stores φ(θ) in dst, for θ = (f, p).
func wave(dst, theta []float64) {
	for j, year := range co2.X {
		dst[j] = math.Cos(2*math.Pi*theta[0]*(year-1980) - theta[1])
	}
}

// waveJacobian stores the derivatives in f, and after them those in p.
func waveJacobian(dst, theta []float64) {
	for j, year := range co2.X {
		sine := math.Sin(2*math.Pi*theta[0]*(year-1980) - theta[1])
		dst[j], dst[len(co2.X)+j] = -2*math.Pi*(year-1980)*sine, sine
	}
}

var cycles = &cpgd.Problem{
	Space:    cpgd.Product(cpgd.Interval(0.5, 3.5), cpgd.Torus(1)),
	Phi:      cpgd.NewDictionary(len(co2.X), wave, waveJacobian),
	Loss:     cpgd.SquareLoss{Y: co2.Y},
	Baseline: cpgd.Polynomial(co2.X, 3),
	Lambda:   0.25 * float64(len(co2.X)) / 2, // explained below
}

func look() {
	_, trend, err := cycles.Fit(nil) // the baseline alone
	viz.Show(viz.Plot(viz.Line("weekly record", co2.X, co2.Y).Width(1), viz.Line("cubic trend", co2.X, must(trend, err))).
		Labels("year", "CO₂ (ppm)"))
}

/*
That is the whole definition. A cubic follows the trend well, and the ripple is what the atoms must
explain.

## Is the Jacobian right?

A wrong derivative is the usual bug in a new dictionary, and it shows only as a solver that makes
poor progress. `CheckJacobian` compares yours with finite differences. We try it on ours, and on one
that forgets a sign.
*/

func check() {
	fmt.Println("ours:", cpgd.CheckJacobian(cycles.Space, cycles.Phi))
	careless := func(dst, theta []float64) {
		waveJacobian(dst, theta)
		floats.Scale(-1, dst[len(co2.X):])
	}
	fmt.Println("careless:", cpgd.CheckJacobian(cycles.Space, cpgd.NewDictionary(len(co2.X), wave, careless)))
}

/*
No error for ours, and for the other a message that names the entry at fault.

## Which cycles are there?

First $\lambda$. The correlation of $\varphi$ with a cycle of amplitude $A$ that matches it is
$A\,\lVert\varphi\rVert^2$, which for $n$ samples is about $A\,n/2$. An atom appears where that
exceeds $\lambda$. So our $\lambda = 0.25\,n/2$ asks for the cycles of more than 0.25 ppm, and takes
that much off each. `Refit` gives it back. When you have no such scale in mind, start from a tenth
of `LambdaMax`.
*/

var found = sync.OnceValue(func() *cpgd.Result { return must(cpgd.Solve(ctx, cycles, nil)) })

func decompose() {
	fmt.Println(found())
	refitted := must(cpgd.Refit(ctx, cycles, found().Measure))
	fmt.Println("   period (days)   amplitude (ppm)   before the refit")
	for i, atom := range refitted {
		fmt.Printf("%d: %13.2f %17.3f %18.3f\n", i+1, 365.2425/atom.Position[0], atom.Weight, found().Measure[i].Weight)
	}
	figure := viz.FitAlong(co2.X, cycles, refitted).Labels("year", "CO₂ (ppm)")
	figure.Panel(2).Labels("frequency f (cycles a year)", "phase p")
	viz.Show(figure)
}

/*
Two atoms: a year and half a year, each to within a fraction of a day, although we searched a
continuum of frequencies. The first is the seasons, as plants take up carbon and give it back. The
second is there because that cycle is no pure sinusoid. The residual wanders over several years,
more slowly than any piece that we allowed.

## What did we leave out?

The certificate $\eta(f, p)$ is the correlation of each sinusoid with the residual, over $\lambda$.
Its largest value over the phase is a periodogram of the residual. Since $\eta$ is a sinusoid in
$p$, two phases a quarter of a turn apart give that largest value.
*/

func listen() {
	variation := must(cycles.FirstVariation(found().Measure))
	envelope := func(f float64) float64 {
		return math.Hypot(variation.Certificate(f, 0), variation.Certificate(f, math.Pi/2))
	}
	frequencies := floats.Span(make([]float64, 1501), 0.5, 3.5)
	heights := make([]float64, len(frequencies))
	for i, f := range frequencies {
		heights[i] = envelope(f)
	}
	fmt.Printf("highest η: %.3f\n", floats.Max(heights))
	next := 1000 + floats.MaxIdx(heights[1000:])
	fmt.Printf("highest beyond 2.5 cycles a year: η = %.2f at %.3f\n", heights[next], frequencies[next])
	viz.Show(viz.Plot(viz.HLine("level 1", 1), viz.Line("max of η over the phase", frequencies, heights).Colored(viz.Ink)).
		Labels("frequency f (cycles a year)", "η"))
}

/*
The curve touches 1 at the two atoms and nowhere passes it, so no other set of sinusoids does
better. The peaks below 1 are the candidates that a smaller $\lambda$ would admit. One stands at
exactly three cycles a year: the next harmonic of the seasons.

## Can we take a decay apart?

Fluorescence, relaxation and radioactivity all give sums of exponentials,
$y(t) = \sum_i a_i\,e^{-k_i t}$, whose rates $k_i$ are wanted. Two choices are worth copying into
any dictionary.

- Take a parameter in which the pieces change evenly. Rates matter by their ratios, so we use
  $\theta = \log k$.
- Give every piece the norm 1. A fast decay is a short vector, and would otherwise pay more penalty
  for the same share of the signal.

This time we write no Jacobian, and the library takes finite differences.
*/

var times = floats.Span(make([]float64, 200), 0, 5)

// decay stores the samples of exp(−kt) in dst, for θ = log k, and returns their norm.
func decay(dst, theta []float64) float64 {
	for j, t := range times {
		dst[j] = math.Exp(-math.Exp(theta[0]) * t)
	}
	return floats.Norm(dst, 2)
}

// decays returns the problem for the rates 0.5, 2 and 8, seen through noise.
func decays(noise, lambda float64, seed uint64) *cpgd.Problem {
	random := rand.New(rand.NewPCG(seed, 0))
	y := make([]float64, len(times))
	for j, t := range times {
		y[j] = 1*math.Exp(-0.5*t) + 2*math.Exp(-2*t) + 1.5*math.Exp(-8*t) + noise*random.NormFloat64()
	}
	unit := func(dst, theta []float64) { floats.Scale(1/decay(dst, theta), dst) }
	return &cpgd.Problem{
		Space:  cpgd.Interval(math.Log(0.1), math.Log(40)),
		Phi:    cpgd.NewDictionary(len(times), unit, nil),
		Loss:   cpgd.SquareLoss{Y: y},
		Lambda: lambda,
	}
}

func separate() {
	problem := decays(0, 1e-3, 0)
	result := must(cpgd.Solve(ctx, problem, nil))
	fmt.Println(result)
	for _, stage := range []struct {
		name string
		nu   cpgd.Measure
	}{{"solved", result.Measure}, {"refitted", must(cpgd.Refit(ctx, problem, result.Measure))}} {
		var rates, amplitudes []float64
		for _, atom := range stage.nu {
			rates = append(rates, math.Exp(atom.Position[0]))
			amplitudes = append(amplitudes, atom.Weight/decay(make([]float64, len(times)), atom.Position)) // Undo the scaling.
		}
		fmt.Printf("%-9s rates %.5f, amplitudes %.5f\n", stage.name+":", rates, amplitudes)
	}
	viz.Show(viz.Row(
		viz.Plot(viz.Line("", times, problem.Loss.(cpgd.SquareLoss).Y)).Labels("t", "y").LogY().Title("the decay"),
		viz.Certificate(problem, result).Labels("θ = log k", "η").Title("its certificate"),
	))
}

/*
The eye sees one smooth curve, but without noise the three rates come back, and the refit makes them
exact. The certificate carries a warning, though. Between the atoms it hardly leaves the level 1, so
the objective hardly cares where in that range the mass lies. Compare the sharp peaks that the
sinusoids gave.

## Does the paper's descent work on it too?

Any problem that `Solve` takes, `Descend` takes as well, and so do the tools of `cpgd/theory` in
lessons 6 to 9. We leave the step sizes to their defaults.
*/

func descend() {
	problem := decays(0, 1e-3, 0)
	result := must(cpgd.Solve(ctx, problem, nil))
	start := must(cpgd.GridStart(problem.Space, 1, 12))
	run := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Iterations: 5000, Record: true}))
	fmt.Printf("Descend: J − J* falls from %.0e to %.0e in %d steps\n",
		run.History[0].Objective-result.Objective, run.Objective-result.Objective, run.Step)
	fmt.Printf("Solve: gap %.0e in %d steps\n", result.Gap, result.Steps)
	paths := viz.Trajectories(problem, run).Labels("θ = log k", "r")
	for _, atom := range result.Measure {
		paths.Add(viz.VLine("atoms of Solve", atom.Position[0]))
	}
	viz.Show(viz.Row(paths, viz.Convergence(viz.Gap("", run, result.Objective)).LogX()))
}

/*
The descent soon fits the curve, and then crawls, with its particles still spread out. It is the
curvature of $\eta$ that pulls particles onto an atom ([lesson 7](../07-local-rates/)), and here
there is almost none. `Solve` takes implicit steps, close to Newton's, which a flat valley does not
slow down.

## How much noise can it stand?

A flat certificate also means that a little noise can move the atoms far. We solve and refit 20
noisy copies at each of several noise levels, on all cores. With pieces of norm 1, the correlation
with noise has the noise's own standard deviation, so we take three times that for $\lambda$.
*/

func shake() {
	noises := []float64{1e-4, 1e-3, 1e-2, 1e-1}
	var levels, rates []float64
	for _, noise := range noises {
		seeds := make([]uint64, 20)
		for i := range seeds {
			seeds[i] = uint64(i)
		}
		answers := must(cpgd.Sweep(ctx, seeds, func(ctx context.Context, seed uint64) (cpgd.Measure, error) {
			problem := decays(noise, 3*noise, seed)
			return cpgd.Refit(ctx, problem, must(cpgd.Solve(ctx, problem, nil)).Measure)
		}))
		good := 0
		for i, nu := range answers {
			near := func(k float64) bool {
				return slices.ContainsFunc(nu, func(atom cpgd.Atom) bool { return math.Abs(atom.Position[0]-math.Log(k)) < 0.1 })
			}
			if near(0.5) && near(2) && near(8) {
				good++
			}
			for _, atom := range nu { // The copies stand side by side.
				levels, rates = append(levels, noise*math.Pow(1.05, float64(i-10))), append(rates, math.Exp(atom.Position[0]))
			}
		}
		fmt.Printf("noise %.0e: %d of 20 have all three rates within 10%%\n", noise, good)
	}
	viz.Show(viz.Plot(viz.HLine("true rates", 0.5), viz.HLine("true rates", 2), viz.HLine("true rates", 8),
		viz.Points("found", levels, rates).Width(4),
	).Labels("noise", "rate k").LogX().LogY())
}

/*
With little noise the dots lie on the true rates, but for a stray atom now and then. When the noise
reaches a few per cent of the signal, they scatter widely, although each answer fits its data. No
better optimiser would help: the data no longer hold the answer. Run this experiment on any new
dictionary before you believe its atoms.

## Try it

1. Lower the threshold for CO₂ from 0.25 to 0.05 ppm. Which cycles enter? What would a second atom
   just beside one cycle a year say about the size of the seasons over time?
2. Replace `unit` by the plain exponential, and solve with λ = 0.1. Which way do the rates move?
3. Write the dictionary of damped oscillations, $e^{-kt} \cos(2\pi f t - p)$, on
   `cpgd.Product(cpgd.Box(…), cpgd.Torus(1))`. Or write the one that your own research needs.
*/

func main() {
	look()
	check()
	decompose()
	listen()
	separate()
	descend()
	shake()
}
