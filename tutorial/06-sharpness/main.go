// Lesson 6 derives the local expansion of Proposition 3.7, checks each of its
// terms against the exact gap, and reads the sharpness of Theorem 3.3 off it.
package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/viz"
)

/*
# 6. The sharpness expansion

In [lesson 1](../01-first-spikes/) the gap $J - J^\star$ ended up falling exponentially. The textbook reason
for that is strong convexity, and here it is not available. With more particles than atoms the minimum is not
even isolated: two particles on one atom can trade mass, and a dead particle can lie anywhere.

A weaker property is enough. A short gradient step lowers $J$ by about $\lVert g \rVert^2$, the squared norm
of the gradient. So if

$$\frac12 \lVert g \rVert^2 \ \ge\ \kappa\,(J - J^\star),$$

then every step removes a fixed share of the gap. This is *sharpness*, also called the Polyak-Łojasiewicz
inequality. The paper proves it by expanding both sides near the minimiser, and finding the same three terms
in each. We shall build those terms one at a time, test them against the exact values, and then compare the
two sides.
*/

/*
## Step 1. What does the minimiser look like from nearby?

We take two spikes on the circle, seen through the frequencies up to 3, and minimise over nonnegative measures

$$J(\nu) = \frac12 \left\lVert \int \varphi\,d\nu - y \right\rVert^2 + \lambda\,\nu(\Theta).$$

Call the minimiser $\nu^\star = \sum_i r_i^2\,\delta_{\theta_i}$. The *first variation*

$$J'_\nu(\theta) = \left\langle \varphi(\theta),\ \int \varphi\,d\nu - y \right\rangle + \lambda$$

is the price of a little more mass at $\theta$. Write $J'_\star$ for this price at $\nu^\star$. It is negative
nowhere, or adding mass would pay, and it is zero at the atoms, or removing mass would. `theory.Analyze`
studies it for us.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// at returns the atom w δ(θ) on the circle.
func at(w, theta float64) cpgd.Atom { return cpgd.Atom{Weight: w, Position: []float64{theta}} }

// analyze solves a problem and studies its minimiser.
func analyze(p cpgd.Model) *theory.Local {
	l := must(theory.Analyze(p, must(cpgd.Solve(ctx, p, nil)).Measure))
	l.Radius = min(l.Radius, 0.4) // How far "near an atom" reaches; see step 3.
	return l
}

var (
	spikes  = cpgd.Measure{at(1, 2), at(0.6, 3.5)}
	problem = must(model.Dirichlet(1, 3, spikes, 0.5))
	local   = analyze(problem)
	price   = must(problem.FirstVariation(local.Minimizer)) // J′ at ν*
)

func landscape() {
	fmt.Println(local.Minimizer)
	figure := viz.Plot(viz.Curve("J′ at ν*", 0, 2*math.Pi, func(theta float64) float64 { return price.At(theta) }))
	for _, atom := range local.Minimizer {
		centre, h := atom.Position[0], must(price.Hessian(atom.Position)).At(0, 0)
		parabola := func(theta float64) float64 { return h / 2 * (theta - centre) * (theta - centre) }
		figure.Add(
			viz.Curve("½ Hᵢ (θ − θᵢ)²", centre-local.Radius, centre+local.Radius, parabola).Dashed(),
			viz.Points("atoms θᵢ", atom.Position, []float64{0}).Colored(viz.Red),
		)
	}
	trap := local.Report.SlackAt
	viz.Show(figure.Add(viz.Points("false well", trap.Position, []float64{trap.Value}).Marked(viz.Diamond)).Labels("θ", "price of mass"))
}

/*
The price has a well at each atom. Near its bottom, well $i$ is a parabola whose curvature
$H_i = \nabla^2 J'_\star(\theta_i)$ is called the *local kernel*. There is also a false well, which holds no
atom. The height of the lowest false well is the *slackness* $v^\star$ (a Latin v). Both will come back as
rates.

## Step 2. What is the gap made of?

Our $J$ is quadratic in $\nu$, so its Taylor series about $\nu^\star$ stops after two terms. The linear one is
$\int J'_\star\,d(\nu - \nu^\star)$, and $\nu^\star$ drops out of it because it sits where the price is zero.
For every $\nu$, near or far,

$$J(\nu) - J^\star = \underbrace{\frac12 \left\lVert \int \varphi\,d(\nu - \nu^\star) \right\rVert^2}_{\text{wrong signal}} + \underbrace{\int J'_\star\,d\nu}_{\text{mass in costly places}}.$$

Neither part can be negative. (For another smooth convex loss $R$ this holds to second order, with the norm
given by the Hessian of $R$.) Let us try it on a measure with five particles.
*/

