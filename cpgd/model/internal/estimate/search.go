package estimate

import (
	"context"
	"image"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/conic/conic/cpgd/model/internal/spline"
	"github.com/conic/conic/internal/vec"
)

// Freedom tells which parameters of the shape the data may choose.
type Freedom int

// The freedoms, in increasing order.
const (
	FixedShape Freedom = iota
	WingsOnly
	AnyShape
)

// Options is what the caller knows of the data.
type Options struct {
	// Sign is that of the sources, or zero for both.
	Sign float64
	// Sigma, unless zero, is about that of the sources.
	Sigma float64
	// Shape is the shape, as far as Vary does not leave it to the data.
	Shape Shape
	Vary  Freedom
	// Knots, unless nil, returns those of the baseline under sources of the given
	// σ, or false for no baseline.
	Knots func(sigma float64) ([2]spline.Knots, bool)
}

const (
	maxRounds     = 10
	stepsPerRound = 6
	settled       = 20 // sources for each change in a last round
)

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

// observe measures the noise from the residual, sets the weights, and returns the
// candidates for new sources of the given signs.
func (m *model) observe(fitted bool, signs ...float64) []candidate {
	m.measureNoise(fitted)
	if m.white {
		m.noise.matched, m.noise.curved = []float64{1}, []float64{1}
	}
	m.maskSpikes(!fitted || m.resolved())
	found := m.scan(!m.white, fitted, signs...)
	m.reweigh()
	return found
}

func (m *model) signs() []float64 {
	if m.Sign == 0 {
		return []float64{1, -1}
	}
	return []float64{m.Sign}
}

// round improves the model once, and reports whether it changed next to nothing.
func (m *model) round(fitted bool) (quiet bool) {
	before, knots, varied := slices.Clone(m.sources), size(m.knots), m.varied
	found := m.distinct(m.humps(m.observe(fitted, m.signs()...)))
	changes := len(m.sources)
	if !m.unfinished {
		changes = m.revise()
	}
	if m.varied != varied { // the scan is out of date wherever there is a source
		before = nil
	}
	changes += m.add(found, before)
	if fitted {
		m.chooseKnots(detailed)
	} else { // detail would take up the blends that the first scan leaves out
		m.chooseKnots(ample)
	}
	m.minimise(stepsPerRound)
	return fitted && changes <= max(0, len(m.sources)-manySources)/settled && 4*size(m.knots) <= 5*knots
}

// search fits the model in rounds, until one changes next to nothing.
func (m *model) search(fitted bool, rounds int) {
	// Among many sources of odd shapes, some always change, so they stop unless they still grow.
	for round := 0; round < rounds && !m.stopped(); round++ {
		before := len(m.sources)
		if m.round(fitted || round > 0) || round+1 >= maxRounds/2 && len(m.sources) > 4*manySources && 10*len(m.sources) < 11*before {
			break
		}
	}
	for pruned := len(m.sources); pruned > len(m.sources)/(5*settled) && !m.stopped(); {
		m.observe(true)
		if _, verdicts := m.analyse(); len(m.sources) == 0 {
			break
		} else {
			pruned = m.prune(verdicts)
		}
		m.minimise(stepsPerRound)
	}
}

// analyse solves the undamped equations, and returns what they say of each source.
func (m *model) analyse() ([]uncertainty, []verdict) {
	m.linearise(m.varied)
	m.eliminate(0)
	m.completeStep()
	uncertainties := m.uncertainties()
	return uncertainties, m.judge(uncertainties)
}

// revise puts the widths, the sources, the misfit and the shape to their tests. It
// returns the number of changes.
func (m *model) revise() (changes int) {
	if len(m.sources) == 0 {
		return 0
	}
	uncertainties, verdicts := m.analyse()
	significant := make([]bool, len(verdicts))
	for i, v := range verdicts {
		significant[i] = v.gain > v.threshold
	}
	changes = m.fitWidths(uncertainties, significant)
	if changes += m.prune(verdicts); changes > 0 {
		m.minimise(stepsPerRound)
	}
	before := m.misfit
	if m.measureMisfit(); m.white { // in a crowd, a missing source spoils the fit of many
		m.misfit = max(m.misfit, before/4)
	}
	if m.misfit != before {
		m.reweigh()
	}
	if 2*m.misfit < before { // the fit was only as good as the old weights asked
		m.minimise(stepsPerRound)
		m.reopen()
	}
	return changes + m.explainResidual()
}

