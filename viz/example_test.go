package viz_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/viz"
)

// describe stands in for a notebook, and prints the text form of each figure.
func describe(_ string, content map[string]string) { fmt.Println(content["text/plain"]) }

func Example() {
	viz.Connect(describe)
	defer viz.Connect(nil)

	ctx := context.Background()
	spikes := cpgd.Measure{{Weight: 1, Position: []float64{2}}, {Weight: -0.5, Position: []float64{4}}}
	problem := must(model.Dirichlet(1, 4, spikes, 0.3))
	result := must(cpgd.Solve(ctx, problem, nil))
	viz.Show(viz.Fit(problem, result).Title("Two spikes"))
	viz.Show(viz.Certificate(problem, result))

	start := must(cpgd.GridStart(problem.Space, 0.25, 20)).Alternating()
	run := must(cpgd.Descend(ctx, problem, start, &cpgd.Steps{Record: true}))
	viz.Show(viz.Trajectories(problem, run).Add(viz.VLine("spike", 2), viz.VLine("spike", 4)))
	viz.Show(viz.Convergence(viz.Gap("m = 20", run, result.Objective)))
	// Output:
	// Two spikes
	// η against θ
	// ±r against θ
	// J − J* against step k
}

func ExamplePlot() {
	viz.Connect(describe)
	defer viz.Connect(nil)

	steps, gaps := []int{1, 10, 100}, []float64{0.9, 0.12, 0.013}
	viz.Show(viz.Row(
		viz.Plot(
			viz.Line("mirror", steps, gaps).Marked(viz.Dot),
			viz.Guide("1/k", func(k float64) float64 { return 1 / k }),
		).Labels("k", "gap").LogX().LogY(),
		viz.Plot(viz.Field("f", -1, 1, -1, 1, math.Hypot)).EqualAxes(),
	))
	// Output: gap against k; f
}

func ExampleSave() {
	dir, err := os.MkdirTemp("", "figures")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	// 324 pixels are 3.375 inches, one column of a journal.
	figure := viz.Plot(viz.Curve("", 0, 2*math.Pi, math.Sin)).Labels("θ", "sin θ").Size(324, 220)
	fmt.Println(viz.Save(filepath.Join(dir, "sine.pdf"), figure))
	fmt.Println(viz.Save("sine.gif", figure))
	// Output:
	// <nil>
	// viz: "sine.gif" does not end in .html, .png, .svg or .pdf
}

func ExampleProgress() {
	viz.Connect(describe)
	defer viz.Connect(nil)

	bar := viz.NewProgress("trials", 4)
	defer bar.Close()
	bar.Add(3)
	// Output:
	// trials [--------------------] 0/4
	// trials [###############-----] 3/4
}
