// Lesson 8 builds the mirror rate function Q of Section 4.2, and sets each bound
// that rests on it beside a real run.
package main

import (
	"context"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/viz"
)

/*
# 8. Mirror rate bounds

Lessons [6](../06-sharpness/) and [7](../07-local-rates/) begin close to the minimiser. What brings a run
there from far away, when $J$ is not convex in the positions of the particles?

The paper's answer is to look at the masses alone. If the particles cover the space and stand still, the
problem is convex, and the method is a classical one: *mirror descent*. Its classical guarantee turns out to
say nothing about spikes. In this lesson we see why, repair it with one function $Q(\tau)$, and check the
repaired bound on a real run. Then we let the particles be few, and let them move, and see what each costs.
*/

/*
## Step 1. What do particles do when they cannot move?

We take a unit spike at $\pi$ on the circle, seen through the frequencies up to 2, and minimise

$$J(\nu) = \frac12 \left\lVert \int \varphi\,d\nu - y \right\rVert^2 + \lambda\,\nu(\Theta)$$

with $\lambda = 0.3$. The minimiser $\nu^\star$ is one atom at $\pi$, whose mass $M$ is a little under 1. As
before, $J'_\nu(\theta)$ is the price of a little more mass at $\theta$. With the step size $\beta$ of the
positions set to zero, a step only reweights the measure:

$$\nu_{k+1} = \exp\left(-4\alpha\,J'_{\nu_k}\right)\,\nu_k.$$

We start from 2000 equal particles, which stand in for a uniform density.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

const alpha = 0.02

var (
	circle  = cpgd.Torus(1)
	problem = must(model.Dirichlet(1, 2, cpgd.StartAt(1, []float64{math.Pi}), 0.3))
	best    = must(cpgd.Solve(ctx, problem, nil))
	mass    = best.Measure.Mass() // M
	start   = must(cpgd.NodeStart(circle, 1.2, 2000))
)

// run is computed only in the cells that call it.
var run = sync.OnceValue(func() *cpgd.Run {
	return must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Alpha: alpha, Iterations: 10_000, Record: true}))
})

func reweight() {
	fmt.Printf("M = %.4f\n", mass)
	densities := viz.Plot().Labels("θ", "density of νₖ").XRange(math.Pi-1.5, math.Pi+1.5)
	for _, k := range []int{0, 10, 100, 1000} {
		snapshot := must(run().At(k))
		var theta, density []float64
		for _, particle := range snapshot.Measure {
			theta = append(theta, particle.Position[0])
			density = append(density, particle.Weight*float64(len(start))/(2*math.Pi))
		}
		densities.Add(viz.Line(fmt.Sprint("k = ", k), theta, density))
		fmt.Printf("step %4d: J − J* = %.3g\n", k, snapshot.Objective-best.Objective)
	}
	viz.Show(viz.Row(densities, viz.Convergence(
		viz.Gap("mirror descent", run(), best.Objective).Colored(viz.Ink),
		viz.Guide("slope −1", func(k float64) float64 { return 15 / k }).Colored(viz.Grey),
	).LogX()))
}

/*
The density grows into an ever narrower bump, without becoming a spike. The gap falls roughly as $1/k$: ten
times the work for one more digit. We want to prove that, and without the assumptions of lesson 6.

## Step 2. What does the classical proof give?

Proofs for gradient descent follow the squared distance to the solution. For multiplicative steps, the right
substitute is the *relative entropy*

$$\mathcal{H}(\sigma, \nu) = \int \log\frac{d\sigma}{d\nu}\,d\sigma - \sigma(\Theta) + \nu(\Theta) \ \ge\ 0.$$

Fix any measure $\sigma$ as a *competitor*, and think of the steps as a flow in time,
$\partial_t \nu_t = -4\alpha\,J'_{\nu_t}\,\nu_t$. Differentiating,

$$\frac{d}{dt}\,\mathcal{H}(\sigma, \nu_t) = 4\alpha \int J'_{\nu_t}\,d(\sigma - \nu_t).$$

Take $\sigma = \nu^\star$. A convex function lies above its tangents, so the integral is at most
$J^\star - J(\nu_t)$. In words, the entropy is a budget, and the run spends it at $4\alpha$ times its current
gap. The budget cannot go negative and the gap only falls, so

$$J(\nu_t) - J^\star \ \le\ \frac{\mathcal{H}(\nu^\star, \nu_0)}{4\alpha t}.$$

There is our $1/t$. But how large is the budget? We try grids that have a point at $\pi$, and the same grids
shifted by half a cell.
*/

