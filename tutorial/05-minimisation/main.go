// Lesson 5 turns the minimisation of any smooth function into a problem on
// measures, as in Figure 1c and Appendix B, and shows what that cannot buy.
package main

import (
	"context"
	"fmt"
	"math"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

/*
# 5. Any smooth minimisation

Finding the lowest point of a function with many valleys is hard, and minimising a convex function
is supposed to be easy. This lesson turns the first task into the second. That sounds too good to be
true, so we also find the catch. It tells us what any theorem about our method can hope to say.
*/

/*
## How can a function with many valleys become convex?

Take a smooth $f$ whose minimum $f^\star$ is negative (subtract a constant if it is not). Use it as
a dictionary with a single observation, $\varphi = f$, and ask for the value $-2$:

$$J(\nu) = \frac12 \left(2 + \int f\,d\nu\right)^2 + \lambda\,\nu(\Theta).$$

However rough the landscape of $f$, the integral is linear in $\nu$, so $J$ is convex. To bring the
integral down we need mass, and every unit of mass costs $\lambda$. A unit does the most good where
$f$ is lowest, so that is where the best measure puts all of it (Appendix B). Our $f$ is a random
trigonometric polynomial of degree 5 on the circle.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var f = must(datasets.RandomTrigonometric(5, 1))

// The space, the function, its gradient, and λ.
var problem = must(model.Scalar(cpgd.Torus(1), f.At, f.Gradient, 1.5))

// scan finds the minimum by brute force, for us to compare with.
func scan() (where, least float64) {
	for theta := 0.0; theta < 2*math.Pi; theta += 1e-4 {
		if value := f.At([]float64{theta}); value < least {
			where, least = theta, value
		}
	}
	return where, least
}

func solve() {
	result := must(cpgd.Solve(ctx, problem, nil))
	fmt.Println(result)
	theta, value, err := problem.Lowest(result.Measure)
	fmt.Printf("the atom:    f(%.4f) = %.6f\n", must(theta, err)[0], value)
	where, least := scan()
	fmt.Printf("brute force: f(%.4f) = %.6f\n", where, least)
	viz.Show(viz.Fit(problem, result))
}

/*
Of all the valleys, the one atom sits in the deepest.

## How heavy is that atom?

With the mass $w$ at the lowest point, $J = \frac12 (2 + w f^\star)^2 + \lambda w$. This parabola in
$w \ge 0$ is least at

$$w^\star = \max\left(0,\ \frac{-2 f^\star - \lambda}{(f^\star)^2}\right).$$

So the construction works for $0 < \lambda < -2f^\star$, and from there on the best measure is zero.
`Path` solves the problem for a list of $\lambda$, which lets us check.
*/

func weigh() {
	_, least := scan()
	formula := func(lambda float64) float64 { return max(0, -2*least-lambda) / (least * least) }
	var lambdas, masses []float64
	for lambda := 5.0; lambda > 0; lambda -= 0.25 {
		lambdas = append(lambdas, lambda)
	}
	var worst float64
	for _, result := range must(cpgd.Path(ctx, problem, lambdas, nil)) {
		masses = append(masses, result.Measure.Mass())
		worst = max(worst, math.Abs(result.Measure.Mass()-formula(result.Lambda)))
	}
	fmt.Printf("largest error of the formula: %.0e\n", worst)
	fmt.Printf("LambdaMax: %.5f, and −2f*: %.5f\n", must(problem.LambdaMax()), -2*least)
	viz.Show(viz.Plot(viz.Curve("formula", 0, 5, formula), viz.Points("Path", lambdas, masses)).Labels("λ", "mass"))
}

/*
The dots lie on the line, which meets zero at $\lambda = -2f^\star$. In that range $\lambda$ sets
only the atom's mass, and never its position.

## What do the particles do?

The cost of more mass at $\theta$ is here a scaled and shifted copy of $f$:

$$J'(\theta) = c\,f(\theta) + \lambda, \qquad c = 2 + \int f\,d\nu.$$

So, while $c > 0$, each particle runs plain gradient descent on $f$, with the step $\beta c$, and
knows of the others only through the number $c$. It grows if it is below the level
$f = -\lambda / c$, and shrinks if it is above. We use the settings of Figure 1c, with our own
random polynomial.
*/

// descend runs 30 particles of radius 0.5 from a grid.
func descend() *cpgd.Run {
	return must(cpgd.Descend(ctx, problem, must(cpgd.GridStart(problem.Space, 0.5*0.5, 30)), &cpgd.Steps{
		Alpha: 0.01, Beta: 0.002, Retraction: cpgd.Canonical, Iterations: 30_000, Record: true,
	}))
}

func paths() {
	graph := viz.Curve("f", 0, 2*math.Pi, func(theta float64) float64 { return f.At([]float64{theta}) })
	viz.Show(viz.Trajectories(problem, descend()).Add(graph.Colored(viz.Orange)).Labels("θ", "r, and f"))
}

/*
Every particle slides to the bottom of the valley in which it was born. Some of those in the wrong
valleys grow for a while, but in the end mass survives only at the global minimum.

## Why do the other valleys lose?

As the mass in the valleys grows, $c$ falls, and the level $-\lambda / c$ sinks like water draining
from the landscape. It stops only at $f^\star$, when nothing is left below it. By then
$c = \lambda / \lvert f^\star \rvert$, so a valley of depth $f_v$ feels
$J' = \lambda\,(1 - f_v / f^\star) > 0$, and at each step its mass is multiplied by
$(1 - 2\alpha J')^2$. We follow the mass of each valley, and compare the logarithm of that factor
with the run.
*/

func compete() {
	run := descend()
	valleys, _, err := must(problem.FirstVariation(nil)).Minima() // those of f, deepest first
	least := f.At(must(valleys, err)[0].Position)
	figure := viz.Plot()
	fmt.Println("    depth   final mass   decay per step   predicted")
	for v, valley := range valleys {
		// mass adds up the particles that end in this valley.
		mass := func(step int) (sum float64) {
			snapshot := must(run.At(step))
			for i, particle := range run.Measure {
				if problem.Space.Distance(particle.Position, valley.Position) < 0.01 {
					sum += snapshot.Measure[i].Weight
				}
			}
			return sum
		}
		var steps, masses []float64
		for _, snapshot := range run.History {
			steps, masses = append(steps, float64(snapshot.Step)), append(masses, mass(snapshot.Step))
		}
		depth := f.At(valley.Position)
		predicted := -2 * math.Log(1-2*0.01*problem.Lambda*(1-depth/least))
		observed := math.Log(mass(2000)/mass(3000)) / 1000
		fmt.Printf("%d: %6.2f %12.4f %16.4f %11.4f\n", v+1, depth, mass(30_000), math.Abs(observed), math.Abs(predicted))
		figure.Add(viz.Line(fmt.Sprintf("valley %d", v+1), steps, masses))
	}
	viz.Show(figure.Labels("step k", "mass in the valley").LogY().XRange(0, 1500).YRange(1e-8, 2))
}

/*
The valleys are numbered from the deepest. Each loser dies at its predicted rate, and the closer it
is to the winner in depth, the longer it lingers.

## So where is the catch?

The weights only *choose* among the valleys that the particles have found. If no particle starts in
the deepest one, none will ever reach it. The method is thus gradient descent from $m$ starts, of
which the best is kept.

To see what that costs, minimise the mean of $f(\theta_1), \dots, f(\theta_d)$ on the $d$-torus. A
particle finds the lowest point only if each of its $d$ coordinates starts in the right valley. If
that valley covers the share $p$ of the circle, $m$ random particles succeed with the probability

$$1 - (1 - p^d)^m.$$

We try $m = 30$, many times in each dimension.
*/

const trials = 200

func curse() {
	where, least := scan()
	share := 0.0
	for _, way := range []float64{-1e-3, 1e-3} { // Climb to the ridge on each side.
		for theta := where; f.At([]float64{theta + way}) > f.At([]float64{theta}); theta += way {
			share += 1e-3 / (2 * math.Pi)
		}
	}
	predicted := func(d float64) float64 { return 1 - math.Pow(1-math.Pow(share, d), 30) }
	fmt.Printf("p = %.2f\n", share)

	mean := func(theta []float64) (sum float64) {
		for k := range theta {
			sum += f.At(theta[k : k+1])
		}
		return sum / float64(len(theta))
	}
	gradient := func(dst, theta []float64) {
		for k := range theta {
			f.Gradient(dst[k:k+1], theta[k:k+1])
			dst[k] /= float64(len(theta))
		}
	}
	dimensions := []int{1, 2, 3, 4, 5, 6}
	rates := must(cpgd.Sweep(ctx, dimensions, func(ctx context.Context, d int) (rate float64, err error) {
		landscape := must(model.Scalar(cpgd.Torus(d), mean, gradient, 1.5))
		for seed := range uint64(trials) {
			start := must(cpgd.RandomStart(landscape.Space, 0.25, 30, seed))
			run := must(cpgd.Descend(ctx, landscape, start, &cpgd.Steps{Alpha: 0.01, Beta: 0.01 * float64(d), Iterations: 100}))
			if _, value, err := landscape.Lowest(run.Measure); must(value, err) < least+1e-3 {
				rate += 1.0 / trials
			}
		}
		return rate, nil
	}))
	for i, d := range dimensions {
		fmt.Printf("d = %d: success %.2f, predicted %.2f\n", d, rates[i], predicted(float64(d)))
	}
	viz.Show(viz.Plot(viz.Curve("predicted", 1, 6, predicted), viz.Points("observed", dimensions, rates)).
		XTicks([]float64{1, 2, 3, 4, 5, 6}).Labels("dimension d", "share of runs that find the minimum"))
}

/*
Success collapses within a few dimensions, as predicted: we would need about $p^{-d}$ particles.
Convexity did not remove the difficulty, but moved it into the size of the space of measures. Since
every smooth minimisation is a special case of our problem, a guarantee that covers them all must
ask for a number of particles that is exponential in $d$, and the paper's does
([lesson 9](../09-global-convergence/)). The method earns its keep where the atoms have to
cooperate, as in deconvolution and in networks.

## Try it

1. Minimise $\cos 2\theta$, which has two global minima; `nil` will do for the gradient. How does
   `Descend` share the mass between them, and does that depend on the start?
2. Start `descend` from 2 particles, and draw `viz.Certificate(problem, run)`. Where does $\eta$
   exceed 1, and why is no particle going there?
3. Use the formula to find the $m$ that succeeds nine times in ten for $d = 4$, and test it.
*/

func main() {
	solve()
	weigh()
	paths()
	compete()
	curse()
}