var sample = cpgd.Measure{at(0.40, 1.85), at(0.30, 2.05), at(0.26, 2.17), at(0.45, 3.65), at(0.01, 5.2)}

func split() {
	signal, _, _ := problem.Fit(sample)
	best, _, _ := problem.Fit(local.Minimizer)
	wrong, costly := math.Pow(floats.Distance(signal, best, 2), 2)/2, 0.0
	for _, particle := range sample {
		costly += particle.Weight * price.At(particle.Position...)
	}
	fmt.Printf("wrong signal %.6f + costly places %.6f\n", wrong, costly)
	fmt.Printf("their sum: %.10f\n", wrong+costly)
	fmt.Printf("J − J*:    %.10f\n", must(problem.Objective(sample))-local.Objective)
}

/*
## Step 3. Which features of a measure matter?

A measure may have any number of particles, but $\varphi$ and $J'_\star$ are smooth, and near an atom they can
only tell a few averages apart. Draw a ball $\Theta_i$ of radius $\tau$ around each atom, small enough that no
two overlap, and call the rest of the space $\Theta_0$. The *cluster* of particles in $\Theta_i$ has a mass, a
mean and a covariance:

$$\bar r_i^2 = \nu(\Theta_i), \qquad
\bar\theta_i = \frac{1}{\bar r_i^2} \int_{\Theta_i} \theta\,d\nu, \qquad
\Sigma_i = \frac{1}{\bar r_i^2} \int_{\Theta_i} (\theta - \bar\theta_i)(\theta - \bar\theta_i)^\top d\nu.$$

These are the *local moments* (Definition 3.6 of the paper). The errors in the first two make up the cluster's
*bias*

$$b_i = \left( \frac{\bar r_i^2 - r_i^2}{2 r_i},\ \ \frac{\bar r_i^2}{r_i}\,(\bar\theta_i - \theta_i) \right)
\approx \left( \bar r_i - r_i,\ \ r_i\,(\bar\theta_i - \theta_i) \right).$$

The right side is a small displacement in polar coordinates, along the radius and along the arc: the bias is
measured on the cone of [lesson 2](../02-cone/). The paper also scales $b$ and $\Sigma$ by the step sizes
$\alpha$ and $\beta$. That cancels in the gap, so we pass 1 for both.
*/

func moments() {
	m := must(local.Moments(sample, 1, 1))
	figure := viz.Plot(viz.Atoms("particles of ν", sample)).Labels("θ", "mass").XRange(0, 2*math.Pi)
	fmt.Println("      particles     mass    mean − θᵢ   variance   bias")
	for i, cluster := range m.Clusters {
		fmt.Printf("Θ%d: %8d %11.4f %10.4f %11.4f    %.4f\n",
			i+1, cluster.Particles, cluster.Mass, cluster.Offset[0], cluster.Covariance[0][0], cluster.Bias)
		atom := local.Minimizer[i]
		centre, deviation := atom.Position[0], math.Sqrt(cluster.Covariance[0][0])
		mean := centre + cluster.Offset[0]
		figure.Add(
			viz.Points("atoms of ν*", atom.Position, []float64{atom.Weight}).Marked(viz.Ring).Colored(viz.Ink).Width(11),
			viz.Points("cluster: mass, mean ± deviation", []float64{mean}, []float64{cluster.Mass}).Marked(viz.Diamond).Colored(viz.Green),
			viz.Line("", []float64{mean - deviation, mean + deviation}, []float64{cluster.Mass, cluster.Mass}).Colored(viz.Green),
			viz.VLine("edges of Θᵢ", centre-local.Radius), viz.VLine("edges of Θᵢ", centre+local.Radius),
		)
	}
	fmt.Printf("Θ0: %8d %11.4f\n", len(m.Stray), m.Stray.Mass())
	viz.Show(figure)
}

