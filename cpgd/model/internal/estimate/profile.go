package estimate

import (
	"math"

	"github.com/conic/conic/cpgd/model/internal/bump"
	"github.com/conic/conic/internal/vec"
)

// The parameters that all the sources share. Those before scale make a [Shape].
const (
	// Wings is the share of a Lorentzian, or in an image of a Moffat profile
	// with β = 3.
	Wings = iota
	// Voigt is 0 for the sum of the two, and 1 for their convolution.
	Voigt
	// skew is half the skewness that an exponential tail gives the core.
	skew
	// flat is log p for the super-Gaussian core exp(−|u|²ᵖ).
	flat
	// plus and cross stretch a spot along the axes and along the diagonals.
	plus
	cross
	// scale is the logarithm of a factor on every width.
	scale
	shared
)

// Shape holds the parameters of a profile. Its zero value is the round Gaussian.
// Every shape has the height 1 at its centre and, along its mean radius, the full
// width at half maximum 2.355.
type Shape [scale]float64

// The range of each parameter of a shape.
var (
	leastShape = Shape{Wings: 0, Voigt: -1, skew: -0.99, flat: -0.3, plus: -2, cross: -2}
	mostShape  = Shape{Wings: 1, Voigt: 2, skew: 0.99, flat: 1.2, plus: 2, cross: 2}
)

const halfWidth = bump.FWHM / 2

// Tail returns the length of the exponential tail, in units of the Gaussian's σ.
func (s Shape) Tail() float64 {
	share := math.Cbrt(s[skew])
	return share / math.Sqrt(1-share*share)
}

// logCore returns the logarithm of the Gaussian convolved with the tail, moved
// and scaled to the standard height and width.
func (s Shape) logCore() func(u float64) float64 {
	if s[skew] == 0 {
		return func(u float64) float64 { return -u * u / 2 }
	}
	tail := math.Abs(s.Tail())
	f := func(u float64) float64 {
		z := (1/tail - u) / math.Sqrt2
		if z > 25 { // erfc would underflow
			return -u*u/2 + math.Log((1-0.5/(z*z)+0.75/(z*z*z*z))/(z*math.SqrtPi))
		}
		return (0.5/tail-u)/tail + math.Log(math.Erfc(z))
	}
	mode := bisect(0, 3, func(u float64) bool { return f(u+1e-4) > f(u-1e-4) })
	top := f(mode)
	high := func(u float64) bool { return f(u) > top-math.Ln2 }
	stretch := math.Copysign(bisect(mode, 4+2*tail, high)-bisect(mode, -2, high), s[skew]) / bump.FWHM
	return func(u float64) float64 { return min(0, f(mode+stretch*u)-top) }
}

// convolution returns how the Voigt profile differs from the sum of a Gaussian and a
// Lorentzian with the given share of the latter, and how its area does.
func convolution(share float64) (difference func(u float64) float64, area float64) {
	// gamma makes the two look alike. The Gaussian's width then follows from the rule of
	// Olivero and Longbothum for their joint one.
	gamma := share * (4 - share) / 3 * halfWidth
	unit := math.Sqrt(max(1e-8, square(halfWidth-0.5346*gamma)-0.2166*gamma*gamma) / math.Ln2)
	a := gamma / unit
	// voigt is the real part of the Faddeeva function at x + ia, by the midpoint rule
	// with the residue at the pole.
	voigt := func(x float64) (sum float64) {
		const step, reach = 0.8, 4.2
		for n := math.Ceil((-reach - x) / step); x+n*step < reach; n++ {
			offset := (n + 0.5) * step
			sum += step * a / math.Pi * math.Exp(-square(x+offset)) / (a*a + offset*offset)
		}
		if a < math.Pi/step {
			sum += 2 * math.Exp(a*a-x*x) * math.Cos(2*a*x) / (1 + math.Exp(2*math.Pi*a/step))
		}
		return sum
	}
	top := voigt(0)
	return func(u float64) float64 {
			return voigt(u/unit)/top - (1-share)*math.Exp(-u*u/2) - share/(1+square(u/halfWidth))
		},
		math.SqrtPi*unit/top - bump.Shape(share).Area()
}

