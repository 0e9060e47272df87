// Lesson 7 predicts the local rate of convergence, and draws the predictions on
// the three panels of Figure 3.
package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

/*
# 7. Local rates

Sharpness promises that near the minimiser the gap falls at least as fast as
$(1 - \kappa_0 \min(\alpha, \beta))^k$ (Corollary 3.5 of the paper, or 3.4 for the flow). That is a worst
case, with an unknown constant. But the three terms of [lesson 6](../06-sharpness/) tell us more. In this
lesson they give the slope of a convergence curve to several digits, and we test that on the experiments of
the paper's Figure 3.
*/

/*
## How fast does each term fall?

Call $c$ the *rate* of a quantity that goes as $e^{-ck}$. Near the minimiser, one step acts on each of the
three faults in a simple way.

- **Bias.** The vector $b$ of errors in the clusters' masses and means takes a gradient step on
  $\frac12 b^\top (K+H)\,b$. It is multiplied by $I - D(K+H)$, where $D$ holds $\alpha$ for each mass and
  $\beta$ for each coordinate. The term is quadratic in $b$, so its rate is
  $-2 \log \max \lvert 1 - \mu \rvert$, over the eigenvalues $\mu$ of $D(K+H)$.
- **Variance.** The particles of a cluster slide down the same parabola, so their differences are multiplied
  by $I - \beta H_i$. The rate is $-2 \log(1 - \beta h)$, with $h$ the least eigenvalue of the $H_i$.
- **Stray mass.** A particle in a false well of height $v$ has its mass multiplied by $e^{-4\alpha v}$. The
  rate is $4\alpha v$.

The gap is their sum, so in the end it has the least rate among the terms that are *present*. A cluster of one
particle has no variance, and a false well may be empty.

We take the problem of [lesson 3](../03-deconvolution-2d/): three spikes on the 2-torus, seen through the
frequencies up to 2.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// point counts from the centre of the torus.
func point(x, y float64) []float64 { return []float64{math.Pi + x, math.Pi + y} }

var spikes = cpgd.Measure{
	{Weight: 1.1 * 1.1, Position: point(0, 0)},
	{Weight: 0.8 * 0.8, Position: point(1.7, -0.3)},
	{Weight: 1, Position: point(0.7, 1.3)},
}

// analyze studies the minimiser. Without a penalty, that is the truth.
func analyze(p cpgd.Model, truth cpgd.Measure) *theory.Local {
	if p.Definition().Lambda == 0 {
		return must(theory.Analyze(p, truth))
	}
	return must(theory.Analyze(p, must(cpgd.Solve(ctx, p, nil)).Measure))
}

var (
	lambdas = []float64{0, 1, 4}
	steps   = &cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 3000, Record: true}
)

func predict() {
	fmt.Println("           bias   variance   stray mass")
	for _, lambda := range lambdas {
		local := analyze(must(model.Dirichlet(2, 2, spikes, lambda)), spikes)
		rate := must(local.Rate(steps, nil))
		fmt.Printf("λ = %g: %8.5f %10.5f %12.5f\n", lambda, rate.Bias, rate.Variance, rate.Stray)
	}
}

/*
No descent has run yet, and we can already say what will happen. With one particle for each spike there is
only bias, and the run will be fast whatever $\lambda$ is. One more particle brings variance, and a rate that
is much lower and grows with $\lambda$. A hundred particles will be no slower than four, because stray mass
goes faster than variance here.

## Do the runs agree?

We start with 3 particles near the spikes, with those and a fourth, and with 100 on a grid. As in the paper's
Figure 3b, each gap is divided by its value at step 30. Given the particles, `Rate` works out which terms are
present.
*/

var near = [][]float64{point(0.5, -0.5), point(2.1, -0.7), point(0.3, 1.8), point(0.5, 1.5)}

var starts = []cpgd.Measure{
	cpgd.StartAt(0.25, near[:3]...),
	cpgd.StartAt(0.25, near...),
	must(cpgd.GridStart(cpgd.Torus(2), 0.25, 10)),
}