/*
So a measure can be wrong in three ways. A cluster's diamond can miss its ring: *bias*. A cluster can be
spread out, like the first: *variance*. And mass can lie outside every ball, like the speck on the right:
*stray mass*.

## Step 4. What does each of them cost?

Put the moments into the two parts of step 2.

**The wrong signal.** Inside $\Theta_i$, replace $\varphi$ by its tangent at $\theta_i$. A linear function
sees only the mass and the mean, so the cluster's signal is off by

$$(\bar r_i^2 - r_i^2)\,\varphi(\theta_i) + \bar r_i^2\,\nabla\varphi(\theta_i)\,(\bar\theta_i - \theta_i) =
\big[\,2 r_i\,\varphi(\theta_i),\ \ r_i \nabla\varphi(\theta_i)\,\big]\ b_i.$$

Set the columns in brackets side by side for all the atoms, and call their Gram matrix $K$, the *global
kernel*. With all the biases in one vector $b$, the wrong signal costs $\frac12 b^\top K b$.

**The costly places.** Inside $\Theta_i$, replace $J'_\star$ by its parabola. A mean square is a squared mean
plus a variance, so the cluster pays

$$\frac12 \bar r_i^2\,(\bar\theta_i - \theta_i)^\top H_i\,(\bar\theta_i - \theta_i) + \frac12 \bar r_i^2\,\mathrm{tr}(\Sigma_i H_i).$$

The first piece is bias again. It is about $\frac12 b^\top H b$, where $H$ has the $H_i$ on its diagonal and
zeros in the rows of the masses. Stray mass just pays the price where it lies.
*/

func kernels() {
	k, h, err := local.Kernels(1, 1)
	if err != nil {
		panic(err)
	}
	fmt.Println("rows and columns: r₁, θ₁, r₂, θ₂")
	fmt.Printf("K = %6.2f\n\n", mat.Formatted(k, mat.Prefix("    ")))
	fmt.Printf("H = %6.2f\n\n", mat.Formatted(h, mat.Prefix("    ")))
	fmt.Println(local.Report)
}

/*
$K$ couples the clusters, since one can make up for the error of another. $H$ is much smaller and acts on each
cluster alone. The report checks what the paper assumes, in its numbering. The heart of it is that $K$, the
$H_i$ and $v^\star$ are all positive, so that none of the three faults is free.

Adding up gives the first half of Proposition 3.7:

$$J(\nu) - J^\star \approx \underbrace{\frac12\,b^\top (K + H)\,b}_{\text{bias}} +
\underbrace{\frac12 \sum_i r_i^2\,\mathrm{tr}(\Sigma_i H_i)}_{\text{variance}} +
\underbrace{\int_{\Theta_0} J'_\star\,d\nu}_{\text{stray mass}}.$$

## Step 5. Is each term right?

We damage $\nu^\star$ in one way at a time. Shifting the first atom by $\varepsilon$ makes pure bias.
Splitting it into halves at $\pm\varepsilon$ makes pure variance. A particle of radius $\varepsilon$, and so
of mass $\varepsilon^2$, in the false well is pure stray mass.
*/

// damaged returns ν* with its first atom shifted and split, and with a stray particle.
func damaged(shift, spread, stray float64) cpgd.Measure {
	w, theta := local.Minimizer[0].Weight, local.Minimizer[0].Position[0]+shift
	return cpgd.Measure{
		at(w/2, theta-spread), at(w/2, theta+spread), local.Minimizer[1],
		at(stray*stray, local.Report.SlackAt.Position[0]),
	}
}

