package viz_test

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/go-echarts/go-echarts/v2/charts"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/cpgd/theory"
	"github.com/conic/conic/viz"
)

func TestFaultsAreNamed(t *testing.T) {
	line := viz.Series("s", []float64{1, 2})
	cells := viz.Image("", mat.NewDense(2, 2, nil))
	problem := must(model.Dirichlet(1, 2, cpgd.Measure{at(1, 1)}, 0))
	unrecorded := must(cpgd.Descend(t.Context(), problem, cpgd.Measure{at(1, 2)}, &cpgd.Steps{Iterations: 1}))
	for want, f := range map[string]*viz.Figure{
		"figure is nil":               viz.Row(viz.Plot(), nil),
		"no figures":                  viz.Row(),
		"at least one column":         viz.Grid(0, viz.Plot()),
		"2 values of x but 1":         viz.Row(viz.Plot(viz.Line("", []int{1, 2}, []int{1}))),
		"function is nil":             viz.Plot(viz.Guide("", nil)),
		"not an interval":             viz.Plot(viz.Curve("", 1, math.NaN(), math.Sin)),
		"#rrggbb":                     viz.Plot(line.Colored("red")),
		"unknown marker":              viz.Plot(line.Marked(9)),
		"only a heat map":             viz.Plot(line.Between(0, 1)),
		"matrix is nil":               viz.Plot(viz.Image("", (*mat.Dense)(nil))),
		"for 2 columns":               viz.SuccessMap([]int{1}, []int{1, 2}, mat.NewDense(2, 2, nil)),
		"at most one heat map":        viz.Plot(cells, cells),
		"log axis":                    viz.Plot(cells).LogY(),
		"range [2, 1] is empty":       viz.Plot(line).XRange(2, 1),
		"2 ticks but 1 labels":        viz.Plot(line).YTicks([]float64{1, 2}, "one"),
		"between 160 and 4000":        viz.Plot(line).Size(1, 1e6),
		"no panel 3":                  viz.Plot(line).Panel(3),
		"no room":                     viz.Row(viz.Plot(), viz.Plot(), viz.Plot(), viz.Plot()).Size(160, 160),
		"problem is nil":              viz.Fit((*model.DirichletProblem)(nil), cpgd.Measure{}),
		"result is nil":               viz.Fit(problem, (*cpgd.Result)(nil)),
		"has 2 coordinates":           viz.Fit(problem, cpgd.Measure{at(1, 1, 2)}),
		"1 values of x for 5":         viz.FitAlong([]float64{1}, problem, cpgd.Measure{}),
		"needs λ > 0":                 viz.Certificate(problem, cpgd.Measure{}),
		"set Record":                  viz.Trajectories(problem, unrecorded),
		"run is nil":                  viz.Convergence(viz.Slope(viz.Gap("", nil, 0).Normalized(1), 1)),
		"must record":                 viz.Expansion(theory.Trace{}),
		"at m = 2: the figure is nil": viz.Slider("m", []int{2}, func(int) *viz.Figure { return nil }),
		"from 1 to 500 values":        viz.Slider("m", []int{}, func(int) *viz.Figure { return nil }),
		"1 panels at m = 1":           viz.Slider("m", []int{1, 2}, func(m int) *viz.Figure { return viz.Row(slices.Repeat([]*viz.Figure{viz.Plot()}, m)...) }),
		"in only some":                viz.Slider("log", []*viz.Figure{viz.Plot(line), viz.Plot(line).LogY()}, func(f *viz.Figure) *viz.Figure { return f }),
		"part of another":             viz.Row(viz.Slider("", []string{"a"}, diagonal)),
		"no value 1":                  viz.Slider("", []string{"a"}, diagonal).OpenAt(1),
		"only a slider":               viz.Plot().OpenAt(0),
		"only points":                 viz.Plot(line.ColoredBy("", []float64{1, 2})),
		"at least one level":          viz.Plot(viz.Contours("", 0, 1, 0, 1, math.Hypot)),
		"two places":                  viz.Plot(viz.Density("", cpgd.Measure{at(1, 1)})),
		"2 × 2 pixels for 5":          viz.FitImage([]int{1, 2}, []int{1, 2}, problem, cpgd.Measure{}),
		"2 or 3 columns":              viz.FitOver(mat.NewDense(5, 1, nil), problem, cpgd.Measure{}),
		"path is empty":               viz.Path(problem, nil),
	} {
		if err := viz.Write(io.Discard, viz.SVG, f); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}

func TestAnyNumbersDraw(t *testing.T) {
	t.Setenv("CONIC_ECHARTS", "")
	odd := []float64{0, 1, -1, 1 + 1e-15, 1 + 1e-12, 1e-320, 1e-300, 1e-9, 1e9, 1e300, -1e300, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func(n int) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = odd[rng.IntN(len(odd))]
		}
		return values
	}
	for trial := range 150 {
		n := rng.IntN(4)
		x, y := draw(n), draw(n)
		f := viz.Plot(viz.Line("a", x, y).Dashed(), viz.Stems("b", x, y), viz.Guide("c", math.Exp), viz.HLine("", draw(1)[0]),
			viz.Points("", x, y).ColoredBy("", draw(n)).LogColors(), viz.VBand("", math.Inf(-1), odd[rng.IntN(len(odd)-1)])).Size(420, 240)
		switch trial % 5 {
		case 0:
			f.LogY()
		case 1:
			f.LogX().LogY()
		case 2:
			f.EqualAxes().PiTicks()
		case 3:
			f.Add(viz.Heatmap("z", draw(2), draw(1), mat.NewDense(1, 2, draw(2))))
		}
		if ends := draw(2); ends[0] < ends[1] {
			f.YRange(ends[0], ends[1])
		}
		if err := viz.Write(io.Discard, viz.HTML, f); err != nil {
			t.Errorf("trial %d, x %v, y %v: %v", trial, x, y, err)
		}
	}
}

