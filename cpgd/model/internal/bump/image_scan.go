package bump

import (
	"math"

	"github.com/conic/conic/internal/lattice"
	"github.com/conic/conic/internal/vec"
)

// Where the taps of a scan end, in σ. A scan only proposes points, so it can
// cut earlier than the model does.
const (
	coarseReach = 4
	fineReach   = 5.5
)

// imageScan filters the image one row of nodes at a time and keeps three rows.
// Along a row there are `phases` nodes to a pixel, and a row is stored phase by
// phase, so that each phase is a plain convolution. Node k is at
// x = k/phases − ½.
type imageScan struct {
	phases, stride, last int // last is the index of the last node of a row

	rows        [3][]float64
	largest     [3]float64 // the largest absolute value in each
	padded      []float64
	down, along []float64 // taps
	inverse     []float64
	found       []int
}

func (o *imageOperator) Scan(starts *lattice.Starts, p []float64) {
	if !o.free() {
		o.scanWidth(starts, p, o.lo)
		return
	}
	o.widths.run(starts, &imageOperator{Image: o.Image}, p, o.lo, o.hi, 3, func(found *lattice.Starts, sigma float64) {
		o.scanWidth(found, p, sigma)
	})
}

// scanWidth scans bands of the image, on all cores, and joins what they find.
func (o *imageOperator) scanWidth(starts *lattice.Starts, p []float64, sigma float64) {
	const pixelsPerSpot, rowsPerBand = 64, 64
	o.bands = vec.Resize(o.bands, min(16, max(1, o.rows/rowsPerBand)))
	o.share(len(o.bands), len(p)/pixelsPerSpot, func(w *workspace, from, to int) {
		for band := from; band < to; band++ {
			o.bands[band].Reset(starts.Query)
			w.scan.run(o.Image, &o.bands[band], p, sigma, band, len(o.bands))
		}
	})
	for _, band := range o.bands {
		starts.Level = max(starts.Level, band.Level)
		starts.Points, starts.Positions = append(starts.Points, band.Points...), append(starts.Positions, band.Positions...)
	}
}

func (s *imageScan) run(m *Image, starts *lattice.Starts, p []float64, sigma float64, band, bands int) {
	density, reach := coarseDensity, coarseReach*sigma
	if starts.Fine {
		density, reach = fineDensity, fineReach*sigma
	}
	s.phases = int(math.Ceil(density / sigma))
	s.stride, s.last = m.columns+1, m.columns*s.phases
	pad := int(min(math.Ceil(reach), float64(m.columns)))
	taps := 2*pad + 1
	s.padded, s.along = vec.Resize(s.padded, s.stride+taps), vec.Resize(s.along, s.phases*taps)
	clear(s.padded)
	for phase := range s.phases {
		for k := range taps { // of pixel j + k − pad, for the node j + phase/phases − ½
			u := (float64(k-pad) + 0.5 - float64(phase)/float64(s.phases)) / sigma
			s.along[phase*taps+k] = -m.sign * m.lo / sigma * math.Exp(-u*u/2)
		}
	}
	for r := range s.rows {
		s.rows[r] = vec.Resize(s.rows[r], s.phases*s.stride)
	}
	s.inverse = vec.Resize(s.inverse, int(min(2*reach+2, float64(m.rows))))
	for k := range s.inverse {
		s.inverse[k] = 1 / sigma
	}
	s.down = vec.Resize(s.down, 3*len(s.inverse))

	lastRow := max(2, int(math.Ceil(float64(m.rows)*density/sigma)))
	yOf := func(r int) float64 { return float64(r*m.rows)/float64(lastRow) - 0.5 }
	first, end := band*(lastRow+1)/bands, (band+1)*(lastRow+1)/bands
	filtered := min(max(first, 1), lastRow-1) - 1 // the next row to filter
	filter := func(r int) {
		from, to := around(yOf(r), reach, m.rows)
		vec.Gaussian(s.down, m.ramp[from:to], s.inverse, yOf(r))
		vec.Filter(s.padded[pad:pad+m.columns], p[from*m.columns:], m.columns, s.down[:to-from])
		row := s.rows[r%3]
		for phase := range s.phases {
			vec.Filter(row[phase*s.stride:][:s.nodes(phase)], s.padded, 1, s.along[phase*taps:(phase+1)*taps])
			if phase > 0 {
				row[(phase+1)*s.stride-1] = 0
			}
		}
		s.largest[r%3] = vec.MaxAbs(row)
	}
	for r := first; r < end; r++ {
		for ; filtered <= min(max(r, 1), lastRow-1)+1; filtered++ {
			filter(filtered)
		}
		s.peaks(starts, r, lastRow, func(k int) {
			if starts.Positions = append(starts.Positions, float64(k)/float64(s.phases)-0.5, yOf(r)); m.free() {
				starts.Positions = append(starts.Positions, sigma)
			}
		})
	}
}

// nodes returns the length of a phase: only the first reaches the far edge.
func (s *imageScan) nodes(phase int) int {
	if phase == 0 {
		return s.stride
	}
	return s.stride - 1
}

func (s *imageScan) at(row []float64, k int) float64 { return row[k%s.phases*s.stride+k/s.phases] }

// peaks adds the nodes of row r that peak along both axes. The three rows
// nearest to r must be those in memory.
func (s *imageScan) peaks(starts *lattice.Starts, r, lastRow int, found func(node int)) {
	// On a grid that resolves it, a function rises between the nodes by less
	// than this share of its size.
	const rise = 0.7
	cut := starts.Level - rise*max(s.largest[0], s.largest[1], s.largest[2])
	if !starts.Fine {
		cut = max(cut, 0.7*starts.Level)
	}
	row, middle := s.rows[r%3], min(max(r, 1), lastRow-1)
	above, centre, below := s.rows[(middle-1)%3], s.rows[middle%3], s.rows[(middle+1)%3]
	before, after := s.rows[(r+2)%3], s.rows[(r+1)%3]
	if r == 0 {
		before = after
	} else if r == lastRow {
		after = before
	}
	for _, sign := range starts.Signs() {
		for phase := range s.phases {
			first := phase * s.stride
			for _, i := range s.crests(row, before, after, first, first+s.nodes(phase), sign, cut) {
				v, k := sign*row[i], (i-first)*s.phases+phase
				if r > 0 && row[i] == before[i] || k > 0 && sign*s.at(row, k-1) >= v || k < s.last && sign*s.at(row, k+1) > v {
					continue
				}
				bend := math.Abs(above[i] - 2*centre[i] + below[i])
				if c := min(max(k, 1), s.last-1); c > 0 {
					bend += math.Abs(s.at(row, c-1) - 2*s.at(row, c) + s.at(row, c+1))
				}
				if starts.Add(sign, v, bend) {
					found(k)
				}
			}
		}
	}
}

// crests returns the indices from i to end at which sign·row is above the cut, and peaks
// between the rows before and after it. They last until the next call.
func (s *imageScan) crests(row, before, after []float64, i, end int, sign, cut float64) []int {
	const run = 8 // nodes tested without a branch, which noise would mispredict
	found, count := vec.Resize(s.found, end-i+1), 0
	before, after = before[:len(row)], after[:len(row)]
	for i < end {
		i += vec.FirstAbove(row[i:end], sign, cut)
		for stop := min(end, i+run); i < stop; i++ {
			v := sign * row[i]
			found[count] = i
			count += oneIf(v > cut) & oneIf(v >= sign*before[i]) & oneIf(v >= sign*after[i])
		}
	}
	s.found = found
	return found[:count]
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