func probe() {
	var panels []*viz.Figure
	for i, name := range []string{"shift", "split", "stray"} {
		expand := func(epsilon float64) theory.Terms {
			var size [3]float64
			size[i] = epsilon
			return must(local.Expand(damaged(size[0], size[1], size[2]), 1, 1)).Gap
		}
		fmt.Printf("%s by 0.01: %v\n", name, expand(0.01))
		panels = append(panels, viz.Plot(
			viz.Curve("exact", 0, 0.2, func(e float64) float64 { return expand(e).Exact }).Colored(viz.Grey).Width(4).Faint(),
			viz.Curve("expansion", 0, 0.2, func(e float64) float64 { return expand(e).Sum() }).Colored(viz.Palette(i)).Dashed(),
		).Title(name).Labels("ε", "J − J*"))
	}
	viz.Show(viz.Row(panels...))
}

/*
Each kind of damage wakes one term, and that term hugs the exact gap while $\varepsilon$ is small. Now compare
the vertical scales. A shift changes the signal, and is charged by the large $K$. A split of the same size
leaves the signal unchanged to first order, and only the small $H$ objects. (A wide split does change the
signal, and there the two curves part.) The data can hardly tell a tight cluster from a single atom. That is
why extra particles are slow to tidy up.

## Step 6. How large is the error?

The size of all the damage together is

$$W^2 = \lVert b \rVert^2 + \sum_i \bar r_i^2\,\mathrm{tr}\,\Sigma_i + \nu(\Theta_0),$$

a squared distance from $\nu$ to $\nu^\star$. All three terms are of order $W^2$. We dropped the cubic part of
each well, and products such as bias times variance, so when the clusters shrink in proportion to $W$ the
error should be of order $W^3$. On logarithmic axes these powers are slopes. We do all three kinds of damage
at once, and let them shrink.
*/

func order() {
	var w, gap, miss []float64
	for _, epsilon := range floats.LogSpan(make([]float64, 13), 1e-4, 1e-1) {
		e := must(local.Expand(damaged(epsilon, epsilon, epsilon), 1, 1))
		w, gap, miss = append(w, e.W), append(gap, e.Gap.Exact), append(miss, math.Abs(e.Gap.Sum()-e.Gap.Exact))
	}
	slope := func(y []float64) float64 { return math.Log(y[4]/y[0]) / math.Log(w[4]/w[0]) }
	fmt.Printf("slope of the gap:   %.2f\nslope of the error: %.2f\n", slope(gap), slope(miss))
	viz.Show(viz.Plot(
		viz.Points("J − J*", w, gap), viz.Points("error of the expansion", w, miss).Marked(viz.Diamond),
		viz.Guide("slope 2", func(x float64) float64 { return gap[0] * math.Pow(x/w[0], 2) }).Colored(viz.Palette(0)),
		viz.Guide("slope 3", func(x float64) float64 { return miss[0] * math.Pow(x/w[0], 3) }).Colored(viz.Palette(1)),
	).LogX().LogY().Labels("distance W to the minimiser", "size"))
}

/*
Ten times closer, the expansion has one more correct digit. The paper's bound has a second part, of order
$\tau W^2$, because it must cover every measure. A very light particle near the edge of a ball adds little to
$W$, and yet lies where the parabola of step 1 is poor.

## Step 7. Which term does a real run leave for last?

We start 20 particles on a grid, and expand the gap at every step. A step multiplies each mass by
$\exp(-4\alpha J'_\nu)$ and moves each position by $-\beta\,\nabla J'_\nu$. We try two pairs of step sizes.
*/

