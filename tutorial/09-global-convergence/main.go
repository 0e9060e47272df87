// Lesson 9 shows how a descent gets stuck, follows the two phases of Theorem 4.1,
// and maps success against m and β/α, as in Figure 4.
package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"sync"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

/*
# 9. Global convergence

$J$ is convex in the measure, but not in the positions of the particles, so gradient descent can get stuck.
The paper's main theorem says that it will not, if the particles start densely enough and move slowly enough.
In this lesson we watch a run fail, see how the theorem rules that out, and then measure how much of its
caution is needed.
*/

/*
## What does failure look like?

Five spikes lie on the circle, seen through the frequencies up to 8. We start six particles on a grid, which
is one more than the answer needs.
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
	{Weight: 0.8, Position: []float64{0.5}},
	{Weight: 0.5, Position: []float64{1.2}},
	{Weight: 0.6, Position: []float64{2.0}},
	{Weight: 0.9, Position: []float64{2.8}},
	{Weight: 0.7, Position: []float64{4.9}},
}

var (
	problem = must(model.Dirichlet(1, 8, spikes, 0.3))
	best    = must(cpgd.Solve(ctx, problem, nil))
)

// grid returns m particles of radius 0.5, evenly spaced on the circle.
func grid(m int) cpgd.Measure { return must(cpgd.GridStart(cpgd.Torus(1), 0.25, m)) }

var (
	plain = &cpgd.Steps{Alpha: 0.002, Beta: 0.002, Iterations: 10_000, Record: true}
	stuck = must(cpgd.Descend(ctx, problem, grid(6), plain))
)

func fail() {
	fmt.Printf("‖g‖² = %.0e, yet J − J* = %.3f\n", stuck.SquaredGradient, stuck.Objective-best.Objective)
	paths := viz.Trajectories(problem, stuck).Title("the particles")
	for _, spike := range spikes {
		paths.Add(viz.VLine("spikes", spike.Position[0]))
	}
	viz.Show(viz.Row(paths, viz.Certificate(problem, stuck).Title("their certificate")))
}

/*
The gradient has vanished, and one spike has no particle, while two particles are busy fitting its ripples. A
particle feels the price of mass $J'$ only where it stands. The run is at rest as soon as $J'$ and its slope
are zero at every living particle, whereas a minimiser also needs $J' \ge 0$ *everywhere else*.

The certificate $\eta = 1 - J'/\lambda$ checks just that, and needs no knowledge of $J^\star$. On the right it
towers above its level 1 at the missed spike. Mass would grow there very fast, but growth is multiplicative
and there is none to multiply. So let us put a speck there.
*/

func rescue() {
	minima, _, err := must(problem.FirstVariation(stuck.Measure)).Minima()
	if err != nil {
		panic(err)
	}
	fmt.Printf("J′ falls to %.2f at θ = %.2f\n", minima[0].Value, minima[0].Position[0])
	seeded := append(stuck.Measure.Clone(), cpgd.Atom{Weight: 1e-12, Position: minima[0].Position})
	run := must(cpgd.Descend(ctx, problem, seeded, plain))
	fmt.Printf("with a speck there, J − J* ends at %.0e\n", math.Abs(run.Objective-best.Objective))
	viz.Show(viz.Convergence(
		viz.Gap("six particles", stuck, best.Objective),
		viz.Gap("the same, restarted with a speck", run, best.Objective),
	).XRange(0, 1500).YRange(5e-4, 50))
}

/*
A mass of $10^{-12}$ is enough. The gap sits on its plateau while the speck grows, and then it falls. What was
a trap for six particles has a way down for seven. `cpgd.Solve` adds particles in this way until the
certificate holds. The paper takes the other road, and has a little mass everywhere from the start. If such a
flow settles at all, it settles at a minimiser (Theorem 2.2). But that needs infinitely many particles, and
says nothing about speed.

## Why does a dense start succeed?

Theorem 4.1 joins two results that we have already tested.

1. **The global phase** ([lesson 8](../08-mirror-bounds/)). While the particles barely move, their masses
   follow a convex descent, and the gap falls about as $1/k$. By the time $1/\sqrt{\alpha\beta}$, it is at
   most of order $\sqrt{\beta/\alpha} + W_\infty$, up to a logarithm. Here $W_\infty$ is half the spacing of
   the grid.
2. **The local phase** ([lesson 6](../06-sharpness/)). Below some level $J_0$ there are no traps, and the gap
   falls at least as fast as $(1 - \kappa_0 \min(\alpha, \beta))^k$.

The level $J_0$ depends neither on the steps nor on the particles. So we can make $\beta/\alpha$ and
$W_\infty$ small enough for the first phase to end below it. The paper gives no value for $J_0 - J^\star$. It
must be less than the gap of our trap, and we take 0.01. `LocalPhase` finds where a run passes that level, and
the least sharpness from there on, which we use for $\kappa_0$. So both constants are read off this run, where
the theorem needs them for all measures.
*/

