package estimate

import "math"

// measureMisfit sets the misfit from what the brightest sources leave. A source
// that leaves next to nothing once it is split is a blend, and only that rest is misfit.
func (m *model) measureMisfit() {
	const (
		brightest = 12
		explained = 0.05 // what a split leaves, at most, of the misfit of a blend
		// share makes a typical source leave a χ² of 3 under the weights.
		share = 0.6
	)
	type evidence struct{ energy, excess, floor float64 }
	var all []evidence
	allowed, near := m.inflation(), m.Neighbours(m.sources, overlapping)
	order := ascending(len(m.sources), func(i int) float64 { return -square(m.sources[i].Height) * m.norm2(&m.sources[i]) })
	for k := range min(brightest, len(order)) {
		// The very brightest of many are blends, so these spread over the first quarter.
		i := order[k*max(1, len(order)/(4*brightest))]
		s := &m.sources[i]
		left := func(fit *model, precision []float64) (over, floor float64) {
			chi2, freedom := fit.lackOfFit(fit.around(s, 5), 12, 0, precision)
			return excess(chi2/allowed, freedom), math.Sqrt(2 * freedom)
		}
		e := evidence{energy: m.energy(s, m.precision) / allowed}
		if e.excess, e.floor = left(m, m.precision); e.excess > 0 {
			two := m.newTrial(i, near[i]).split()
			if over, _ := left(two.model, m.cut(m.precision, two.window)); over < explained*e.excess && !math.IsInf(two.total, 0) {
				e.excess = over
			}
		}
		all = append(all, e)
	}
	// This is a median, in which a source too faint to show a misfit has no say.
	least, most := math.Inf(1), maxMisfit
	if m.dim == 2 && (m.widths.Scatter > extendedScatter || m.misfit > maxMisfit) {
		most = extendedMisfit
	}
	for misfit := minMisfit; misfit < 1.2*most; misfit *= 1.2 {
		var distance float64
		for _, e := range all {
			distance += math.Abs(math.Log((e.floor + e.excess) / (e.floor + square(misfit/share)*e.energy)))
		}
		if distance < least-0.01 {
			m.misfit, least = min(misfit, most), distance
		}
	}
}

// shapeCosts are the gains that the parameters of the shape must bring. Wings are
// the commonest, and matter most for the areas.
var shapeCosts = Shape{Wings: 5, Voigt: 9, skew: 12, flat: 14, plus: 12, cross: 12}

// possible marks the shared parameters that may vary.
func (m *model) possible() (marked [shared]bool) {
	marked[scale], marked[Wings] = true, m.Vary >= WingsOnly
	if m.Vary == AnyShape {
		// The samples cannot tell the top of a narrow source from its width.
		marked[flat] = m.varied[flat] || m.typical() > 1
		marked[Voigt], marked[skew], marked[plus], marked[cross] = m.dim == 1, m.dim == 1, m.dim == 2, m.dim == 2
	}
	return marked
}

// shapeCost returns the gain that a parameter of the shape must bring. While there is
// a misfit, the weights leave each source a χ² of a few, and a tenth of that will do.
func (m *model) shapeCost(k int) float64 {
	if m.misfit > 2*minMisfit {
		return shapeCosts[k] * min(1, 0.02*float64(len(m.sources)))
	}
	return shapeCosts[k]
}

// reviseShape returns the shared parameters that are worth varying, by stepwise
// regression on the eliminated equations, and the gain that they promise.
func (m *model) reviseShape() (_ [shared]bool, gain float64) {
	const slight = 0.01
	varied := m.varied
	// worth returns the gain of parameter k beside the varied ones, over its cost.
	worth := func(k int) float64 {
		marked := varied
		marked[k] = true
		var back [shared]float64
		for l := range scale {
			back[l] = m.Shape[l] - m.profile.Shape[l]
		}
		step, covariance := m.solveShared(marked, back)
		value := clamp(m.profile.Shape[k]+step[k], leastShape[k], math.Inf(1))
		gain := square(value-m.Shape[k]) / covariance[k][k]
		if len(m.sources) > manySources && math.Abs(value-m.Shape[k]) < slight {
			return -1 // among many, unresolved blends bring that much
		}
		if k == skew { // the profile changes ever faster towards the ends of its range
			gain *= 1 - square(m.profile.Shape[k])
		}
		return gain/m.shapeCost(k) - 1
	}
	for range scale {
		next, most := -1, 0.0
		for k := range scale {
			// Under a misfit, the weights hide what a parameter is worth.
			if !m.possible()[k] || k == Wings && varied[k] && m.misfit > 2*minMisfit && m.profile.Shape[k] > m.Shape[k] {
				continue
			}
			change := worth(k)
			if varied[k] {
				change = -change - 0.4 // so that it does not come and go by turns
			}
			if change > most {
				next, most = k, change
			}
		}
		if next < 0 {
			break
		}
		if varied[next] = !varied[next]; varied[next] {
			gain += (most + 1) * m.shapeCost(next)
		} else {
			gain = math.Inf(1)
		}
	}
	return varied, gain
}

// reshape makes the marked parameters the varied ones, and returns the change in what
// they cost.
func (m *model) reshape(varied [shared]bool) (cost float64) {
	shape := m.profile.Shape
	for k := range scale {
		switch {
		case !varied[k] && m.varied[k]:
			shape[k], cost = m.Shape[k], cost-m.shapeCost(k)
		case varied[k] && !m.varied[k]:
			cost += m.shapeCost(k)
		}
	}
	m.varied = varied
	m.reopen()
	m.replace(m.sources, newProfile(shape, m.dim))
	return cost
}

// explainResidual revises the shape and splits sources. A richer shape and more
// sources can explain the same residual, so it also tries the splits alone, and
// keeps what costs less. It returns the number of sources that changed.
func (m *model) explainResidual() int {
	m.linearise(m.possible())
	m.eliminate(0)
	varied, promise := m.reviseShape()
	if varied == m.varied {
		count, _, _ := m.splitAll()
		return count
	}
	other := m.clone()
	count, alone, gain := other.splitAll()
	if promise > gain/4 {
		cost, many := m.reshape(varied), len(m.sources) > manySources
		if shaped := cost + m.minimise(2*stepsPerRound); count == 0 || many {
			return len(m.sources)
		} else if alone += other.minimise(2 * stepsPerRound); shaped < alone {
			return len(m.sources)
		}
		if _, more, _ := m.splitAll(); cost+more+m.minimise(2*stepsPerRound) < alone {
			return len(m.sources)
		}
	}
	*m = *other
	return count
}
