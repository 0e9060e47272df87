package estimate

import (
	"math"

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
