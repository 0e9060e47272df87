package estimate

import (
	"cmp"
	"context"
	"image"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// Source is a line of a spectrum, with Y zero, or a spot of an image.
type Source struct {
	X, Y, Height, Sigma float64
	// Free tells that its width is an outlier, which the others say nothing of.
	Free bool

	offset float64 // log σ, less that of the law of the widths
	reach  float64 // the distance, in σ, up to which it is part of the fit
	fresh  bool    // it has not been fitted yet

	triedSplit, triedMerge bool
}

// Apart returns the distance of two sources over the sum of their σ.
func (s *Source) Apart(t *Source) float64 {
	return math.Sqrt(square(s.X-t.X)+square(s.Y-t.Y)) / (s.Sigma + t.Sigma)
}

// model is a fit in progress. The baseline is not stored: it is what the sources
// and the residual leave of the data.
type model struct {
	Data
	*setting
	sources []Source
	profile *profile
	widths  Widths
	// varied marks the shared parameters that are fitted.
	varied  [shared]bool
	knots   [2]spline.Knots
	surface *spline.Surface // nil for no baseline
	detail  int             // about how many coefficients the finer splines have
	// white tells that the noise is taken for white, and the baseline is kept stiff.
	white bool
	// unfinished tells that the baseline still lacks its detail.
	unfinished bool
	// humped tells that the baseline alone would fit nearly as well.
	humped bool
	noise  noise
	// misfit is the share of its height by which a source departs from the profile.
	misfit float64
	// blends is the share of the sources that are blended with another, up to a half.
	blends float64
	// seen holds the keys of the candidates that have been tried.
	seen map[[3]int]bool

	residual []float64
	// precision is one over the deviation of the noise at the scale of a sample.
	// root is the square root of the weight in the fit: it also allows for the
	// correlation and the misfit. Both are zero where a sample is masked.
	precision, root []float64
	work, weights   []float64 // scratch
}

// setting is what a model shares with its patches.
type setting struct {
	Options
	done  <-chan struct{}
	dim   int
	flaws flaws
	// widest bounds σ: what is wider than this is background.
	widest float64
	system
	planes, scratch []float64
}

// stopped reports whether the caller's context has ended.
func (s *setting) stopped() bool {
	select {
	case <-s.done:
		return true
	default:
		return false
	}
}

// clone returns a model whose sources can change without those of m.
func (m *model) clone() *model {
	other := *m
	other.sources, other.residual = slices.Clone(m.sources), slices.Clone(m.residual)
	return &other
}

// support returns the samples on which a source is part of the fit.
func (m *model) support(s *Source) image.Rectangle {
	reach := s.reach * s.Sigma
	return m.window(s.X, s.Y, reach*math.Sqrt(m.profile.metric[2]), reach*math.Sqrt(m.profile.metric[0]))
}

// values returns the profile of a source on a window, until the next call.
func (m *model) values(s *Source, window image.Rectangle) []float64 {
	m.planes = vec.Resize(m.planes, area(window))
	m.profile.render(m.planes, 1, s, m.cropAxes(window))
	return m.planes
}

// paint adds to dst a multiple of the sources.
func (m *model) paint(dst []float64, factor float64, sources ...Source) {
	for i := range sources {
		s := &sources[i]
		window := m.support(s)
		if m.profile.gaussian() {
			across, down := m.profile.factors(s, m.cropAxes(window))
			vec.AddOuter(dst[window.Min.Y*m.columns()+window.Min.X:], m.columns(), factor*s.Height, down[:window.Dy()], across[:window.Dx()])
			continue
		}
		values := m.values(s, window)
		m.eachRow(window, func(offset, from, to int) { vec.Axpy(dst[from:to], factor*s.Height, values[offset:]) })
	}
}

// baseline stores the baseline in dst, which may be the residual.
func (m *model) baseline(dst []float64) {
	vec.Residual(dst, m.Values, m.residual)
	m.paint(dst, -1, m.sources...)
}

// subtract sets the reach of the sources, and takes them from the residual.
func (m *model) subtract(sources []Source) {
	negligible := [...]float64{0.01, 0.02}[m.dim-1] // of the noise
	for i := range sources {
		sources[i].reach = m.profile.reach(negligible * m.noise.deviation() / math.Abs(sources[i].Height))
	}
	m.paint(m.residual, -1, sources...)
}

// replace puts other sources, with another profile, in the place of all.
func (m *model) replace(sources []Source, p *profile) {
	m.paint(m.residual, 1, m.sources...)
	m.sources, m.profile = sources, p
	m.subtract(sources)
}

// exchange puts other sources in the place of a group. If they are fewer, the first
// of the group get the height 0, until the next compact.
func (m *model) exchange(group []int, sources []Source) {
	m.subtract(sources)
	for k, i := range group {
		m.paint(m.residual, 1, m.sources[i])
		if m.sources[i].Height = 0; len(sources) >= len(group)-k {
			m.sources[i], sources = sources[0], sources[1:]
		}
	}
	m.sources = append(m.sources, sources...)
}

func (m *model) compact() {
	m.sources = slices.DeleteFunc(m.sources, func(s Source) bool { return s.Height == 0 })
	// In the order of the samples, they keep those in the cache.
	slices.SortStableFunc(m.sources, func(a, b Source) int { return cmp.Or(cmp.Compare(a.Y, b.Y), cmp.Compare(a.X, b.X)) })
}

// samples returns the σ of a source in samples.
func (m *model) samples(s *Source) float64 { return s.Sigma / m.Spacing(s.X) }

// norm2 returns about Σ profile² over the samples.
func (m *model) norm2(s *Source) float64 { return max(1, power(math.SqrtPi*m.samples(s), m.dim)) }

// typical returns the usual σ of the sources, in samples.
func (m *model) typical() float64 {
	if len(m.sources) == 0 {
		return ladder(2)
	}
	x := m.sources[len(m.sources)/2].X
	return m.widths.At(x) / m.Spacing(x)
}

// energy returns Σ (root · source)², the square of its signal-to-noise ratio.
func (m *model) energy(s *Source, root []float64) (sum float64) {
	window := m.around(s, 3)
	values := m.values(s, window)
	m.eachRow(window, func(offset, from, to int) {
		for j, r := range root[from:to] {
			sum += square(r * values[offset+j])
		}
	})
	return sum * s.Height * s.Height
}

// lackOfFit sums root · residual over so many cells along each side of a window,
// without hollow of them along each side of the middle. It returns the χ² of these
// sums, which sees smooth structure that the χ² of the samples would miss, and its
// degrees of freedom.
func (m *model) lackOfFit(window image.Rectangle, cells, hollow int, root []float64) (chi2, freedom float64) {
	across, down := min(cells, window.Dx()), min(cells, window.Dy())
	inner := func(k, n int) bool { return max(2*k+1-n, n-2*k-1) < hollow }
	m.scratch = vec.Resize(m.scratch, window.Dx())
	for i := range down {
		top, bottom := window.Min.Y+i*window.Dy()/down, window.Min.Y+(i+1)*window.Dy()/down
		clear(m.scratch) // the sums down the columns
		for j := top*m.columns() + window.Min.X; j < bottom*m.columns(); j += m.columns() {
			vec.AddProduct(m.scratch, root[j:], m.residual[j:])
		}
		for k := range across {
			if cell := m.scratch[k*window.Dx()/across : (k+1)*window.Dx()/across]; !inner(k, across) || !inner(i, down) {
				chi2, freedom = chi2+square(floats.Sum(cell))/float64((bottom-top)*len(cell)), freedom+1
			}
		}
	}
	return chi2, freedom
}

func newModel(ctx context.Context, d Data, o Options) *model {
	n := len(d.Values)
	m := &model{Data: d, profile: newProfile(o.Shape, d.Dim()), widths: Fixed(d.span()),
		residual: make([]float64, n), precision: make([]float64, n), root: make([]float64, n), work: make([]float64, n), weights: make([]float64, n)}
	m.setting = &setting{Options: o, done: ctx.Done(), dim: d.Dim(), flaws: findFlaws(&d), widest: widestShare * d.span()}
	m.pairs = map[[2]int32]int{}
	m.reset()
	return m
}

// reset empties the model, and sets its baseline to the median.
func (m *model) reset() {
	m.sources, m.surface, m.varied, m.misfit = nil, nil, [shared]bool{scale: true}, maxMisfit
	m.profile, m.seen = newProfile(m.Shape, m.dim), map[[3]int]bool{}
	var live []float64
	for j, stride := 0, m.stride(noiseSamples); j < len(m.Values); j += stride {
		if m.flaws.of[j] == sound {
			live = append(live, m.Values[j])
		}
	}
	vec.Affine(m.residual, 1, m.Values, -Median(live))
}
