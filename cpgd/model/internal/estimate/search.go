package estimate

import (
	"math"
	"slices"
)

const (
	maxRounds     = 10
	stepsPerRound = 6
	settled       = 20 // sources for each change in a last round
)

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
	if !m.unfinished { // or else the background would count as noise against every source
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
	const growth = 1.1 // of the number of sources
	for round := 1; round <= rounds && !m.stopped(); round++ {
		before := float64(len(m.sources))
		quiet := m.round(fitted || round > 1)
		// Among many sources of odd shapes some always change, so those end when they stop growing.
		if quiet || round >= maxRounds/2 && len(m.sources) > 4*manySources && float64(len(m.sources)) < growth*before {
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
