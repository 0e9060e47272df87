package estimate

import (
	"math"
	"slices"

	"github.com/conic/conic/internal/vec"
)

// ladder returns the σ, in samples, of a rung of the scan. No multiple of it that
// bounds a window is a whole number, which rounding could put on either side.
func ladder(rung int) float64 { return math.Ldexp(0.601, rung) }

// threshold returns the gain that a source of the given σ, in samples, must bring.
// By Rice's formula, noise has about n/(8σᵈ) · exp(−gain/2) maxima above it.
func (m *model) threshold(sigma float64) float64 {
	const (
		falseAlarms    = 0.004  // in a whole spectrum or image
		falseDiscovery = 0.0005 // and for each source
	)
	n := float64(len(m.Values))
	places := clamp(n/power(sigma, m.dim)/8, 3, max(3, n))
	if m.Sign == 0 {
		places *= 2
	}
	return 2 * math.Log(places/max(falseAlarms, falseDiscovery*float64(len(m.sources))))
}

// candidate is a maximum of the scan, with its signal-to-noise ratio.
type candidate struct {
	Source
	score float64
	// key is the same for a candidate that is found again unchanged.
	key [3]int
}

// raster holds the means of the residual over bins, and the precisions of those.
type raster struct {
	values, precision  []float64
	rows, columns, bin int
}

// halve returns the raster with bins twice as long, in the memory of r.
func (r raster) halve(dim int) raster {
	out := raster{rows: (r.rows + dim - 1) / dim, columns: (r.columns + 1) / 2, bin: 2 * r.bin}
	sum := func(values []float64, factor float64) []float64 {
		for i := range out.rows {
			top, bottom := values[i*dim*r.columns:], values[min(i*dim+dim-1, r.rows-1)*r.columns:]
			for k := range out.columns {
				right := min(2*k+1, r.columns-1)
				values[i*out.columns+k] = (top[2*k] + top[right] + bottom[2*k] + bottom[right]) * factor
			}
		}
		return values[:out.rows*out.columns]
	}
	out.values, out.precision = sum(r.values, 0.25), sum(r.precision, power(math.Sqrt2, dim)/4)
	return out
}

// smoother is a Gaussian filter of sum 1 that mirrors a raster at its edges.
type smoother struct{ taps, folded, padded, out []float64 }

func newSmoother(sigma float64, radius int) *smoother {
	s := &smoother{taps: make([]float64, 2*radius+1)}
	var sum float64
	for k := range s.taps {
		s.taps[k] = math.Exp(-square(float64(k-radius)/sigma) / 2)
		sum += s.taps[k]
	}
	vec.Scale(s.taps, 1/sum, s.taps)
	return s
}

// row returns row i of the smoothed raster, until the next call.
func (s *smoother) row(r raster, i int) []float64 {
	mirror := func(k, n int) int {
		k = (k%(2*n) + 2*n) % (2 * n)
		return min(k, 2*n-1-k)
	}
	radius := len(s.taps) / 2
	top := max(0, i-radius)
	s.folded = vec.Resize(s.folded, min(r.rows, i+radius+1)-top)
	clear(s.folded)
	for k, tap := range s.taps {
		s.folded[mirror(i+k-radius, r.rows)-top] += tap
	}
	s.padded, s.out = vec.Resize(s.padded, r.columns+2*radius), vec.Resize(s.out, r.columns)
	inner := s.padded[radius:][:r.columns]
	vec.Filter(inner, r.values[top*r.columns:], r.columns, s.folded)
	for k := range radius {
		s.padded[k], s.padded[radius+r.columns+k] = inner[mirror(k-radius, r.columns)], inner[mirror(r.columns+k, r.columns)]
	}
	if r.rows == 1 {
		vec.Affine(s.padded[:radius], -1, s.padded, inner[0]+inner[0])
		vec.Affine(s.padded[radius+r.columns:], -1, s.padded[radius+r.columns:], 2*inner[r.columns-1])
	}
	vec.Filter(s.out, s.padded, 1, s.taps)
	return s.out
}

// filters are the two filters of a rung, both of norm 1. The matched one is a
// Gaussian. The curved one is that less a wider one, so it ignores a background.
type filters struct {
	centre, surround        *smoother
	matchedNorm, curvedNorm float64
	// response is that of the curved filter to a source of height 1 and of its width.
	response float64
}