const level = 0.01

var (
	local = must(theory.Analyze(problem, best.Measure))
	slow  = &cpgd.Steps{Alpha: 0.002, Beta: 0.000002, Iterations: 300_000, Record: true}
)

// careful is computed only in the cells that call it.
var careful = sync.OnceValue(func() *cpgd.Run { return must(cpgd.Descend(ctx, problem, grid(200), slow)) })

func phases() {
	run := careful()
	still := must(cpgd.Descend(ctx, problem, grid(200), &cpgd.Steps{Alpha: slow.Alpha, Iterations: slow.Iterations, Record: true}))
	entry, kappa, err := must(local.Trace(run)).LocalPhase(level)
	if err != nil {
		panic(err)
	}
	promise := func(k float64) float64 {
		if k < entry {
			return math.NaN()
		}
		return level * math.Pow(1-kappa*slow.Beta, k-entry)
	}
	fmt.Printf("the local phase begins at step %.0f, with κ₀ = %.2f\n", entry, kappa)
	fmt.Printf("last gap at β = 0: %.1e\n", still.Objective-best.Objective)
	fmt.Printf("last gap at β > 0: %.1e, under the promised %.1e\n", run.Objective-best.Objective, promise(float64(run.Step)))
	panel := func() *viz.Figure {
		return viz.Convergence(
			viz.Gap("β = 0", still, best.Objective), viz.Gap("β = α/1000", run, best.Objective),
			viz.Guide("local bound", promise).Colored(viz.Ink), viz.HLine("J₀ − J*", level),
		)
	}
	viz.Show(viz.Row(panel().LogX(), panel()))
}

/*
Both panels show the same two runs. The logarithmic time on the left shows the global phase, in which the
moving particles do just what fixed ones would. The linear time on the right shows the local phase. The fixed
particles level off at the floor of their grid, while the moving ones go down a straight line, under the
bound.

## What does the theorem ask for?

Its conditions are explicit, apart from one constant that we set to 1. With $M$ the mass of the minimiser, and
$B$ and $\bar{\mathcal{H}}$ as in lesson 8, they are

$$W_\infty \le \frac{J_0 - J^\star}{2BM}, \qquad
\frac{\beta}{\alpha} \le \left( \frac{J_0 - J^\star}{4\sqrt{B}\,\left(\bar{\mathcal{H}} + B^2 + M d\right)} \right)^4.$$

(The exponent 4 can be brought close to 2, at the price of a larger constant.) The theorem is about the
gradient flow. Theorem 4.2 is its twin for real steps, and also asks for a small $\alpha$.
*/

func conditions() {
	start, run := grid(200), careful()
	_, kappa, err := must(local.Trace(run)).LocalPhase(level)
	if err != nil {
		panic(err)
	}
	prior := theory.Prior{Mass: start.Mass(), Distance: must(theory.WassersteinInfinity(problem.Space, start)).Upper}
	constants := theory.Constants{Level: level, Kappa: kappa, B: must(theory.PathNorm(problem, run)), C: 1}
	g := must(local.FlowGuarantee(prior, constants, slow.Alpha, slow.Beta))
	fmt.Println("                 our run   the theorem")
	fmt.Printf("particles:   %11d %13.0e\n", len(start), math.Pi/g.MaxDistance)
	fmt.Printf("β/α:         %11g %13.0e\n", slow.Beta/slow.Alpha, g.MaxBeta/slow.Alpha)
	fmt.Println("conditions met:", g.Holds)
}

/*
Our run succeeded, and it misses both conditions by orders of magnitude. The theorem explains why the method
works, and is no guide to its settings. The paper says as much.

## Is a dense start not enough by itself?

Mass grows wherever $J' < 0$, provided that there is some. Proposition 4.4 makes a rate of this, for any
$\beta$. Suppose that the density has so far stayed above $\varepsilon$ wherever $J'$ has been negative. Then
$J - J^\star \le C / \sqrt{\alpha \varepsilon k}$. (The paper calls this floor $\eta$.) `DensityFloor` measures
it, with each particle spread over a small ball.
*/

func density() {
	figure := viz.Plot()
	for _, beta := range []float64{slow.Beta, plain.Beta} {
		steps := &cpgd.Steps{Alpha: plain.Alpha, Beta: beta, Iterations: 3000, Record: true}
		floor := must(local.DensityFloor(must(cpgd.Descend(ctx, problem, grid(200), steps)), 0.05))
		name, last := fmt.Sprintf("β/α = %g", beta/plain.Alpha), len(floor.Eta)-1
		fmt.Printf("%s: the floor falls from %.2g to %.2g\n", name, floor.Eta[0], floor.Eta[last])
		figure.Add(viz.Line(name, floor.Steps, floor.Eta).Marked(viz.Dot))
	}
	viz.Show(figure.Labels("step k", "density floor ε").LogY())
}

