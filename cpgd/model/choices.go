package model

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/conic/conic/cpgd/model/internal/estimate"
	"github.com/conic/conic/cpgd/model/internal/spline"
)

// Baseline names the unpenalised background of [Peaks] and [Spots].
type Baseline string

// The kinds of background.
const (
	// AutoBaseline, the zero value, is the richest kind that the data can tell
	// from the peaks.
	AutoBaseline     Baseline = ""
	NoBaseline       Baseline = "none"
	ConstantBaseline Baseline = "constant"
	// LinearBaseline is a straight line, or for an image a bilinear surface.
	LinearBaseline Baseline = "linear"
	// SplineBaseline is a cubic spline with evenly spaced knots.
	SplineBaseline Baseline = "spline"
)

// Choices tells how a problem of [Peaks] or [Spots] was set up, from the options
// or else from the data.
type Choices struct {
	// Sigma and MaxSigma bound the width. They are equal for one fixed width.
	Sigma    float64 `json:"sigma"`
	MaxSigma float64 `json:"max_sigma"`
	// FreeWidth tells that each atom has its own width. Otherwise a width that
	// is not fixed follows x.
	FreeWidth bool `json:"free_width"`
	// Measured tells that the width comes from the data. The atoms that make up
	// one line or source are then reported as one.
	Measured bool `json:"measured"`
	// Lorentzian is the Lorentzian share of the shape.
	Lorentzian float64  `json:"lorentzian"`
	Baseline   Baseline `json:"baseline"`
	// KnotSpacing is the distance between the knots of a spline baseline.
	KnotSpacing float64 `json:"knot_spacing"`
	// Noise is the standard deviation of the noise on the background. It is
	// measured, and otherwise zero, when λ comes from it.
	Noise float64 `json:"noise"`
	// Gain is the growth of the noise's variance with the signal: 1 for counts.
	Gain float64 `json:"gain,omitempty"`
	// Correlation is the factor by which noise that is correlated between
	// samples raises the standard errors. It is zero for white noise.
	Correlation float64 `json:"correlation,omitempty"`
	// Tail is the length, in σ, of an exponential tail of the lines. It is
	// negative if the tail points to lower x.
	Tail float64 `json:"tail,omitempty"`
	// Masked is the number of samples that hold a constant fill, and were given
	// no weight.
	Masked int `json:"masked,omitempty"`
	// Weighted tells that the samples are weighted in the loss.
	Weighted bool `json:"weighted"`
	// Defects is the number of hot and dead pixels or samples, cosmic rays among
	// them, that were given no weight.
	Defects int `json:"defects,omitempty"`
	// Dips warns that the features seem to point down although Signed is off. It
	// is looked for when λ comes from the noise and there is a baseline.
	Dips   bool    `json:"dips,omitempty"`
	Lambda float64 `json:"lambda"`
}

// String lists the choices on one line.
func (c Choices) String() string {
	// Every set-up writes the width and λ, and the first use of fmt is slow beside a small solve.
	parts := []string{"sigma " + strconv.FormatFloat(c.Sigma, 'g', 3, 64)}
	switch {
	case c.FreeWidth:
		parts[0] += fmt.Sprintf(" to %.3g, free", c.MaxSigma)
	case c.MaxSigma > c.Sigma:
		parts[0] += fmt.Sprintf(" to %.3g along x", c.MaxSigma)
	}
	if c.Lorentzian > 0 {
		parts = append(parts, fmt.Sprintf("%.0f%% Lorentzian", 100*c.Lorentzian))
	}
	if c.Tail != 0 {
		parts = append(parts, fmt.Sprintf("tail %.2g sigma", c.Tail))
	}
	baseline := "baseline " + string(c.Baseline)
	if c.Baseline == SplineBaseline {
		baseline += fmt.Sprintf(" (knots %.3g apart)", c.KnotSpacing)
	}
	if parts = append(parts, baseline); c.Noise > 0 {
		parts = append(parts, fmt.Sprintf("noise %.3g", c.Noise))
	}
	if c.Gain > 0 {
		parts = append(parts, fmt.Sprintf("gain %.2g", c.Gain))
	}
	if c.Correlation > 0 {
		parts = append(parts, fmt.Sprintf("correlated (× %.2g)", c.Correlation))
	}
	if c.Weighted {
		parts = append(parts, "weighted")
	}
	if c.Defects > 0 {
		parts = append(parts, fmt.Sprintf("spikes left out: %d", c.Defects))
	}
	if c.Masked > 0 {
		parts = append(parts, fmt.Sprintf("%d filled samples left out", c.Masked))
	}
	if parts = append(parts, "lambda "+strconv.FormatFloat(c.Lambda, 'g', 4, 64)); c.Dips {
		parts = append(parts, "but the features seem to point down: try dips")
	}
	return strings.Join(parts, ", ")
}

