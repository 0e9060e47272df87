// Lesson 2 builds conic particle gradient descent from its geometry: the cone's
// metric, retractions, the descent lemma, transport and growth, and the flow.
package main

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/viz"
)

/*
# 2. The cone

In [lesson 1](../01-first-spikes/) a step *multiplied* each radius by a factor, and moved light
particles as fast as heavy ones. That does not look like gradient descent. Yet it is, once we
measure distances in the right way. In this lesson you derive the step, write it yourself, and learn
how long it may be and what each of its halves is for.
*/

/*
## How far apart are two particles?

A particle is a pair $(r, \theta)$, and $m$ of them make the measure
$\nu = \frac1m \sum_i r_i^2\,\delta_{\theta_i}$. At $r = 0$ a particle has no mass, so its position
means nothing, and we glue all the pairs $(0, \theta)$ into one point. The result is the *cone* over
$\Theta$, and that point is its *apex*. We give a small move the squared length

$$\delta r^2 + r^2\,\lVert\delta\theta\rVert^2,$$

so that a light particle travels cheaply. You have met this formula: if $\Theta$ is a circle, the
cone is the plane in polar coordinates. Shortest paths are then straight lines, and the law of
cosines gives their length:

$$\mathrm{dist}^2 = r_1^2 + r_2^2 - 2\,r_1 r_2 \cos\left(\min(\mathrm{dist}(\theta_1, \theta_2),\ \pi)\right).$$

The same formula holds over any $\Theta$. We draw the shortest paths from $(1, 0)$ to three other
particles of radius 1.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func travel() {
	plane, unrolled := viz.Plot(), viz.Plot()
	for _, angle := range []float64{1, 2, 3} {
		name := fmt.Sprint("to θ = ", angle)
		from, to := cpgd.StartAt(1, []float64{0}), cpgd.StartAt(1, []float64{angle})
		fmt.Printf("%s: distance %.4f on the cone, %.4f in the plane\n",
			name, must(theory.ConeDistance(cpgd.Torus(1), from, to)), cmplx.Abs(cmplx.Rect(1, angle)-1))

		var x, y, r, theta []float64
		for i := range 201 {
			z := 1 + complex(float64(i)/200, 0)*(cmplx.Rect(1, angle)-1)
			x, y = append(x, real(z)), append(y, imag(z))
			r, theta = append(r, cmplx.Abs(z)), append(theta, cmplx.Phase(z))
		}
		plane.Add(viz.Line(name, x, y))
		unrolled.Add(viz.Line(name, theta, r))
	}
	plane.Add(viz.Points("apex", []int{0}, []int{0}).Colored(viz.Ink))
	viz.Show(viz.Row(
		plane.Labels("r cos θ", "r sin θ").XRange(-1.1, 1.1).YRange(-0.3, 1.3).EqualAxes().Title("on the cone"),
		unrolled.Labels("θ", "r").YRange(0, 1.05).Title("the same paths, unrolled"),
	))
}

/*
Read the right panel as the story of an atom. To go a short way, it mostly slides. To go far, it all
but dies, crosses while it weighs nothing, and grows again. So one distance covers both ways of
changing a measure.

## What is the gradient on the cone?

Write the objective as $J(\nu) = R\left(\int \varphi\,d\nu\right) + \lambda\,\nu(\Theta)$, where $R$
is the misfit. Its *first variation* is the cost of a little more mass at $\theta$:

$$J'(\theta) = \left\langle \varphi(\theta),\ \nabla R\left(\int \varphi\,d\nu\right) \right\rangle + \lambda.$$

By the chain rule, moving one particle changes $J$ by
$\frac1m\left(2r\,J'(\theta)\,\delta r + r^2\,\nabla J'(\theta) \cdot \delta\theta\right)$. A
gradient is the derivative divided by the metric. We average the metric over the particles, which
removes the $\frac1m$, and put two step sizes into it:
$\delta r^2/\alpha + r^2\,\lVert\delta\theta\rVert^2/\beta$. The two factors $r^2$ cancel, and
steepest descent is

$$\delta r = -2\alpha\,r\,J'(\theta), \qquad \delta\theta = -\beta\,\nabla J'(\theta).$$

There are the two oddities of lesson 1: $\delta r$ is proportional to $r$, and $\delta\theta$ does
not depend on it. Here is the step in full, on a problem with two spikes. The weight is $r^2/m$, so
it takes the square of the factor that $r$ takes.
*/