// centre returns the mean place of the pixels of a colour, as shares of the picture.
func centre(t *testing.T, picture image.Image, want color.RGBA) (x, y float64) {
	t.Helper()
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) <= 1 }
	var n float64
	size := picture.Bounds().Size()
	for i := range size.Y {
		for j := range size.X {
			if c := color.RGBAModel.Convert(picture.At(j, i)).(color.RGBA); near(c.R, want.R) && near(c.G, want.G) && near(c.B, want.B) {
				x, y, n = x+float64(j), y+float64(i), n+1
			}
		}
	}
	if n == 0 {
		t.Fatalf("no pixel is %v", want)
	}
	return x / n / float64(size.X), y / n / float64(size.Y)
}

func TestPointsLieOnTheirPixels(t *testing.T) {
	z := mat.NewDense(4, 6, nil)
	z.Set(0, 4, 1)
	f := viz.Plot(viz.Image("", z).Colors(viz.Shade),
		viz.Atoms("", cpgd.Measure{at(1, 4, 0), at(-1, 1, 3)}),
		viz.Points("", []int{4}, []int{2}).Colored("#ff0000").Faint().Width(20)).Size(240, 200)
	check := func(t *testing.T, content []byte) {
		picture := must(png.Decode(bytes.NewReader(content)))
		redX, redY := centre(t, picture, color.RGBA{R: 0xd5, G: 0x3e, B: 0x1f})
		blueX, blueY := centre(t, picture, color.RGBA{G: 0x72, B: 0xb2})
		cellX, cellY := centre(t, picture, color.RGBA{R: 0x70, G: 0x70, B: 0x70})
		if math.Hypot(redX-cellX, redY-cellY) > 0.02 || !(blueX < redX && blueY > redY) {
			t.Errorf("cell at (%.3f, %.3f), its atom at (%.3f, %.3f), the other at (%.3f, %.3f)", cellX, cellY, redX, redY, blueX, blueY)
		}
		if faintX, _ := centre(t, picture, color.RGBA{R: 255, G: 102, B: 102}); math.Abs(faintX-redX) > 0.01 {
			t.Errorf("the faint point is at x = %.3f, want %.3f", faintX, redX)
		}
	}
	t.Run("PNG", func(t *testing.T) { check(t, written(t, viz.PNG, f)) })
	t.Run("PDF", func(t *testing.T) {
		if _, err := exec.LookPath("pdftoppm"); err != nil {
			t.Skip("pdftoppm is not on the PATH")
		}
		cmd := exec.Command("pdftoppm", "-png", "-r", "288")
		cmd.Stdin = bytes.NewReader(written(t, viz.PDF, f))
		check(t, must(cmd.Output()))
	})
}

func TestHooksReachTheLibraries(t *testing.T) {
	t.Setenv("CONIC_ECHARTS", "")
	var end float64
	f := diagonal("a").
		OnChart(func(c *charts.Line) { c.Title.Subtitle = "series " + c.MultiSeries[0].Name }).
		OnPlot(func(p *plot.Plot) { end = p.X.Max })
	if page := written(t, viz.HTML, f); !bytes.Contains(page, []byte(`"subtext":"series a"`)) || end != 100 {
		t.Errorf("the hooks had no effect; the x axis ends at %g", end)
	}
}

