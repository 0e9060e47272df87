package model

import (
	"fmt"
	"math"

	"github.com/conic/conic/cpgd/model/internal/estimate"
)

// assess fills in the goodness of fit and the warnings of a report, from the quality
// of the fit with the given features.
func (a *analysis) assess(report *Report, quality *estimate.Result, features []feature) {
	const (
		poor       = 1.3  // a reduced χ² that matters, if it is significant too
		cluttered  = 0.25 // the share of the sources that are amid a poor fit
		correlated = 2    // the factor on the standard errors
		mismatch   = 0.02 // of the width
		supple     = 6    // inner knots
	)
	report.Warnings = []string{}
	warn := func(format string, args ...any) {
		report.Warnings = append(report.Warnings, fmt.Sprintf(format, args...))
	}
	if quality.Freedom < 1 {
		if len(features) > 0 {
			warn("%d samples cannot determine %d unknowns, so other atoms fit as well", len(a.data.Values), max(len(features)*(1+a.data.Dim()), len(a.data.Values)-int(quality.Freedom)))
		}
		return
	}
	if report.ChiSquare = quality.ChiSquare; a.known {
		report.ChiSquare = quality.KnownChiSquare
	}
	if a.chosen.Masked > 0 {
		warn("%d samples hold a constant fill, and were left out", a.chosen.Masked)
	}
	if a.chosen.Defects > 0 {
		warn("%s left out: spikes are too narrow to be %s", samplesAre(a.chosen.Defects), a.noun)
	}
	if quality.Saturated > 0 {
		warn("%s saturated, so the heights and areas there are uncertain", samplesAre(quality.Saturated))
	}
	fit := quality
	if a.fit != nil {
		fit = a.fit
	}
	if fit.Inverted && a.dips {
		warn("the features seem to point up, although dips alone are asked for")
	} else if fit.Inverted {
		warn("the features seem to point down: look for dips")
	}
	if !a.image && !fit.Inverted && len(features) == 0 && len(fit.Knots[0].Inner) >= supple {
		warn("the baseline has taken up every hump: if those are broad bands, ask for a linear one")
	}
	if fit.Humped && len(features) > 0 {
		warn("these %s may be humps of the background, which alone would fit too", a.noun)
	}
	if a.fit != nil && !a.chosen.Measured && !a.chosen.FreeWidth && len(fit.Sources) > 0 {
		sigma := fit.Widths.At(fit.Sources[0].X)
		if off := math.Abs(math.Log(sigma / a.sigma)); off > mismatch && off > 4*fit.WidthError {
			warn("the given width does not fit: the %s have σ = %.3g, so one may come as several, or several as one", a.noun, sigma)
		}
	}
	switch {
	case a.image && fit.Extended():
		warn("the picture is not made of points of one shape: a spot may be a part of a larger source, and its area is rough")
	case report.ChiSquare > max(poor, 1+5*math.Sqrt(2/quality.Freedom)*quality.Correlation):
		warn("the residual is not noise (reduced χ² %.3g): the model does not describe these data, and weak %s may be missing or false", report.ChiSquare, a.noun)
	case quality.Cluttered > cluttered:
		warn("the residual is not noise around %.0f%% of the %s: their shape or the background is not the model's, and weak ones may be missing or false", 100*quality.Cluttered, a.noun)
	}
	if fit.Correlation > correlated || fit.Ambiguous {
		warn("%s and noise cannot be told apart below %.2g times the noise of a sample: the noise is correlated, or is a crowd of faint %s", a.noun, fit.Limit, a.noun)
	}
}

func samplesAre(n int) string {
	if n == 1 {
		return "1 sample is"
	}
	return fmt.Sprintf("%d samples are", n)
}
