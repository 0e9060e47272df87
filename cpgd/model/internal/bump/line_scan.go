package bump

import (
	"math"
	"slices"

	"github.com/conic/conic/internal/lattice"
	"github.com/conic/conic/internal/vec"
)

// Densities of the search grids, in nodes for each scale.
const (
	coarseDensity = 1.5
	fineDensity   = 3
	lineDensity   = 4 // the fine one on a line, where nodes are cheap
)

// lineScan is the scratch memory of a scan.
type lineScan struct {
	nodes, values, taps []float64
	widths              widthScan
}

func (o *lineOperator) Scan(starts *lattice.Starts, p []float64) {
	density := coarseDensity
	if starts.Fine {
		density = lineDensity
	}
	if !o.free() {
		o.scanWidth(starts, p, density, 0)
		return
	}
	o.scan.widths.run(starts, &lineOperator{Line: o.Line}, p, o.lo, o.hi, 2, func(found *lattice.Starts, sigma float64) {
		o.scanWidth(found, p, density, sigma)
	})
}

// scanWidth scans along t, at the given free width or at the fixed ones.
func (o *lineOperator) scanWidth(starts *lattice.Starts, p []float64, density, sigma float64) {
	const maxPhases = 8 // beyond, most of the nodes would lie out of reach of any sample
	s := &o.scan
	s.nodes, s.values = s.nodes[:0], s.values[:0]
	node := func(i int) float64 { return s.nodes[i] }
	perSample := math.Inf(1) // nodes
	if o.even {
		perSample = density * o.step() * o.inverse[0] / o.shape.scale()
	}
	if perSample <= maxPhases {
		phases, stride := int(math.Ceil(perSample)), int(max(1, min(1/perSample, float64(len(p)))))
		o.convolve(p, phases, stride)
		node = func(i int) float64 {
			return o.x[min(i/phases*stride, len(p)-1)] + o.step()*float64(i%phases)/float64(phases)
		}
	} else {
		o.correlateAlong(p, density, sigma)
	}
	starts.Scan(s.values, []lattice.Axis{{Nodes: len(s.values)}}, func(i int) {
		if starts.Positions = append(starts.Positions, node(i)); o.free() {
			starts.Positions = append(starts.Positions, sigma)
		}
	})
}

// convolve sets the values on even samples. The nodes lie on every stride of them and on
// the last, or else phases to a sample, so that the same values of the shape serve all along.
func (o *lineOperator) convolve(p []float64, phases, stride int) {
	s, n, step := &o.scan, len(p), o.step()*o.inverse[0]
	reach := int(min(o.shape.Reach()/step+1, float64(n)))
	length := 2*reach + 1
	if len(s.taps) != phases*length { // or else those of the last scan serve
		s.taps = make([]float64, phases*length)
		for k := range s.taps {
			s.taps[k] = -o.sign * o.shape.At((float64(k%length-reach)-float64(k/length)/float64(phases))*step)
		}
	}
	s.values = slices.Grow(s.values, n*phases/stride+2)
	for j := 0; ; j = min(j+stride, n-1) {
		from, to := max(0, j-reach), min(n, j+reach+1)
		for phase := range phases {
			if s.values = append(s.values, vec.Dot(p[from:to], s.taps[phase*length+from-j+reach:])); j == n-1 {
				return
			}
		}
	}
}

// correlateAlong sets the nodes and their values on any samples.
func (o *lineOperator) correlateAlong(p []float64, density, sigma float64) {
	s, x, n := &o.scan, o.x, len(o.x)
	// Sample j is in reach from opens[j] − pad to closes[j] + pad.
	opens, closes, pad, height := o.opens, o.closes, 0.0, o.sign
	inverse := o.inverse
	if o.free() {
		opens, closes, pad, height = x, x, o.shape.Reach()*sigma, o.sign*math.Sqrt(o.lo/sigma)
		inverse = o.constant(n, 1/sigma)
	}
	from, to := 0, 0
	for t := x[0]; ; {
		for closes[from]+pad < t {
			from++
		}
		for to < n && opens[to]-pad <= t {
			to++
		}
		s.nodes = append(s.nodes, t)
		s.values = append(s.values, -height*o.shape.dot(p[from:to], x[from:to], inverse[from:to], t))
		if t == x[n-1] {
			break
		}
		step := o.shape.scale() / density / max(inverse[from], inverse[max(from, to-1)])
		if from == to { // a gap with no sample in reach
			t = max(t, opens[to]-pad)
		}
		t = min(x[n-1], max(t+step, math.Nextafter(t, math.Inf(1))))
	}
}