// descend returns a recorded run from m particles on a grid.
func descend(p cpgd.Model, m int, alpha, beta float64, iterations int) *cpgd.Run {
	start := must(cpgd.GridStart(cpgd.Torus(1), 1, m))
	return must(cpgd.Descend(ctx, p, start, &cpgd.Steps{Alpha: alpha, Beta: beta, Iterations: iterations, Record: true}))
}

func follow() {
	var panels []*viz.Figure
	for _, size := range [][2]float64{{0.01, 0.01}, {0.02, 0.005}} {
		trace := must(local.Trace(descend(problem, 20, size[0], size[1], 1200)))
		title, last := fmt.Sprintf("α = %g, β = %g", size[0], size[1]), len(trace.Gap)-1
		gap := trace.Gap[last]
		fmt.Printf("%s: the last gap is %.1f%% bias, %.1f%% variance, %.1f%% stray mass\n",
			title, 100*trace.Bias[last]/gap, 100*trace.Variance[last]/gap, 100*trace.Stray[last]/gap)
		panels = append(panels, viz.Expansion(trace).Title(title))
	}
	viz.Show(viz.Row(panels...))
}

/*
The dashed sum soon lies on the exact gap, and stays there over many powers of ten. (The early jumps are
particles crossing into a ball.) The bias collapses first. It does not vanish, because the clusters keep
adjusting to the signal of what is left, but it no longer matters. On the left, the last to go is the mass
caught in the false well, which can only die, at a pace set by $\alpha$. On the right, $\alpha$ is larger and
$\beta$ smaller, and the last to go is the spread of the clusters.

## Step 8. What is the gradient made of?

Now for the other side of the inequality. On the cone, the squared norm of the gradient is

$$\lVert g \rVert^2 = \int \left( 4\alpha\,(J'_\nu)^2 + \beta\,\lVert \nabla J'_\nu \rVert^2 \right) d\nu.$$

A quadratic $\frac12 x^\top A x$ has the gradient $Ax$, whose squared norm is $x^\top A^2 x$. The same happens
to each of our terms. With $D = \mathrm{diag}(\alpha, \beta, \dots, \beta)$ for each atom,

$$\lVert g \rVert^2 \approx b^\top (K + H)\,D\,(K + H)\,b +
\beta \sum_i r_i^2\,\mathrm{tr}(\Sigma_i H_i^2) +
\int_{\Theta_0} \left( 4\alpha\,(J'_\nu)^2 + \beta\,\lVert \nabla J'_\nu \rVert^2 \right) d\nu.$$

This is the second half of Proposition 3.7, with a correction. The printed formula amounts to $D^2$ for $D$
and $\beta^2$ for $\beta$, and lacks the 4. A computation can decide between the two.
*/

func gradient() {
	fmt.Println("expansion / exact ‖g‖², at α = 0.3 and β = 2")
	fmt.Println("     ε       ours   as printed")
	for _, epsilon := range []float64{1e-1, 1e-2, 1e-3, 1e-4} {
		e := must(local.Expand(damaged(epsilon, epsilon, epsilon), 0.3, 2))
		fmt.Printf("%.0e: %10.4f %10.4f\n", epsilon, e.Gradient.Ratio(), e.Printed.Ratio())
	}
}

/*
Only ours tends to 1. The theorem that the paper draws from the formula is not affected.

## Step 9. Why is the objective sharp?

Take $\alpha = \beta$, and divide each term of $\frac{1}{2\alpha} \lVert g \rVert^2$ by its partner in the
gap:

- For the bias, $b^\top (K+H)^2\,b$ over $b^\top (K+H)\,b$ is at least the least eigenvalue of $K + H$.
- For the variance, the ratio is likewise at least the least eigenvalue of the $H_i$.
- For stray mass at $\theta$, it is $s(\theta) = 2 J'_\star + \lVert \nabla J'_\star \rVert^2 / (2 J'_\star)$.
  Such mass either slides or, on level ground, dies. In the false well $s = 2v^\star$.

A ratio of sums of positive terms is at least the least of their ratios. That is the idea of Theorem 3.3:
there are a level $J_0 > J^\star$ and a constant $\kappa_0 > 0$ such that

$$\frac{\frac12 \lVert g \rVert^2}{\min(\alpha, \beta)\,(J - J^\star)} \ \ge\ \kappa_0 \qquad \text{whenever } J(\nu) \le J_0.$$

The number of particles appears nowhere. We call the left side the *sharpness ratio*. Which of the three
faults makes it least?
*/