func newFilters(sigma float64, dim int) *filters {
	const wider = 2.5
	radius := int(math.Ceil(3 * sigma))
	f := &filters{centre: newSmoother(sigma, radius), surround: newSmoother(wider*sigma, 2*radius)}
	centre, surround := f.centre.taps, f.surround.taps
	if dim == 1 { // these have the second moment of the centre, so a parabola is ignored too
		f.surround = newSmoother(2*sigma, 3*radius)
		surround = f.surround.taps
		vec.Scale(surround, 1.6, surround)
		vec.Axpy(surround, -0.6, newSmoother(3*sigma, 3*radius).taps)
	}
	cc, cs, ss := power(vec.Dot(centre, centre), dim), power(vec.Dot(centre, surround[len(surround)/2-radius:]), dim), power(vec.Dot(surround, surround), dim)
	f.matchedNorm, f.curvedNorm = math.Sqrt(cc), math.Sqrt(cc-2*cs+ss)
	f.response = (cc - cs) / power(centre[radius], dim) / f.curvedNorm
	return f
}

// row stores row i of the raster under each filter.
func (f *filters) row(matched, curved []float64, r raster, i int) {
	centre := f.centre.row(r, i)
	vec.Scale(matched, 1/f.matchedNorm, centre)
	vec.Scale(curved, -1/f.curvedNorm, f.surround.row(r, i))
	vec.Axpy(curved, 1/f.curvedNorm, centre)
	vec.Product(matched, matched, r.precision[i*r.columns:])
	vec.Product(curved, curved, r.precision[i*r.columns:])
}

// scan filters the residual at each width of the ladder, and returns the significant
// maxima of the given signs. If measure is set, it first measures how much more than
// white noise the outputs vary. known tells that the residual has a baseline taken off.
func (m *model) scan(measure, known bool, signs ...float64) (found []candidate) {
	copy(m.weights, m.precision)
	var last float64 // stands for masked samples
	for j, v := range m.residual {
		if m.precision[j] == 0 {
			v = last
		} else if !known {
			last = v
		}
		m.work[j] = v
	}
	r, n := raster{m.work, m.weights, len(m.Axes[1]), m.columns(), 1}, &m.noise
	if measure {
		n.matched, n.curved = nil, nil
	}
	// What the fit leaves under a source says more of the source than of the noise.
	clear(m.root)
	m.paint(m.root, 1, m.sources...)
	bare := func(i, k int) bool {
		j := min(i*r.bin+r.bin/2, len(m.Axes[1])-1)*m.columns() + min(k*r.bin+r.bin/2, m.columns()-1)
		return math.Abs(m.root[j])*m.precision[j] < math.Sqrt(n.marginal)
	}
	for rung := 0; rung < 2 || ladder(rung) < float64(max(m.columns(), len(m.Axes[1])))*widestShare; rung++ {
		if rung > 1 {
			r = r.halve(m.dim)
		}
		f := newFilters(ladder(min(rung, 1)), m.dim)
		if measure {
			matched, curved, share := f.squares(r, bare)
			n.matched, n.curved = append(n.matched, m.measureInflation(matched, share, n.matched)), append(n.curved, m.measureInflation(curved, share, n.curved))
		}
		if rung > 0 || !m.resolved() {
			found = m.maxima(found, r, f, rung, known, signs)
		}
	}
	return found
}

// squares returns the squared outputs of the filters at a selection of the places
// that are bare, or of all if few are, and the share of the places that they stand for.
func (f *filters) squares(r raster, bare func(i, k int) bool) (matched, curved []float64, share float64) {
	const most, rows, few = 8192, 64, 0.2
	a, b := make([]float64, r.columns), make([]float64, r.columns)
	down := r.rows/rows + 1
	across := r.columns*((r.rows+down-1)/down)/most + 1
	var covered [2][]float64
	var places float64
	for i := down / 2; i < r.rows; i += down {
		f.row(a, b, r, i)
		for k := i % across; k < r.columns; k += across {
			switch places++; {
			case r.precision[i*r.columns+k] == 0: // masked
			case bare(i, k):
				matched, curved = append(matched, a[k]*a[k]), append(curved, b[k]*b[k])
			default:
				covered[0], covered[1] = append(covered[0], a[k]*a[k]), append(covered[1], b[k]*b[k])
			}
		}
	}
	if float64(len(matched)) < few*float64(len(covered[0])) {
		matched, curved = append(matched, covered[0]...), append(curved, covered[1]...)
	}
	return matched, curved, float64(len(matched)) / places
}

