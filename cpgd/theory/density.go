package theory

import (
	"cmp"
	"math"
	"slices"

	"github.com/conic/conic/cpgd"
)

// DensityFloor holds the quantities of Proposition 4.4 along a run. It leaves
// out the first snapshots, for as long as J′ is positive everywhere.
type DensityFloor struct {
	Steps []float64
	// Eta is η: the least density that any iterate so far has had on Sₜ, the set
	// where J′ has been at most 0 at some time so far.
	Eta []float64
	// Constant is the fitted C: the least for which J − J* ≤ C/√(αηt) all along.
	Constant float64
}

// DensityFloor measures Proposition 4.4 on a recorded run, in up to four
// dimensions. Particles have no density, so each is spread over a ball of the
// given radius, which should exceed their spacing at the start. Sₜ and the
// density are sampled on 4096 cells, at up to 129 of the recorded steps.
func (l *Local) DensityFloor(run *cpgd.Run, radius float64) (DensityFloor, error) {
	if err := cmp.Or(l.check(0, 0), checkHistory(run, true), positive("the radius", radius)); err != nil {
		return DensityFloor{}, err
	}
	space := l.problem.Space
	cells, err := newPartition(space, 1<<12)
	if err != nil {
		return DensityFloor{}, err
	}
	if radius < 2*cells.radius {
		return DensityFloor{}, invalid("the radius is %g, and the cells resolve none under %.3g", radius, 2*cells.radius)
	}
	// Each cell has an entry for each copy of the space, the positive first.
	copies := 1
	if l.problem.Signed {
		copies = 2
	}
	near, size := newIndex(space, cells.centres), copies*len(cells.centres)
	inside, least := make([]bool, size), slices.Repeat([]float64{math.Inf(1)}, size)
	var floor DensityFloor
	var growthTime float64 // αt
	stride := 1 + (len(run.History)-1)/128
	for k, s := range run.History {
		if k > 0 {
			growthTime += s.Alpha * float64(s.Step-run.History[k-1].Step)
		}
		if k%stride != 0 && k != len(run.History)-1 {
			continue
		}
		v, err := l.problem.FirstVariation(s.Measure)
		if err != nil {
			return DensityFloor{}, err
		}
		eta := math.Inf(1)
		for j, density := range smooth(near, s.Measure, radius, copies) {
			probe := cpgd.Atom{Weight: float64(1 - 2*(j%copies)), Position: cells.centres[j/copies].Position}
			inside[j], least[j] = inside[j] || felt(l.problem, v, nil, probe) <= 0, min(least[j], density)
			if inside[j] {
				eta = min(eta, least[j])
			}
		}
		if v.Err() != nil {
			return DensityFloor{}, v.Err()
		}
		if finite(eta) {
			floor.Steps, floor.Eta = append(floor.Steps, float64(s.Step)), append(floor.Eta, eta)
			floor.Constant = max(floor.Constant, (s.Objective-l.objective)*math.Sqrt(eta*growthTime))
		}
	}
	return floor, nil
}

// smooth returns the density on each cell and copy when every atom is spread
// evenly over the cells within radius.
func smooth(cells index, nu cpgd.Measure, radius float64, copies int) []float64 {
	density, volume := make([]float64, copies*len(cells.atoms)), cells.space.Volume()
	var ball []int
	for _, a := range nu {
		var share float64
		ball = ball[:0]
		for j := range cells.within(a.Position, radius) {
			ball, share = append(ball, j), share+cells.atoms[j].Weight
		}
		for _, j := range ball {
			if j *= copies; a.Weight < 0 {
				j++
			}
			density[j] += math.Abs(a.Weight) / (share * volume)
		}
	}
	return density
}