/*
The floor does not hold. Early on, $J'$ is negative over wide stretches. Later it turns positive there, and
the mass dies off exponentially. At $\beta = \alpha$ the particles leave gaps almost at once, so the floor is
zero after the first dot. The bound then says nothing. This is why the paper needs the two phases: the first
must do its work while the density is still there.

## Must we pay for a small β for ever?

A small $\beta$ sets the local rate ([lesson 7](../07-local-rates/)), so the caution of the first phase makes
the second one slow. But only the first phase needs it. Section 4.1 suggests starting with a small
$\beta/\alpha$ and letting it grow. `cpgd.GrowingRatio` does that, here from 1/1000 to 1 over 2000 steps.
*/

func grow() {
	figure := viz.Convergence()
	for _, choice := range []struct {
		name  string
		steps cpgd.Steps
	}{
		{"β = α/1000", cpgd.Steps{Beta: 0.000002}},
		{"growing β", cpgd.Steps{Beta: 0.002, Schedule: cpgd.GrowingRatio(0.001, 2000)}},
		{"β = α", cpgd.Steps{Beta: 0.002}},
	} {
		choice.steps.Alpha, choice.steps.Iterations, choice.steps.Record = 0.002, 6000, true
		run := must(cpgd.Descend(ctx, problem, grid(200), &choice.steps))
		fmt.Printf("%s: last gap %.1e\n", choice.name, run.Objective-best.Objective)
		figure.Add(viz.Gap(choice.name, run, best.Objective))
	}
	viz.Show(figure)
}

/*
The growing $\beta$ starts as carefully as the small one, and ends with the slope of the large one. It has to
be said that the large one did well from the start. Was that luck?

## What matters in practice, m or β/α?

This is the paper's Figure 4a. We draw ten problems with five random spikes, and run 1000 steps for each
number $m$ of particles and each ratio. `cpgd.Sweep` shares the runs between the cores. The paper shows the
mean *excess* $J - J^\star$ at the end. We also count the successes: the runs that remove 99% of the gap of
the zero measure.
*/

type trial struct {
	row, column int // which ratio, and which m
	draw        uint64
}

// trials lists every cell of a table, once for each draw.
func trials(rows, columns int, draws uint64) (all []trial) {
	for draw := range draws {
		for cell := range rows * columns {
			all = append(all, trial{cell / columns, cell % columns, draw})
		}
	}
	return all
}

// printTable prints a row for each ratio and a column for each m.
func printTable(format string, ratios []float64, ms []int, table *mat.Dense) {
	fmt.Printf("         m = %7d\n", ms)
	for i, ratio := range ratios {
		fmt.Printf("β/α = %6g: "+format+"\n", ratio, table.RawRowView(i))
	}
}

func deconvolution() {
	const draws = 10
	ratios, ms := []float64{1. / 16, 1. / 8, 1. / 4, 1. / 2, 1}, []int{4, 5, 6, 7, 8, 9, 10}
	var problems []*model.DirichletProblem
	var optima []float64
	for seed := range uint64(draws) {
		p := must(model.Dirichlet(1, 8, must(datasets.TorusSpikes(1, 5, seed, nil)), 0.3))
		problems, optima = append(problems, p), append(optima, must(cpgd.Solve(ctx, p, nil)).Objective)
	}
	all := trials(len(ratios), len(ms), draws)
	runs := must(cpgd.Sweep(ctx, all, func(ctx context.Context, t trial) (*cpgd.Run, error) {
		return cpgd.Descend(ctx, problems[t.draw], grid(ms[t.column]), &cpgd.Steps{Alpha: 0.002, Beta: 0.002 * ratios[t.row], Iterations: 1000})
	}))

	excess, success := mat.NewDense(len(ratios), len(ms), nil), mat.NewDense(len(ratios), len(ms), nil)
	for i, t := range all {
		gap := runs[i].Objective - optima[t.draw]
		excess.RawRowView(t.row)[t.column] += gap / draws
		if gap < 0.01*(must(problems[t.draw].Objective(nil))-optima[t.draw]) {
			success.RawRowView(t.row)[t.column] += 1.0 / draws
		}
	}
	fmt.Println("mean excess")
	printTable("%7.3f", ratios, ms, excess)
	fmt.Printf("share of successes, over all ratios:\n%14s", "")
	for column := range ms {
		fmt.Printf("%7.2f ", stat.Mean(mat.Col(nil, column, success), nil))
	}
	fmt.Println()
	viz.Show(viz.Row(
		viz.Plot(viz.Heatmap("mean excess", ms, ratios, excess).Colors(viz.Shade)),
		viz.SuccessMap(ms, ratios, success),
	).Labels("particles m", "β/α"))
}