// shared holds the options that peaks and spots have in common.
type shared struct {
	sigma, maxSigma, lambda, lambdaRatio float64
	baseline                             Baseline
	knotSpacing                          float64
	signed, dips                         bool
}

func (o shared) validate() error {
	for _, field := range []struct {
		name  string
		value float64
	}{{"the width", o.sigma}, {"the largest width", o.maxSigma}, {"λ", o.lambda}, {"the ratio of λ to λmax", o.lambdaRatio}, {"the knot spacing", o.knotSpacing}} {
		if !(field.value >= 0) || math.IsInf(field.value, 0) {
			return badInput("%s is %g; it must be positive and finite", field.name, field.value)
		}
	}
	switch {
	case o.maxSigma > 0 && (o.sigma == 0 || o.maxSigma < o.sigma):
		return badInput("the widths range from %g to %g; they must be positive and in order", o.sigma, o.maxSigma)
	case o.maxSigma > 1e4*o.sigma:
		return badInput("the widths range from %g to %g, more than a factor of 10,000", o.sigma, o.maxSigma)
	case o.lambda > 0 && o.lambdaRatio > 0:
		return badInput("both λ and its ratio to λmax are given")
	case o.signed && o.dips:
		return badInput("both signs and dips alone are asked for")
	}
	switch o.baseline {
	case AutoBaseline, SplineBaseline:
	case NoBaseline, ConstantBaseline, LinearBaseline:
		if o.knotSpacing > 0 {
			return badInput("a knot spacing needs the spline baseline, not %q", o.baseline)
		}
	default:
		return badInput("the baseline %q is none of %q, %q, %q and %q", o.baseline, NoBaseline, ConstantBaseline, LinearBaseline, SplineBaseline)
	}
	return nil
}

// fromNoise reports whether λ comes from the noise.
func (o shared) fromNoise() bool { return o.lambda == 0 && o.lambdaRatio == 0 }

// mayWeigh reports whether the noise may weight the samples. With a given width
// and no baseline the objective is exactly the plain one.
func (o shared) mayWeigh() bool { return o.fromNoise() && (o.sigma == 0 || o.baseline != NoBaseline) }

// knotWidths is the default spacing of even knots, in σ. Such a spline follows any
// background that is much wider than a peak, and takes little of the peak.
const knotWidths = 30

// knots returns the baseline that the options alone give under sources of the
// given σ, or false for none. A constant would leave nothing of one or two samples.
func (o shared) knots(d *estimate.Data, sigma float64) (knots [2]spline.Knots, exists bool) {
	const perSegment, maxImageSegments = 8, 64
	auto := o.baseline == AutoBaseline
	if o.baseline == NoBaseline || auto && len(d.Values) <= 2 {
		return knots, false
	}
	for k, x := range d.Axes[:d.Dim()] {
		// Around lines narrower than a sample it still needs enough samples.
		span, spacing := x[len(x)-1]-x[0], cmp.Or(o.knotSpacing, knotWidths*max(sigma, 1.2*d.Spacing(estimate.Median(x))))
		segments := int(min(math.Round(span/spacing), float64(len(x)/perSegment)))
		if d.Dim() == 2 {
			segments = min(segments, maxImageSegments)
		}
		switch {
		case o.baseline == SplineBaseline, auto && (segments > 1 || o.knotSpacing > 0):
			knots[k] = spline.Knots{Degree: 3, Segments: segments}
		case o.baseline == LinearBaseline, auto && len(x) >= perSegment && span > 8*sigma:
			knots[k].Degree = 1
		}
	}
	return knots, true
}

// extent describes the samples along an axis.
type extent struct{ span float64 }

// setSurface records the baseline along the longer axis.
func (c *Choices) setSurface(knots [2]spline.Knots, d *estimate.Data) {
	k, x := knots[0], d.Axes[0]
	if len(d.Axes[1]) > len(x) {
		k, x = knots[1], d.Axes[1]
	}
	c.setBaseline(k, extent{x[len(x)-1] - x[0]})
}

// setBaseline records the baseline along an axis.
func (c *Choices) setBaseline(k spline.Knots, e extent) {
	switch k.Degree {
	case 0:
		c.Baseline = ConstantBaseline
	case 1:
		c.Baseline = LinearBaseline
	default:
		c.Baseline, c.KnotSpacing = SplineBaseline, e.span/float64(k.Parts())
	}
}

// checkMagnitude rejects data whose squares would overflow or vanish.
func checkMagnitude(name string, largest float64) error {
	if largest > 1e100 || largest > 0 && largest < 1e-100 {
		return badInput("%s reaches %g; rescale it to between 1e-100 and 1e100", name, largest)
	}
	return nil
}
