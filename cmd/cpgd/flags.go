package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

const usage = `cpgd finds peaks and spots off any grid, and certifies them.

  cpgd peaks [flags] FILE    a table of x and y
  cpgd spots [flags] FILE    an image, a stack of images, or a matrix as text

FILE may be - for standard input. What no flag sets comes from the data.

The model:
  --sigma S | LO:HI      Gaussian standard deviation, in x units or pixels,
                         or a range in which each atom has its own
  --shape NAME           peaks: gaussian, lorentzian, pseudo-voigt, or the
                         Lorentzian share from 0 to 1
  --lambda L             the penalty
  --lambda-ratio R       the penalty as a share of the least that gives no atom
  --baseline KIND        auto, none, constant, linear, spline or spline:SPACING
  --signed               allow negative heights
  --refit=false          keep the penalised heights and positions
  --tol T                the relative duality gap to reach (default 1e-6)

The file:
  --x COLUMN --y COLUMN  peaks: a name, or a number from 1; 0 is the row number
  --separator C          , ; : | tab or space
  --decimal C            . or ,
  --first-line N --last-line N   read only these lines

The output (default: a table with a summary):
  --json                 one object a line, one for each frame
  --csv                  one row for each peak or spot
  --plot FILE            also draw the fit: .html, .png, .svg or .pdf

Height is the maximum over the baseline, and area the integral. In an image x
is the column, y the row, and the first pixel is centred at (0, 0).

Exit status: 0 converged, 1 bad input or failure, 2 usage, 3 stopped early with
the best result printed (as after Ctrl-C).
`

// options holds the command line.
type options struct {
	spots bool
	file  string

	model       model.PeakOptions // the spots take their part of it
	unpenalised bool              // λ is given as zero
	refit       bool
	tolerance   float64

	table     datasets.TableOptions
	json, csv bool
	plot      string
}

func (o *options) parse(args []string) error {
	if len(args) == 0 {
		return errors.New("name a job: peaks or spots")
	}
	switch args[0] {
	case "help", "-h", "-help", "--help":
		return flag.ErrHelp
	case "peaks", "spots":
		o.spots = args[0] == "spots"
	default:
		return fmt.Errorf("%q is no job; use peaks or spots", args[0])
	}
	flags := o.flagSet()
	var files []string
	for args = args[1:]; len(args) > 0; {
		if err := flags.Parse(args); err != nil {
			return err
		}
		if args = flags.Args(); len(args) > 0 {
			files, args = append(files, args[0]), args[1:]
		}
	}
	penalties := 0
	flags.Visit(func(f *flag.Flag) {
		if strings.HasPrefix(f.Name, "lambda") {
			penalties++
		}
	})
	switch {
	case len(files) != 1:
		return fmt.Errorf("name one file, not %d", len(files))
	case o.json && o.csv:
		return errors.New("choose one of --json and --csv")
	case penalties > 1:
		return errors.New("choose one of --lambda and --lambda-ratio")
	}
	if o.file = files[0]; penalties > 0 && o.model.Lambda == 0 && o.model.LambdaRatio == 0 {
		o.unpenalised, o.model.Lambda = true, 1 // any given λ leaves the loss unweighted
	}
	return o.checkPlot()
}

func (o *options) checkPlot() error {
	if o.plot == "" {
		return nil
	}
	if _, err := viz.FormatOf(o.plot); err != nil {
		return err
	}
	input, inputErr := os.Stat(o.file)
	if output, err := os.Stat(o.plot); err == nil && inputErr == nil && os.SameFile(input, output) {
		return fmt.Errorf("--plot would overwrite the input, %s", o.file)
	}
	return nil
}

