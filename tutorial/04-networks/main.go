// Lesson 4 shows that training a two-layer ReLU network is conic particle
// gradient descent, as in Figure 1b, and fits a sparse classifier to real data.
package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

/*
# 4. Two-layer networks

If you have trained a ReLU network with one hidden layer, you have already run conic particle
gradient descent. This lesson shows why, and what follows from it: weight decay makes a wide network
sparse, and a certificate can tell whether training has found the global minimum. We end with a
classifier for real data that has only a few neurons.
*/

/*
## Where is the measure in a network?

A neuron has input weights $b$ and an output weight $a$, and the network is
$f(x) = \sum_i a_i\,(b_i \cdot x)_+$, where $(t)_+ = \max(t, 0)$. We train it on $n$ samples with
weight decay:

$$\frac1{2n} \sum_{j=1}^n \left(f(x_j) - y_j\right)^2 + \lambda \sum_i \lVert (a_i, b_i) \rVert^2.$$

Double both $a$ and $b$, and the neuron's output is multiplied by four. So is its penalty. Hence a
neuron is no more than a direction $\theta = (a, b) / \lVert (a, b) \rVert$ on the sphere, with the
mass $w = \lVert (a, b) \rVert^2$. Let $\varphi(\theta)$ list the outputs of the unit neuron
$\theta$ on the samples, and let $\nu = \sum_i w_i\,\delta_{\theta_i}$. Then the network is
$\int \varphi\,d\nu$, the penalty is $\lambda\,\nu(\Theta)$, and the objective is our $J$, which is
*convex* in $\nu$.

As in Figure 1b, the inputs are 15 points of the unit circle, and their labels come from a random
*teacher* network of three neurons.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Each neuron has three coordinates: a, b₁ and b₂.
var teacher = must(datasets.TeacherNeurons(3, 3, 4))

var inputs = must(datasets.SphereSamples(2, 15, 4))
var labels = must(must(model.TeacherStudent(model.ReLU, teacher, 0)).Predict(teacher, inputs))
var problem = must(model.Network(inputs, labels, 0.002, nil))

// Twenty neurons in random directions, with r = 2.
var start = must(cpgd.RandomStart(problem.Space, 2*2, 20, 1))

// train takes plain gradient steps of size 1.
func train(iterations int) *cpgd.Run {
	return must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{
		Alpha: 1, Beta: 1, Retraction: cpgd.Induced, Iterations: iterations, Record: true,
	}))
}

func learn() {
	graph := func(name string, nu cpgd.Measure) viz.Layer {
		return viz.Curve(name, -math.Pi, math.Pi, func(angle float64) float64 {
			return must(problem.Predict(nu, mat.NewDense(1, 2, []float64{math.Cos(angle), math.Sin(angle)})))[0]
		})
	}
	var angles []float64
	for j := range labels {
		angles = append(angles, math.Atan2(inputs.At(j, 1), inputs.At(j, 0)))
	}
	trained := train(10_000).Measure
	fmt.Printf("largest error on the samples: %.3f before, %.3f after\n",
		floats.Distance(must(problem.Predict(start, inputs)), labels, math.Inf(1)),
		floats.Distance(must(problem.Predict(trained, inputs)), labels, math.Inf(1)))
	viz.Show(viz.Plot(
		graph("before training", start).Colored(viz.Grey).Dashed(),
		graph("teacher", teacher).Colored(viz.Orange),
		graph("after training", trained).Colored(viz.Blue),
		viz.Points("samples", angles, labels).Colored(viz.Ink),
	).Labels("angle of the input x", "f(x)"))
}

/*
The trained network passes close to every sample, and follows the teacher between them.

## Was that ordinary training?

The cone over a sphere is just Euclidean space: the particle $(r, \theta)$ is the vector $r\theta$
([lesson 2](../02-cone/)). With $\alpha = \beta$ the cone's metric is the Euclidean one, and the
*induced* retraction moves along straight lines. So `Descend` should be plain gradient descent on
the weights $(a_i, b_i) = r_i\,\theta_i / \sqrt m$. To check, we write backpropagation by hand.
`Neurons` turns a measure into the usual weights.
*/