// measureInflation returns the variance of a filter's output on the rung after the
// given ones. It allows for the uncertainty of that, as Student's t does.
func (m *model) measureInflation(squares []float64, share float64, below []float64) float64 {
	const (
		fewestCells = 20 // on fewer, sources cannot be told from noise
		fastest     = 4  // the growth from rung to rung for a random walk
	)
	rung := len(below)
	student := func(freedom float64) float64 {
		t := m.threshold(ladder(rung)) / max(freedom, fewestCells/2)
		return math.Expm1(t) / t
	}
	n := float64(len(m.Values))
	cells := share * n / power(math.Sqrt(2*math.Pi)*ladder(rung), m.dim)
	least := m.noise.white * student(n*m.freedomShare()/2)
	if rung > 0 {
		least = below[rung-1]
	}
	v := meanSquare(squares, 3, 0)
	if len(squares) == 0 || v < m.noise.white*(1+2.5*math.Sqrt(2/min(cells, float64(len(squares))))) {
		return least
	}
	if v *= student(cells); cells < fewestCells {
		growth := 1.0
		if rung > 1 {
			growth = min(fastest, least/below[rung-2])
		}
		v = min(v, least*growth)
	}
	return max(v, least)
}

// maxima appends the maxima of the curved filter that are significant, or that the
// matched filter finds so if the background is known.
func (m *model) maxima(found []candidate, r raster, f *filters, rung int, known bool, signs []float64) []candidate {
	const (
		offGrid   = 0.85 // the share of its score that a source keeps between the nodes
		curvature = 0.5  // the curved filter gives a source more than this share of it
	)
	limit := math.Sqrt(m.threshold(ladder(rung)))
	matchedUnit, curvedUnit := math.Sqrt(inflation(m.noise.matched, ladder(rung))), math.Sqrt(inflation(m.noise.curved, ladder(rung)))
	whiteUnit := math.Sqrt(inflation(m.noise.curved, ladder(min(rung, 1))))
	const kept, reach = 3, 1 // rows, and nodes to either side
	var matched, curved [kept][]float64
	for k := range kept {
		matched[k], curved[k] = make([]float64, r.columns), make([]float64, r.columns)
	}
	at := func(i, k int) float64 { return curved[max(0, min(i, r.rows-1))%kept][max(0, min(k, r.columns-1))] }
	for i := -reach; i < r.rows && !m.stopped(); i++ {
		if i+reach < r.rows {
			f.row(matched[(i+reach)%kept], curved[(i+reach)%kept], r, i+reach)
		}
		for _, sign := range signs {
			for k := 0; k < r.columns && i >= 0; k++ {
				row := curved[i%kept]
				if k += vec.FirstAbove(row[k:], sign, curvature*limit*whiteUnit); k == r.columns {
					break
				}
				score := sign * row[k] / curvedUnit
				if known {
					score = max(score, sign*matched[i%kept][k]/matchedUnit/offGrid)
				}
				top := score > limit || sign*row[k] > limit*whiteUnit
				for _, d := range [][2]int{{0, 1}, {1, 0}, {1, 1}, {1, -1}}[:3*m.dim-2] {
					top = top && max(at(i+d[0], k+d[1])/row[k], at(i-d[0], k-d[1])/row[k]) <= 1
				}
				if !top {
					continue
				}
				// centre returns the coordinate of the middle of a bin.
				centre := func(axis []float64, k int) float64 {
					return (axis[min(k*r.bin+(r.bin-1)/2, len(axis)-1)] + axis[min(k*r.bin+r.bin/2, len(axis)-1)]) / 2
				}
				s := Source{X: centre(m.Axes[0], k), Y: centre(m.Axes[1], i), Free: true, fresh: true}
				s.Sigma = ladder(rung) * m.Spacing(s.X)
				if s.Height = row[k] / (f.response * r.precision[i*r.columns+k]); m.precision[m.Nearest(&s)] > 0 {
					found = append(found, candidate{s, score / limit, [3]int{rung, i*r.columns + k, int(2 * math.Log2(score))}})
				}
			}
		}
	}
	return found
}

// humps returns the candidates that are humps of the data less the sources.
func (m *model) humps(found []candidate) []candidate {
	if len(found) > 0 {
		copy(m.work, m.Values)
		m.paint(m.work, -1, m.sources...)
	}
	return slices.DeleteFunc(found, func(c candidate) bool { return !m.isHump(&c.Source, m.work, 0) })
}

