package cpgd

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/vec"
)

// The unknowns of a step are, for each atom, δw and u = w δθ. The fit is linear
// in them, so K is the Gram matrix of the jets as it stands, the gradient is
// (J′, ∇J′), and the cone metric is δw²/4|w| + ‖u/σ‖²/|w|.

// atomStep is what a step knows about one atom.
type atomStep struct {
	pressure float64 // |J′| + σ|∇J′|
	// The step removes a doomed atom, and an heir takes over from a twin.
	doomed, heir bool
	// length is the square of its step in the cone metric, and strain is the
	// error that this may cause in the model of J.
	length, strain float64
}

// pressures sets s.slopes to minus the gradient, but for the coordinates that
// are held. It returns the distance from stationarity, in the units of J′.
func (s *slider) pressures(weightsOnly bool) (stationarity float64) {
	now, dim := s.now, s.space.dim
	s.slopes, s.atoms = vec.Resize(s.slopes, len(now.weights)*(dim+1)), vec.Resize(s.atoms, len(now.weights))
	for i, w := range now.weights {
		slopes := s.slopes[i*(dim+1) : (i+1)*(dim+1)]
		slopes[0] = -(now.values[i] + math.Copysign(s.lambda, w))
		var slope float64
		for k, g := range now.gradients[i*dim : (i+1)*dim] {
			if s.held(i, k, weightsOnly) {
				g = 0
			}
			slopes[k+1], slope = -g, slope+math.Abs(g*s.scales[i*dim+k])
		}
		s.atoms[i] = atomStep{pressure: math.Abs(slopes[0]) + slope}
		// A slope raises the maximum of η only by its square.
		if slope < s.lambda/100 {
			slope *= 100 * slope / s.lambda
		}
		stationarity = max(stationarity, math.Abs(slopes[0])+slope)
	}
	return stationarity
}

// held reports whether atom i must not move along direction k.
func (s *slider) held(i, k int, weightsOnly bool) bool {
	push := -s.now.gradients[i*s.space.dim+k] * math.Copysign(1, s.now.weights[i])
	return weightsOnly || s.pinned(s.now.positions[i*s.space.coords:], k, push)
}

// propose stores the end of a step in s.trial, and returns the fall of J that it
// promises. A correcting step is damped enough to go straight down the side of
// a valley, and not along it.
func (s *slider) propose(weightsOnly, correcting, merging bool) (promise float64) {
	s.regularise(weightsOnly, correcting)
	s.rhs, s.solution = append(s.rhs[:0], s.slopes...), vec.Resize(s.solution, len(s.slopes))
	for solves, dying := 1, merging; ; solves++ {
		if dying {
			s.removeDoomed()
		}
		if s.cholesky.Factor(&s.gram, s.extra) && s.product == nil {
			s.cholesky.Solve(s.solution, s.rhs)
		} else {
			s.placed()
			s.conjugate.solve(s.solution, s.rhs, s.apply, s.cholesky.Solve)
		}
		if dying = solves < 3 && s.doom(); !dying {
			break
		}
	}
	s.trial.copyFrom(s.now)
	for i := range s.atoms {
		promise += s.move(i, weightsOnly)
	}
	s.trial.bury(s.space.coords)
	return promise
}

// stiff, times a diagonal entry, holds its unknown at zero.
const stiff = 1e20

// doom finds the atoms that the solution takes through zero. The others count
// on that negative weight, so they must solve again with those atoms just dying.
// It reports whether there are any.
func (s *slider) doom() (changed bool) {
	b := s.space.dim + 1
	for i, w := range s.now.weights {
		a, past := &s.atoms[i], w+s.solution[i*b]
		if !a.doomed && past/w < 0 && past*past*s.gram.Diagonal(i)[0] > 0.1*math.Abs(w*s.slopes[i*b]) {
			a.doomed, changed = true, true
		}
	}
	return changed
}

// removeDoomed sets up the system in which the doomed atoms lose all their weight.
func (s *slider) removeDoomed() {
	b := s.space.dim + 1
	clear(s.solution)
	for i, a := range s.atoms {
		if a.doomed {
			s.solution[i*b] = -s.now.weights[i]
		}
	}
	s.applyGram(s.rhs, s.solution)
	for p, slope := range s.slopes {
		if s.rhs[p] = slope - s.rhs[p]; s.atoms[p/b].doomed {
			s.rhs[p], s.extra[p*b+p%b] = 0, s.extra[p*b+p%b]+stiff*s.gram.Diagonal(p / b)[p%b*(b+1)]
		}
	}
}