// backpropagate takes one gradient step of size 1 on the objective above.
func backpropagate(neurons []model.Neuron) {
	residuals := make([]float64, len(labels)) // (f(x) − y)/n
	for j, y := range labels {
		for _, neuron := range neurons {
			residuals[j] += neuron.Output * max(0, floats.Dot(neuron.Input, inputs.RawRowView(j)))
		}
		residuals[j] = (residuals[j] - y) / float64(len(labels))
	}
	for i, neuron := range neurons {
		decay := 1 - 2*problem.Lambda
		a, b := decay*neuron.Output, []float64{decay * neuron.Input[0], decay * neuron.Input[1]}
		for j, residual := range residuals {
			x := inputs.RawRowView(j)
			if activation := floats.Dot(neuron.Input, x); activation > 0 {
				a -= residual * activation
				floats.AddScaled(b, -residual*neuron.Output, x)
			}
		}
		neurons[i] = model.Neuron{Output: a, Input: b}
	}
}

func compare() {
	ours := must(problem.Neurons(start))
	for range 100 {
		backpropagate(ours)
	}
	var difference float64
	for i, neuron := range must(problem.Neurons(train(100).Measure)) {
		difference = max(difference, math.Abs(neuron.Output-ours[i].Output), floats.Distance(neuron.Input, ours[i].Input, 2))
	}
	fmt.Printf("largest difference in a weight after 100 steps: %.0e\n", difference)
}

/*
The two agree to rounding. Read the other way, this says what the cone is for: it gives problems
such as deconvolution the geometry that ReLU networks have for free.

## What do the neurons do?

We draw each neuron at the point $\lvert a \rvert\,b$ of the plane, red if $a > 0$ and blue if
$a < 0$. Its direction is that of the inputs to which the neuron responds, and its distance from the
origin is the strength of the response. This is Figure 1b. Since $J$ is convex we can also hand it
to `Solve`, which is told no width; the directions of its neurons are the dashed rays.
*/

var best = must(cpgd.Solve(ctx, problem, nil))

func align() {
	run := train(10_000)
	figure := viz.Trajectories(problem, run)
	fmt.Println("Solve:", best)
	fmt.Println("    angle of b   neurons   their mass   Solve's mass")
	for i, atom := range best.Measure {
		angle := math.Atan2(atom.Position[2], atom.Position[1])
		count, mass := 0, 0.0
		for _, neuron := range run.Measure {
			if problem.Space.Distance(neuron.Position, atom.Position) < 0.05 {
				count, mass = count+1, mass+neuron.Weight
			}
		}
		fmt.Printf("%d: %10.3f %9d %12.3f %14.3f\n", i+1, angle, count, mass, atom.Weight)
		ray := viz.Line("neurons of Solve", []float64{0, 0.2 * math.Cos(angle)}, []float64{0, 0.2 * math.Sin(angle)})
		figure.Add(ray.Colored(viz.Grey).Dashed().Width(1))
	}
	viz.Show(figure.Size(600, 600))
}

/*
The twenty neurons end on a few rays, or at the origin. Neurons on one ray add up to a single
neuron, so the wide network has become a narrow one. Weight decay looks like a ridge penalty, but on
the measure it is the Lasso's, and so it gives sparse answers. The rays need not be the teacher's,
even in number: they are the lightest explanation of 15 samples.

## Has training found the global minimum?

The certificate of [lesson 1](../01-first-spikes/) answers that. Here $\eta(\theta)$ is the
correlation of the neuron $\theta$ with the residual, over $\lambda$, and a network is optimal,
among networks of *every* width, if $\eta \le 1$ everywhere and $\eta = 1$ at its neurons. On the
sphere the product $\lvert a \rvert\,\lVert b \rVert$ is largest when
$\lvert a \rvert = \lVert b \rVert$, so we need only look along two circles, one for each sign of
$a$.
*/

