package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/conic/conic/cpgd/model/internal/spline"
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

// Assess returns the result for the given sources, in their order. If a penalty has
// shrunk them, it first fits them without. The width of one has an error if it is Free.
// It returns nil as soon as ctx ends.
func Assess(ctx context.Context, d Data, o Options, sources []Source) *Result {
	return until(ctx, func() *Result {
		m := newModel(ctx, d, o)
		m.varied = [shared]bool{}
		if m.start(sources); m.shrunk() {
			m.minimise(2)
			m.observe(true)
		}
		return m.result(false, false)
	})
}

// start gives an empty model its sources, and fits the baseline and the noise to them.
func (m *model) start(sources []Source) {
	if m.misfit = minMisfit; len(sources) > 0 {
		m.widths = Fixed(sources[0].Sigma)
	}
	m.measureNoise(false)
	m.replace(slices.Clone(sources), m.profile)
	m.noise.curved = []float64{1}
	for _, kind := range []flexibility{stiff, detailed} { // a supple baseline would follow correlated noise
		m.chooseKnots(kind)
		m.observe(true)
	}
}

// shrunk reports whether the residual calls for higher sources, by half a standard
// error on average.
func (m *model) shrunk() bool {
	var sum float64
	for i := range m.sources {
		s := &m.sources[i]
		energy := m.energy(s, m.root)
		sum += (m.gain(s) - energy) / math.Sqrt(4*energy+1e-300)
	}
	return sum > float64(len(m.sources))/2
}
