// Lesson 10 compares multiplicative with additive updates of the weights on a
// fixed grid, as in Figure 5.
package main

import (
	"context"
	"fmt"
	"math"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/viz"
)

/*
# 10. Mirror against Euclidean descent

Why write a mass as $r^2$? We could take the mass itself as the variable, and get the standard
algorithm for the Lasso. To compare the two choices, this lesson freezes the positions on a grid
($\beta = 0$), so that only the weights move. That is the paper's Figure 5.
*/

/*
## What are the two updates?

Write $\nu = \frac1m \sum_i \rho_i\,\delta_{\theta_i}$, so that $\rho$ is the density of $\nu$ on
the grid, and let $\rho = h(r)$. A gradient step on $r$ changes it by $-\alpha\,h'(r)\,J'(\theta)$.
For $h(r) = r^2$, with the mirror retraction of [lesson 2](../02-cone/), the density is
*multiplied*:

$$\rho \leftarrow \rho\,\exp\left(-4\alpha\,J'(\theta)\right).$$

This is *mirror descent* with the entropy. For $h(r) = r$ the gradient is *added*, and the result is
cut off at zero:

$$\rho \leftarrow \max\left(0,\ \rho - \alpha\,J'(\theta)\right).$$

This is Euclidean descent. When weights may take either sign, the cut becomes soft thresholding, and
the method is known as ISTA.

We race them on one unit spike at $\pi$, seen up to the frequency 2, with $\lambda = 0.3$ and 200
grid points. With the author's settings for Figure 5a, mirror descent starts flat with the mass 1.2,
and the signed ISTA starts from zero. (The paper's text speaks of 100 points and a flat start for
both.)
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var problem = must(model.Dirichlet(1, 2, cpgd.StartAt(1, []float64{math.Pi}), 0.3))

var optimum = must(cpgd.Solve(ctx, problem, nil)).Objective

// mirror multiplies the weights. Beta is left at zero, so no particle moves.
func mirror(alpha float64) *cpgd.Run {
	start := must(cpgd.GridStart(problem.Space, 1.2, 200))
	return must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: alpha, Iterations: 3000, Record: true}))
}

// ista adds to them, on a copy of the problem that allows both signs.
func ista(alpha float64) *cpgd.Run {
	signed := problem.Problem
	signed.Signed = true
	start := must(cpgd.GridStart(problem.Space, 0, 200))
	return must(cpgd.Descend(ctx, &signed, start, &cpgd.Steps{
		Alpha: alpha, Metric: cpgd.Euclidean(), Iterations: 3000, Record: true,
	}))
}

// report prints two gaps, and the power of k that joins them.
func report(name string, run *cpgd.Run) {
	early, late := must(run.At(100)).Objective-optimum, must(run.At(1000)).Objective-optimum
	fmt.Printf("%-17s gap %.4f at step 100, %.5f at step 1000; slope %.2f\n", name+":", early, late, math.Log10(late/early))
}

func race() {
	multiplied, added := mirror(0.05), ista(0.1)
	report("mirror", multiplied)
	report("ISTA", added)
	viz.Show(viz.Convergence(
		viz.Gap("mirror", multiplied, optimum),
		viz.Gap("ISTA", added, optimum),
		viz.Guide("1/k", func(k float64) float64 { return 1 / k }).Colored(viz.Grey),
	).LogX())
}

/*
This is Figure 5a, on which one reads about 0.013 and 0.06 at step 100. Both axes are logarithmic,
so a straight line is a power of $k$. Mirror descent runs nearly parallel to $1/k$. ISTA is on a
shallower slope, and falls further behind with every step. Proposition G.1 promises mirror descent a
gap of order $\log(k)/k$ in any dimension; [lesson 8](../08-mirror-bounds/) computes that bound.

## Why is adding slower?

The minimiser is a Dirac mass, so the density has to become infinitely tall. Look at how far each
method has come after 1000 steps.
*/

// width returns the standard deviation of the positions, by weight.
func width(nu cpgd.Measure) float64 {
	var sum float64
	for _, atom := range nu {
		sum += math.Abs(atom.Weight) * math.Pow(atom.Position[0]-math.Pi, 2)
	}
	return math.Sqrt(sum / nu.Mass())
}