// A profile is a table of cubics in t = w/(1 + |w|/tableEnd), which maps the whole
// line to the range ±tableEnd. w is the signed distance u in σ, or in an image u²/2.
// It is right to 1e-3 for a flat-topped spot, and otherwise to about 1e-6.
const (
	tableEnd   = 6.0
	tableCells = 256
	tableStep  = 2 * tableEnd / tableCells
)

// profile is a shape that is ready to be evaluated.
type profile struct {
	Shape
	dim    int
	cubics [tableCells + 1][4]float64
	// area is the integral for σ = 1.
	area float64
	// metric holds a, b, c for the squared radius a u² + 2b uv + c v².
	metric  [3]float64
	scratch []float64
}

func newProfile(s Shape, dim int) *profile {
	round := math.Sqrt(1 + s[plus]*s[plus] + s[cross]*s[cross])
	p := &profile{Shape: s, dim: dim, metric: [3]float64{round + s[plus], s[cross], round - s[plus]}}
	wing, wingArea := func(w float64) float64 { return 1 / (1 + square(w/halfWidth)) }, math.Pi*halfWidth
	if dim == 2 {
		core := math.Ln2 / (math.Cbrt(2) - 1)
		wing, wingArea = func(w float64) float64 { return math.Pow(1+w/core, -3) }, math.Pi*core
	}
	convolved, convolvedArea := func(float64) float64 { return 0 }, 0.0
	if s[Voigt] != 0 && s[Wings] > 0 && s[Wings] < 1 {
		convolved, convolvedArea = convolution(s[Wings])
	}
	var f [tableCells + 6]float64 // node i is at i + 2
	logCore, exponent, first := s.logCore(), math.Exp(s[flat]), (dim-1)*tableCells/2
	for i := max(1, first-2); i < tableCells; i++ {
		t := float64(i)*tableStep - tableEnd
		stretch := 1 / (1 - math.Abs(t)/tableEnd)
		if dim == 2 { // the nodes below zero give the slopes, so they continue smoothly
			stretch = 1 / (1 - t/tableEnd)
		}
		w, log := t*stretch, t*stretch
		if dim == 1 {
			log = -logCore(w)
		}
		core := math.Exp2(-math.Copysign(math.Pow(math.Abs(log)/math.Ln2, exponent), log))
		core *= 1 - s[Wings]
		if f[i+2] = core + s[Wings]*wing(w) + s[Voigt]*convolved(w); i >= first {
			simpson := float64(min(1+4*(i-first), 2+2*(i%2))) * tableStep / 3
			p.area += simpson * core * stretch * stretch * [...]float64{1, 2 * math.Pi}[dim-1]
		}
	}
	p.area += s[Wings]*wingArea + s[Voigt]*convolvedArea
	slope := func(i int) float64 { return (8*(f[i+1]-f[i-1]) - (f[i+2] - f[i-2])) / 12 }
	for i := range tableCells {
		rise, before, after := f[i+3]-f[i+2], slope(i+2), slope(i+3)
		p.cubics[i] = [4]float64{f[i+2], before, 3*rise - 2*before - after, before + after - 2*rise}
	}
	return p
}

// at returns the profile at a distance of u σ.
func (p *profile) at(u float64) float64 {
	if p.dim == 2 {
		u *= u / 2
	}
	value, _ := p.lookUp(u)
	return value
}

// lookUp returns the profile and its derivative at w.
func (p *profile) lookUp(w float64) (value, slope float64) {
	shrink := tableEnd / (tableEnd + math.Abs(w))
	place := w*shrink*(1/tableStep) + tableCells/2
	i := int(place)
	c, t := &p.cubics[i], place-float64(i)
	return c[0] + t*(c[1]+t*(c[2]+t*c[3])), (c[1] + t*(2*c[2]+3*t*c[3])) * shrink * shrink * (1 / tableStep)
}