// strayRatio is s(θ).
func strayRatio(theta float64) float64 {
	slope := []float64{0}
	value := price.Gradient(slope, []float64{theta})
	return 2*value + slope[0]*slope[0]/(2*value)
}

// kappa returns the least ratio of any fault.
func kappa() float64 {
	least := min(local.Report.MinSum, local.Report.MinH)
	for theta := 0.0; theta < 2*math.Pi; theta += 1e-3 {
		least = min(least, strayRatio(theta))
	}
	return least
}

func weakest() {
	r := local.Report
	fmt.Printf("bias: %.3f   variance: %.3f   false well: %.3f   least of all: %.3f\n", r.MinSum, r.MinH, 2*r.Slackness, kappa())
	viz.Show(viz.Plot(
		viz.HLine("bias", r.MinSum).Colored(viz.Blue), viz.HLine("variance", r.MinH).Colored(viz.Orange),
		viz.Curve("stray mass at θ", 0, 2*math.Pi, strayRatio).Colored(viz.Green),
		viz.Points("false well", r.SlackAt.Position, []float64{2 * r.Slackness}).Marked(viz.Diamond).Colored(viz.Green),
	).LogY().YRange(0.1, 20).Labels("θ", "sharpness ratio"))
}

/*
All three stay clear of zero, and bias is by far the sharpest. The weakest spot is not the false well. It is
the low ridge between the two atoms, where a speck of mass neither slides nor dies quickly. That is our
estimate of the best $\kappa_0$.

## Step 10. Is the theorem true of real measures?

We plot the sharpness ratio against the gap: for a thousand randomly damaged copies of $\nu^\star$, for the
first run of step 7, and for a run with a single particle.
*/

func sharpness() {
	var gaps, ratios []float64
	random := rand.New(rand.NewPCG(1, 2))
	size := func() float64 { return math.Pow(10, -0.5-4*random.Float64()) }
	for range 1000 {
		nu := damaged(size()/30, size()/3, size()) // Large shifts would hide the other terms.
		nu[3].Position[0] = 2 * math.Pi * random.Float64()
		gap := must(problem.Objective(nu)) - local.Objective
		gaps, ratios = append(gaps, gap), append(ratios, must(problem.SquaredGradient(nu, 1, 1))/2/gap)
	}
	fmt.Printf("least ratio of the random measures: %.3f\n", floats.Min(ratios))
	figure := viz.Plot(viz.Points("random measures", gaps, ratios).Colored(viz.Grey).Width(3), viz.HLine("κ₀", kappa()))
	for i, m := range []int{20, 1} {
		trace := must(local.Trace(descend(problem, m, 0.01, 0.01, 1500)))
		last := len(trace.Gap) - 1
		fmt.Printf("m = %d ends with the ratio %.3f, at the gap %.1e\n", m, trace.Sharpness[last], trace.Gap[last])
		figure.Add(viz.Line(fmt.Sprint("run with m = ", m), trace.Gap, trace.Sharpness).Colored([]viz.Color{viz.Blue, viz.Red}[i]))
	}
	viz.Show(figure.LogX().LogY().YRange(0.03, 100).Labels("J − J*", "sharpness ratio"))
}