// add makes sources of the candidates that have not been seen before, that stand
// out from the misfit of their neighbours, and that the residual still shows after
// the changes to the sources since the scan. It returns their number.
func (m *model) add(found []candidate, before []Source) int {
	const unchanged = 0.25 // the share of a candidate's height by which the fit may have risen
	clear(m.work)
	m.paint(m.work, 1, m.sources...)
	m.paint(m.work, -1, before...)
	var fresh []Source
	var logs []float64
	unit := math.Sqrt(m.inflation())
	for _, c := range found {
		j := m.Nearest(&c.Source)
		drowned := m.flaws.of[j] != clipped && c.score*unit*m.root[j] < m.precision[j]
		if m.seen[c.key] || drowned || m.work[j]/c.Height > unchanged || 2*(m.unknowns()+(1+m.dim)*len(fresh)) > len(m.Values)+4 {
			continue
		}
		m.seen[c.key], fresh, logs = true, append(fresh, c.Source), append(logs, math.Log(c.Sigma))
	}
	if len(m.sources) == 0 && len(fresh) > 0 {
		m.widths = Fixed(math.Exp(Median(logs)))
	}
	for i := range fresh {
		fresh[i].offset = math.Log(fresh[i].Sigma / m.widths.At(fresh[i].X))
	}
	m.exchange(nil, fresh)
	m.compact()
	return len(fresh)
}

// Fit fits the model to the data. It returns nil as soon as ctx ends.
func Fit(ctx context.Context, d Data, o Options) *Result {
	return until(ctx, func() *Result {
		m := newModel(ctx, d, o)
		inverted := m.seemsInverted(ctx)
		m.fit(ctx)
		return m.result(true, inverted)
	})
}

// until returns the result of the work, or nil if ctx ends first. The work looks at
// ctx only between passes over the data, which for a large image take too long to
// wait for; it then ends by itself.
func until(ctx context.Context, work func() *Result) *Result {
	if ctx.Done() == nil {
		return work()
	}
	done := make(chan *Result, 1)
	go func() { done <- work() }()
	select {
	case r := <-done:
		if ctx.Err() == nil {
			return r
		}
	case <-ctx.Done():
	}
	return nil
}

// fit searches from noise as the data show it. But a crowd of sources looks like
// noise until it is fitted, and the baseline takes up a source that is found late.
// So it tries both of those too, and keeps what describes the data more briefly.
func (m *model) fit(ctx context.Context) {
	m.search(false, maxRounds)
	if m.suspicious() {
		if m.tryCrowd(ctx) {
			if m.varied[scale] {
				m.search(true, maxRounds)
			}
			return
		}
		m.observe(true)
	}
	m.reclaim(true)
	m.reclaim(false)
	m.straighten(ctx)
	m.humped = m.fitsWithoutSources()
}

// fitsWithoutSources reports whether the baseline alone describes a spectrum of a few
// broad lines nearly as briefly.
func (m *model) fitsWithoutSources() bool {
	const nearly, broad = 15, 0.01 // the latter is a share of the range
	if m.dim == 2 || m.Knots != nil || len(m.sources) == 0 || len(m.sources) > vouchers || m.typical() < broad*float64(m.columns()) {
		return false
	}
	with, without := m.clone(), m.clone()
	without.sources = nil
	with.chooseKnots(needed)
	without.chooseKnots(needed)
	defer m.reweigh()
	return with.excessLength(without, m.bounds()) > -nearly
}

// straighten tries a straight baseline in place of one that is more supple than the
// lines are many. Broad bands that overlap leave no background to be seen between them.
func (m *model) straighten(ctx context.Context) {
	if m.dim == 2 || m.Knots != nil || len(m.sources) > 2*vouchers || len(m.knots[0].Inner) <= len(m.sources) || len(m.Values) > 1<<14 {
		return
	}
	other := newModel(ctx, m.Data, m.Options)
	other.Knots = func(float64) ([2]spline.Knots, bool) { return [2]spline.Knots{{Degree: 1}}, true }
	other.search(false, maxRounds)
	// A band that an end cuts off is only another way to write a background.
	cut := func(s Source) bool { return s.X-2*s.Sigma < m.Axes[0][0] || s.X+2*s.Sigma > m.Axes[0][m.columns()-1] }
	if !slices.ContainsFunc(other.sources, cut) && m.excessLength(other, m.bounds()) > 0 {
		*m = *other
		m.Knots = nil
	}
	m.observe(true)
}

// excessLength returns by how much the description of a window is longer than in
// another model, of that window. It is the lesser of that for white and for
// correlated noise. What is misfit to m counts against neither.
func (m *model) excessLength(other *model, window image.Rectangle) float64 {
	const negligible = 1e-30 // of the noise, which leaves the misfit
	m.effectivePrecision(m.work, negligible, func(*Source) float64 { return m.misfit })
	precision := m.cut(m.work, window)
	for j, p := range other.precision {
		precision[j] = 1 / math.Sqrt(1/(p*p)+1/square(precision[j]))
	}
	correlated, white := m.descriptionLengths(window, precision)
	otherCorrelated, otherWhite := other.descriptionLengths(other.bounds(), precision)
	return min(correlated-otherCorrelated, white-otherWhite)
}

