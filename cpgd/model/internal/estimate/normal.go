package estimate

import (
	"image"
	"math"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/vec"
)

// system holds the normal equations of a Gauss-Newton step,
//
//	[ A   B ] [ δ ]   [ gradient ]
//	[ Bᵀ  C ] [ ε ] = [   pull   ],
//
// for the steps δ of the local parameters and ε of the shared ones. A is sparse.
// It has a node for each source, and then one for every four coefficients of the
// baseline.
type system struct {
	gram   block.Matrix
	pairs  map[[2]int32]int // the index of each in gram
	priors []float64        // a block for each node, with the damping
	factor block.Cholesky

	gradient []float64
	// listed names the shared parameters that have equations.
	listed []int
	border [shared][]float64 // B
	corner [shared][shared]float64
	pull   [shared]float64

	// After eliminate, step is A⁻¹ gradient and coupling is A⁻¹ B. schur and
	// reduced are the equations that remain for ε.
	step     []float64
	coupling [shared][]float64
	schur    [shared][shared]float64
	reduced  [shared]float64

	spare   [][]float64
	overlap [2][]float64
}

// block returns the block of A for the nodes i ≥ j.
func (s *system) block(i, j int) []float64 {
	if i == j {
		return s.gram.Diagonal(i)
	}
	pair := [2]int32{int32(i), int32(j)}
	p, known := s.pairs[pair]
	if !known {
		p = len(s.gram.Pairs)
		s.pairs[pair] = p
		clear(s.gram.Add(i, j))
	}
	return s.gram.Off(p)
}

// shapeStep is the step of the differences that give derivatives by the shape.
const shapeStep = 1e-3

// nudged returns the profile with a parameter of its shape a step higher.
func (p *profile) nudged(k int) *profile {
	shape := p.Shape
	shape[k] += shapeStep
	return newProfile(shape, p.dim)
}

// coupled reports whether the baseline moves with the sources. Where many of them
// cover little of it, fitting the two in turn does as well, and is faster.
func (m *model) coupled() bool {
	return m.surface != nil && (len(m.sources) <= manySources || !m.sparse())
}

// sparse reports whether the sources cover little of the data.
func (m *model) sparse() bool {
	const little = 0.03
	return float64(len(m.sources))*power(math.SqrtPi*m.typical(), m.dim) < little*float64(len(m.Values))
}

// linearise sets up the normal equations, with the marked shared parameters.
func (m *model) linearise(marked [shared]bool) {
	local, nodes, coupled := 2+m.dim, len(m.sources), m.coupled()
	if coupled {
		nodes += (m.surface.Size().X*m.surface.Size().Y + own - 1) / own
	}
	m.gram.Reset(nodes, own)
	clear(m.pairs)
	zeros := func(v []float64) []float64 { return append(v[:0], make([]float64, nodes*own)...) }
	m.gradient, m.listed, m.corner, m.pull = zeros(m.gradient), m.listed[:0], [shared][shared]float64{}, [shared]float64{}
	m.reduced = m.pull
	var nudged []*profile
	var plane [shared]int // of each shared parameter, among those of a source
	for k, mark := range marked {
		if !mark {
			continue
		}
		m.listed, m.border[k], plane[k] = append(m.listed, k), zeros(m.border[k]), byWidth
		if k != scale {
			plane[k], nudged = local+len(nudged), append(nudged, m.profile.nudged(k))
		}
	}
	planes := local + len(nudged)
	windows, jets := make([]image.Rectangle, len(m.sources)), make([][]float64, len(m.sources))
	for i := range windows {
		windows[i] = m.support(&m.sources[i])
	}
	var products [own + scale][own + scale]float64
	record := func(a, b int, product float64) { products[a][b] = product }
	// couple enters the products of the planes of source i with those of j ≤ i.
	couple := func(i, j int) {
		common := windows[i].Intersect(windows[j])
		vec.EachProduct(m.within(0, jets[i], windows[i], common), planes, m.within(1, jets[j], windows[j], common), planes, area(common), record)
		out := m.block(i, j)
		for a := range local {
			copy(out[a*own:], products[a][:local])
		}
		for _, k := range m.listed {
			for a := range local {
				if m.border[k][i*own+a] += products[a][plane[k]]; i != j {
					m.border[k][j*own+a] += products[plane[k]][a]
				}
			}
			for _, l := range m.listed {
				if m.corner[k][l] += products[plane[k]][plane[l]]; i != j {
					m.corner[k][l] += products[plane[l]][plane[k]]
				}
			}
		}
	}
	sweep(windows, m.dim, func(i int, earlier []int) {
		n, root := area(windows[i]), m.within(0, m.root, m.bounds(), windows[i])
		jets[i] = m.jet(&m.sources[i], windows[i], root, nudged)
		residual := m.work[:n]
		vec.Product(residual, root, m.within(1, m.residual, m.bounds(), windows[i]))
		for a := range local {
			m.gradient[i*own+a] = vec.Dot(residual, jets[i][a*n:])
		}
		for _, k := range m.listed {
			m.pull[k] += vec.Dot(residual, jets[i][plane[k]*n:])
		}
		couple(i, i)
		for _, j := range earlier {
			// Leaving out even the faint pairs could make A indefinite.
			couple(max(i, j), min(i, j))
		}
		if coupled {
			m.coupleBaseline(i, jets[i], windows[i], plane)
		}
	}, func(i int) {
		const small = 1 << 14 // larger ones would make all the spare ones as large in time
		if cap(jets[i]) <= small {
			m.spare = append(m.spare, jets[i])
		}
		jets[i] = nil
	})
	if coupled {
		m.lineariseBaseline()
	}
}