func budget() {
	fmt.Println("particles   with a point at π   shifted")
	for _, m := range []int{20, 200, 2000, 20_000} {
		nodes, shifted := must(cpgd.NodeStart(circle, 1.2, m)), must(cpgd.GridStart(circle, 1.2, m))
		target := cpgd.StartAt(mass, nodes[m/2].Position) // ν*, exactly on its node
		fmt.Printf("%8d: %14.3f %14.3f\n", m,
			must(theory.RelativeEntropy(circle, target, nodes)), must(theory.RelativeEntropy(circle, target, shifted)))
	}
}

/*
The budget grows as $M \log m$ with the number $m$ of particles, so it is infinite for a true density. And
unless a particle happens to sit exactly on the spike, it is infinite for every $m$. Reweighting cannot put
mass where there was none. The run is fine, and the proof is useless.

## Step 3. Can we compete with something easier?

Let the competitor be a blurred copy of $\nu^\star$. Its entropy is finite, but it is no longer optimal, and
the integral of step 2 gains a term:

$$\int J'_{\nu_t}\,d(\sigma - \nu_t) \ \le\ J^\star - J(\nu_t) + \int J'_{\nu_t}\,d(\sigma - \nu^\star).$$

That term is small because $J'$ is smooth and hardly notices a blur. To say how small, measure a function by
its height plus its steepest slope, $\lVert f \rVert_{BL} = \max \lvert f \rvert + \mathrm{Lip}(f)$. The
*bounded-Lipschitz distance* $\lVert \sigma - \nu^\star \rVert_{BL}^{\ast}$ is the largest
$\int f\,d(\sigma - \nu^\star)$ over functions of norm 1. For a slight blur it is about the mass times the
distance moved. If $\lVert J'_{\nu_t} \rVert_{BL} \le B$ all along the run, the argument of step 2 now gives

$$J(\nu_t) - J^\star \ \le\ B \left( \lVert \sigma - \nu^\star \rVert_{BL}^{\ast} + \frac{\mathcal{H}(\sigma, \nu_0)}{\tau} \right),
\qquad \tau = 4\alpha B t.$$

So $\tau$ is time in other units. (It is not the radius of lesson 6. The paper uses the letter twice.) The
bound holds for every $\sigma$, and we are free to choose. Let us spread the mass $M$ evenly over
$[\pi - \varepsilon, \pi + \varepsilon]$, and vary $\varepsilon$.
*/

// blurred spreads the mass of ν* over the 2n + 1 particles of the start nearest to π.
func blurred(n int) (sigma cpgd.Measure, epsilon float64) {
	for _, particle := range start[len(start)/2-n : len(start)/2+n+1] {
		sigma = append(sigma, cpgd.Atom{Weight: mass / float64(2*n+1), Position: particle.Position})
	}
	return sigma, float64(2*n+1) * math.Pi / float64(len(start))
}

func compete() {
	var panels []*viz.Figure
	for _, tau := range []float64{10, 100} {
		var widths, distance, entropy, sum []float64
		for n := 1; n < 500; n += 1 + n/8 {
			sigma, epsilon := blurred(n)
			d, h := must(theory.BoundedLipschitz(circle, sigma, best.Measure)), must(theory.RelativeEntropy(circle, sigma, start))
			widths, distance, entropy, sum = append(widths, epsilon), append(distance, d), append(entropy, h/tau), append(sum, d+h/tau)
		}
		i := floats.MinIdx(sum)
		fmt.Printf("τ = %g: the least sum is %.4f, at ε = %.3f\n", tau, sum[i], widths[i])
		panels = append(panels, viz.Plot(
			viz.Line("distance", widths, distance), viz.Line("entropy / τ", widths, entropy),
			viz.Line("sum", widths, sum).Colored(viz.Ink), viz.Points("", widths[i:i+1], sum[i:i+1]).Colored(viz.Ink),
		).Title(fmt.Sprint("τ = ", tau)).YRange(0, 2*sum[i]))
	}
	viz.Show(viz.Row(panels...).LogX().Labels("half-width ε of the blur", "cost"))
}