func certify() {
	var panels []*viz.Figure
	for _, iterations := range []int{100, 10_000} {
		run := train(iterations)
		variation := must(problem.FirstVariation(run.Measure))
		eta := func(sign float64) func(float64) float64 {
			return func(angle float64) float64 {
				return variation.Certificate(sign/math.Sqrt2, math.Cos(angle)/math.Sqrt2, math.Sin(angle)/math.Sqrt2)
			}
		}
		var peak float64
		for angle := -math.Pi; angle < math.Pi; angle += 1e-3 {
			peak = max(peak, eta(1)(angle), eta(-1)(angle))
		}
		var angles, values []float64 // at the neurons that are alive
		for _, neuron := range run.Measure {
			if theta := neuron.Position; neuron.Weight > 0.01 {
				angles, values = append(angles, math.Atan2(theta[2], theta[1])), append(values, variation.Certificate(theta...))
			}
		}
		name := fmt.Sprintf("after %d steps", iterations)
		fmt.Printf("%s: max η %.2f, least η at a neuron %.2f, J %.2f%% above that of Solve\n",
			name, peak, floats.Min(values), 100*(run.Objective/best.Objective-1))
		panels = append(panels, viz.Plot(viz.HLine("level 1", 1),
			viz.Curve("a > 0", -math.Pi, math.Pi, eta(1)).Colored(viz.Red),
			viz.Curve("a < 0", -math.Pi, math.Pi, eta(-1)).Colored(viz.Blue),
			viz.Points("neurons", angles, values).Colored(viz.Ink),
		).Labels("angle of b", "η").YRange(-0.3, 1.1).Title(name))
	}
	viz.Show(viz.Row(panels...))
}

/*
Early on, many neurons have $\eta < 1$: they cost more than they help, and are still shrinking. (A
dot is off its curve while $\lvert a \rvert \ne \lVert b \rVert$.) At the end all the survivors sit
at the level 1 and nothing rises above it, so training has found the global minimum, to the accuracy
shown. The blue curve is almost flat up there. Moving mass between the blue rays thus hardly changes
$J$, which is why their masses in the table above have not yet settled on those of `Solve`.

Note the corners of $\eta$, where the edge of a neuron crosses a sample. The paper's theory asks for
a smooth $\varphi$ and does not cover them. They are also why `Solve` calls its gap *estimated*
here.

## Does it work on real data?

The Wisconsin breast cancer data hold 30 measurements of the cell nuclei in each of 569 samples,
which Wolberg, Street and Mangasarian collected and labelled as malignant ($y = 1$) or benign
($y = -1$). We replace the square loss by the logistic one, $\log(1 + e^{-y f(x)})$, and give each
neuron a bias. The space is now a sphere of dimension 31.

We shuffle the samples and split them in three: 300 to train on, 100 to choose $\lambda$, and 169
that we will look at only once, at the end.
*/

// patients returns the shuffled rows from lo to hi. Each feature is standardised
// by its mean and deviation on the training rows alone.
func patients(lo, hi int) (x *mat.Dense, y []float64) {
	data := datasets.BreastCancer()
	x = mat.NewDense(569, 30, nil)
	for i, row := range rand.New(rand.NewPCG(1, 1)).Perm(569) {
		x.SetRow(i, data.Features.RawRowView(row))
		y = append(y, data.Labels[row])
	}
	for k := range 30 {
		column := mat.Col(nil, k, x)
		mean, deviation := stat.MeanStdDev(column[:300], nil)
		for i, value := range column {
			x.Set(i, k, (value-mean)/deviation)
		}
	}
	return mat.DenseCopyOf(x.Slice(lo, hi, 0, 30)), y[lo:hi]
}

var trainX, trainY = patients(0, 300)

// Path will replace this λ.
var classifier = must(model.Network(trainX, trainY, 0.1, &model.NetworkOptions{Logistic: true, Bias: true}))

var lambdas = []float64{0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002}

