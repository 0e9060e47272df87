package viz

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/image/font/sfnt"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

func laidOut(t *testing.T, f *Figure) *scene {
	t.Helper()
	s, err := newScene(f, notebookDetail)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func layerNamed(t *testing.T, f *Figure, name string) Layer {
	t.Helper()
	if err := f.Err(); err != nil {
		t.Fatal(err)
	}
	for _, l := range f.layers {
		if l.name == name {
			return l
		}
	}
	t.Fatalf("no layer %q", name)
	return Layer{}
}

func TestThinningKeepsPeaksAndGaps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 12 {
		n := 300 + rng.IntN(100_000)
		x, y := indices(n), make([]float64, n)
		for i := range y {
			y[i] = rng.Float64()
			if trial%3 == 1 {
				x[i] = rng.Float64()
			}
			if trial%3 == 2 && i%3 == 0 {
				y[i] = math.NaN()
			}
		}
		y[n/7], y[n/2], y[n/3] = 50, -40, math.NaN()
		y[n-n/5] = 3 // a lesser peak
		line := laidOut(t, Plot(Line("", x, y))).panels[0].marks[0]
		if len(line.y) > notebookDetail.points*5/4 || !floats.HasNaN(line.y) ||
			!slices.Contains(line.y, 50) || !slices.Contains(line.y, -40) || !slices.Contains(line.y, 3) {
			t.Errorf("trial %d: %d of %d points, spanning %v", trial, len(line.y), n, extent(line.y))
		}
		points := laidOut(t, Plot(Points("", x, y))).panels[0].marks[0]
		if len(points.y) > notebookDetail.points || extent(points.y) != (span{-40, 50}) {
			t.Errorf("trial %d: %d of %d markers, spanning %v", trial, len(points.y), n, extent(points.y))
		}
	}
}

func TestShrunkImageKeepsBrightAndDarkPixels(t *testing.T) {
	z := mat.NewDense(1000, 1000, nil)
	z.Set(123, 877, 1)
	z.Set(501, 3, -1)
	h := Image("", z).heat
	picture := h.picture(h.colorScale(), 100)
	if bright, dark := picture.ColorIndexAt(87, 12), picture.ColorIndexAt(0, 50); bright != levels-1 || dark != 0 {
		t.Errorf("levels %d and %d", bright, dark)
	}
}