/*
A wide blur is far from $\nu^\star$, and a narrow one is expensive to reach. The dot marks the best
compromise. With more time the entropy counts for less, so the compromise is both narrower and cheaper (mind
the two scales). The best competitor sharpens as the run goes on.

## Step 4. How good is the best competitor?

The least cost over *all* competitors is the paper's *mirror rate function*,

$$Q(\tau) = \inf_\sigma \left( \lVert \sigma - \nu^\star \rVert_{BL}^{\ast} + \frac{\mathcal{H}(\sigma, \nu_0)}{\tau} \right).$$

It knows nothing of $\varphi$ or of the loss, only where we start and where we must go. It is a convex
problem, which `theory.Mirror` solves.

Our even blur gives a formula that bounds it. In dimension $d$, spreading an atom over a ball of radius
$\varepsilon$ and volume $V(\varepsilon)$ moves its mass by $\varepsilon\,d/(d+1)$ on average. If the start
has the constant density $\rho$, the entropy is $\bar{\mathcal{H}} - M \log V(\varepsilon)$, where for atoms
of masses $a_i$

$$\bar{\mathcal{H}} = \sum_i a_i \log\frac{a_i}{\rho} - M + \nu_0(\Theta)$$

says how good a guess the start was. So $Q$ is at most
$M\varepsilon\,d/(d+1) + (\bar{\mathcal{H}} - M \log V)/\tau$. Since $V$ goes as $\varepsilon^d$, that is
least at $\varepsilon = (d+1)/\tau$, close to what we found in step 3. That gives Lemma E.1:

$$Q(\tau) \ \le\ \frac{\bar{\mathcal{H}} + M\,d\,(\log\tau + C)}{\tau}.$$

On the circle $V = 2\varepsilon$, so $C = 1 - \log 4$. `theory.Prior` computes the bound in any space.
*/

var mirror = must(theory.NewMirror(circle, best.Measure, start))

func rate() {
	prior := theory.Prior{Mass: start.Mass()}
	entropy := must(prior.Entropy(circle, best.Measure))
	bound := func(tau float64) float64 { return must(prior.RateBound(circle, best.Measure, tau)) }
	fmt.Printf("H̄ = %.4f\n", entropy)
	fmt.Println("    τ       Q(τ)   RateBound   the formula")
	for _, tau := range []float64{1, 10, 100, 1000} {
		formula := (entropy + mass*(math.Log(tau)+1-math.Log(4))) / tau
		fmt.Printf("%5g: %9.5f %11.5f %13.5f\n", tau, must(mirror.Rate(tau))[0], bound(tau), formula)
	}
	taus := floats.LogSpan(make([]float64, 41), 0.1, 1000)
	viz.Show(viz.Plot(
		viz.Line("Q(τ)", taus, must(mirror.Rate(taus...))),
		viz.Guide("Lemma E.1", bound).Colored(viz.Orange),
		viz.HLine("distance from ν₀ to ν*", must(theory.BoundedLipschitz(circle, start, best.Measure))),
	).LogX().LogY().YRange(5e-3, 3).Labels("τ", "cost"))
}

/*
With no time to spend, the best competitor is the start itself, and $Q$ is its distance to $\nu^\star$. Later
$Q$ falls as $\log(\tau)/\tau$, and the simple blur is nearly the best there is. The infinite budget of step 2
has shrunk to a logarithm. Notice too that the dimension is only a factor in the formula, and not an exponent.

## Step 5. Does the run stay under the bound?

For the flow we have shown that $J(\nu_t) - J^\star \le B\,Q(4\alpha B t)$. For real steps with a small enough
$\alpha$, Proposition G.1 states

$$J(\nu_k) - J^\star \ \le\ B\,Q(2\alpha B k).$$

The paper takes $B$ over all measures that are no worse than the start. The proof uses only those that the run
visits, so we can measure it with `PathNorm`.
*/

// steps are where we evaluate the bounds: 1 to 10,000, evenly on a logarithmic axis.
var steps = floats.LogSpan(make([]float64, 21), 1, 10_000)

func guarantee() {
	b := must(theory.PathNorm(problem, run()))
	fmt.Printf("B = %.3f\n", b)
	fmt.Println("     k     J − J*      bound    ratio")
	for _, k := range []int{10, 100, 1000, 10_000} {
		snapshot := must(run().At(k))
		gap, bound := snapshot.Objective-best.Objective, must(mirror.DescentBound(b, alpha, float64(k)))[0]
		fmt.Printf("%6d: %9.5f %10.5f %8.1f\n", k, gap, bound, bound/gap)
	}
	viz.Show(viz.Convergence(
		viz.Gap("mirror descent", run(), best.Objective).Colored(viz.Ink),
		viz.Line("B Q(2αBk)", steps, must(mirror.DescentBound(b, alpha, steps...))).Dashed(),
	).LogX())
}