func gaps() {
	var panels []*viz.Figure
	fmt.Println("               step at 1e-7   observed   predicted")
	for _, lambda := range lambdas {
		problem := must(model.Dirichlet(2, 2, spikes, lambda))
		local := analyze(problem, spikes)
		var curves []viz.Layer
		for i, start := range starts {
			run := must(cpgd.Descend(ctx, problem, start, steps))
			rate, trace := must(local.Rate(steps, run.Measure)), must(local.Trace(run))
			curve := viz.Gap(fmt.Sprint("m = ", len(start)), run, local.Objective).Normalized(30).Colored(viz.Palette(i))
			curves = append(curves, curve)
			fmt.Printf("λ = %g, m = %3d: ", lambda, len(start))
			if rate.Decay == 0 {
				fmt.Printf("%10s %10s   %v\n", "-", "-", rate)
				continue
			}
			unit := trace.Gap[slices.Index(trace.Steps, 30)]
			arrival := trace.Steps[slices.IndexFunc(trace.Gap, func(gap float64) bool { return gap < 1e-7*unit })]
			fmt.Printf("%10.0f %10.4g   %v\n", arrival, must(theory.ObservedRate(trace.Steps, trace.Gap, 1e-11, 1e-8)), rate)
			if len(start) != 4 { // Its line would hide the next curve.
				curves = append(curves, viz.Slope(curve, rate.Decay))
			}
		}
		panels = append(panels, viz.Convergence(curves...).Title(fmt.Sprint("λ = ", lambda)))
	}
	viz.Show(viz.Row(panels...).XRange(0, 2000).YRange(1e-8, 10).Labels("step k", "gap / gap at step 30").Size(1000, 400))
}

/*
The dashed lines have the predicted slopes, and are set a little above their curves to be seen. They run
parallel to them (the green one serves for 4 particles too), and the printed rates agree. It takes a single
extra particle to change the picture. At $\lambda = 0$ that particle destroys exponential convergence
altogether, and the curves flatten out.

## Do the particles converge too?

A small gap need not mean a measure near the minimiser, but here it does. The natural distance is the
Wasserstein-Fisher-Rao distance $\widehat W_2$, the least cost of turning one measure into another by moving
and growing particles on the cone. By Proposition 3.2,

$$\widehat W_2(\nu, \nu^\star) \ \le\ C\,\sqrt{J(\nu) - J^\star},$$

so the distance should fall at *half* the rate of the gap. Figure 3a uses a simpler stand-in, the distance on
the cone from each particle to where it ends up.
*/

func distances() {
	var panels []*viz.Figure
	for _, lambda := range lambdas {
		problem := must(model.Dirichlet(2, 2, spikes, lambda))
		local := analyze(problem, spikes)
		var curves []viz.Layer
		for i, start := range starts {
			run := must(cpgd.Descend(ctx, problem, start, steps))
			var k, distance []float64
			for _, snapshot := range run.History {
				if d := must(theory.ConeDistance(problem.Space, snapshot.Measure, run.Measure)); snapshot.Step <= 2000 && d > 1e-9 {
					k, distance = append(k, float64(snapshot.Step)), append(distance, d)
				}
			}
			curve := viz.Line(fmt.Sprint("m = ", len(start)), k, distance).Normalized(30).Colored(viz.Palette(i))
			curves = append(curves, curve)
			if rate := must(local.Rate(steps, run.Measure)); rate.Decay > 0 {
				if len(start) != 4 {
					curves = append(curves, viz.Slope(curve, rate.Decay/2))
				}
				last := len(k) - 1
				observed := must(theory.ObservedRate(k, distance, distance[last], distance[2*last/3]))
				fmt.Printf("λ = %g, m = %3d: observed %.3g; half the gap's rate %.3g\n", lambda, len(start), observed, rate.Decay/2)
			}
		}
		panels = append(panels, viz.Convergence(curves...).Title(fmt.Sprint("λ = ", lambda)))
	}
	viz.Show(viz.Row(panels...).XRange(0, 2000).YRange(1e-8, 10).Labels("step k", "distance / distance at step 30").Size(1000, 400))
}

/*
It is the same picture with half the slopes. At $\lambda = 0$, remember that the particles have not arrived by
the last step, so the distance to that step flatters them. We can also compute the true $\widehat W_2$, and
watch the constant $C$.
*/

func constant() {
	problem := must(model.Dirichlet(2, 2, spikes, 4))
	local, run := analyze(problem, spikes), must(cpgd.Descend(ctx, problem, starts[2], steps))
	fmt.Println("   k     J − J*         Ŵ₂   Ŵ₂ / √(J − J*)")
	for _, k := range []int{0, 30, 150, 300, 600, 900} {
		snapshot := must(run.At(k))
		gap, w := snapshot.Objective-local.Objective, must(theory.WassersteinFisherRao(problem.Space, snapshot.Measure, local.Minimizer))
		fmt.Printf("%4d: %9.2e %10.2e %10.3f\n", k, gap, w, w/math.Sqrt(gap))
	}
	fmt.Printf("√(2/h) = %.3f\n", math.Sqrt(2/local.Report.MinH))
}

/*
The gap crosses many powers of ten while the ratio stays bounded. Its limit is no accident. In the end only
the variance along the flattest direction is left, which adds $\frac12 h\,\widehat W_2^2$ to the gap.

## Which step sizes are best?

A prediction costs no run, so we can map the rate over all $\alpha$ and $\beta$. Longer steps speed up the
variance and the stray mass, until an eigenvalue of $D(K+H)$ passes 2 and the bias starts to oscillate and
grow.
*/