var spikes = cpgd.Measure{
	{Weight: 1.0, Position: []float64{2.05}},
	{Weight: 0.5, Position: []float64{4.25}},
}

var problem = must(model.Dirichlet(1, 3, spikes, 1))

// Twelve particles of radius 1.
var start = must(cpgd.GridStart(problem.Space, 1, 12))

// step is one iteration of the paper's Algorithm 1, on a circle.
func step(nu cpgd.Measure, alpha, beta float64) cpgd.Measure {
	variation := must(problem.FirstVariation(nu))
	next, gradient := nu.Clone(), []float64{0}
	for i, particle := range nu {
		cost := variation.Gradient(gradient, particle.Position) // J′(θ), and ∇J′(θ) in gradient
		next[i].Weight *= math.Exp(-4 * alpha * cost)
		next[i].Position[0] -= beta * gradient[0]
	}
	return next
}

func derive() {
	ours := start
	for range 300 {
		ours = step(ours, 0.01, 0.01)
	}
	run := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 300, Record: true}))
	var difference float64
	for i, particle := range run.Measure {
		difference = max(difference, math.Abs(particle.Weight-ours[i].Weight),
			problem.Space.Distance(particle.Position, ours[i].Position))
	}
	fmt.Printf("largest difference from Descend: %.0e\n", difference)

	variation := must(problem.FirstVariation(start))
	polar := func(r float64, theta []float64) (x, y float64) { return r * math.Cos(theta[0]), r * math.Sin(theta[0]) }
	cost := viz.Plot(viz.Curve("J′ at the start", 0, 2*math.Pi, func(theta float64) float64 { return variation.At(theta) }))
	paths := viz.TrajectoriesBy(run, polar).XRange(-2, 2).EqualAxes()
	for _, spike := range spikes {
		x, y := polar(2.2, spike.Position)
		cost.Add(viz.VLine("spikes", spike.Position[0]))
		paths.Add(viz.Line("spikes", []float64{0, x}, []float64{0, y}).Colored(viz.Grey).Dashed().Width(1))
	}
	viz.Show(viz.Row(
		cost.Add(viz.HLine("", 0).Solid()).Labels("θ", "J′").Title("what the particles feel"),
		paths.Labels("r cos θ", "r sin θ").Title("their paths on the cone"),
	).Size(900, 440))
}

/*
Our few lines agree with `Descend` to rounding. On the left, $J'$ is negative around the two spikes:
particles grow there, shrink elsewhere, and everywhere roll downhill. On the right they leave the
unit circle, and either gather on the two dashed rays, which stand for the two spikes, or fall into
the apex.

## How do we step along it?

The gradient gives only a direction. A rule that turns it into a new point is a *retraction*, and
the paper has three:

| retraction | new radius | new position |
| --- | --- | --- |
| canonical | $r + \delta r$ | $\theta + \delta\theta$ |
| mirror, the default | $r \exp(\delta r / r)$ | $\theta + \delta\theta$ |
| induced, on a sphere | $\lVert u \rVert$, for $u = (r + \delta r)\,\theta + r\,\delta\theta$ | $u / \lVert u \rVert$ |

On a curved space, $\theta + \delta\theta$ means following a geodesic. The theory accepts any
retraction that leaves the apex at the apex and treats a particle alike at every scale of $r$
(Definition 2.3). We follow all three from $r = 1$ along $t\,(\delta r, \delta\theta)$, for $t$ from
0 to 1. `Sphere(1)` is the circle again, with unit vectors for points.
*/