/*
The bound holds, with nothing fitted, and it has the right slope. It is also more than ten times too high. One
might blame a crude $B$, but since $Q$ falls almost as $1/\tau$, the two factors $B$ nearly cancel. The next
step finds the real cause.

## Step 6. Is the logarithm real?

Steps 4 and 5 together promise a gap of order $\log(k)/k$. To see a logarithm, multiply by $k$ and use a
logarithmic axis for $k$ alone. Then $1/k$ is level, and $\log(k)/k$ is a rising line.

We can also guess the truth. Late in the run $J'$ is close to a parabola $\frac12 H\,(\theta - \pi)^2$, so
$\nu_k$ is close to a Gaussian of variance $1/(4\alpha k H)$. By lesson 6, that variance costs

$$\frac12\,M H \cdot \frac{1}{4\alpha k H} = \frac{M}{8\alpha k}.$$
*/

func logarithm() {
	every := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{
		Alpha: alpha, Iterations: 100_000, Record: true, RecordEvery: 1, OmitParticles: true,
	}))
	k, gap, _ := every.Curves()
	floats.AddConst(-best.Objective, gap)
	last := floats.MulTo(make([]float64, len(k)), k, gap)
	total := floats.CumSum(make([]float64, len(k)), gap)
	b, prior := must(theory.PathNorm(problem, run())), theory.Prior{Mass: start.Mass()}
	promise := func(k float64) float64 { return k * b * must(prior.RateBound(circle, best.Measure, 2*alpha*b*k)) }

	fmt.Printf("M/8α = %.2f\n", mass/(8*alpha))
	fmt.Println("     k    k × gap   sum of gaps   k × bound")
	for _, i := range []int{100, 1000, 10_000, 100_000} {
		fmt.Printf("%6d: %9.2f %12.2f %11.2f\n", i, last[i], total[i], promise(k[i]))
	}
	viz.Show(viz.Row(
		viz.Plot(viz.Guide("bound", promise).Colored(viz.Blue), viz.Line("average gap", k, total).Colored(viz.Orange)).YRange(0, promise(1e5)),
		viz.Plot(viz.Line("last gap", k, last).Colored(viz.Ink), viz.HLine("M / 8α", mass/(8*alpha))).YRange(0, 7),
	).LogX().Labels("step k", "k × gap"))
}

/*
On the left, the bound rises along a line, as $\log(k)/k$ should. On the right, the gap itself has no
logarithm: $k$ times the gap levels off at our guess. Yet the proof could not have avoided one. What the
budget of step 2 really limits is the *sum* of all the gaps so far, and a sum of terms in $1/k$ grows as
$\log k$. That is the orange curve on the left. The logarithm is real for the average gap, and we inherit it
when we bound the last gap by the average. This costs the factor between the first two columns of the table,
and the rest of the excess in step 5 is constants.

## Step 7. What does a coarse grid cost?

A competitor of finite entropy lives on the particles of the start. If none of them is on the spike, $Q$
cannot fall to zero. Its limit, the *floor*, is the distance from $\nu^\star$ to the nearest measure on the
grid.

Let $W_\infty$ be the farthest that any mass must travel to turn the uniform density into the grid: on the
circle, half a cell. Carrying the blur along in the same way moves it by at most $W_\infty$, and does not
raise its entropy. So the second part of Lemma E.1 says

$$Q_{\text{grid}}(\tau) \ \le\ Q_{\text{density}}(\tau) + M\,W_\infty.$$

We try the worst case, with the spike halfway between two particles.
*/

func floor() {
	rates, gaps := viz.Plot().LogY().Labels("τ", "Q(τ)"), viz.Convergence()
	taus := floats.LogSpan(make([]float64, 26), 1, 1e5)
	fmt.Println("   m    M × W∞     floor   B × floor   last gap")
	for i, m := range []int{10, 40, 160} {
		grid := must(cpgd.GridStart(circle, 1.2, m))
		coarse := must(theory.NewMirror(circle, best.Measure, grid))
		r := must(cpgd.Descend(ctx, problem, grid, &cpgd.Steps{Alpha: alpha, Iterations: 200_000, Record: true}))
		b, spacing := must(theory.PathNorm(problem, r)), must(theory.WassersteinInfinity(circle, grid)).Upper
		fmt.Printf("%4d: %8.4f %9.4f %11.4f %10.2e\n", m, mass*spacing, coarse.Floor(), b*coarse.Floor(), r.Objective-best.Objective)

		name := fmt.Sprint("m = ", m)
		rates.Add(viz.Line(name, taus, must(coarse.Rate(taus...))).Colored(viz.Palette(i)), viz.HLine("", coarse.Floor()))
		gaps.Add(viz.Gap(name, r, best.Objective).Colored(viz.Palette(i)))
	}
	viz.Show(viz.Row(rates, gaps).LogX())
}