func tune() {
	problem := must(model.Dirichlet(2, 2, spikes, 1))
	local := analyze(problem, spikes)
	sizes := floats.Span(make([]float64, 50), 0.0005, 0.025)
	rates := mat.NewDense(len(sizes), len(sizes), nil)
	best, fastest := *steps, must(local.Rate(steps, nil)).Decay
	for i, beta := range sizes {
		for j, alpha := range sizes {
			rate := must(local.Rate(&cpgd.Steps{Alpha: alpha, Beta: beta}, nil)).Decay
			if rate > fastest {
				best.Alpha, best.Beta, fastest = alpha, beta, rate
			}
			if rate <= 0 {
				rate = math.NaN()
			}
			rates.Set(i, j, rate)
		}
	}
	trace := must(local.Trace(must(cpgd.Descend(ctx, problem, starts[2], &best))))
	fmt.Printf("best: α = %.4f, β = %.4f\n", best.Alpha, best.Beta)
	fmt.Printf("observed %.4g; predicted %v\n", must(theory.ObservedRate(trace.Steps, trace.Gap, 1e-11, 1e-8)), must(local.Rate(&best, nil)))
	viz.Show(viz.Plot(
		viz.Heatmap("predicted rate", sizes, sizes, rates),
		viz.Points("Figure 3", []float64{steps.Alpha}, []float64{steps.Beta}).Colored(viz.Red),
		viz.Points("best", []float64{best.Alpha}, []float64{best.Beta}).Marked(viz.Diamond).Colored(viz.Ink),
	).Labels("α", "β"))
}

/*
Beige marks the unstable steps. Over most of the rest the rate depends on $\beta$ alone, since the variance
sets it. At the left edge $\alpha$ is so small that the stray mass takes over. The best steps lie at the brink
of instability, and still gain only about a factor of two on the paper's. The stiff $K$ limits the step and
the soft $H$ sets the pace, which is ill conditioning of the usual kind. `cpgd.Solve` escapes it by merging
particles and by taking implicit steps.

## Does it carry over to a neural network?

A particle is now a neuron with weights $w$ in $\mathbb{R}^{20}$, whose output is
$\max(0, \sum_j w_j \lvert w_j \rvert\,x_j)$. That is quadratic in $\lVert w \rVert$, so the neuron has the
mass $\lVert w \rVert^2$ and the position $w / \lVert w \rVert$, and our method is ordinary gradient descent
with weight decay ([lesson 4](../04-networks/)). A student network learns to imitate a teacher of five
neurons. Each step draws fresh inputs from the unit sphere, while the $J$ that we plot is the exact average
over all inputs.

Figure 3c takes 500,000 steps of size 0.0002, on batches of 500. By default we take a tenth as many steps, ten
times as long, on batches of 50, and count each as ten. The curves look the same. To the paper's three values
of $\lambda$ we add a fourth, for a reason that the output will show.
*/

var full = os.Getenv("CONIC_FULL") == "1"

var teacher = must(datasets.TeacherNeurons(20, 5, 1))

func network() {
	stride, batch := 10, 50
	if full {
		stride, batch = 1, 500
	}
	size := 2e-4 * float64(stride)
	type setting struct {
		lambda float64
		m      int
	}
	var settings []setting
	for _, lambda := range []float64{0, 0.018, 0.05, 0.1} {
		settings = append(settings, setting{lambda, 5}, setting{lambda, 20})
	}
	progress := viz.NewProgress("runs", len(settings))
	runs := must(cpgd.Sweep(ctx, settings, func(ctx context.Context, s setting) (*cpgd.Run, error) {
		defer progress.Add(1)
		problem := must(model.TeacherStudent(model.SignedSquare, teacher, s.lambda))
		return cpgd.Descend(ctx, problem, must(cpgd.NormalStart(problem.Space, 1, s.m, 1)), &cpgd.Steps{
			Alpha: size, Beta: size, Retraction: cpgd.Induced, Batch: batch, Iterations: 500_000 / stride, Record: true,
		})
	}))
	progress.Close()

	fmt.Printf("λmax = %.4f\n", must(must(model.TeacherStudent(model.SignedSquare, teacher, 0)).LambdaMax()))
	panels := map[int][]viz.Layer{}
	for i, s := range settings {
		local := analyze(must(model.TeacherStudent(model.SignedSquare, teacher, s.lambda)), teacher)
		k, gap, _ := runs[i].Curves()
		floats.Scale(float64(stride), k)
		floats.AddConst(-local.Objective, gap)
		floats.Scale(1/gap[slices.Index(k, 30)], gap)
		curve := viz.Line(fmt.Sprint("λ = ", s.lambda), k, gap).Colored(viz.Palette(i / 2))
		panels[s.m] = append(panels[s.m], curve)
		fmt.Printf("λ = %5g, m = %2d: %d atoms in ν*, %.1e at step 80000", s.lambda, s.m, len(local.Minimizer), gap[slices.Index(k, 80_000)])
		if len(local.Minimizer) == 0 {
			rate := must(local.Rate(&cpgd.Steps{Alpha: 2e-4, Beta: 2e-4, Retraction: cpgd.Induced}, runs[i].Measure))
			fmt.Printf(", rate observed %.2e, predicted %.2e", must(theory.ObservedRate(k, gap, 1e-10, 1e-5)), rate.Decay)
			panels[s.m] = append(panels[s.m], viz.Slope(curve, rate.Decay))
		}
		fmt.Println()
	}
	viz.Show(viz.Row(viz.Convergence(panels[5]...).Title("m = 5"), viz.Convergence(panels[20]...).Title("m = 20")).
		YRange(1e-8, 2).Labels("step k", "gap / gap at step 30"))
}