// isHump reports whether the values may fall from a source on every side, with or without
// the slope of that side. An edge of the background and the ringing of a spline have
// curvature too, but fail this. The values lack the given share of the source's height.
func (m *model) isHump(s *Source, values []float64, lacking float64) bool {
	const (
		foot     = 3   // σ
		share    = 0.5 // of its height, by which they must fall
		lopsided = 0.4 // and of their fall on the other side
	)
	errors := 1.5                 // standard ones, that they may be short of it
	if s.Free && s.offset > 0.5 { // a source much wider than the others gets no benefit of the doubt
		errors = 0
	}
	// mean returns that of the samples about so many σ away, over the height.
	mean := func(d [2]float64, widths float64) (mean, variance float64) {
		var sum, weight float64
		x, y := s.X+d[0]*widths*s.Sigma, s.Y+d[1]*widths*s.Sigma
		window := m.window(x, y, s.Sigma, s.Sigma)
		if math.Abs(m.Axes[0][window.Min.X]-x)+math.Abs(m.Axes[1][window.Min.Y]-y) > float64(m.dim)*(s.Sigma+m.Spacing(x)/2) {
			return math.NaN(), 0 // past the end
		}
		for i, step := window.Min.Y, 1+window.Dx()/[...]int{32, 6}[m.dim-1]; i < window.Max.Y; i += step {
			for j := i*m.columns() + window.Min.X; j < i*m.columns()+window.Max.X; j += step {
				sum, weight = sum+square(m.precision[j])*values[j], weight+square(m.precision[j])
			}
		}
		return sum / weight / s.Height, m.noise.curved[0] / weight / square(s.Height)
	}
	top, topVariance := mean([2]float64{}, 0)
	top += lacking
	// falls looks along one side, given the means on it and on the opposite one.
	falls := func(near, far, across, beyond, variance float64) bool {
		slope := max(0, far-near)
		if !math.IsNaN(beyond) { // a slope counts as far as the other side has it too
			slope = min(slope, 3*max(0, across-beyond))
		}
		fall, slack := top-min(near-slope, far), errors*math.Sqrt(topVariance+variance)
		if math.IsNaN(fall) { // near an end, only the curvature can be seen
			return !(top-(near+across)/2+slack < share)
		}
		return !(fall+slack < share || fall+slack < lopsided*(top-across-2*slope))
	}
	for _, d := range [][2]float64{{1, 0}, {0, 1}, {0.7, 0.7}, {-0.7, 0.7}}[:3*m.dim-2] {
		near, nearVariance := mean(d, foot)
		far, _ := mean(d, 2*foot)
		across, acrossVariance := mean(d, -foot)
		beyond, _ := mean(d, -2*foot)
		if !falls(near, far, across, beyond, nearVariance) || !falls(across, beyond, near, far, acrossVariance) {
			return false
		}
	}
	return true
}

// directions holds the two along a line, and then the other two along the axes of a plane.
var directions = [][2]float64{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}

// distinct returns the candidates that overlap no higher one, so that each hill starts
// as one source. One that the rung below shows as several is a cluster, and is left out.
func (m *model) distinct(found []candidate) (kept []candidate) {
	const (
		sideLobe  = 3   // the curved filter has lobes of the other sign, within so many σ
		lobeShare = 0.6 // and at most this high
	)
	// Whatever is much wider than the rest is background.
	typical := m.widths
	if len(m.sources) == 0 {
		var widths []float64
		for _, c := range found {
			if c.score >= 1 {
				widths = append(widths, c.Sigma)
			}
		}
		typical = Fixed(2 * Median(widths))
	}
	found = slices.DeleteFunc(found, func(c candidate) bool { return c.Sigma > background*typical.At(c.X) })
	sources, reach := make([]Source, len(found)), blended
	for i, c := range found {
		if sources[i] = c.Source; c.Height*found[0].Height < 0 {
			reach = sideLobe
		}
	}
	near, parts, taken := m.Neighbours(sources, reach), make([]int, len(found)), make([]bool, len(found))
	for i := range found { // they are in the order of the rungs
		for _, j := range near[i] {
			ratio := sources[j].Height / sources[i].Height
			if found[j].key[0] != found[i].key[0]-1 || found[j].score < 1 || ratio < 0 || sources[i].Apart(&sources[j]) > 1 {
				continue
			}
			if ratio > 0.5 {
				parts[i] += max(1, parts[j])
			}
			// On its own rung a source swells the noise that it is compared with.
			if ratio < 1 && sources[i].Apart(&sources[j]) < 0.5 {
				found[i].score = max(found[i].score, found[j].score)
			}
		}
	}
	for _, i := range ascending(len(found), func(i int) float64 { return -math.Abs(sources[i].Height) * math.Pow(m.norm2(&sources[i]), 0.25) }) {
		s := &sources[i]
		taken[i] = parts[i] < 2 && found[i].score >= 1 && !slices.ContainsFunc(near[i], func(j int) bool {
			ratio := s.Height / sources[j].Height
			return taken[j] && (s.Apart(&sources[j]) < blended || ratio < 0 && -ratio < lobeShare)
		})
		if taken[i] {
			kept = append(kept, found[i])
		}
	}
	return kept
}