// networks has one network for each λ. A gap of 2% is far below the noise of 300 samples.
var networks = sync.OnceValue(func() []*cpgd.Result {
	return must(cpgd.Path(ctx, classifier, lambdas, &cpgd.Settings{Tolerance: 0.02}))
})

// losses returns each network's mean logistic loss on the rows from lo to hi.
func losses(lo, hi int) (means []float64) {
	x, y := patients(lo, hi)
	for _, network := range networks() {
		var sum float64
		for j, f := range must(classifier.Predict(network.Measure, x)) {
			sum += math.Log1p(math.Exp(-y[j] * f))
		}
		means = append(means, sum/float64(len(y)))
	}
	return means
}

func validate() {
	training, validation := losses(0, 300), losses(300, 400)
	fmt.Println("            neurons   training loss   validation loss")
	for i, network := range networks() {
		fmt.Printf("λ = %.4f: %7d %15.3f %17.3f\n", network.Lambda, len(network.Measure), training[i], validation[i])
	}
	viz.Show(viz.Plot(
		viz.Line("training", lambdas, training).Marked(viz.Dot),
		viz.Line("validation", lambdas, validation).Marked(viz.Diamond),
	).Labels("λ", "mean logistic loss").LogX())
}

/*
Read the figure from right to left. As $\lambda$ falls, the network takes more neurons and the
training loss keeps falling. The validation loss follows for a while, and then turns up: the network
has begun to learn the accidents of the training set. We never chose a width.

## How good is the chosen network?

We take the $\lambda$ with the least validation loss, and open the last 169 samples.
*/

func holdOut() {
	chosen := networks()[floats.MinIdx(losses(300, 400))]
	x, y := patients(400, 569)
	logOdds := must(classifier.Predict(chosen.Measure, x))
	sorted := slices.Sorted(slices.Values(logOdds))
	ranks, scores := map[float64][]int{}, map[float64][]float64{} // by label
	correct := 0
	for j, f := range logOdds {
		if f*y[j] > 0 {
			correct++
		}
		ranks[y[j]], scores[y[j]] = append(ranks[y[j]], slices.Index(sorted, f)+1), append(scores[y[j]], f)
	}
	n := float64(len(y))
	accuracy := float64(correct) / n
	fmt.Printf("λ = %g, neurons: %d\n", chosen.Lambda, len(chosen.Measure))
	fmt.Printf("held-out accuracy: %.1f%% ± %.1f (%d of %d)\n",
		100*accuracy, 100*math.Sqrt(accuracy*(1-accuracy)/n), correct, len(y))
	fmt.Printf("always answering benign: %.1f%%\n", 100*float64(len(ranks[-1]))/n)
	viz.Show(viz.Plot(viz.HLine("", 0),
		viz.Points("benign", ranks[-1], scores[-1]).Colored(viz.Blue).Marked(viz.Ring).Width(5),
		viz.Points("malignant", ranks[1], scores[1]).Colored(viz.Red),
	).Labels("held-out samples, sorted by f(x)", "log-odds of malignancy f(x)"))
}

/*
A few neurons classify nearly all the unseen samples correctly. The errors are the red dots below
the dashed line and the blue rings above it, and most lie near the line, where the network is
unsure. The ± is one standard error: with so few samples, differences of a point or two mean
nothing. The data's authors report 97.5% by cross-validation. A hyperplane can separate these
samples, so it is no surprise that the penalty keeps few neurons.

In 31 dimensions no grid can search $\eta$. `Solve` climbs it from many starts, which may miss a
peak, so its gap is evidence and not proof.

## Try it

1. Start from 3 neurons in place of 20, with several seeds. How often does the certificate show that
   training is stuck?
2. In a new cell, set `problem.Lambda = 0` and draw `viz.Trajectories(problem, train(10_000))`. Do
   the neurons still align?
3. Print `classifier.Neurons` for λ = 0.05, beside `datasets.BreastCancer().Names`. Which
   measurements speak for malignancy? Then try `Activation: model.Sigmoid`.
*/

func main() {
	learn()
	compare()
	align()
	certify()
	validate()
	holdOut()
}
