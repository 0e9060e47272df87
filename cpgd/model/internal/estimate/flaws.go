package estimate

import (
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

// flaw tells why a sample does not count.
type flaw uint8

const (
	sound   flaw = iota
	masked       // by the caller
	filled       // with a constant, where the detector saw nothing
	clipped      // at the top of the detector's range
	spike        // a cosmic ray, or a hot or dead pixel
)

// flaws is what the values show by themselves, before any fit.
type flaws struct {
	of []flaw
	// clipped lists the samples of that kind.
	clipped []int
	// lo and hi bound the values, and quantum is the step that they are all
	// multiples of, or zero.
	lo, hi, quantum float64
	// counts tells that the values look like small counts: multiples of the
	// quantum, from zero up, with zero common.
	counts bool
}

// findRange returns the flaws without the filled samples, and without a test for counts.
func findRange(d *Data) flaws {
	f := flaws{of: make([]flaw, len(d.Values))}
	lo, hi, before := math.Inf(1), math.Inf(-1), d.Values[0]
	step, repeats := math.Inf(1), 0 // the least change between neighbours
	weights, near := d.Weights, step
	for j, v := range d.Values {
		change := math.Abs(v - before)
		if before = v; weights != nil && weights[j] == 0 {
			f.of[j] = masked
			continue
		}
		if v < lo {
			lo = v
		}
		if v > hi {
			hi = v
		}
		if change < near && change > 0 {
			if repeats++; change < 0.999*step {
				step, near, repeats = change, 1.001*change, 0
			}
		}
	}
	if f.lo, f.hi = lo, hi; repeats > 1 { // one spike on a constant repeats it once
		f.quantum = step
	}
	f.markClipped(d)
	return f
}

func findFlaws(d *Data) flaws {
	f := findRange(d)
	f.markFill(d, max(f.quantum, 1e-6*(f.hi-f.lo)))
	var zeros, live int
	for j := 0; j < len(d.Values); j += 1 + len(d.Values)>>16 {
		if f.of[j] == sound {
			if live++; d.Values[j] == 0 {
				zeros++
			}
		}
	}
	f.counts = f.quantum > 0 && f.lo == 0 && 50*zeros > live
	return f
}

// leastVariance returns the variance that data with less noise count as having.
func (f *flaws) leastVariance() float64 {
	const resolution, rounding = 1e-7, 1e-13 // of the range, and of the values
	if f.hi == f.lo {
		return max(square(minMisfit*f.hi), 1e-250)
	}
	// Rounding has the variance q²/12, but where noise barely shows through it, heavy tails.
	return max(square(resolution*(f.hi-f.lo)), square(rounding*max(f.hi, -f.lo)), f.quantum*f.quantum/6, 1e-250)
}

// markClipped marks the samples at the maximum, if far more of them lie side by
// side there than the tops of smooth sources would put.
func (f *flaws) markClipped(d *Data) {
	const (
		ceiling   = 0.003 // of the range: a subtracted dark frame leaves a top that uneven
		minLevels = 50    // small counts tie by chance
		share     = 0.2   // of a Gaussian's samples above half its height, 7% are under the ceiling
	)
	top, half := f.hi-ceiling*(f.hi-f.lo), (f.hi+f.lo)/2
	var bright, flat, tops int // flat counts those after the first of each run of bright ones
	for j := vec.FirstAbove(d.Values, 1, half); j < len(d.Values); j += vec.FirstAbove(d.Values[j:], 1, half) {
		var run, atTop int
		for ; j < len(d.Values) && d.Values[j] > half && f.of[j] == sound; j++ {
			if run++; d.Values[j] >= top {
				atTop++
			}
		}
		if bright += run; j == len(d.Values) {
			break
		}
		if float64(atTop-1) > share*float64(run) {
			flat += atTop - 1
		}
		tops, j = tops+min(atTop, 1), j+1
	}
	// Two samples can straddle a top, so one such pair proves nothing, unless others reach it too.
	if f.hi-f.lo <= minLevels*f.quantum || flat == 0 || flat+tops < 3 || 2*bright > len(d.Values) {
		return
	}
	for j, v := range d.Values {
		if v >= top && f.of[j] == sound {
			f.of[j], f.clipped = clipped, append(f.clipped, j)
		}
	}
}

// markFill marks each value that fills regions, is rare elsewhere, and is left by
// a jump. A run of zero counts is left by small steps, and so is a noise-free
// background.
func (f *flaws) markFill(d *Data, quantum float64) {
	const (
		minRun  = 8
		minJump = 3  // quanta
		minLive = 16 // samples between two regions, on average
	)
	type evidence struct{ inRuns, all, jumps, steps int }
	found := map[float64]*evidence{}
	// runs reads so many samples, the given distance apart.
	runs := func(first, count, stride int) {
		for from, to := 0, 1; from < count; from, to = to, to+1 {
			v := d.Values[first+from*stride]
			for to < count && d.Values[first+to*stride] == v {
				to++
			}
			if to-from < minRun || f.of[first+from*stride] != sound {
				continue
			}
			if found[v] == nil {
				found[v] = &evidence{}
			}
			e := found[v]
			e.inRuns += to - from
			for _, k := range []int{from - 1, to} {
				if k >= 0 && k < count && math.Abs(d.Values[first+k*stride]-v) > minJump*quantum {
					e.jumps++
				} else if k >= 0 && k < count {
					e.steps++
				}
			}
		}
	}
	for i := range d.Axes[1] {
		runs(i*d.columns(), d.columns(), 1)
	}
	for k := 0; k < d.columns() && d.Dim() == 2; k++ {
		// A dead column shows at three places, which saves reading them all.
		if at := func(i int) float64 { return d.Values[(len(d.Axes[1])-1)*i/2*d.columns()+k] }; at(0) == at(1) && at(1) == at(2) {
			runs(k, len(d.Axes[1]), d.columns())
		}
	}
	for j := 0; j < len(d.Values) && len(found) > 0; j++ {
		if e := found[d.Values[j]]; e != nil {
			e.all++
		}
	}
	for v, e := range found {
		if 2*e.inRuns < e.all || e.jumps < 3*e.steps || len(d.Values)-e.all < minLive*max(1, e.jumps/2) {
			delete(found, v)
		}
	}
	for j := 0; j < len(d.Values) && len(found) > 0; j++ {
		if found[d.Values[j]] != nil && f.of[j] == sound {
			f.of[j] = filled
		}
	}
}

// resolved reports whether the sources are so wide that none passes for a spike.
func (m *model) resolved() bool {
	return len(m.sources) > 0 && m.typical() >= [...]float64{1.5, 0.8}[m.dim-1]
}

// maskSpikes masks the samples whose residual stands clear of a level
// neighbourhood; one neighbour may stand out with it. Unless all is set, it
// spares those that might be sources.
func (m *model) maskSpikes(all bool) {
	const (
		clearance = 6   // deviations of the noise
		flank     = 0.1 // of its height: a Gaussian with σ = 0.5 has more
	)
	w := m.columns()
	offsets := [][]int{{-3, -2, -1, 1, 2, 3}, {-w - 1, -w, -w + 1, -1, 1, w - 1, w, w + 1}}[m.dim-1]
	least := clearance * math.Sqrt(m.noise.white) * (1 + m.noise.skewness) // by the Cornish-Fisher expansion
	var around []float64
	var spikes []int
	residual, kinds, last := m.residual, m.flaws.of[:len(m.residual)], len(m.residual)-1
	for j, p := range m.precision[:len(residual)] {
		if kinds[j] == spike {
			kinds[j] = sound
		}
		r := residual[j]
		if p*math.Abs(r-residual[max(0, j-2)]) < least && p*math.Abs(r-residual[min(last, j+2)]) < least || kinds[j] != sound {
			continue
		}
		around = around[:0]
		for _, step := range offsets {
			if k := j + step; k >= 0 && k < len(m.residual) && m.flaws.of[k] != masked && m.flaws.of[k] != filled {
				around = append(around, p*(r-m.residual[k]))
			}
		}
		if slices.Sort(around); len(around) < 3 {
			continue
		}
		lo, hi := around[1], around[len(around)-2]
		height := max(lo, -hi)
		if height > least && hi-lo < flank*height+least/2 && (all || lo*m.Sign < 0) {
			spikes = append(spikes, j)
		}
	}
	for _, j := range spikes {
		kinds[j], m.precision[j] = spike, 0
	}
}

// under reports whether samples under the top of a source are clipped.
func (f *flaws) under(d *Data, s *Source) (found bool) {
	if len(f.clipped) > 0 {
		d.eachRow(d.around(s, 1.5), func(_, from, to int) { found = found || slices.Contains(f.of[from:to], clipped) })
	}
	return found
}

func (m *model) saturated(s *Source) bool { return m.flaws.under(&m.Data, s) }