// reach returns a distance, in σ, beyond which the profile is below the level.
func (p *profile) reach(level float64) float64 {
	const least, growth, most = 3.5, 1.06, 1000
	for u := least; ; u *= growth {
		if max(p.at(-u), p.at(u)) < level || u > most {
			return u
		}
	}
}

// steepest returns the σ of the Gaussian that falls as soon as the profile does on
// its steepest side, to a half and to a tenth.
func (p *profile) steepest() float64 {
	sigma := 1.0
	for _, level := range []float64{0.5, 0.1} {
		high := func(u float64) bool { return p.at(u) > level }
		sigma = min(sigma, min(bisect(0, 5, high), -bisect(0, -5, high))/math.Sqrt(-2*math.Log(level)))
	}
	return sigma / math.Sqrt((p.metric[0]+p.metric[2])/2+math.Hypot(p.Shape[plus], p.Shape[cross]))
}

// The parameters of a source, in the order of its block of the normal equations.
const (
	byHeight = iota
	byX
	byWidth // log σ
	byY
	own
)

// gaussian reports whether the profile is the round Gaussian, which is a product of
// two factors.
func (p *profile) gaussian() bool { return p.Shape == Shape{Voigt: p.Shape[Voigt]} }

// factors returns those of a Gaussian source along each axis, until the next call: the
// planes of [vec.Gaussian], of which the second is the derivative by the position.
func (p *profile) factors(s *Source, axes [2][]float64) (across, down []float64) {
	columns, rows := len(axes[0]), len(axes[1])
	p.scratch = vec.Resize(p.scratch, 4*(columns+rows))
	inverse, across, down := p.scratch[:columns+rows], p.scratch[columns+rows:][:3*columns], p.scratch[4*columns+rows:]
	for j := range inverse {
		inverse[j] = 1 / s.Sigma
	}
	vec.Gaussian(across, axes[0], inverse, s.X)
	vec.Gaussian(down, axes[1], inverse, s.Y)
	return across, down
}

// render stores, one after another, the first so many derivatives of a source by
// its parameters, on the given coordinates. That by the height is the profile.
func (p *profile) render(dst []float64, planes int, s *Source, axes [2][]float64) {
	columns, rows, k := len(axes[0]), len(axes[1]), 1/s.Sigma
	n := columns * rows
	if p.gaussian() {
		across, down := p.factors(s, axes)
		clear(dst[:planes*n])
		add := func(plane int, factor float64, acrossOrder, downOrder int) {
			if plane < planes {
				vec.AddOuter(dst[plane*n:], columns, factor, down[downOrder*rows:][:rows], across[acrossOrder*columns:][:columns])
			}
		}
		add(byHeight, 1, 0, 0)
		add(byX, s.Height, 1, 0)
		add(byY, s.Height, 0, 1)
		// By the heat equation, ∂φ/∂log σ = σ²∇²φ + dim·φ.
		add(byWidth, s.Height*float64(p.dim), 0, 0)
		if add(byWidth, s.Height/(k*k), 2, 0); p.dim == 2 {
			add(byWidth, s.Height/(k*k), 0, 2)
		}
		return
	}
	for i, y := range axes[1] {
		v := (y - s.Y) * k
		for j, x := range axes[0] {
			// The gradient of the profile in (u, v) is slope · (across, down).
			u, at := (x-s.X)*k, i*columns+j
			w, across, down := u, 1.0, 0.0
			if p.dim == 2 {
				across, down = p.metric[0]*u+p.metric[1]*v, p.metric[1]*u+p.metric[2]*v
				w = (u*across + v*down) / 2
			}
			value, slope := p.lookUp(w)
			if dst[at] = value; planes > 1 {
				slope *= -s.Height
				if dst[byX*n+at], dst[byWidth*n+at] = slope*across*k, slope*(u*across+v*down); planes > byY {
					dst[byY*n+at] = slope * down * k
				}
			}
		}
	}
}
