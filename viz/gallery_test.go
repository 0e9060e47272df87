package viz_test

import (
	"bytes"
	"context"
	"flag"
	"math"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

var galleryDir = flag.String("gallery", "", "a `folder` to save every kind of figure in, to look at")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type kind struct {
	name   string
	figure *viz.Figure
}

func at(weight float64, position ...float64) cpgd.Atom {
	return cpgd.Atom{Weight: weight, Position: position}
}

// gallery has every kind of figure. Tests must not change them.
var gallery = sync.OnceValue(func() []kind {
	ctx := context.Background()
	solve := func(m cpgd.Model) *cpgd.Result { return must(cpgd.Solve(ctx, m, nil)) }
	descend := func(m cpgd.Model, start cpgd.Measure, steps cpgd.Steps) *cpgd.Run {
		steps.Record = true
		return must(cpgd.Descend(ctx, m, start, &steps))
	}

	line := must(model.Dirichlet(1, 4, cpgd.Measure{at(0.3, 0.05), at(-0.3, 2), at(0.4, 4)}, 0.3))
	start := must(cpgd.GridStart(line.Space, 7.5, 30))
	for i := 1; i < len(start); i += 2 {
		start[i].Weight *= -1
	}
	plane := must(model.Dirichlet(2, 2, cpgd.Measure{at(0.4, 3.14, 3.14), at(0.2, 4.84, 2.84), at(0.33, 3.84, 4.44), at(0.3, 0.1, 0.6)}, 1))
	planeRun := descend(plane, must(cpgd.GridStart(plane.Space, 0.25, 10)), cpgd.Steps{Alpha: 0.01, Beta: 0.01, Iterations: 1500})
	best := solve(plane)
	gap := viz.Gap("m = 100", planeRun, best.Objective)

	inputs := must(datasets.SphereSamples(2, 15, 1))
	labels := make([]float64, 15)
	for i := range labels {
		labels[i] = max(0, inputs.At(i, 0)) - max(0, inputs.At(i, 1)-inputs.At(i, 0))/2
	}
	network := must(model.Network(inputs, labels, 0.002, nil))
	networkRun := descend(network, must(cpgd.RandomStart(network.Space, 4, 20, 1)), cpgd.Steps{Alpha: 0.1, Beta: 0.1, Iterations: 2000})
	cube := must(model.Dirichlet(3, 1, cpgd.Measure{at(1, 1, 1, 1), at(-0.5, 4, 3, 2)}, 1))
	scalar := must(model.Scalar(cpgd.Torus(1), func(t []float64) float64 { return math.Sin(3*t[0]) + math.Cos(t[0]) }, nil, 1))

	times, decay := make([]float64, 60), make([]float64, 60)
	for j := range times {
		times[j] = float64(j) / 20
		decay[j] = math.Exp(-times[j]) + 2*math.Exp(-6*times[j]) + 0.01*math.Sin(float64(j*j))
	}
	own := &cpgd.Problem{Space: cpgd.Interval(0.2, 10), Loss: cpgd.SquareLoss{Y: decay}, Lambda: 0.01,
		Phi: cpgd.NewDictionary(len(times), func(dst, theta []float64) {
			for j, t := range times {
				dst[j] = math.Exp(-theta[0] * t)
			}
		}, nil)}

	steel := datasets.Steel()
	peaks := must(model.Peaks(steel.X, steel.Y, nil))
	spots := must(model.Spots(datasets.Hubble().Slice(0, 96, 0, 128), nil))
	lines, stars := solve(peaks), solve(spots)

	k := []float64{0, 1, 10, 100, 1000, 10000}
	return []kind{
		{"fit-peaks", viz.Fit(peaks, lines).Labels("energy (keV)", "counts")},
		{"fit-peaks-log", viz.Fit(peaks, lines).LogY().XRange(4, 10)},
		{"fit-spots", viz.Fit(spots, stars)},
		{"certificate-peaks", viz.Certificate(peaks, lines)},
		{"certificate-spots", viz.Certificate(spots, stars)},
		{"fit-1d", viz.Fit(line, solve(line))},
		{"fit-2d", viz.Fit(plane, best).Title("Deconvolution on the 2-torus")},
		{"fit-own", viz.FitAlong(times, own, must(cpgd.Refit(ctx, own, solve(own).Measure))).Labels("time (s)", "signal")},
		{"fit-network", viz.Fit(network, networkRun)},
		{"fit-scalar", viz.Fit(scalar, solve(scalar))},
		{"certificate-1d", viz.Row(viz.Certificate(line, solve(line)).Title("optimal"), viz.Certificate(line, solve(line).Measure[1:]).Title("one atom short"))},
		{"certificate-2d", viz.Certificate(plane, best)},
		{"certificate-ranks", viz.Certificate(cube, solve(cube))},
		{"trajectories-1d", viz.Trajectories(line, descend(line, start, cpgd.Steps{Alpha: 0.02, Beta: 0.005}))},
		{"trajectories-2d", viz.Trajectories(plane, planeRun).Add(viz.Atoms("spikes", plane.Spikes).Colored(viz.Ink).Marked(viz.Ring).Width(16))},
		{"trajectories-network", viz.Trajectories(network, networkRun)},
		{"convergence", viz.Convergence(gap, viz.Slope(gap, 0.007), viz.SquaredGradient("‖g‖²", planeRun))},
		{"expansion", viz.Expansion(must(must(theory.Analyze(plane, best.Measure)).Trace(planeRun)))},
		{"success", viz.SuccessMap([]int{4, 5, 6, 7}, []float64{0.0625, 0.25, 1},
			mat.NewDense(3, 4, []float64{0, 0.3, 0.8, 1, 0, 0.4, math.NaN(), 1, 0.1, 0.5, 0.7, 1})).Labels("particles m", "β/α")},
		{"path", viz.Path(line, must(cpgd.Path(ctx, line, []float64{8, 4, 3, 2, 1, 0.5, 0.2, 0.1}, nil)))},
		{"general", viz.Grid(2,
			viz.Plot(viz.Line("gap", k, []float64{1, 0.5, 0.1, 0, 1e-3, 1e-4}).Marked(viz.Diamond), viz.Guide("1/k", func(k float64) float64 { return 1 / k })).
				Labels("step k", "J − J*").LogX().LogY(),
			viz.Plot(viz.Curve("sin", 0, 1e-8, func(x float64) float64 { return 1e9 * math.Sin(1e9*x) }), viz.VLine("cut", 4e-9),
				viz.Stems("stems", []float64{2e-9, 7e-9}, []float64{5e8, -5e8}).Marked(viz.Cross)).Title("η λ θᵢ ν* ‖g‖² ∇J′ ⟨φ, ψ⟩ Σⱼ rₖ 10⁻⁹ Ŵ₂ H̄ x ∈ ℝᵈ"),
			viz.Plot(viz.Field("f", -1, 1, -2, 2, func(x, y float64) float64 { return x*x - y })).Labels("x", "y"),
			viz.Plot(viz.Series("nothing to show", []float64{0, -1, math.NaN()})).LogY(),
		)},
	}
})

func figureNamed(t *testing.T, name string) *viz.Figure {
	for _, k := range gallery() {
		if k.name == name {
			return k.figure
		}
	}
	t.Fatalf("no figure %q", name)
	return nil
}

func written(t *testing.T, format viz.Format, f *viz.Figure) []byte {
	t.Helper()
	var content bytes.Buffer
	if err := viz.Write(&content, format, f); err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

type display struct {
	id      string
	content map[string]string
}

// connect records what is displayed until the test ends.
func connect(t *testing.T) *[]display {
	var all []display
	viz.Connect(func(id string, content map[string]string) { all = append(all, display{id, content}) })
	t.Cleanup(func() { viz.Connect(nil) })
	return &all
}

func displayed(t *testing.T, figures ...*viz.Figure) []display {
	t.Helper()
	all := connect(t)
	for _, f := range figures {
		if err := f.Err(); err != nil {
			t.Fatal(err)
		}
		viz.Show(f)
	}
	if len(*all) != len(figures) {
		t.Fatalf("%d displays for %d figures", len(*all), len(figures))
	}
	return *all
}

func size(d display) (bytes int) {
	for _, value := range d.content {
		bytes += len(value)
	}
	return bytes
}

func TestEveryKindIsSmallAndWritesEveryFormat(t *testing.T) {
	if testing.Short() {
		t.Skip("solves and draws every kind")
	}
	t.Setenv("CONIC_ECHARTS", "")
	for _, k := range gallery() {
		t.Run(k.name, func(t *testing.T) {
			bytes := size(displayed(t, k.figure)[0])
			if t.Log(bytes/1000, "kB"); bytes > 400_000 {
				t.Errorf("takes %d bytes in a notebook", bytes)
			}
			for format, sign := range map[viz.Format]string{viz.SVG: "<svg", viz.PDF: "%PDF"} {
				content := string(written(t, format, k.figure))
				if !strings.Contains(content, sign) || format == viz.SVG && strings.Contains(content, " NaN") {
					t.Errorf("faulty %s", format)
				}
			}
		})
	}
}

func TestSaveGallery(t *testing.T) {
	if *galleryDir == "" {
		t.Skip("needs -gallery")
	}
	for _, k := range gallery() {
		dark := viz.Row(k.figure).Dark()
		for suffix, f := range map[string]*viz.Figure{".png": k.figure, ".svg": k.figure, ".pdf": k.figure, ".html": k.figure, "-dark.png": dark} {
			if err := viz.Save(filepath.Join(*galleryDir, k.name+suffix), f); err != nil {
				t.Error(k.name, err)
			}
		}
	}
}
