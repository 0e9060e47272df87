// Lesson 3 recovers three spikes from a blurred image, as in Figure 2, and then
// from a noisy one.
package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/viz"
)

/*
# 3. Deconvolution in 2D

A microscope or a telescope turns each point of light into a blob, and blobs that are close run
together. Here we pull three of them apart, with the method of [lesson 1](../01-first-spikes/) and
one more coordinate. This is the paper's Figure 2, and the problem on which lessons 6 and 7 test its
theory.
*/

/*
## What does the image show?

The space $\Theta$ is now the torus $[0, 2\pi)^2$: a square whose opposite edges are joined. The
instrument keeps the frequencies $k = (k_1, k_2)$ with $\lvert k_1 \rvert \le 2$ and
$\lvert k_2 \rvert \le 2$, so all that we know is 25 numbers. A unit spike at $\theta$ appears at
the point $x$ with the brightness

$$\langle \varphi(\theta), \varphi(x) \rangle = \sum_k \cos\left(k \cdot (x - \theta)\right).$$

This is the *Dirichlet kernel*, a blob of height 25 with ripples around it. Our three spikes are
positive, so we will look only among nonnegative measures.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var spikes = cpgd.Measure{
	{Weight: 1.1 * 1.1, Position: []float64{math.Pi, math.Pi}},
	{Weight: 0.8 * 0.8, Position: []float64{math.Pi + 1.7, math.Pi - 0.3}},
	{Weight: 1.0 * 1.0, Position: []float64{math.Pi + 0.7, math.Pi + 1.3}},
}

// The dimension, the highest frequency, the truth, and λ.
var problem = must(model.Dirichlet(2, 2, spikes, 1))

// truth marks the spikes on a figure.
func truth() viz.Layer {
	var x, y []float64
	for _, spike := range spikes {
		x, y = append(x, spike.Position[0]), append(y, spike.Position[1])
	}
	return viz.Points("true spikes", x, y).Marked(viz.Ring).Width(14).Colored(viz.Ink)
}

func observe() {
	image := func(x, y float64) float64 { return problem.Observed(x, y) }
	viz.Show(viz.Plot(viz.Field("brightness", 0, 2*math.Pi, 0, 2*math.Pi, image), truth()).
		Labels("θ₁", "θ₂").EqualAxes().Size(520, 440))

	// At the zero measure, J′ is λ less the image, so its minima are the image's peaks.
	peaks, _, err := must(problem.FirstVariation(nil)).Minima()
	for _, peak := range must(peaks, err)[:4] {
		fmt.Printf("peak of height %4.1f at %.2f\n", problem.Observed(peak.Position...), peak.Position)
	}
}

/*
The two strongest spikes have merged into one blob, whose peak lies between them. The third shows as
a faint bump in the wrong place, not much taller than the ripples that follow it in the list.
Picking peaks would get both the number and the positions wrong.

## Where are the spikes?

As before we minimise
$J(\nu) = \frac12 \left\lVert \int \varphi\,d\nu - y \right\rVert^2 + \lambda\,\nu(\Theta)$, and ask
the certificate $\eta$ whether we have done so. For nonnegative measures it must stay below 1, and
reach 1 at each atom. It may be as negative as it likes. `Match` pairs the atoms with the true
spikes, if they are within a given radius.
*/

var result = must(cpgd.Solve(ctx, problem, nil))

func solve() {
	fmt.Println(result)
	fmt.Println("weights and positions:")
	fmt.Println(result.Measure)
	fmt.Println(must(theory.Match(problem.Space, result.Measure, spikes, 0.2)))
	viz.Show(viz.Certificate(problem, result).Size(520, 440))
}

/*
Three atoms, each on a summit of $\eta$, and each far closer to its spike than the width of a blob.
To get that accuracy from a Lasso on a grid we would need cells about as small as the error (the
RMSE above), which means hundreds along each axis.

## How do the particles get there?

Now the descent, with the settings of Figure 2. The particles start with $r = 0.5$ at the centres of
a coarse grid, $5 \times 5$ or $10 \times 10$, and take 3000 steps with $\alpha = \beta = 0.01$.
*/

// descend runs Algorithm 1 from a grid of side × side particles.
func descend(side int) *cpgd.Run {
	start := must(cpgd.GridStart(problem.Space, 0.5*0.5, side))
	return must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 3000, Record: true}))
}

func paths() {
	viz.Show(viz.Row(
		viz.Trajectories(problem, descend(5)).Add(truth()).Title("m = 25"),
		viz.Trajectories(problem, descend(10)).Add(truth()).Title("m = 100"),
	).Size(900, 500))
}

