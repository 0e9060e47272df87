package viz

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
)

// Fit draws the data, the fit, the atoms and the residual.
//
//   - For [model.Peaks] they lie along x, and for [model.Spots] over the image.
//     The marks are then the peaks or the spots, each of one atom or more.
//   - For [model.Dirichlet], and for a problem given by a kernel or by a loss of
//     your own, they are seen through the dictionary. The data is then the function
//     ⟨φ(θ), −∇R(0)⟩ on the space, which must have one or two dimensions.
//   - For [model.Scalar] the atoms lie on the function that is minimised.
//   - For any other problem they lie along the index of the sample. [FitAlong]
//     takes a better abscissa.
func Fit[S Solution](m cpgd.Model, solution S) *Figure {
	p, nu, err := unpack(m, solution)
	if err != nil {
		return failed(err)
	}
	switch m := m.(type) {
	case *model.PeakProblem:
		return fitPeaks(m, nu)
	case *model.SpotProblem:
		return fitSpots(m, nu)
	case *model.DirichletProblem:
		return fitOnSpace(p, nu)
	case *model.ScalarProblem:
		return landscape(m, nu)
	}
	if y, _ := observations(p); y != nil {
		f := FitAlong(indices(len(y)), p, nu)
		if f.err == nil {
			f.Panel(1).x.label, f.Panel(0).x.whole = "sample", true
		}
		return f
	}
	return fitOnSpace(p, nu)
}

// FitAlong is [Fit] for a problem of your own, with a square or a logistic loss,
// whose sample j was taken at x[j]. The atoms get a panel of their own. Under the
// logistic loss the fit is the expected label, tanh(f/2).
func FitAlong[S Solution](x []float64, m cpgd.Model, solution S) *Figure {
	p, nu, err := unpack(m, solution)
	if err != nil {
		return failed(err)
	}
	s, err := newSamples(p, nu)
	if err != nil {
		return failed(err)
	}
	if len(x) != len(s.data) {
		return failed(fmt.Errorf("%d values of x for %d samples", len(x), len(s.data)))
	}
	f := Column(s.along(x), atomPanel(p.Space, nu).Size(680, 200))
	f.main = true
	return f
}

// observations returns the data of a known loss, NaN where masked, and the map
// from the model's output to the same units. For any other loss it returns nil.
func observations(p *cpgd.Problem) (y []float64, link func(float64) float64) {
	var weights []float64
	link = func(f float64) float64 { return f }
	expectedLabel := func(f float64) float64 { return math.Tanh(f / 2) }
	switch loss := p.Loss.(type) {
	case cpgd.SquareLoss:
		y, weights = loss.Y, loss.Weights
	case *cpgd.SquareLoss:
		y, weights = loss.Y, loss.Weights
	case cpgd.LogisticLoss:
		y, weights, link = loss.Y, loss.Weights, expectedLabel
	case *cpgd.LogisticLoss:
		y, weights, link = loss.Y, loss.Weights, expectedLabel
	}
	y = slices.Clone(y)
	for j, w := range weights {
		if w == 0 {
			y[j] = math.NaN()
		}
	}
	return y, link
}

// samples holds one value for each sample. baseline is nil if there is none.
type samples struct{ data, fit, baseline, residual []float64 }

func newSamples(p *cpgd.Problem, nu cpgd.Measure) (samples, error) {
	data, link := observations(p)
	if data == nil {
		return samples{}, errors.New("the samples are known only for a SquareLoss or a LogisticLoss")
	}
	return explain(p, nu, data, link)
}

// fitter is a problem that can say what a measure explains of its samples.
type fitter interface {
	Fit(cpgd.Measure) (signal, baseline []float64, err error)
}

func explain(p fitter, nu cpgd.Measure, data []float64, link func(float64) float64) (samples, error) {
	signal, baseline, err := p.Fit(nu)
	if err != nil {
		return samples{}, err
	}
	if len(signal) != len(data) {
		return samples{}, fmt.Errorf("the problem has %d samples but its data %d", len(signal), len(data))
	}
	s := samples{data: data, fit: floats.AddTo(signal, signal, baseline)}
	if link != nil {
		s.fit = apply(s.fit, link)
	}
	s.residual = floats.SubTo(make([]float64, len(data)), data, s.fit)
	if slices.ContainsFunc(baseline, func(b float64) bool { return b != 0 }) {
		s.baseline = baseline
	}
	return s, nil
}

// along draws the samples against x, above their residual.
func (s samples) along(x []float64) *Figure {
	order := ascending(x)
	line := func(name string, y []float64) Layer { return Line(name, x, y).pick(order) }
	data, residual := line("data", s.data).Width(1), line("", s.residual).Width(1)
	if len(x) <= 300 {
		data, residual = Points("data", x, s.data).Width(5.5), Points("", x, s.residual).Width(4)
	}
	top := Plot(data.Colored(Grey), line("fit", s.fit).Colored(Ink).Width(1.3)).Labels("x", "y").Size(680, 320)
	if s.baseline != nil {
		top.Add(line("baseline", s.baseline).Colored(Green).Dashed().Width(1.3))
	}
	return together(Column(top, residualPanel(residual)))
}