func retract() {
	// reach returns rθ, as a point of the plane, after the share t of the step.
	reach := func(retraction cpgd.Retraction, t float64) complex128 {
		r, theta, err := retraction.Apply(cpgd.Sphere(1), 1, []float64{1, 0}, -0.9*t, []float64{0, 1.5 * t})
		if err != nil {
			panic(err)
		}
		return complex(r*theta[0], r*theta[1])
	}
	figure := viz.Plot()
	for _, retraction := range []cpgd.Retraction{cpgd.Canonical, cpgd.Mirror, cpgd.Induced} {
		var x, y []float64
		for i := range 21 {
			z := reach(retraction, float64(i)/20)
			x, y = append(x, real(z)), append(y, imag(z))
		}
		figure.Add(viz.Line(string(retraction), x, y).Marked(viz.Dot))
	}
	for _, t := range []float64{0.1, 0.01} {
		mirror := reach(cpgd.Mirror, t)
		fmt.Printf("t = %g: mirror is %.1e from canonical and %.1e from induced\n",
			t, cmplx.Abs(mirror-reach(cpgd.Canonical, t)), cmplx.Abs(mirror-reach(cpgd.Induced, t)))
	}
	figure.Add(viz.Points("apex", []int{0}, []int{0}).Colored(viz.Ink))
	viz.Show(figure.Labels("r cos θ", "r sin θ").EqualAxes().Size(520, 460))
}

/*
The three leave $(1, 0)$ in the same direction, and differ only at second order: a step ten times
shorter brings them a hundred times closer. They part on long steps. The canonical one would run
through the apex, so it needs $\delta r > -r$. The mirror one never gets there, however long the
step. The induced one goes straight: it is ordinary gradient descent on the vector $r\theta$, which
is how [lesson 4](../04-networks/) will meet neural networks.

## How long may a step be?

Put the step into the chain rule above. To first order, $J$ falls by the squared norm of the
gradient,

$$\lVert g \rVert^2 = \int \left(4\alpha\,J'(\theta)^2 + \beta\,\lVert\nabla J'(\theta)\rVert^2\right) d\nu(\theta).$$

The *descent lemma* (Lemma 2.5) says that, if $\alpha$ and $\beta$ are small enough, every step of
the run keeps at least half of that promise, whatever the number of particles. We measure the share
that each step keeps, for three sizes. `Backtrack` turns the lemma into a rule: halve the step until
the share is one half or more.
*/

func promise() {
	figure := viz.Plot(viz.HLine("one half", 0.5))
	for _, steps := range []cpgd.Steps{
		{Alpha: 0.002, Beta: 0.002},
		{Alpha: 0.02, Beta: 0.02},
		{Alpha: 0.07, Beta: 0.07},
	} {
		steps.Iterations, steps.Record = 40, true
		_, objective, promised := must(cpgd.Descend(ctx, problem, start, &steps)).Curves()
		shares, least := make([]float64, steps.Iterations), math.Inf(1)
		for k := range shares {
			shares[k] = (objective[k] - objective[k+1]) / promised[k]
			least = min(least, shares[k])
		}
		name := fmt.Sprint("α = β = ", steps.Alpha)
		fmt.Printf("%s: least share %.2f, final J %.4f\n", name, least, objective[steps.Iterations])
		figure.Add(viz.Series(name, shares).Marked(viz.Dot))
	}
	viz.Show(figure.Labels("step k", "fall of J / ‖g‖²"))

	careful := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: 0.07, Beta: 0.07, Backtrack: true, Iterations: 40}))
	fmt.Printf("0.07 with Backtrack: final J %.4f\n", careful.Objective)
	alpha, beta, err := cpgd.DefaultSteps(problem, start)
	if err != nil {
		panic(err)
	}
	fmt.Printf("default sizes: α = %.4f, β = %.4f\n", alpha, beta)
}

