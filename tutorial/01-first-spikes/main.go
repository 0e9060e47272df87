// Lesson 1 recovers five signed spikes from a blurred signal, reads the
// certificate of optimality, and watches the particles of Figure 1a move.
package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/viz"
)

/*
# 1. First spikes

A few point sources sit on a circle, and an instrument shows them only as a blur.
How many are there, where, and how strong? In this lesson you get the answer with one
call, check that it is the best possible one, and then watch the method of the
paper find it with plain gradient steps.
*/

/*
## What does the instrument see?

A source of weight $w$ at the angle $\theta$ is the Dirac mass $w\,\delta_\theta$, and a
set of sources is a *measure* $\nu = \sum_i w_i\,\delta_{\theta_i}$. Ours has five
spikes, two of them negative, whose absolute weights add up to 1.

The instrument keeps only the frequencies up to $n_f = 4$. For a unit spike at $\theta$ it
records the nine numbers

$$\varphi(\theta) = \left(1,\ \sqrt2\cos\theta,\ \sqrt2\sin\theta,\ \dots,\ \sqrt2\cos 4\theta,\ \sqrt2\sin 4\theta\right),$$

and for our spikes it records $y = \sum_i w_i\,\varphi(\theta_i)$. These nine Fourier
coefficients describe a smooth signal on the circle, which we can draw.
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
	{Weight: 0.25, Position: []float64{0.7}},
	{Weight: -0.15, Position: []float64{1.9}},
	{Weight: 0.20, Position: []float64{3.1}},
	{Weight: 0.18, Position: []float64{4.4}},
	{Weight: -0.22, Position: []float64{5.5}},
}

// The circle is the torus of dimension 1. Then come n_f, the truth, and λ.
var problem = must(model.Dirichlet(1, 4, spikes, 0.3))

func observe() {
	// A unit spike blurs to a bump of height ‖φ‖² = 9.
	signal := func(theta float64) float64 { return problem.Observed(theta) / 9 }
	viz.Show(viz.Plot(
		viz.Curve("observed signal / 9", 0, 2*math.Pi, signal).Colored(viz.Grey),
		viz.Atoms("spikes", spikes),
	).Labels("θ", "weight"))
}

/*
Each spike has become a wide bump, whose ripples disturb the bumps of the others. So the
peaks of the grey curve lie beside the spikes, and their heights mislead: the weakest spike, at
1.9, looks as strong as the strongest.

## Which measure explains it?

Infinitely many measures share those nine coefficients, so we ask for one that fits them
and has little mass. With $|\nu|(\Theta) = \sum_i |w_i|$, we minimise

$$J(\nu) = \frac12 \left\lVert \int \varphi\,d\nu - y \right\rVert^2 + \lambda\,|\nu|(\Theta)$$

over all measures on the circle $\Theta$. This is the Lasso with a continuum of columns. As in the
Lasso, the penalty makes the answer sparse. Unlike there, no grid limits the positions.
`Solve` is told neither the number of spikes nor a step size.
*/

var result = must(cpgd.Solve(ctx, problem, nil))

func solve() {
	fmt.Println(result)
	fmt.Println("   position     (true)     weight     (true)")
	for i, atom := range result.Measure {
		distance := func(spike cpgd.Atom) float64 { return problem.Space.Distance(spike.Position, atom.Position) }
		truth := slices.MinFunc(spikes, func(a, b cpgd.Atom) int { return cmp.Compare(distance(a), distance(b)) })
		fmt.Printf("%d: %8.4f %10.4f %10.4f %10.4f\n", i+1, atom.Position[0], truth.Position[0], atom.Weight, truth.Weight)
	}
	viz.Show(viz.Fit(problem, result))
}

/*
There are five atoms, each with the right sign and close to its spike. Every weight is
a little too small: that is the price of the penalty. The top panel shows the fit falling
just short of the data, and the bottom panel shows what is left over.

## How do we know that nothing is better?

Add a little mass $\varepsilon$ at a point $\theta$. The penalty rises by $\lambda\varepsilon$.
The misfit falls by $\lambda\varepsilon\,\eta(\theta)$, where

$$\eta(\theta) = \frac1\lambda \left\langle \varphi(\theta),\ y - \int \varphi\,d\nu \right\rangle$$

measures how much a spike at $\theta$ resembles the residual. So a positive atom would help
wherever $\eta > 1$, and a negative one wherever $\eta < -1$. Since $J$ is convex, there is nothing
else to check (Proposition 3.1 of the paper): $\nu$ is a minimiser exactly when
$|\eta| \le 1$ everywhere and $\eta$ equals the sign of each atom at its position. The function
$\eta$ is called the *certificate*. We draw it for our answer, and for the answer less its first atom.
*/