func TestTextCannotEndTheScript(t *testing.T) {
	t.Setenv("CONIC_ECHARTS", "")
	page := string(written(t, viz.HTML, diagonal(awkward)))
	if strings.Count(page, "</script>") != 1 || strings.Contains(page, "<!--") || strings.Count(page, "<img") != 1 {
		t.Error("a label became markup")
	}
}

func TestLargeDataStaysSmallInANotebook(t *testing.T) {
	if testing.Short() {
		t.Skip("draws millions of values")
	}
	t.Setenv("CONIC_ECHARTS", "")
	rng := rand.New(rand.NewPCG(3, 4))
	noise := make([]float64, 1<<21)
	for i := range noise {
		noise[i] = rng.NormFloat64()
	}
	for _, d := range displayed(t,
		viz.Plot(viz.Series("line", noise)).Title("line"),
		viz.Plot(viz.Points("points", noise[1<<20:], noise[:1<<20])).Title("points"),
		viz.Plot(viz.Image("image", mat.NewDense(1024, 2048, noise))).Title("image"),
	) {
		if size(d) > 400_000 {
			t.Errorf("%s: %d bytes", d.content["text/plain"], size(d))
		}
	}
}

func TestSaveLeavesTheOldFileOnAFault(t *testing.T) {
	path := filepath.Join(t.TempDir(), "figure.HTML")
	t.Setenv("CONIC_ECHARTS", "")
	if err := viz.Save(path, diagonal("a")); err != nil {
		t.Fatal(err)
	}
	good := must(os.ReadFile(path))
	if err := viz.Save(path+".gif", diagonal("a")); err == nil || !strings.Contains(err.Error(), ".svg") {
		t.Errorf("unknown extension: %v", err)
	}
	t.Setenv("CONIC_ECHARTS", path)
	if err := viz.Save(path, diagonal("b")); err == nil || !strings.Contains(err.Error(), "ECharts 5.6.0") {
		t.Errorf("wrong library: %v", err)
	}
	if viz.Save(path, nil) == nil || !bytes.Equal(must(os.ReadFile(path)), good) {
		t.Error("a failed Save changed the file")
	}
}

// captured returns what f writes to a standard stream.
func captured(t *testing.T, stream **os.File, f func()) string {
	file, old := must(os.Create(filepath.Join(t.TempDir(), "stream"))), *stream
	*stream = file
	f()
	*stream = old
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
	return string(must(os.ReadFile(file.Name())))
}

func TestShowOutsideANotebook(t *testing.T) {
	t.Setenv("CONIC_ECHARTS", "")
	t.Setenv("TMPDIR", t.TempDir())
	path := strings.TrimPrefix(strings.TrimSpace(captured(t, &os.Stdout, func() { viz.Show(diagonal("a")) })), "figure: ")
	if page := must(os.ReadFile(path)); !bytes.HasPrefix(page, []byte("<!DOCTYPE html>")) {
		t.Errorf("%s is not a page", path)
	}
	if got := captured(t, &os.Stderr, func() { viz.Show(nil) }); got != "viz: the figure is nil\n" {
		t.Errorf("a faulty figure printed %q", got)
	}
}

func TestProgressUpdatesOneOutput(t *testing.T) {
	t.Setenv("CONIC_ECHARTS", "")
	all := connect(t)
	bar := viz.NewProgress("<b>", 400)
	var workers sync.WaitGroup
	for range 4 {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for range 100 {
				bar.Add(1)
			}
		}()
	}
	workers.Wait()
	bar.Close()
	first, last := (*all)[0], (*all)[len(*all)-1]
	if html := last.content["text/html"]; first.id == "" || last.id != first.id || !strings.Contains(html, "400/400") || strings.Contains(html, "<b>") {
		t.Errorf("first %v, last %v", first, last)
	}

	growing := viz.NewProgress("rounds", 2)
	growing.Set(3, 7)
	if growing.Close(); !strings.Contains((*all)[len(*all)-1].content["text/html"], "3/7") {
		t.Errorf("after Set: %v", (*all)[len(*all)-1])
	}

	curve := viz.NewProgress("gap", 0)
	curve.Record(1, 0.5)
	curve.Record(2, 0)
	curve.Close()
	if last = (*all)[len(*all)-1]; last.id == first.id || last.content["image/png"] == "" {
		t.Errorf("the curve ended as %q, with the id %q", last.content["text/plain"], last.id)
	}
}