/*
The random measures stay above the dashed line. Runs travel from right to left, and the blue one settles at
$2v^\star$, as it should when only the false well is left. That is well above $\kappa_0$: the theorem must
allow for mass on the ridge, but a run rolls off it.

The red run shows why the theorem needs the level $J_0$. One particle cannot serve two atoms, so it comes to
rest with no gradient and a large gap, and its ratio plunges to zero. Sharpness says that all such traps lie
above $J_0$. [Lesson 9](../09-global-convergence/) is about getting past them.

## Step 11. What happens as λ goes to 0?

The price is $J'_\star = \lambda\,(1 - \eta)$, where $\eta$ is the certificate of lesson 1. As $\lambda$
shrinks, $\eta$ tends to a fixed curve. So the whole landscape of step 1 flattens in proportion to $\lambda$,
and with it the $H_i$ and $v^\star$. The kernel $K$ depends only on the atoms, which tend to the true spikes.
*/

func flatten() {
	lambdas := []float64{0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1}
	var k, h, v []float64
	fmt.Println("    λ    least K   least H / λ    v* / λ")
	for _, lambda := range lambdas {
		r := analyze(must(model.Dirichlet(1, 3, spikes, lambda))).Report
		k, h, v = append(k, r.MinK), append(h, r.MinH), append(v, r.Slackness)
		fmt.Printf("%5g: %9.3f %11.3f %11.3f\n", lambda, r.MinK, r.MinH/lambda, r.Slackness/lambda)
	}
	viz.Show(viz.Plot(
		viz.Line("least eigenvalue of K", lambdas, k).Marked(viz.Dot),
		viz.Line("of H", lambdas, h).Marked(viz.Dot), viz.Line("v*", lambdas, v).Marked(viz.Dot),
	).LogX().LogY().Labels("λ", "size"))
}

/*
$K$ holds, while $H$ and $v^\star$ fall with slope 1. So bias stays expensive, but variance and stray mass
become cheap, and $\kappa_0$ is of order $\lambda$. Here is what that does to a run.
*/

func stall() {
	runs := viz.Convergence().LogX().XRange(10, 1e5).YRange(1e-10, 10)
	for i, lambda := range []float64{0.5, 0.05, 0.005, 0} {
		p := must(model.Dirichlet(1, 3, spikes, lambda))
		run, optimum := descend(p, 20, 0.01, 0.01, 100_000), must(cpgd.Solve(ctx, p, nil)).Objective
		runs.Add(viz.Gap(fmt.Sprint("λ = ", lambda), run, optimum).Colored([]viz.Color{viz.Sky, viz.Purple, viz.Red, viz.Ink}[i]))
		if lambda == 0 {
			earlier := must(run.At(10_000))
			fmt.Printf("at λ = 0 the gap goes as k to the power %.2f\n", math.Log10(run.Objective/earlier.Objective))
			fmt.Println(must(theory.Analyze(p, spikes)).Report.Err())
		}
	}
	viz.Show(runs)
}

/*
Both axes are logarithmic, so that exponential convergence looks like a cliff. Each run follows the black one
for a time of order $1/\lambda$ before it drops. At $\lambda = 0$ the cliff never comes, and the gap falls
only as a power of $k$. The report names the assumptions that are lost (it counts the atoms from 0).

The penalty therefore does two jobs. It makes the answer sparse, and it makes a descent with extra particles
converge exponentially. [Lesson 7](../07-local-rates/) turns the three terms into exact rates.

## Try it

1. In step 7, keep $\beta = 0.01$ and raise $\alpha$ until the variance takes over from the stray mass. Step 9
   suggests that this happens when $4\alpha v^\star$ passes $2\beta$ times the least $H_i$. Does it?
2. Move the second spike from 3.5 to 2.7. What happens to the least eigenvalue of $K$, and to the ridge
   between the atoms?
3. In the cell of step 6, first set `local.Radius = 0.05`. The largest damage now leaves its ball. Which term
   is it charged to, and how good is the expansion there?
4. Start from `cpgd.StartAt(1, []float64{1.8}, []float64{3.7})`, one particle for each atom. Which terms are
   left, and does $\lambda = 0$ still slow the run down?
*/

func main() {
	landscape()
	split()
	moments()
	kernels()
	probe()
	order()
	follow()
	gradient()
	weakest()
	sharpness()
	flatten()
	stall()
}