// reclaim tries the humps of the baseline as sources. Those about as wide as the others
// need only pass the usual tests. The rest must describe the data more briefly.
func (m *model) reclaim(usual bool) {
	const hope = 20 // for each candidate: one round shows whether there is any
	if m.Knots != nil || len(m.knots[0].Inner)+len(m.knots[1].Inner) < 2 || usual && len(m.sources) == 0 || !usual && len(m.sources) > manySources {
		return
	}
	other := m.clone()
	copy(other.residual, m.Values)
	other.paint(other.residual, -1, m.sources...)
	other.seen = map[[3]int]bool{}
	found := slices.DeleteFunc(other.scan(false, false, m.signs()...), func(c candidate) bool {
		return usual && c.Sigma > 3*float64(m.dim)*m.widths.At(c.X)
	})
	found = other.distinct(other.humps(found))
	if other.reweigh(); other.add(found, m.sources) > 0 {
		other.chooseKnots(detailed)
		other.minimise(stepsPerRound)
		if usual {
			*m = *other
			m.search(true, min(maxRounds/2, 20*manySources/len(m.sources)))
			return
		}
		if other.round(true); m.excessLength(other, m.bounds()) > -hope*float64(len(found)) {
			if other.search(true, maxRounds); m.excessLength(other, m.bounds()) > hope/2 {
				*m = *other
			}
		}
	}
	m.observe(true)
}

// seemsInverted reports whether the features of the other sign are clearly the stronger.
func (m *model) seemsInverted(ctx context.Context) bool {
	const clearly = 3
	if m.Sign == 0 {
		return false
	}
	var with, against float64
	if len(m.Values) > 1<<16 {
		m, _ = m.middle(ctx, 3)
	}
	m.white = true
	defer func() { m.white = false }()
	for _, c := range m.distinct(m.humps(m.observe(false, 1, -1))) {
		if energy := square(c.Height) * m.norm2(&c.Source); c.Height*m.Sign > 0 {
			with += energy
		} else if c.Sigma < m.widest/4 { // or else it is the curve of a background
			against += energy
		}
	}
	return against > clearly*with
}

// suspicious reports whether the noise, the misfit or the baseline may have taken up
// sources. Those would skew the noise to their side.
func (m *model) suspicious() bool {
	const inflated, skewed = 2, 0.15
	n := &m.noise
	vec.Product(m.work, m.residual, m.precision)
	return (m.inflation() > inflated*n.curved[0] || n.curved[0] > inflated*n.white) && (m.Sign == 0 || m.Sign*stat.Skew(m.work, nil) > skewed) ||
		m.misfit >= maxMisfit && len(m.sources) > 0 || m.detail > 0
}

// middle returns an empty model of the middle of the data, on which another search
// costs little, and its window.
func (m *model) middle(ctx context.Context, times int) (*model, image.Rectangle) {
	const spectrum, picture, widths = 4096, 72, 24
	side := times * max([...]int{spectrum, picture}[m.dim-1], int(widths*m.typical()))
	corner := m.bounds().Max.Sub(image.Pt(side, side)).Div(2)
	window := image.Rectangle{corner, corner.Add(image.Pt(side, side))}.Intersect(m.bounds())
	return newModel(ctx, Data{m.cropAxes(window), m.cut(m.Values, window), m.cut(m.Weights, window), m.Masks}, m.Options), window
}

// descriptionLengths returns the cost of the samples in a window, with that of the
// parameters that they need. The residual, times the given precision, is coded
// as an autoregressive process, and as white noise.
func (m *model) descriptionLengths(window image.Rectangle, precision []float64) (correlated, white float64) {
	r, w := m.cut(m.residual, window), window.Dx()
	lags := [][]int{{0, 1, 2, 3, 4, 5, 6, 7, 8}, {0, 1, w, w - 1, w + 1, 2, 2 * w, w + 2, 2*w + 1}}[m.dim-1]
	lags = lags[:min(len(lags), 1+len(r)/20)]
	k, n := len(lags), 0.0
	moments, past := make([]float64, k*k), make([]float64, k)
	for j := slices.Max(lags); j < len(r); j++ {
		if slices.ContainsFunc(lags, func(lag int) bool { return precision[j-lag] == 0 }) {
			continue
		}
		for a, lag := range lags {
			past[a] = precision[j] * r[j-lag]
		}
		for a, v := range past {
			vec.Axpy(moments[a*k:][:k], v, past)
			moments[a*k+a] += 1e-3 // no code is much finer than the noise
		}
		n++
	}
	white = float64(len(r)) * math.Log(moments[0]/n+1e-300)
	invert(moments, k) // its first entry is one over what the lags cannot predict
	correlated, n = -float64(len(r))*math.Log(moments[0]*n+1e-300), float64(len(r))
	var length float64
	if m.surface != nil {
		length += (float64(area(m.surface.Touching(window))) + float64(m.detail)*n/float64(len(m.Values))) * math.Log(n)
	}
	for i := range m.sources {
		if s := &m.sources[i]; m.around(s, 0).In(window) {
			places := n / m.norm2(s) / float64(len(m.sources)) * float64(len(m.Values)) / n
			level := precision[(m.around(s, 0).Min.Y-window.Min.Y)*w+m.around(s, 0).Min.X-window.Min.X]
			energy := square(s.Height*level) * m.norm2(s)
			length += 2*math.Log1p(places) + float64(1+m.dim)*math.Log1p(energy) + math.Log1p(energy/m.widths.precision(s))
			if s.Free {
				length += m.widths.outlierCost(math.MaxFloat32)
			}
		}
	}
	return correlated + length, white + length
}