/*
Each curve follows that of the density until it can see the grid, and then stops at its dashed floor. Between
the two finer grids, four times as many particles lower the floor of $Q$ about four times. They lower the true
gap about sixteen times, since $J'$ is flat at the bottom of its well, which a Lipschitz bound cannot know.

Either way, this is where the dimension bites. In dimension $d$, halving $W_\infty$ takes $2^d$ times as many
particles. Fixed particles are a poor way to get many digits.

## Step 8. What does it cost to let the particles move?

With $\beta > 0$, the entropy to a fixed competitor is no longer under control. The trick is to let the
competitor drift with the particles. Moving two measures together leaves their relative entropy unchanged, so
the budget works as before. But the competitor drifts at a speed of up to $\beta B$, and for all we know it
drifts *away* from $\nu^\star$. After a time $s$ that may have cost $\beta B^2 s$. As $J$ only falls, we can
stop the argument at the best moment. This is Lemma 4.3:

$$J(\nu_t) - J^\star \ \le\ \min_{s \le t} \left( B\,Q(4\alpha B s) + \beta B^2 s \right).$$

The first term falls as $1/(\alpha s)$ and the second grows as $\beta s$. Up to constants and logarithms they
balance at $s = 1/\sqrt{\alpha\beta}$, at a height of order $\sqrt{\beta/\alpha}$. The lemma is about the flow
(Lemma F.1 is its version for steps), so we integrate that, from 1000 particles that miss the spike.
*/

func move() {
	grid := must(cpgd.GridStart(circle, 1.2, 1000))
	q := must(theory.NewMirror(circle, best.Measure, grid))
	bounds, gaps := viz.Convergence().Title("the bound of Lemma 4.3"), viz.Convergence().Title("the flow")
	fmt.Println("   β/α   last bound   last gap")
	for _, ratio := range []float64{0, 1e-4, 1e-2, 1} {
		flow := must(cpgd.Flow(ctx, problem, grid, 1e-4, &cpgd.Steps{Alpha: alpha, Beta: ratio * alpha, Iterations: 10_000, Record: true}))
		bound := must(q.FlowBound(must(theory.PathNorm(problem, flow)), alpha, ratio*alpha, steps...))
		fmt.Printf("%6g: %10.4f %12.6f\n", ratio, bound[len(bound)-1], math.Abs(flow.Objective-best.Objective))

		name := fmt.Sprint("β/α = ", ratio)
		bounds.Add(viz.Line(name, steps, bound).Dashed())
		gaps.Add(viz.Gap(name, flow, best.Objective))
	}
	viz.Show(viz.Row(bounds, gaps).LogX().YRange(1e-5, 20).Labels("time t", "J − J*"))
}

/*
The two panels rank the runs in opposite orders. The more the particles may move, the sooner the guarantee
stalls, and the sooner the real flow leaves the slow $1/t$ line and plunges. (The flows for the two smallest
ratios lie on top of each other.) So the price of $\beta > 0$ is paid in the proof. Here the particles in fact
drift towards the spike, but convexity alone cannot promise that.

The bound still does its job, which is not to reach zero. With a fine enough grid and a small enough
$\beta/\alpha$, it gets below *any* level that we name. Name the level $J_0$ of lesson 6, and sharpness takes
over from there. That is the paper's main theorem, and the subject of [lesson 9](../09-global-convergence/).

## Try it

1. Give the start a hint: multiply it by a bump, with
   `start.Weighted(func(theta []float64) float64 { return math.Exp(-2 * math.Cos(theta[0])) })`, and draw its
   $Q$ beside that of step 4. Then turn the bump to the wrong side. Does a bad guess change the rate, or only
   the constant?
2. $\bar{\mathcal{H}}$ is least when the start has the mass $M$. Change 1.2 to 0.012, and then to 5. Which
   mistake costs more?
3. Repeat step 7 with `cpgd.NodeStart`, which puts a particle on the spike. Where is the floor, and how does
   the gap fall in the end?
4. Repeat step 6 on the torus of dimension 2, with a 100 × 100 grid and $\alpha = 0.004$. Where should $k$
   times the gap level off now?
*/

func main() {
	reweight()
	budget()
	compete()
	rate()
	guarantee()
	logarithm()
	floor()
	move()
}