/*
This is Figure 3c: in the end a larger $\lambda$ converges faster, and the number of neurons makes little
difference. But look at the atoms. The paper's 0.05 and 0.1 both exceed $\lambda_{\max}$, the value from which
the best network is *no network*. Those runs converge to the zero measure, which the paper's assumption (A4)
excludes. There are no clusters, so that all mass is stray, and that is why $m$ hardly matters.

The rate of stray mass still applies, with $v$ at least $\lambda - \lambda_{\max}$. The runs are somewhat
faster than their dashed lines, because the neurons are still sliding towards the bottoms of their wells, and
pay a higher price on the way.

## And below λmax?

At our $\lambda = 0.018$ the minimiser has atoms, but the orange curves above are still far from it. To reach
the local phase we use the exact gradient, which allows much longer steps and adds no noise. We try three
random starts with 5 neurons, and three with 40.
*/

func below() {
	problem := must(model.TeacherStudent(model.SignedSquare, teacher, 0.018))
	local := analyze(problem, teacher)
	long := &cpgd.Steps{Alpha: 4, Beta: 4, Retraction: cpgd.Induced, Iterations: 3000, Record: true, OmitParticles: true}
	var curves []viz.Layer
	for i, m := range []int{5, 40} {
		runs := must(cpgd.Sweep(ctx, []uint64{1, 2, 3}, func(ctx context.Context, seed uint64) (*cpgd.Run, error) {
			return cpgd.Descend(ctx, problem, must(cpgd.NormalStart(problem.Space, 0.2, m, seed)), long)
		}))
		for j, run := range runs {
			curve := viz.Gap(fmt.Sprint("m = ", m), run, local.Objective).Colored(viz.Palette(i)).Width(4 - 2.5*float64(i))
			curves = append(curves, curve)
			fmt.Printf("m = %2d, start %d: ", m, j+1)
			if gap := run.Objective - local.Objective; gap > 1e-9 {
				fmt.Printf("stuck at the gap %.1e\n", gap)
				continue
			}
			rate, trace := must(local.Rate(long, run.Measure)), must(local.Trace(run))
			fmt.Printf("observed %.3g; predicted %v\n", must(theory.ObservedRate(trace.Steps, trace.Gap, 1e-13, 1e-11)), rate)
			curves = append(curves, viz.Slope(curve, rate.Decay))
		}
	}
	fmt.Printf("\n%v\n", local.Report)
	viz.Show(viz.Convergence(curves...))
}

/*
Now the number of neurons matters. Five would be enough to represent the minimiser, but from these starts they
miss an atom, and the gap stalls. (Runs that end in the same trap share a line.) Forty have a better chance,
and when they find every atom they converge at the predicted rate. What decides between the two fates is the
subject of [lesson 9](../09-global-convergence/).

The report shows that this network does not meet the paper's assumptions. The penalty sets some weights to
exactly zero, where $w \lvert w \rvert$ has no second derivative and a first derivative of zero. So (A1) fails
and $K$ is singular. The prediction needs only $K + H$ to be positive definite, and survives. "Likely" means
that no search can cover a sphere of dimension 19.

## Try it

1. Add to `starts` the first three particles and a fourth in the false well, at
   `local.Report.SlackAt.Position` for $\lambda = 1$. Predict its rate from the first table, and then run it.
2. In the declaration of `steps`, set `Alpha` to 0.002 and `Iterations` to 6000. Which of the nine runs change
   their rate, and which term limits them now? Where a run beats its prediction, draw `viz.Expansion(trace)`:
   has the slowest term taken over yet?
3. Run the best steps of the map with $\beta$ larger by a fifth. What does `Rate` say, and what do the
   particles do?
4. In the last cell, try more seeds and more neurons. How does the share of stuck runs fall with $m$?
*/

func main() {
	predict()
	gaps()
	distances()
	constant()
	tune()
	network()
	below()
}