func sharpen() {
	shapes, widths := viz.Plot(), viz.Plot()
	for _, method := range []struct {
		name string
		run  *cpgd.Run
	}{{"mirror", mirror(0.05)}, {"ISTA", ista(0.1)}} {
		var theta, density, steps, spreads []float64
		for _, atom := range must(method.run.At(1000)).Measure {
			theta, density = append(theta, atom.Position[0]), append(density, 200*atom.Weight)
		}
		for _, snapshot := range method.run.History[1:] {
			steps, spreads = append(steps, float64(snapshot.Step)), append(spreads, width(snapshot.Measure))
		}
		shapes.Add(viz.Line(method.name, theta, density))
		widths.Add(viz.Line(method.name, steps, spreads))
		early, late := width(must(method.run.At(300)).Measure), width(must(method.run.At(3000)).Measure)
		fmt.Printf("%-7s width %.3f at step 1000; slope %.2f\n",
			method.name+":", width(must(method.run.At(1000)).Measure), math.Log10(late/early))
	}
	viz.Show(viz.Row(
		shapes.Labels("θ", "density ρ").XRange(math.Pi-1, math.Pi+1).Title("at step 1000"),
		widths.Labels("step k", "width").LogX().LogY().Title("along the run"),
	))
}

/*
On the left is Figure 5c: a narrow peak against a wide bump. A rough argument explains the slopes on
the right. Near the spike, $J'$ is a parabola, $J' \approx c\,t^2$ plus a constant, where
$t = \theta - \pi$. A bump of width $s$ therefore has a gap of order $s^2$.

- Mirror descent multiplies by $\exp(-4\alpha c\,t^2)$ at each step. After $k$ steps the density is
  a Gaussian with $s \propto k^{-1/2}$, so the gap goes as $1/k$.
- ISTA subtracts $\alpha c\,t^2$ at each step. After $k$ steps the density is the cap of a parabola,
  whose height goes as $k s^2$. Its mass is fixed, so in dimension $d$ the product $k\,s^{2 + d}$ is
  constant. Then $s \propto k^{-1/(d + 2)}$, and the gap goes as $k^{-2/(d + 2)}$.

For $d = 1$ that predicts the slopes $-1/2$ and $-1/3$ for the widths, and $-1$ and $-2/3$ for the
gaps. The slopes printed above are close to these. Most are a little shallow, as the argument holds
only once the bump is narrow.

## Is the race fair?

The two values of $\alpha$ mean different things, so perhaps ISTA merely had the shorter step. We
give each method a step near the longest that it can stand.
*/

func hurry() {
	figure := viz.Convergence()
	for i, alpha := range []float64{0.05, 0.09} {
		run, name := mirror(alpha), fmt.Sprint("mirror, α = ", alpha)
		report(name, run)
		figure.Add(viz.Gap(name, run, optimum).Colored([]viz.Color{viz.Sky, viz.Blue}[i]))
	}
	for i, alpha := range []float64{0.1, 1.8} {
		run, name := ista(alpha), fmt.Sprint("ISTA, α = ", alpha)
		report(name, run)
		figure.Add(viz.Gap(name, run, optimum).Colored([]viz.Color{viz.Orange, viz.Red}[i]))
	}
	viz.Show(figure.LogX())
}

/*
The suspicion was partly right. With its long step, ISTA keeps up for the first hundred steps or so:
the *distance* between the curves of Figure 5a owes much to the step sizes. But a longer step only
shifts a curve and does not turn it. The *slope* belongs to the geometry, and mirror descent pulls
ahead again.

## What happens in two dimensions?

Figure 5b has one spike at $(\pi, \pi)$, a grid of $10 \times 10$ cell centres, $\lambda = 0$, and
$\alpha = 0.001$ for both methods. Without a penalty $J^\star = 0$. But the spike lies between four
grid points, and no nonnegative measure on the grid can imitate it exactly, so mirror descent has a
*floor*. We take for it the value at which that run comes to rest.
*/