// largest returns the maximum of |η| over a fine grid.
func largest(nu cpgd.Measure) (peak float64) {
	variation := must(problem.FirstVariation(nu))
	for theta := 0.0; theta < 2*math.Pi; theta += 1e-4 {
		peak = max(peak, math.Abs(variation.Certificate(theta)))
	}
	return peak
}

func certify() {
	short := result.Measure[1:]
	fmt.Printf("max |η| for the answer: %.6f\n", largest(result.Measure))
	fmt.Printf("max |η| one atom short: %.6f\n", largest(short))
	viz.Show(viz.Row(
		viz.Certificate(problem, result).Title("the answer"),
		viz.Certificate(problem, short).Title("one atom short"),
	))
}

/*
On the left, $\eta$ stays between the dashed levels and touches them at the five atoms. On the
right it breaks out, and its highest peak points at the missing atom. How far $\eta$ breaks out also
bounds how far $J$ is from its minimum $J^\star$. That bound, relative to $J$, is the *gap* that
`Solve` printed.

## Can plain gradient steps find it?

The paper's idea is to use many more particles than there are spikes. Particle $i$ of $m$ has a
position $\theta_i$, a radius $r_i$ and a sign $s_i$ that never changes:

$$\nu = \frac1m \sum_{i=1}^m s_i\,r_i^2\,\delta_{\theta_i}.$$

A particle feels $J'_i(\theta) = \lambda\,(1 - s_i\,\eta(\theta))$, the cost of more mass of its
sign at $\theta$. One step of *conic particle gradient descent* is

$$r_i \leftarrow r_i \exp\left(-2\alpha\,J'_i(\theta_i)\right), \qquad
\theta_i \leftarrow \theta_i - \beta\,\nabla J'_i(\theta_i).$$

So a particle grows where its mass is useful, shrinks where it is not, and slides towards
the nearest peak of $s_i\,\eta$. We start 30 of them on a grid, with $r = 0.5$ and alternating
signs. These are the settings of the paper's Figure 1a.
*/

var start = must(cpgd.GridStart(problem.Space, 0.5*0.5, 30)).Alternating()

var run = must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{
	Alpha: 0.05, Beta: 0.005, Iterations: 1000, Record: true,
}))

func descend() {
	figure := viz.Trajectories(problem, run)
	for _, atom := range result.Measure {
		figure.Add(viz.VLine("atoms of Solve", atom.Position[0]))
	}
	viz.Show(figure)
}

/*
The paths leave the grey dots and gather on the five dashed lines. In the notebook, press Play
or drag the slider to see the order of events: first the particles near an atom of their own
sign grow while the rest sink towards $r = 0$, and then the survivors slide onto the atoms. Several particles may share an atom, and
only their total weight matters. Let us add up the weight near each atom.
*/

func gather() {
	stray := run.Measure.Mass()
	fmt.Println("   particles   their weight   atom's weight")
	for i, atom := range result.Measure {
		count, weight := 0, 0.0
		for _, particle := range run.Measure {
			near := problem.Space.Distance(particle.Position, atom.Position) < 0.1
			if near && particle.Weight*atom.Weight > 0 {
				count++
				weight += particle.Weight
			}
		}
		stray -= math.Abs(weight)
		fmt.Printf("%d: %9d %14.4f %15.4f\n", i+1, count, weight, atom.Weight)
	}
	fmt.Printf("mass anywhere else: %.6f\n", math.Abs(stray))
}

/*
The descent has found the same measure as `Solve`, although $J$ is not convex as a function of
the particles. Those that reached no atom have died.

## How fast?

`Solve` gave us $J^\star$ to rounding, so we can follow $J - J^\star$ along the run.
*/

func converge() {
	for _, step := range []int{0, 100, 500, 1000} {
		snapshot := must(run.At(step))
		fmt.Printf("step %4d: J − J* = %.1e\n", step, snapshot.Objective-result.Objective)
	}
	viz.Show(viz.Convergence(viz.Gap("", run, result.Objective)))
}

/*
After a quick fall, the curve straightens into a line on this logarithmic axis: each step
removes a fixed share of what is left. The paper proves both halves of what you have seen. With enough
particles the descent reaches the neighbourhood of the minimiser, and from there it converges
exponentially. The later lessons take these claims apart, and predict the slope of that line.

## Try it

1. Raise λ in steps from 0.3 to 2. Which atom vanishes first? Compare with `problem.LambdaMax()`,
   the value from which the best measure is zero.
2. Start from 6 particles in place of 30, and draw `viz.Certificate(problem, run)`. Has the descent
   found the minimiser, and how can you tell without calling `Solve`?
3. Move the spike at 4.4 towards the one at 3.1. How close can they be before
   `Solve` reports them as one? Does a larger $n_f$ help?
*/

func main() {
	observe()
	solve()
	certify()
	descend()
	gather()
	converge()
}