func (o *options) flagSet() *flag.FlagSet {
	flags := flag.NewFlagSet("cpgd", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Func("sigma", "", o.setSigma)
	flags.Func("lambda", "", func(s string) error { return parseNumber(&o.model.Lambda, s, "λ", true) })
	flags.Func("lambda-ratio", "", func(s string) error { return parseNumber(&o.model.LambdaRatio, s, "the ratio of λ to λmax", true) })
	flags.Func("baseline", "", o.setBaseline)
	flags.BoolVar(&o.model.Signed, "signed", false, "")
	flags.BoolVar(&o.refit, "refit", true, "")
	o.tolerance = 1e-6
	flags.Func("tol", "", func(s string) error {
		if err := parseNumber(&o.tolerance, s, "the tolerance", false); err != nil || o.tolerance < 1 {
			return err
		}
		return errors.New("the tolerance must be below 1")
	})
	if !o.spots {
		flags.Func("shape", "", o.setShape)
		flags.StringVar(&o.table.X, "x", "", "")
		flags.StringVar(&o.table.Y, "y", "", "")
	}
	flags.Func("separator", "", func(s string) error { return parseMark(&o.table.Separator, s) })
	flags.Func("decimal", "", func(s string) error { return parseMark(&o.table.Decimal, s) })
	flags.IntVar(&o.table.FirstLine, "first-line", 0, "")
	flags.IntVar(&o.table.LastLine, "last-line", 0, "")
	flags.BoolVar(&o.json, "json", false, "")
	flags.BoolVar(&o.csv, "csv", false, "")
	flags.StringVar(&o.plot, "plot", "", "")
	return flags
}

func parseNumber(dst *float64, s, name string, zeroAllowed bool) (err error) {
	switch *dst, err = strconv.ParseFloat(s, 64); {
	case err != nil || math.IsNaN(*dst) || math.IsInf(*dst, 0):
		return fmt.Errorf("%s must be a finite number", name)
	case *dst < 0 && zeroAllowed:
		return fmt.Errorf("%s must not be negative", name)
	case *dst <= 0 && !zeroAllowed:
		return fmt.Errorf("%s must be positive", name)
	}
	return nil
}

func parseMark(dst *rune, s string) error {
	switch s {
	case "tab", `\t`:
		s = "\t"
	case "space":
		s = " "
	}
	if *dst, _ = utf8.DecodeRuneInString(s); utf8.RuneCountInString(s) != 1 {
		return errors.New("give one character, tab or space")
	}
	return nil
}

func (o *options) setSigma(s string) error {
	lo, hi, isRange := strings.Cut(s, ":")
	if !isRange {
		hi = lo
	}
	m := &o.model
	if err := parseNumber(&m.Sigma, lo, "the width", false); err != nil {
		return err
	}
	if err := parseNumber(&m.MaxSigma, hi, "the width", false); err != nil || m.Sigma <= m.MaxSigma {
		return err
	}
	return errors.New("the lower width must come first")
}

func (o *options) setShape(s string) error {
	o.model.Shape, o.model.Lorentzian = model.Shape(s), 0
	share, err := strconv.ParseFloat(s, 64)
	switch shape := o.model.Shape; {
	case shape == model.Gaussian || shape == model.Lorentzian || shape == model.PseudoVoigt:
	case s == "auto":
		o.model.Shape = model.AutoShape
	case err == nil && share == 0:
		o.model.Shape = model.Gaussian
	case err == nil && share > 0 && share <= 1:
		o.model.Shape, o.model.Lorentzian = model.PseudoVoigt, share
	default:
		return errors.New("the shape is gaussian, lorentzian, pseudo-voigt, or a share from 0 to 1")
	}
	return nil
}

func (o *options) setBaseline(s string) error {
	name, spacing, spaced := strings.Cut(s, ":")
	o.model.Baseline, o.model.KnotSpacing = model.Baseline(name), 0
	switch kind := o.model.Baseline; {
	case kind == model.SplineBaseline && spaced:
		return parseNumber(&o.model.KnotSpacing, spacing, "the knot spacing", false)
	case s == "auto":
		o.model.Baseline = model.AutoBaseline
	case spaced || kind != model.NoBaseline && kind != model.ConstantBaseline && kind != model.LinearBaseline && kind != model.SplineBaseline:
		return errors.New("the baseline is auto, none, constant, linear, spline or spline:SPACING")
	}
	return nil
}
