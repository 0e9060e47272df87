package theory

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
)

// Prior is the reference measure ρ of Section 4.1, which has a density. A start
// for the descent is a discretisation of it.
type Prior struct {
	// Mass is ρ(Θ), over both copies if Signed.
	Mass float64
	// Density returns the density of ρ with respect to the volume, which must
	// integrate to Mass. Nil means that ρ is uniform.
	Density func(theta []float64) float64
	// Lipschitz is L, a Lipschitz constant of log Density: 0 if ρ is uniform.
	Lipschitz float64
	// Signed puts the same density on both copies of the space (Appendix A),
	// each then holding half of Mass.
	Signed bool
	// Distance is W∞(ν₀, ρ) for the start ν₀, which has the mass of ρ; see
	// [WassersteinInfinity]. Zero means that ρ itself is the start.
	Distance float64
}

// Entropy returns H̄(ν*, ρ) = Σ aᵢ log(aᵢ/ρ(θᵢ)) − ν*(Θ) + ρ(Θ) of Section 4.1,
// where the aᵢ are the masses of the minimizer. The better the prior, the
// smaller it is. It can be negative.
func (p Prior) Entropy(space cpgd.Space, minimizer cpgd.Measure) (float64, error) {
	if err := cmp.Or(checkMeasure(space, "the minimizer", minimizer), positive("the prior's Mass", p.Mass),
		nonnegative("the prior's Lipschitz", p.Lipschitz), nonnegative("the prior's Distance", p.Distance)); err != nil {
		return 0, err
	}
	entropy := p.Mass - minimizer.Mass()
	for _, a := range merged(minimizer) {
		if a.Weight < 0 && !p.Signed {
			return 0, invalid("the minimizer has a negative atom, and the prior is not Signed")
		}
		density, err := p.densityAt(space, a.Position)
		if err != nil {
			return 0, err
		}
		entropy += math.Abs(a.Weight) * (math.Log(math.Abs(a.Weight)) - math.Log(density))
	}
	return entropy, nil
}

func (p Prior) densityAt(space cpgd.Space, theta []float64) (density float64, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("theory: %w: the prior's Density panicked: %v", cpgd.ErrFunction, r)
		}
	}()
	switch {
	case p.Density != nil:
		density = p.Density(slices.Clone(theta))
	case p.Signed:
		density = p.Mass / space.Volume() / 2
	default:
		density = p.Mass / space.Volume()
	}
	return density, positive(fmt.Sprint("the prior's density at ", theta), density)
}

// RateBound returns the bound of Lemma E.1 on the mirror rate Q(τ), with no
// unknown constant. It is what the lemma's proof gives by spreading each atom
// over a ball of radius ε and volume V(ε): with M = ν*(Θ), the least over ε of
//
//	M ε d/(d+1) + (H̄ − M log V(ε) + M L ε)/τ + M·W∞(ν₀, ρ).
//
// That sum assumes whole, disjoint balls in a flat space. Where balls overlap,
// meet the end of an interval or lie on a sphere, the entropy that this costs
// is added, so that the result is a bound at every τ > 0 and in every space.
func (p Prior) RateBound(space cpgd.Space, minimizer cpgd.Measure, tau float64) (float64, error) {
	entropy, err := p.Entropy(space, minimizer)
	if err = cmp.Or(err, positive("τ", tau), positive("the volume of the space", space.Volume())); err != nil {
		return 0, err
	}
	minimizer = merged(minimizer)
	mass, d := minimizer.Mass(), float64(space.Dim())
	if mass == 0 {
		return entropy / tau, nil
	}
	// The exponential map shrinks volumes by sin ε/ε in each curved direction.
	var curved float64
	limit := math.Inf(1)
	for _, f := range space.Factors() {
		curved += float64(f.Dim - 1)
		if f.Kind == cpgd.KindInterval {
			limit = min(limit, (f.Hi-f.Lo)/2)
		} else {
			limit = min(limit, math.Pi)
		}
	}
	slope := d/(d+1) + p.Lipschitz/tau
	radius := min(limit, d/tau/slope)
	if curved > 0 {
		lo, hi := 0.0, radius
		for range 60 {
			if radius = (lo + hi) / 2; slope*tau > d/radius+curved*(1/math.Tan(radius)-1/radius) {
				hi = radius
			} else {
				lo = radius
			}
		}
	}
	logGamma, _ := math.Lgamma(d/2 + 1)
	bound := func(radius, crowding float64) float64 {
		logVolume := d/2*math.Log(math.Pi) - logGamma + d*math.Log(radius)
		if curved > 0 {
			logVolume += curved * math.Log(math.Sin(radius)/radius)
		}
		return mass*(slope*radius+p.Distance) + (entropy+crowding-mass*logVolume)/tau
	}
	// The smooth part falls all the way to radius, and crowding rises in steps.
	contacts, err := contactsWithin(space, minimizer, radius)
	if err != nil {
		return 0, err
	}
	best, crowding := math.Inf(1), 0.0
	for _, c := range contacts {
		best = min(best, bound(c.radius, crowding))
		crowding += c.entropy
	}
	return min(best, bound(radius, crowding)), nil
}

// contact is a radius past which the balls around the atoms have more entropy
// than whole, disjoint ones.
type contact struct{ radius, entropy float64 }

// contactsWithin lists the contacts up to a radius, in order. Where balls
// overlap, the density on each is at most that of its own and its neighbours'
// masses together. A ball that meets the end of an interval keeps only its inner
// half, which doubles its density.
func contactsWithin(space cpgd.Space, nu cpgd.Measure, radius float64) ([]contact, error) {
	edges, err := newIndex(space, nu).edges(nu, 2*radius)
	if err != nil {
		return nil, err
	}
	// An event adds to the density on one ball that of another, or halves a ball.
	type event struct {
		radius float64
		atom   int
		other  int // -1 for the end of an interval
	}
	var events []event
	for _, e := range edges {
		if e.Row != e.Column {
			events = append(events, event{e.Length / 2, e.Row, e.Column})
		}
	}
	for i, a := range nu {
		for _, d := range distancesToEnds(space, a.Position) {
			if d < radius {
				events = append(events, event{d, i, -1})
			}
		}
	}
	slices.SortStableFunc(events, func(a, b event) int { return cmp.Compare(a.radius, b.radius) })

	own, total, covered := make([]float64, len(nu)), make([]float64, len(nu)), make([][]int, len(nu))
	for i, a := range nu {
		own[i], total[i], covered[i] = math.Abs(a.Weight), math.Abs(a.Weight), []int{i}
	}
	raise := func(i int, density float64) float64 {
		entropy := math.Abs(nu[i].Weight) * math.Log1p(density/total[i])
		total[i] += density
		return entropy
	}
	contacts := make([]contact, len(events))
	for k, e := range events {
		contacts[k].radius = e.radius
		if e.other >= 0 {
			contacts[k].entropy = raise(e.atom, own[e.other])
			covered[e.other] = append(covered[e.other], e.atom)
			continue
		}
		for _, i := range covered[e.atom] {
			contacts[k].entropy += raise(i, own[e.atom])
		}
		own[e.atom] *= 2
	}
	return contacts, nil
}

// distancesToEnds returns, for each interval of the space, the distance from
// theta to its nearer end.
func distancesToEnds(space cpgd.Space, theta []float64) []float64 {
	var distances []float64
	for _, f := range space.Factors() {
		if f.Kind == cpgd.KindInterval {
			distances = append(distances, min(theta[0]-f.Lo, f.Hi-theta[0]))
		}
		theta = theta[coords(f):]
	}
	return distances
}