/*
The shortest steps keep nearly all of their promise, but promise little. The middle ones stay above
one half and get further. The longest overshoot and bounce from side to side, so that $J$ stops
falling; a negative share means that it went *up*. With backtracking the same sizes do well.

If you give no sizes, `Descend` backtracks from those of `DefaultSteps`. Their ratio follows Section
3.5, $2\alpha\,\lVert\varphi\rVert_\infty = \beta\,\mathrm{Lip}(\varphi)$, so that neither half of
the step changes the fit much faster than the other.

## Do we need both halves of the step?

Forget the particles and watch only the measure. A step multiplies the mass at $\theta$ by
$\exp(-4\alpha J'(\theta))$, which is *growth*, and carries it along $-\beta\,\nabla J'(\theta)$,
which is *transport* (Proposition 2.4). It does not matter how that mass is split into particles. In
continuous time (Proposition 2.1),

$$\partial_t \nu = -4\alpha\,J'\,\nu + \beta\,\mathrm{div}\left(\nu\,\nabla J'\right).$$

Growth alone is known as the Fisher-Rao gradient flow, transport alone as the Wasserstein one, and
their sum as the Wasserstein-Fisher-Rao one. Let us switch each term off.
*/

func halves() {
	optimum := must(cpgd.Solve(ctx, problem, nil)).Objective
	var panels []*viz.Figure
	for _, trial := range []struct {
		name        string
		alpha, beta float64
	}{{"growth only", 0.01, 0}, {"transport only", 0, 0.01}, {"both", 0.01, 0.01}} {
		run := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{
			Alpha: trial.alpha, Beta: trial.beta, Iterations: 500, Record: true,
		}))
		fmt.Printf("%-15s J − J* = %.1e\n", trial.name+":", run.Objective-optimum)
		panels = append(panels, viz.Trajectories(problem, run).YRange(0, 3).Title(trial.name))
	}
	viz.Show(viz.Row(panels...))
}

/*
With growth only, the paths are vertical. The best that the particles can do is to share each spike
between its two neighbours on the grid. With transport only, the paths are horizontal. No particle
can change its weight, so the total mass stays wrong, and those that roll into a valley without a
spike cannot die. Each half stalls well above the minimum $J^\star$, and together they reach it.

## What do short steps converge to?

Divide $\alpha$ and $\beta$ by $n$ and take $n$ times as many steps. As $n$ grows, the iterates
trace the *gradient flow*

$$\frac{dr}{dt} = -2\alpha\,r\,J'(\theta), \qquad \frac{d\theta}{dt} = -\beta\,\nabla J'(\theta),$$

which is what most of the paper's proofs study first. `Flow` integrates it to an accuracy that you
state. We compare it at $t = 10$ with the descent, by the distance on the cone.
*/

func refine() {
	flow := must(cpgd.Flow(ctx, problem, start, 1e-9, &cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 10}))
	divisors := []float64{1, 3, 10, 30, 100, 300, 1000}
	figure := viz.Plot(viz.Guide("slope of 1/n", func(n float64) float64 { return 0.05 / n }).Colored(viz.Grey))
	for _, retraction := range []cpgd.Retraction{cpgd.Canonical, cpgd.Mirror} {
		var distances []float64
		for _, n := range divisors {
			run := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{
				Alpha: 0.01 / n, Beta: 0.01 / n, Iterations: 10 * int(n), Retraction: retraction,
			}))
			distances = append(distances, must(theory.ConeDistance(problem.Space, run.Measure, flow.Measure)))
		}
		fmt.Printf("%-10s %.2e at n = 10, %.2e at n = 1000\n", retraction+":", distances[2], distances[6])
		figure.Add(viz.Line(string(retraction), divisors, distances).Marked(viz.Dot))
	}
	viz.Show(figure.Labels("n", "distance from the flow").LogX().LogY())
}

/*
Both errors fall as $1/n$, as for Euler's method. The retraction changes the constant and not the
limit, so what is proved of the flow carries over to any of them when the steps are short.

## Try it

1. In `step`, multiply the move of $\theta$ by $r^2$, which is `12 * particle.Weight`. That is the
   gradient for the flat metric $\delta r^2 + \delta\theta^2$. What becomes of the light particles?
2. Split each particle of `start` into two, with 30% and 70% of its weight. Check that `Descend`
   gives the same $J$ at every step.
3. Run `Descend` with α = β = 0.2. Why does the canonical retraction refuse the first step? The
   mirror one takes it: what becomes of the mass?
*/

func main() {
	travel()
	derive()
	retract()
	promise()
	halves()
	refine()
}