// move applies the solution to atom i of the trial, and returns its share of
// the promise.
func (s *slider) move(i int, weightsOnly bool) (promise float64) {
	// bend is ‖∂²φ‖²/8‖φ‖² for a Gaussian, in scales.
	const bend = 0.094
	dim, c, a := s.space.dim, s.space.coords, &s.atoms[i]
	step, slopes := s.solution[i*(dim+1):(i+1)*(dim+1)], s.slopes[i*(dim+1):(i+1)*(dim+1)]
	w, norm := s.now.weights[i], s.gram.Diagonal(i)[0]
	v := w + step[0]
	if a.doomed || !(v/w > 0) {
		s.trial.weights[i] = 0
		a.length, a.strain = math.Abs(w)/4, w*w*norm/100
		if !a.doomed {
			a.length, a.strain = step[0]*step[0]/math.Abs(4*w), v*v*norm/2
		}
		return -w * slopes[0] / 2
	}
	s.trial.weights[i] = v
	// Dividing u by the new weight keeps the first moment of the measure as the
	// linear model has it.
	var square float64 // of the move, in scales
	for k := range s.step {
		if s.step[k] = step[k+1] / v; slopes[k+1] == 0 && s.held(i, k, weightsOnly) {
			s.step[k] = 0
		}
		square += (s.step[k] / s.scales[i*dim+k]) * (s.step[k] / s.scales[i*dim+k])
	}
	a.length = (step[0]*step[0]/4 + v*v*square) / math.Abs(w)
	a.strain = bend * norm * v * v * square * square
	if square > 1 { // no atom moves by more than one scale
		floats.Scale(1/math.Sqrt(square), s.step)
	}
	if !weightsOnly {
		s.space.move(s.trial.positions[i*c:(i+1)*c], s.now.positions[i*c:(i+1)*c], s.step, s.tangent)
	}
	return floats.Dot(step, slopes) / 2
}

// regularise stores in s.extra the diagonal blocks of H + μM. Of H it keeps the
// positive part, which is all of it at a minimiser.
func (s *slider) regularise(weightsOnly, correcting bool) {
	now, dim, b := s.now, s.space.dim, s.space.dim+1
	s.extra = vec.Resize(s.extra, len(now.weights)*b*b+dim*dim)
	clear(s.extra)
	local, caution := s.extra[len(now.weights)*b*b:], 0.02
	if correcting {
		caution = 0.3
	}
	for i, w := range now.weights {
		extra, gram, scale := s.extra[i*b*b:(i+1)*b*b], s.gram.Diagonal(i), s.scales[i*dim:(i+1)*dim]
		sign, inverse := math.Copysign(1, w), 1/math.Abs(w)
		mu := (now.damping[i]+caution*s.atoms[i].pressure)*inverse + 1e-14*gram[0]
		// In the radius r, J′ > 0 adds curvature. This much still lets the atom
		// die in one step.
		extra[0] = (mu + max(0, -sign*s.slopes[i*b])*inverse) / 4
		for k := range dim {
			for l := range dim {
				local[k*dim+l] = sign * now.hessians[(i*dim+k)*dim+l] * scale[k] * scale[l]
			}
		}
		for k := range dim {
			if s.slopes[i*b+k+1] == 0 && s.held(i, k, weightsOnly) {
				for l := range dim {
					local[k*dim+l], local[l*dim+k] = 0, 0
				}
				extra[(k+1)*(b+1)] = stiff * (gram[(k+1)*(b+1)] + gram[0]/(scale[k]*scale[k]))
			}
		}
		if !weightsOnly {
			block.MapEigenvalues(local, dim, positivePart)
		}
		for k := range dim {
			for l := range dim {
				entry := local[k*dim+l] * inverse
				if k == l {
					entry += mu
				}
				extra[(k+1)*b+l+1] += entry / (scale[k] * scale[l])
			}
		}
	}
}

func positivePart(x float64) float64 { return max(x, 0) }

func (s *slider) applyGram(dst, v []float64) {
	if s.product != nil {
		s.product(dst, v)
	} else {
		s.gram.Apply(dst, v)
	}
}

// apply multiplies by the exact matrix of the step.
func (s *slider) apply(dst, v []float64) {
	s.applyGram(dst, v)
	b := s.space.dim + 1
	for first := 0; first < len(dst); first += b {
		for p := first; p < first+b; p++ {
			for q, entry := range s.extra[p*b : (p+1)*b] {
				dst[p] += entry * v[first+q]
			}
		}
	}
}