/*
The image is in grey, as a negative: darkest where it is brightest.
The size of a red dot shows the particle's final radius. Every particle
climbs $\eta$, and some leave by one edge to return by the opposite one. Most end inside the three
rings. The others gather too, but on lower summits, where $\eta < 1$, so they shrink all the while.
Let us weigh both kinds.
*/

func weigh() {
	for _, side := range []int{5, 10} {
		weights, onAtoms, stray := make([]float64, len(result.Measure)), 0, 0.0
	particles:
		for _, particle := range descend(side).Measure {
			for i, atom := range result.Measure {
				if problem.Space.Distance(particle.Position, atom.Position) < 0.05 {
					weights[i] += particle.Weight
					onAtoms++
					continue particles
				}
			}
			stray += particle.Weight
		}
		fmt.Printf("m = %d: %d particles on the atoms, with weights %.4f; the rest weigh %.0e\n",
			side*side, onAtoms, weights, stray)
	}
}

/*
Both runs end with the weights that `Solve` found, and what lies elsewhere weighs nothing. The grid
only had to put some particle within reach of each spike. The accuracy came from sliding.

## Do more particles converge faster?

A step takes time in proportion to $m$, so we should ask what the other 75 particles bought.
*/

func converge() {
	figure := viz.Convergence()
	for _, side := range []int{5, 10} {
		run := descend(side)
		steps, gaps, _ := run.Curves()
		floats.AddConst(-result.Objective, gaps) // from J to J − J*
		name := fmt.Sprint("m = ", side*side)
		fmt.Printf("%s: the gap ends at %.0e, and its logarithm falls by %.5f a step\n",
			name, gaps[len(gaps)-1], must(theory.ObservedRate(steps, gaps, 1e-9, 1e-7)))
		figure.Add(viz.Gap(name, run, result.Objective))
	}
	viz.Show(figure)
}

/*
Nothing, here: the lines are nearly parallel, and four times as many particles are no faster. The
final rate is set by the problem and the step sizes, and [lesson 7](../07-local-rates/) computes it
without running the descent. What more particles buy is a better chance that no spike is missed,
which is the subject of [lesson 9](../09-global-convergence/).

## What if the image is noisy?

Add normal noise $\varepsilon$ of standard deviation $\sigma$ to each of the 25 numbers. If the
atoms explain the spikes, the residual is about $\varepsilon$, and away from them
$\eta(\theta) \approx \langle \varphi(\theta), \varepsilon \rangle / \lambda$. The numerator has the
standard deviation $\sigma\,\lVert\varphi\rVert = 5\sigma$, and a false atom appears wherever it
exceeds $\lambda$. So $\lambda$ should be a few times $5\sigma$. We try $\sigma = 0.2$, with
$\lambda$ below, at and far above that level.
*/

func noise() {
	var panels []*viz.Figure
	for _, lambda := range []float64{0.1, 3, 20} {
		noisy := must(model.Dirichlet(2, 2, spikes, lambda))
		random := rand.New(rand.NewPCG(1, 2)) // the same noise for each λ
		for j := range noisy.Moments {
			noisy.Moments[j] += 0.2 * random.NormFloat64()
		}
		found := must(cpgd.Solve(ctx, noisy, nil)).Measure
		match := must(theory.Match(noisy.Space, found, spikes, 0.2))
		name := fmt.Sprint("λ = ", lambda)
		fmt.Printf("%s: %d found, %d false, %d missed\n", name, len(match.Pairs), match.Spurious, match.Missed)

		image := viz.Field("", 0, 2*math.Pi, 0, 2*math.Pi, func(x, y float64) float64 { return noisy.Observed(x, y) })
		panels = append(panels, viz.Plot(image.Colors(viz.Shade), viz.Atoms("atoms", found), truth()).Title(name))
	}
	viz.Show(viz.Row(panels...).Labels("θ₁", "θ₂").EqualAxes())
}

/*
With too small a $\lambda$, light false atoms fit the noise. With too large a one, the weakest spike
is not worth its penalty, and the other two are drawn towards the brightest point of the image. In
between we get the three spikes and nothing else. All three answers minimise their own $J$: the
certificate vouches for the optimisation, and the choice of $\lambda$ is still yours.
[Lesson 11](../11-real-data/) makes it on real data.

## Try it

1. Call `descend(2)` and `descend(3)`, and draw `viz.Certificate(problem, run)` for each. Which
   spike is missed, if any?
2. Move the second spike to within 0.5 of the first. How small must λ be for `Solve` to part them,
   and how little noise does that allow?
3. Give the spikes a third coordinate and call `model.Dirichlet(3, …)`. How many particles does a
   grid of the same spacing need in dimension $d$? That growth is the price of the paper's
   guarantee.
*/

func main() {
	observe()
	solve()
	paths()
	weigh()
	converge()
	noise()
}