func residualPanel(residual Layer) *Figure {
	return Plot(residual.Colored(Grey), HLine("", 0).Colored(Ink)).Labels("", "residual").Size(680, 160)
}

// together marks the panels of f as views of the same data.
func together(f *Figure) *Figure {
	f.main, f.linked = true, true
	return f
}

// atomPanel draws a measure on its space, or by index if that is too large.
func atomPanel(space cpgd.Space, nu cpgd.Measure) *Figure {
	switch a := newAtlas(space); len(a) {
	case 1:
		return a.panel("weight", Atoms("", a.flatten(nu)))
	case 2:
		f := a.panel("", Atoms("atoms", a.flatten(nu)))
		f.equal = false
		return f
	}
	f := Plot(stems("", nu, func(i int) (x, y float64) { return float64(i), nu[i].Weight })).Labels("atom", "weight")
	f.x.whole = true
	return f
}

// nearest returns the y of the sample nearest to each place.
func nearest(x, y, places []float64) []float64 {
	sorted, order := slices.Clone(x), make([]int, len(x))
	floats.ArgsortStable(sorted, order)
	return apply(places, func(at float64) float64 {
		k, _ := slices.BinarySearch(sorted, at)
		if k == len(x) || k > 0 && at-sorted[k-1] < sorted[k]-at {
			k--
		}
		return y[order[k]]
	})
}

// rings circles the atoms of a flat measure, more tightly when they are many.
func rings(nu cpgd.Measure) Layer {
	return Atoms("atoms", nu).Marked(Ring).Width(min(max(120/math.Sqrt(float64(len(nu))), 3), 10))
}

func maps(data, fit, residual *Figure) *Figure {
	_, natural := data.naturalSize()
	height := int(max(natural+60, 340))
	small := Column(fit.Title("fit").Labels("", ""), residual.Title("residual").Labels("", ""))
	return together(Row(data.Title("data").Size(580, height), small.Size(320, height)))
}

// correlation returns θ ↦ ⟨φ(θ), −∇R⟩ = λ − J′ at ν, which under the square loss
// is the residual as the dictionary sees it. failure tells whether a value failed.
func correlation(p *cpgd.Problem, nu cpgd.Measure) (f func(theta ...float64) float64, failure func() error) {
	unpenalised := *p
	unpenalised.Lambda = 0
	v, err := unpenalised.FirstVariation(nu)
	if err != nil {
		return func(...float64) float64 { return math.NaN() }, func() error { return err }
	}
	return func(theta ...float64) float64 { return -v.At(theta...) }, v.Err
}

func fitOnSpace(p *cpgd.Problem, nu cpgd.Measure) *Figure {
	data, dataFailure := correlation(p, nil)
	residual, residualFailure := correlation(p, nu)
	fit := func(theta ...float64) float64 { return data(theta...) - residual(theta...) }
	var f *Figure
	switch a := newAtlas(p.Space); len(a) {
	case 1:
		f = together(Column(
			a.panel("observation", a.curve("data", data).Colored(Grey).Faint().Width(3.5), a.curve("fit", fit).Colored(Ink).Width(1.3)).Size(680, 240),
			atomPanel(p.Space, nu).Size(680, 160),
			residualPanel(a.curve("", residual))))
	case 2:
		observed := a.field(" ", data).Colors(Shade)
		shades := observed.heat.colorScale().view
		f = maps(
			a.panel("", observed, Atoms("atoms", a.flatten(nu))),
			a.panel("", a.field(" ", fit).Colors(Shade).Between(shades.lo, shades.hi)),
			a.panel("", a.field(" ", residual).Colors(BlueRed)))
	default:
		return tooManyDimensions(p.Space)
	}
	f.err = errors.Join(dataFailure(), residualFailure())
	return f
}

func landscape(p *model.ScalarProblem, nu cpgd.Measure) *Figure {
	f := func(theta ...float64) float64 { return p.F(theta) }
	switch a := newAtlas(p.Space); len(a) {
	case 1:
		return a.panel("f", a.curve("f", f).Colored(Ink), dots("atoms", nu, func(i int) (x, y float64) {
			return a.flat(nu[i].Position)[0], p.F(nu[i].Position)
		}))
	case 2:
		return a.panel("", a.field("f", f).Colors(Shade), Atoms("atoms", a.flatten(nu)))
	}
	return tooManyDimensions(p.Space)
}

func tooManyDimensions(space cpgd.Space) *Figure {
	return failed(fmt.Errorf("this fit is drawn on its space, and %v has more than two dimensions", space))
}