// jet returns the derivatives of a source on its window, times root there: by its own
// parameters, and then towards each nudged profile.
func (m *model) jet(s *Source, window image.Rectangle, root []float64, nudged []*profile) []float64 {
	var jet []float64
	if last := len(m.spare) - 1; last >= 0 {
		jet, m.spare = m.spare[last], m.spare[:last]
	}
	n, local, axes := area(window), 2+m.dim, m.cropAxes(window)
	jet = vec.Resize(jet, n*(local+len(nudged)))
	m.profile.render(jet, local, s, axes)
	for k, p := range nudged {
		plane := jet[(local+k)*n:][:n]
		p.render(plane, 1, s, axes)
		vec.Axpy(plane, -1, jet)
		vec.Scale(plane, s.Height/shapeStep, plane)
	}
	for from := 0; from < len(jet); from += n {
		vec.Product(jet[from:from+n], jet[from:], root)
	}
	return jet
}

// within returns the part in an inner window of planes on an outer one. It lasts
// until the next call with the same buffer, 0 or 1.
func (s *system) within(buffer int, planes []float64, outer, inner image.Rectangle) []float64 {
	if inner == outer {
		return planes
	}
	out, corner := s.overlap[buffer][:0], inner.Min.Sub(outer.Min)
	for first := corner.Y*outer.Dx() + corner.X; first < len(planes); first += area(outer) {
		for i := range inner.Dy() {
			out = append(out, planes[first+i*outer.Dx():][:inner.Dx()]...)
		}
	}
	s.overlap[buffer] = out
	return out
}

// coupleBaseline enters the products of the jet of source i with the splines.
func (m *model) coupleBaseline(i int, jet []float64, window image.Rectangle, plane [shared]int) {
	touching, n := m.surface.Touching(window), area(window)
	root, count := m.within(0, m.root, m.bounds(), window), area(touching)
	m.planes = vec.Resize(m.planes, n+count*len(jet)/n)
	weighted, products := m.planes[:n], m.planes[n:]
	for a := range len(jet) / n {
		vec.Product(weighted, jet[a*n:], root)
		m.surface.Correlate(products[a*count:], weighted, window, &m.scratch)
	}
	var out []float64
	for c, node := 0, -1; c < count; c++ {
		v := len(m.sources)*own + (touching.Min.Y+c/touching.Dx())*m.surface.Size().X + touching.Min.X + c%touching.Dx()
		if v/own != node {
			node, out = v/own, m.block(v/own, i)
		}
		for a := range 2 + m.dim {
			out[v%own*own+a] = products[a*count+c]
		}
		for _, k := range m.listed {
			m.border[k][v] += products[plane[k]*count+c]
		}
	}
}