/*
Both maps are made of vertical stripes: $m$ decides, and $\beta/\alpha$ hardly matters. Four particles fail,
except where a spike is so light or so close to another that missing it costs little. Five or six succeed in
part, seven nearly always, and more than that every time. The small excess that remains there is convergence
still under way. A few spare particles do the work for which the theorem wanted a multitude.

## And for a network?

Figure 4b asks the same of the student network of [lesson 7](../07-local-rates/), with five random teachers of
five neurons each and $\lambda = 0.0005$. It was made with 100,000 steps with $\alpha = 0.004$, on batches of 500.
By default we take a tenth as many, ten times as long, on batches of 100, which gives the same picture. A
rough $J^\star$ is enough here, so we ask `Solve` for it to within a tenth.
*/

var full = os.Getenv("CONIC_FULL") == "1"

func network() {
	const draws = 5
	steps := cpgd.Steps{Alpha: 0.04, Iterations: 10_000, Batch: 100, Retraction: cpgd.Induced}
	if full {
		steps.Alpha, steps.Iterations, steps.Batch = 0.004, 100_000, 500
	}
	ratios, ms := []float64{1, 2, 4}, []int{1, 3, 5, 7}
	var problems []*model.NetworkProblem
	for seed := range uint64(draws) {
		problems = append(problems, must(model.TeacherStudent(model.SignedSquare, must(datasets.TeacherNeurons(20, 5, seed)), 5e-4)))
	}
	optima := must(cpgd.Sweep(ctx, problems, func(ctx context.Context, p *model.NetworkProblem) (*cpgd.Result, error) {
		return cpgd.Solve(ctx, p, &cpgd.Settings{Tolerance: 0.1})
	}))
	all := trials(len(ratios), len(ms), draws)
	progress := viz.NewProgress("runs", len(all))
	runs := must(cpgd.Sweep(ctx, all, func(ctx context.Context, t trial) (*cpgd.Run, error) {
		defer progress.Add(1)
		p, own := problems[t.draw], steps
		own.Beta, own.Seed = steps.Alpha*ratios[t.row], t.draw
		return cpgd.Descend(ctx, p, must(cpgd.NormalStart(p.Space, 1, ms[t.column], 100+t.draw)), &own)
	}))
	progress.Close()

	excess := mat.NewDense(len(ratios), len(ms), nil)
	for i, t := range all {
		excess.RawRowView(t.row)[t.column] += 1000 * (runs[i].Objective - optima[t.draw].Objective) / draws
	}
	for i, optimum := range optima {
		fmt.Printf("teacher %d: 1000 J* is about %.1f, with %d atoms\n", i+1, 1000*optimum.Objective, len(optimum.Measure))
	}
	fmt.Println("1000 × mean excess")
	printTable("%7.2f", ratios, ms, excess)
	curves := viz.Plot().LogY().Labels("neurons m", "1000 × mean excess")
	for i, ratio := range ratios {
		curves.Add(viz.Line(fmt.Sprint("β/α = ", ratio), ms, excess.RawRowView(i)).Marked(viz.Dot))
	}
	shades := viz.Heatmap("1000 × mean excess", ms, ratios, excess).Colors(viz.Shade).Between(0, mat.Max(excess))
	viz.Show(viz.Row(viz.Plot(shades).Labels("neurons m", "β/α"), curves))
}

/*
Again the excess falls with $m$. A larger $\beta/\alpha$ helps a little, which is the opposite of what the
theorem asks for: these runs are still under way, and longer steps have got further. No cell reaches zero.
With the penalty, the best student is not the teacher. It has many more atoms than five, so seven neurons
cannot represent it.

On a sphere of dimension 19, a grid that is fine in the theorem's sense would need an astronomical number of
neurons. No theorem for all problems can avoid that, since by [lesson 5](../05-minimisation/) they include the
minimisation of any smooth function. Why a few neurons do so well on this one is a question that the paper
leaves open.

## Try it

1. In the first cell, try every $m$ from 5 to 15. Is success monotone in $m$? Then use `cpgd.RandomStart`. How
   many more particles does a random start need than a grid?
2. Shrink the speck from $10^{-12}$ to $10^{-100}$. It grows by the factor $\exp(-4\alpha J')$ at each step,
   so predict the length of the plateau before you run it.
3. Raise the cutoff of Figure 4a from 8 to 16, with half the $\alpha$ and an eighth of the $\beta$ to keep the
   steps stable. The bumps are half as wide. Extend `ms` to 20: where is the edge of success now?
4. Extend the network's `ms` to 20 and 40. Does the excess keep falling?
*/

func main() {
	fail()
	rescue()
	phases()
	conditions()
	density()
	grow()
	deconvolution()
	network()
}