func plane() {
	flat := must(model.Dirichlet(2, 2, cpgd.StartAt(1, []float64{math.Pi, math.Pi}), 0))
	signed := flat.Problem
	signed.Signed = true
	grid := must(cpgd.GridStart(flat.Space, 2*2, 10))
	multiplied := must(cpgd.Descend(ctx, flat, grid, &cpgd.Steps{Alpha: 0.001, Iterations: 10_000, Record: true}))
	added := must(cpgd.Descend(ctx, &signed, must(cpgd.GridStart(flat.Space, 0, 10)),
		&cpgd.Steps{Alpha: 0.001, Metric: cpgd.Euclidean(), Iterations: 10_000, Record: true}))

	floor := multiplied.Objective
	above := func(run *cpgd.Run, step int) float64 { return must(run.At(step)).Objective - floor }
	fmt.Printf("floor: %.4f (%.4f at step 5000)\n", floor, must(multiplied.At(5000)).Objective)
	fmt.Printf("above it at step 1000: mirror %.3f, ISTA %.2f\n", above(multiplied, 1000), above(added, 1000))
	fmt.Printf("slope of mirror from step 30 to 300: %.2f\n", math.Log10(above(multiplied, 300)/above(multiplied, 30)))
	fmt.Printf("J of ISTA at the end: %.0e\n", added.Objective)
	fmt.Printf("total variation at the end: mirror %.2f, ISTA %.2f\n", multiplied.Measure.Mass(), added.Measure.Mass())
	viz.Show(viz.Row(
		viz.Convergence(viz.Gap("mirror", multiplied, floor), viz.Gap("ISTA", added, floor),
			viz.Guide("slope of 1/k", func(k float64) float64 { return 50 / k }).Colored(viz.Grey),
		).Labels("step k", "J − floor").XRange(1, 1500).Title("early steps, from the floor"),
		viz.Convergence(viz.Gap("mirror", multiplied, 0), viz.Gap("ISTA", added, 0), viz.HLine("floor", floor)).
			Title("the whole run, from J* = 0"),
	).LogX().YRange(0.01, 30))
}

/*
The left panel is Figure 5b. Its readings at step 1000, about 0.03 and 1.6, are what we get when the
gap is measured from the floor. Around step 100 mirror descent again falls about as $1/k$, while
ISTA has hardly begun.

The right panel shows why the paper speaks only of the early steps. Mirror descent stops at its
floor, and ISTA goes through it. That is no recovery of the spike. With no penalty and free signs,
100 weights can match 25 observations in many ways, and ISTA converges to the blurred image itself,
negative ripples included. Its total variation is well above the spike's, which is 1. The rough
argument above needed $\lambda > 0$, and does not apply to this run.

## And if the particles may move?

Both methods are slow because they can sharpen a bump only by draining its flanks. Let the mass
slide, and the parabola $J' \approx c\,t^2$ pulls every particle in by a fixed share of $t$ at each
step. Back on the circle, we set $\beta > 0$, with a tenth of the particles.
*/

func slide() {
	start := must(cpgd.GridStart(problem.Space, 1.2, 20))
	conic := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: 0.05, Beta: 0.05, Iterations: 300, Record: true}))
	multiplied, added := mirror(0.05), ista(0.1)
	fmt.Printf("gap at step 300: conic %.0e, mirror %.0e, ISTA %.0e\n",
		conic.Objective-optimum, must(multiplied.At(300)).Objective-optimum, must(added.At(300)).Objective-optimum)
	viz.Show(viz.Convergence(
		viz.Gap("mirror, m = 200", multiplied, optimum),
		viz.Gap("ISTA, m = 200", added, optimum),
		viz.Gap("conic, m = 20", conic, optimum),
	).XRange(0, 300))
}

/*
The $k$ axis is now linear, so the straight line is exponential convergence. This is the design of
the whole method: multiplying the weights finds the right region at a rate that hardly depends on
the dimension, and moving the positions finishes the job.

## Try it

1. Between the two methods lies $h(r) = r^p$. Run `Metric: cpgd.Power(1.5)` from the flat start.
   Where does its slope fall?
2. Run ISTA on the 2-torus, with λ = 1, α = 0.1 and a 40 × 40 grid. Is its slope near the predicted
   $-1/2$?
3. In the two-dimensional cell, use `cpgd.NodeStart`, which puts a grid point on the spike. What
   happens to the floor?
*/

func main() {
	race()
	sharpen()
	hurry()
	plane()
	slide()
}