// lineariseBaseline enters the equations of the splines.
func (m *model) lineariseBaseline() {
	first := len(m.sources) * own
	vec.Product(m.work, m.residual, m.root)
	vec.Product(m.work, m.work, m.root)
	m.surface.Correlate(m.gradient[first:], m.work, m.bounds(), &m.scratch)
	vec.Product(m.work, m.root, m.root)
	m.surface.Gram(m.work, func(i, j int, term float64) {
		i, j = first+i, first+j
		out := m.block(i/own, j/own)
		if out[i%own*own+j%own] += term; i != j && i/own == j/own {
			out[j%own*own+i%own] += term
		}
	})
}

// regularise sets the priors, with the Levenberg-Marquardt damping, and the right-hand
// side that goes with them in the place of the step.
func (m *model) regularise(damping float64) {
	const dependent = 1e-9 // damping that keeps splines without samples in place
	m.priors = append(m.priors[:0], make([]float64, m.gram.Nodes*own*own)...)
	m.step = append(m.step[:0], m.gradient...)
	for i := range m.gram.Nodes {
		prior := m.priors[i*own*own:]
		for a := range own {
			prior[a*own+a] = (damping+dependent)*m.gram.Diagonal(i)[a*own+a] + 1e-280
		}
		if i < len(m.sources) {
			s := &m.sources[i]
			// A position that the data leave open moves by about σ at most.
			prior[byX*own+byX] += 1 / square(s.Sigma)
			prior[byY*own+byY] += 1 / square(s.Sigma)
			prior[byWidth*own+byWidth] += m.widths.precision(s)
			m.step[i*own+byWidth] -= m.widths.precision(s) * s.offset
			for a, pinned := range m.pinned(s, m.step[i*own:]) {
				if pinned {
					prior[a*own+a] *= 1e20
				}
			}
		}
	}
}

// eliminate solves for the local parameters.
func (m *model) eliminate(damping float64) {
	m.regularise(damping)
	m.factor.Factor(&m.gram, m.priors)
	m.factor.Solve(m.step, m.step)
	for _, k := range m.listed {
		m.coupling[k] = vec.Resize(m.coupling[k], len(m.step))
		m.factor.Solve(m.coupling[k], m.border[k])
		m.reduced[k] = m.pull[k] - vec.Dot(m.border[k], m.step)
		for _, l := range m.listed {
			m.schur[k][l] = m.corner[k][l] - vec.Dot(m.border[l], m.coupling[k])
		}
		m.schur[k][k] = max(m.schur[k][k], 0) + damping*max(m.schur[k][k], 0) + 1 // each is of the order of 1
	}
}

// solveShared returns the step of the marked shared parameters, and their
// covariance, if the others take the given steps.
func (s *system) solveShared(marked [shared]bool, others [shared]float64) (step [shared]float64, covariance [shared][shared]float64) {
	var rhs [shared]float64
	inverse, step := make([]float64, shared*shared), others
	for _, k := range s.listed {
		rhs[k] = s.reduced[k]
		for _, l := range s.listed {
			if !marked[l] {
				rhs[k] -= s.schur[k][l] * others[l]
			} else if marked[k] {
				inverse[k*shared+l] = s.schur[max(k, l)][min(k, l)]
			}
		}
	}
	invert(inverse, shared)
	for k, mark := range marked {
		if mark {
			step[k] = vec.Dot(rhs[:], inverse[k*shared:])
			copy(covariance[k][:], inverse[k*shared:])
		}
	}
	return step, covariance
}

// invert inverts a symmetric n × n matrix in place, by Gauss-Jordan elimination.
// A variable whose pivot is not positive is left out, with zeros.
func invert(a []float64, n int) {
	for k := range n {
		row := a[k*n:][:n]
		scale := 1 / row[k]
		if !(scale > 0) || math.IsInf(scale, 0) {
			scale = 0
		}
		row[k] = 1
		vec.Scale(row, scale, row)
		for i := range n {
			if factor := a[i*n+k]; i != k {
				a[i*n+k] = 0
				vec.Axpy(a[i*n:][:n], -factor, row)
			}
		}
	}
}
