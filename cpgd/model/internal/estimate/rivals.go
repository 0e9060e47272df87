package estimate

import (
	"context"
	"slices"

	"github.com/conic/conic/cpgd/model/internal/spline"
)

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

// fitsWithoutSources reports whether the baseline alone describes a spectrum of a few
// broad lines nearly as briefly.
func (m *model) fitsWithoutSources() bool {
	const (
		nearly = 15
		// Shares of the range. Over a straight baseline only a very broad line is in doubt.
		broad, veryBroad = 0.01, 0.1
	)
	if m.dim == 2 || m.Knots != nil || len(m.sources) == 0 || len(m.sources) > vouchers || m.typical() < broad*float64(m.columns()) {
		return false
	}
	with, without := m.clone(), m.clone()
	without.sources = nil
	with.chooseKnots(needed)
	without.chooseKnots(needed)
	defer m.reweigh()
	return (with.knots[0].Degree > 1 || m.typical() > veryBroad*float64(m.columns())) && with.excessLength(without, m.bounds()) > -nearly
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