func TestTicks(t *testing.T) {
	for want, s := range map[string]scale{
		"−1.0 −0.5 0.0 0.5 1.0":  {view: span{-1, 1}},
		"0 1 2":                  {view: span{0, 2}, axis: axis{whole: true}},
		"0 10⁻⁹ 2×10⁻⁹ 3×10⁻⁹":   {view: span{0, 3.5e-9}},
		"10⁻¹² 10⁻⁹ 10⁻⁶ 10⁻³ 1": {view: span{-13, 1}, axis: axis{log: true}},
		"1 2 5 10 20":            {view: span{0, 1.5}, axis: axis{log: true}},
	} {
		var labels []string
		for _, mark := range s.chooseTicks(5) {
			labels = append(labels, mark.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("ticks %q, want %q", got, want)
		}
	}
}

func TestTheFontHasTheSymbols(t *testing.T) {
	var buffer sfnt.Buffer
	for _, char := range "ηλθνταβφϕσπΣΘ‖²−*∗′₀₉₊ᵢⱼₖₘₙ⁰⁻ᵀᵈ∇∂∞≈≤≥±×·√∫⟨⟩→∈⊙Ŵ½ℝ" {
		if index, err := sansFace().GlyphIndex(&buffer, glyphFor(char, &buffer).char); index == 0 || err != nil {
			t.Errorf("no glyph for %c", char)
		}
	}
}

func TestTracksWrapAtTheSeams(t *testing.T) {
	run := new(cpgd.Run)
	for k := range 500 {
		along := float64(k) / 40
		run.History = append(run.History, cpgd.Snapshot{Step: k, Measure: cpgd.Measure{
			{Weight: 1, Position: []float64{wrapAngle(1 + along), wrapAngle(1 - 0.7*along)}},
		}})
	}
	f := tracks{place: firstTwo, wraps: [2]bool{true, true}}.figure(run)
	line := layerNamed(t, f, "particles")
	var length float64
	for i := 1; i < len(line.x); i++ {
		if d := math.Hypot(line.x[i]-line.x[i-1], line.y[i]-line.y[i-1]); !math.IsNaN(d) {
			length += d
		}
	}
	if want := 499.0 / 40 * math.Hypot(1, 0.7); math.Abs(length-want) > 1e-9 {
		t.Errorf("the path has length %g, want %g", length, want)
	}
	if whole := (span{0, 2 * math.Pi}); extent(line.x) != whole || extent(line.y) != whole {
		t.Errorf("the path covers %v × %v", extent(line.x), extent(line.y))
	}
	if len(f.steps) > mostFrames || f.steps[0] != 0 || f.steps[len(f.steps)-1] != 499 {
		t.Errorf("frames at %v", f.steps)
	}
}

func TestAtlasRoundTrip(t *testing.T) {
	for _, space := range []cpgd.Space{cpgd.Torus(2), cpgd.Sphere(2), cpgd.Product(cpgd.Sphere(1), cpgd.Interval(-1, 3), cpgd.Sphere(2))} {
		nu, err := cpgd.RandomStart(space, 1, 50, 1)
		if err != nil {
			t.Fatal(err)
		}
		a := newAtlas(space)
		for _, atom := range nu {
			if back := a.position(a.flat(atom.Position)...); !floats.EqualApprox(back, atom.Position, 1e-12) {
				t.Fatalf("%v: %v came back as %v", space, atom.Position, back)
			}
		}
	}
}

// For one unit spike at π and n_f = 2, the observation is the Dirichlet kernel D,
// the minimiser has the mass 1 − λ/5, and η = D/5.
func TestFiguresOfOneSpike(t *testing.T) {
	const lambda = 0.5
	spike := func(weight float64) cpgd.Measure { return cpgd.Measure{{Weight: weight, Position: []float64{math.Pi}}} }
	p, err := model.Dirichlet(1, 2, spike(1), lambda)
	if err != nil {
		t.Fatal(err)
	}
	best := spike(1 - lambda/5)
	want := func(f *Figure, name string, factor float64) {
		t.Helper()
		l := layerNamed(t, f, name)
		for i, x := range l.x {
			if want := factor * (1 - 2*math.Cos(x) + 2*math.Cos(2*x)); !(math.Abs(l.y[i]-want) < 1e-12) {
				t.Fatalf("%q is %g at %g, want %g", name, l.y[i], x, want)
			}
		}
	}
	fit := Fit(p, best)
	want(fit.Panel(0), "data", 1)
	want(fit.Panel(0), "fit", 1-lambda/5)
	want(fit.Panel(2), "", lambda/5)
	want(Certificate(p, best), "η", 0.2)
	// A result brings its own λ.
	want(Certificate(p, &cpgd.Result{Measure: spike(0.8), Lambda: 1}), "η", 0.2)
	if beyond := layerNamed(t, Certificate(p, cpgd.Measure{}), "beyond the level"); math.Abs(extent(beyond.y).hi-5/lambda) > 1e-9 {
		t.Errorf("the empty measure peaks at %v", beyond.y)
	}
}

func TestSlopeFollowsItsCurve(t *testing.T) {
	curve := Curve("", 0, 100, func(k float64) float64 { return 7 * math.Exp(-0.1*k) }).Normalized(10)
	if got, want := Slope(curve, 0.1).guide(60), 3*math.Exp(-5); math.Abs(got/want-1) > 1e-12 {
		t.Errorf("the slope is %g at 60, want %g", got, want)
	}
}

func TestProgressOnATerminal(t *testing.T) {
	var screen strings.Builder
	p := NewProgress("sweep\n", 4)
	p.terminal, p.next = &screen, time.Time{}
	p.Add(1)
	p.Close()
	const line = "sweep  [#####---------------] 1/4"
	if want := "\r" + line + "\r" + strings.Repeat(" ", len(line)) + "\r"; screen.String() != want {
		t.Errorf("wrote %q, want %q", &screen, want)
	}
}

func TestProgressKeepsABoundedEvenSample(t *testing.T) {
	p := NewProgress("", 0)
	p.terminal = nil
	for k := range 100_000 {
		p.Record(k, 1)
	}
	n := len(p.steps)
	if n > 2048 || p.steps[0] != 0 || p.steps[n-1] != 99_999 || math.Abs(p.steps[n/2]-50_000) > 200 {
		t.Errorf("%d points, from %g by %g to %g", n, p.steps[0], p.steps[n/2], p.steps[n-1])
	}
}

func TestFiguresOfOnePeakOfFreeWidth(t *testing.T) {
	// The samples come in falling order, with a peak of height 5 at 30 over 2.
	x := apply(indices(100), func(i float64) float64 { return 99 - i })
	y := apply(x, func(x float64) float64 { return 2 + 5*math.Exp(-(x-30)*(x-30)/18) })
	p, err := model.Peaks(x, y, &model.PeakOptions{Sigma: 2, MaxSigma: 5, LambdaRatio: 1e-3})
	if err != nil {
		t.Fatal(err)
	}
	result, err := cpgd.Solve(t.Context(), p, nil)
	if err != nil {
		t.Fatal(err)
	}
	atoms := layerNamed(t, Fit(p, result).Panel(0), "peaks")
	if got := slices.Concat(atoms.x, atoms.base, atoms.y); !floats.EqualApprox(got, []float64{30, 2, 7}, 0.01) {
		t.Errorf("the stem's place, foot and head are %v", got)
	}
	eta := layerNamed(t, Certificate(p, result), "η")
	if top := floats.MaxIdx(eta.y); math.Abs(eta.y[top]-1) > 1e-6 || math.Abs(eta.x[top]-30) > 0.05 {
		t.Errorf("η peaks at (%g, %g)", eta.x[top], eta.y[top])
	}
}

// A spot may be made of many atoms, so the legend must not call it one.
func TestFitOfAnImageMarksSpots(t *testing.T) {
	p, err := model.Spots(mat.NewDense(8, 8, nil), &model.SpotOptions{Sigma: 1, Lambda: 1})
	if err != nil {
		t.Fatal(err)
	}
	spots := layerNamed(t, Fit(p, cpgd.StartAt(1, []float64{2, 5})).Panel(0), "spots")
	if got := slices.Concat(spots.x, spots.y); !slices.Equal(got, []float64{2, 5}) {
		t.Errorf("the spot is marked at %v", got)
	}
}

func TestPreviewKeepsTheGreysOfAShadedMap(t *testing.T) {
	s := laidOut(t, Plot(Field("", 0, 1, 0, 1, func(x, _ float64) float64 { return x }).Colors(Shade)))
	picture := s.paletted(s.rasterise(1))
	seen := map[uint8]bool{}
	for x := picture.Rect.Dx() / 4; x < 3*picture.Rect.Dx()/4; x++ {
		seen[picture.ColorIndexAt(x, picture.Rect.Dy()/2)] = true
	}
	if len(seen) < 30 {
		t.Errorf("half of the ramp has %d greys", len(seen))
	}
}

func TestTickLabelsDoNotTouch(t *testing.T) {
	p := laidOut(t, Plot(Image("z", mat.NewDense(10, 80, nil))).Size(400, 200)).panels[0]
	if n := len(p.y.marks); n < 2 || (p.y.marks[1].Value-p.y.marks[0].Value)*p.area.H/10 < tickFont {
		t.Errorf("ticks %v in %.0f pixels", p.y.marks, p.area.H)
	}
}
