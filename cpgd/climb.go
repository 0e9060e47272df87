package cpgd

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/vec"
)

// summit is a point on its way to a local maximum of the height −sign·c.
type summit struct {
	sign, height float64
	// gain estimates how much higher the maximum is.
	gain float64
	// bend is the least curvature of the height, downwards, per scale squared.
	bend float64
	// settled tells that gain can be trusted, which at a kink it cannot.
	settled bool
	// held tells that the end of an interval keeps it from rising.
	held bool

	radius, rate, stride float64 // the trust radius, gradient step size and last step length
}

// climber moves many points uphill at once, by Newton's method within a trust
// radius or, in high dimension, by Barzilai-Borwein steps.
type climber struct {
	*ruler
	differentiator *differentiator

	summits   []summit
	positions []float64

	steps, slopes, trials []float64 // steps and slopes are per scale
	active                []int
	found                 derivatives
	matrix                [maxNewtonDim * maxNewtonDim]float64
}

// maxNewtonDim is the highest dimension in which Hessians pay for climbing.
const maxNewtonDim = 6

// climbGoal says when a point has climbed enough.
type climbGoal struct {
	// level is the height that matters: a point that cannot reach it stops.
	level float64
	// slack is the share of its excess over level that a point may leave unclimbed.
	slack float64
	// noise is a gain too small to measure.
	noise float64
}

func (c *climber) reset() { c.summits, c.positions = c.summits[:0], c.positions[:0] }

func (c *climber) position(i int) []float64 {
	return c.positions[i*c.space.coords : (i+1)*c.space.coords]
}

func (c *climber) add(sign float64, theta []float64) {
	c.summits = append(c.summits, summit{sign: sign, height: math.Inf(-1), radius: 0.25})
	c.positions = append(c.positions, theta...)
}

// climb raises the summits from index first on. known, unless nil, holds the
// derivatives at their present positions, and is left unchanged.
func (c *climber) climb(ctx context.Context, first int, known *derivatives, goal climbGoal) {
	dim, coords := c.space.dim, c.space.coords
	newton := dim <= maxNewtonDim
	c.steps, c.slopes = vec.Resize(c.steps, len(c.summits)*dim), vec.Resize(c.slopes, len(c.summits)*dim)
	c.active = c.active[:0]
	for i := first; i < len(c.summits); i++ {
		c.active = append(c.active, i)
	}
	c.trials = append(c.trials[:0], c.positions[first*coords:]...)
	for iteration := 0; len(c.active) > 0 && iteration < 200 && ctx.Err() == nil; iteration++ {
		d := known
		if iteration > 0 || known == nil {
			d = &c.found
			c.differentiator.compute(d, c.trials, false, newton)
		}
		kept := 0
		for p, i := range c.active {
			s, step := &c.summits[i], c.steps[i*dim:(i+1)*dim]
			height := -s.sign * d.values[p]
			if noise := max(goal.noise, 1e-14*math.Abs(height)); height >= s.height-noise {
				s.height = height
				copy(c.position(i), c.trials[p*coords:])
				c.plan(i, d.gradients[p*dim:(p+1)*dim], d.hessians[p*dim*dim:(p+1)*dim*dim], newton)
				excess := s.height - goal.level
				s.settled = s.gain <= max(noise, goal.slack*excess) || s.bend > 0 && s.stride < 0.25 && 4*s.gain < -excess
			} else {
				floats.Scale(0.25, step)
				s.stride *= 0.25
				s.radius, s.rate = s.stride, s.rate/4
				c.eval.scales(c.scale, c.position(i))
			}
			if s.settled || s.stride < 1e-10 {
				continue
			}
			floats.MulTo(c.step, step, c.scale)
			c.space.move(c.trials[kept*coords:(kept+1)*coords], c.position(i), c.step, c.tangent)
			c.active[kept] = i
			kept++
		}
		c.active, c.trials = c.active[:kept], c.trials[:kept*coords]
	}
}

// plan chooses the next step of summit i from the derivatives of c there. It
// leaves the scales in c.scale.
func (c *climber) plan(i int, gradient, hessian []float64, newton bool) {
	dim, s := c.space.dim, &c.summits[i]
	step, slope := c.steps[i*dim:(i+1)*dim], c.slopes[i*dim:(i+1)*dim]
	c.eval.scales(c.scale, c.position(i))
	var turn, steepness float64 // step·(old slope − new slope), and ‖slope‖²
	s.held = false
	var free [maxNewtonDim]bool
	for k, g := range gradient {
		g *= -s.sign * c.scale[k]
		if c.pinned(c.position(i), k, g) {
			g, s.held = 0, true
		} else if newton {
			free[k] = true
		}
		turn += step[k] * (slope[k] - g)
		slope[k], steepness = g, steepness+g*g
	}
	steepness = math.Sqrt(steepness)

	if newton {
		inverse := c.matrix[:dim*dim]
		clear(inverse)
		for k := range dim {
			for l := range dim {
				if free[k] && free[l] {
					inverse[k*dim+l] = s.sign * hessian[k*dim+l] * c.scale[k] * c.scale[l]
				} else if k == l {
					inverse[k*dim+l] = math.Abs(s.height)
				}
			}
		}
		floor := 1e-3*steepness + 1e-12*math.Abs(s.height) + 1e-300
		s.bend = block.MapEigenvalues(inverse, dim, func(e float64) float64 { return 1 / max(math.Abs(e), floor) })
		for k := range step {
			step[k] = floats.Dot(inverse[k*dim:(k+1)*dim], slope)
		}
	} else {
		switch {
		case s.stride == 0:
			s.rate = 1 / max(steepness, math.Abs(s.height), 1e-300)
		case turn > 0:
			s.rate = s.stride * s.stride / turn
		default:
			s.rate *= 4
		}
		floats.ScaleTo(step, s.rate, slope)
	}
	s.gain = floats.Dot(step, slope) / 2
	s.radius = min(1, 2*s.radius)
	if s.stride = math.Sqrt(floats.Dot(step, step)); s.stride > s.radius {
		floats.Scale(s.radius/s.stride, step)
		s.stride = s.radius
	}
}
