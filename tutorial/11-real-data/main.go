// Lesson 11 finds the lines of an X-ray spectrum and the sources of a Hubble
// image, chooses λ, refits, and loads a file.
package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/cpgd/model"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/viz"
)

/*
# 11. Real data

Until now we made the data ourselves, so we knew the blur, the noise and the answer. A measurement
comes with none of these, and it sits on a background. In this lesson you analyse a spectrum and an
image, learn which parts of the answer to trust, and load a file of your own. It needs only
[lesson 1](../01-first-spikes/).
*/

/*
## What is this steel made of?

Under X-rays, each element glows at its own few energies, and the detector blurs each of these lines
into a bump. Our spectrum comes from the European Synchrotron Radiation Facility. We model the
counts $y_j$ at the energies $x_j$ as bumps on a smooth baseline $b$, and minimise

$$\frac12 \sum_j w_j \left(y_j - b(x_j) - \sum_i a_i\,e^{-(x_j - t_i)^2 / 2\sigma^2}\right)^2 + \lambda \sum_i a_i$$

over $b$ and over the measure $\sum_i a_i\,\delta_{t_i}$. The baseline is free of the penalty. The
weights $w_j$ discount the noisier samples, which for counts are the larger ones. Given `nil` for
its options, `model.Peaks` takes $\sigma$, the weights, the kind of baseline and $\lambda$ from the
data, and says what it chose.
*/

var ctx = context.Background()

// must stops the cell on an error, to keep the cells short.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var steel = datasets.Steel()
var problem = must(model.Peaks(steel.X, steel.Y, nil))
var result = must(cpgd.Solve(ctx, problem, nil))

// lines are the tabulated energies, in keV. Mn Kα hides under Cr Kβ.
var lines = []struct {
	name   string
	energy float64
}{{"Cr Kα", 5.411}, {"Cr Kβ", 5.93}, {"Fe Kα", 6.399}, {"Fe Kβ", 7.058}, {"Ni Kα", 7.472}, {"Ni Kβ", 8.265}}

// nearest returns the peak of ν that is closest to an energy.
func nearest(nu cpgd.Measure, energy float64) model.Peak {
	return slices.MinFunc(problem.Peaks(nu), func(a, b model.Peak) int {
		return cmp.Compare(math.Abs(a.X-energy), math.Abs(b.X-energy))
	})
}

func identify() {
	fmt.Println(problem.Chosen)
	fmt.Printf("%v; they make %d peaks\n", result, len(problem.Peaks(result.Measure)))
	fmt.Println("         table    found    height")
	for _, line := range lines {
		peak := nearest(result.Measure, line.energy)
		fmt.Printf("%s: %7.3f %8.3f %9.0f\n", line.name, line.energy, peak.X, peak.Height)
	}
	viz.Show(viz.Fit(problem, result).Labels("energy (keV)", "counts").LogY().XRange(2, 14))
}

/*
Iron, chromium and nickel: a stainless steel. The six main lines are found to within a small part of
their width. There are more *atoms* than *peaks*, because a real line is not quite a Gaussian, and
the solver builds its shape from several atoms. `problem.Peaks` puts those together again. Look
also at the baseline near 10 keV. Atoms cost and the baseline is free, so it climbs under the strong
lines, and being stiff it swings too low after them. The refit, further down, undoes that.

## Are the small peaks real?

The certificate cannot say. It proves that these atoms minimise the objective, and knows nothing of
whether the objective describes the detector. Physics can, though. A silicon detector sometimes
loses 1.74 keV of a photon's energy, which gives a strong line an *escape peak* that far below it.
And two photons that arrive together are counted as one, which gives a *sum peak*. We told the
solver none of this, so it makes a fair test.
*/

func explain() {
	figure := viz.Certificate(problem, result)
	fmt.Println("            expected    found   height")
	for _, artefact := range []struct {
		name   string
		energy float64
	}{{"Cr escape", 5.411 - 1.74}, {"Fe escape", 6.399 - 1.74}, {"Fe + Cr", 6.399 + 5.411}, {"Fe + Fe", 2 * 6.399}} {
		peak := nearest(result.Measure, artefact.energy)
		fmt.Printf("%-10s %9.3f %8.3f %8.0f\n", artefact.name+":", artefact.energy, peak.X, peak.Height)
		figure.Add(viz.VLine("escape and sum peaks", artefact.energy).Colored(viz.Blue))
	}
	viz.Show(figure.Labels("energy (keV)", "η"))
}

/*
All four are there, although they are hundreds of times weaker than the iron line. The certificate
stays at or below 1 and touches it at each atom, as Proposition 3.1 demands. Where it runs *along*
the level 1, a row of atoms is paving a feature that is wider than the model's bump. Where it dives
far below $-1$, the fit lies above the data, and only a negative atom could help. Both mark places
where the model is imperfect.

## How should we choose λ?

An atom appears where the bump's correlation with the residual exceeds $\lambda$. At the right end
of the spectrum there are no lines, so $\eta$ there is that correlation for pure noise, over
$\lambda$. The default puts $\lambda$ just above what noise can reach, which is why $\eta$ stays
under 1 there. At the other extreme is $\lambda_{\max}$, from which on the answer is empty. `Path`
shows all that lies between, and below.
*/

func choose() {
	lambdas := floats.LogSpan(make([]float64, 25), 0.9*must(problem.LambdaMax()), problem.Lambda/30)
	results := must(cpgd.Path(ctx, problem, lambdas, nil))
	names := []string{"strict:", "default:", "loose:"}
	for i, r := range []*cpgd.Result{results[4], result, results[24]} {
		empty := 0
		for _, atom := range r.Measure {
			if atom.Position[0] > 18 {
				empty++
			}
		}
		fmt.Printf("%-8s λ = %.4g gives %d atoms, %d of them above 18 keV\n", names[i], r.Lambda, len(r.Measure), empty)
	}
	viz.Show(viz.Path(problem, results).Add(viz.VLine("default λ", problem.Lambda)).Labels("λ", "energy (keV)"))
}

/*
Read it from right to left. The strong lines enter first, and stay where they are as $\lambda$
falls: a row of dots that runs level across the figure is a line that does not hang on our choice. To
the left of the default, atoms spread over the empty end of the spectrum, where they fit noise. If
you want only the main lines, ask for a share of $\lambda_{\max}$, as in
`&model.PeakOptions{LambdaRatio: 0.01}`.

## Can we trust the heights?

Not yet. The penalty that removes the false atoms also shrinks the true ones, and weak lines lose
the largest share. The cure is to use $\lambda$ only to *select* the atoms, and then to fit their
heights and positions again without it. `problem.Refit` does so. We compare the areas of the lines, which
are what a chemist turns into concentrations, at the default $\lambda$ and at twenty times that.
*/

func refit() {
	strict := must(cpgd.Path(ctx, problem, []float64{20 * problem.Lambda}, nil))[0].Measure
	strictRefitted := must(problem.Refit(ctx, strict))
	refitted := must(problem.Refit(ctx, result.Measure))

	var names []string
	var places, before, after []float64
	fmt.Println("areas:  at 20 λ   refitted      at λ   refitted")
	for i, line := range lines {
		area := func(nu cpgd.Measure) float64 { return nearest(nu, line.energy).Area }
		fmt.Printf("%s: %8.0f %10.0f %9.0f %10.0f\n",
			line.name, area(strict), area(strictRefitted), area(result.Measure), area(refitted))
		names, places = append(names, line.name), append(places, float64(i))
		before, after = append(before, area(strict)/area(refitted)), append(after, area(strictRefitted)/area(refitted))
	}
	viz.Show(viz.Plot(viz.HLine("", 1),
		viz.Points("at 20 λ", places, before).Marked(viz.Ring).Width(9),
		viz.Points("at 20 λ, refitted", places, after).Width(9),
	).XTicks(places, names...).Labels("", "area / refitted area at λ"))
}

/*
Before the refit, the areas depend on $\lambda$, and the weakest line suffers most. After it, the
two choices of $\lambda$ nearly agree. What differs still is due to atoms that the strict $\lambda$
did not select, since a refit adds none. Report refitted values; the `cpgd` command does so by
default.

## Does it work on an image?

`model.Spots` is the same model with round bumps in the plane. We give it $256 \times 256$ pixels of
a deep field taken by the Hubble Space Telescope (NASA).
*/

func survey() {
	sky := must(model.Spots(datasets.Hubble(), nil))
	found := must(cpgd.Solve(ctx, sky, nil))
	spots := sky.Spots(found.Measure)
	largest := slices.MaxFunc(spots, func(a, b model.Spot) int { return cmp.Compare(a.Atoms, b.Atoms) })
	fmt.Println(sky.Chosen)
	fmt.Printf("%v; they make %d spots\n", found, len(spots))
	fmt.Printf("most atoms in one spot: %d, at x = %.0f, y = %.0f\n", largest.Atoms, largest.X, largest.Y)
	viz.Show(viz.Fit(sky, found))
}

/*
Each ring is a spot; $x$ is the column, $y$ is the row, and the first pixel is centred at $(0, 0)$.
A galaxy is no point, so it takes many atoms, which are reported as one spot. The fit looks like the
data without the grain. The residual is slightly red at the sources: that is the shrinkage again.

## How faint a source would we find?

This image has no answer key, so we do as astronomers do. We plant sources of known heights at known
places, run the same analysis, and see which come back.
*/

func plant() {
	image := datasets.Hubble()
	chosen := must(model.Spots(image, nil)).Chosen
	// Source i of 144 lies on a 12 × 12 grid, and its height is heights[i%8] times the noise.
	heights := []float64{1, 2, 3, 4, 6, 8, 12, 16}
	place := func(i int) (x, y float64) { return 12.3 + 21*float64(i%12), 12.6 + 21*float64(i/12) }
	for i := range 144 {
		x, y := place(i)
		for row := int(y) - 5; row <= int(y)+5; row++ {
			for column := int(x) - 5; column <= int(x)+5; column++ {
				z := math.Hypot(float64(column)-x, float64(row)-y) / chosen.Sigma
				image.Set(row, column, image.At(row, column)+heights[i%8]*chosen.Noise*math.Exp(-z*z/2))
			}
		}
	}
	sky := must(model.Spots(image, nil))
	spots := sky.Spots(must(cpgd.Solve(ctx, sky, nil)).Measure)
	shares := make([]float64, 8)
	for i := range 144 {
		x, y := place(i)
		if slices.ContainsFunc(spots, func(spot model.Spot) bool { return math.Hypot(spot.X-x, spot.Y-y) < 1 }) {
			shares[i%8] += 1.0 / 18
		}
	}
	fmt.Printf("share found within a pixel: %.2f\n", shares)
	viz.Show(viz.Plot(viz.Line("", heights, shares).Marked(viz.Dot)).Labels("height / noise", "share found").YRange(0, 1.05))
}

/*
Sources that are level with the noise are lost, and most of those well above it are found. The rise
between is the survey's detection limit, and $\lambda$ sets where it lies. A bright source can still
be missed, when it falls on a galaxy and is counted as a part of it.

## How do I load my own file?

`datasets.LoadTable` reads a table as an instrument or a spreadsheet wrote it. To have one, we write
a deliberately awkward file with three bumps: a title, semicolons, decimal commas and a missing
value. For your own, keep the lines from `LoadTable` on, and change the path and the column names.
*/

func load() {
	x, y, truth, err := datasets.NoisyLine(200, 3, 3, 0.03, 2)
	if err != nil {
		panic(err)
	}
	slices.SortFunc(truth, func(a, b cpgd.Atom) int { return cmp.Compare(a.Position[0], b.Position[0]) })
	for i, bump := range truth {
		fmt.Printf("true %d: height %.2f at %.1f\n", i+1, bump.Weight, bump.Position[0])
	}
	text := "Sample 7, second run\nChannel;Temperature;Signal\n"
	for j := range x {
		text += strings.ReplaceAll(fmt.Sprintf("%g;21.5;%.4f\n", x[j], y[j]), ".", ",")
	}
	folder := must(os.MkdirTemp("", "lesson"))
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "export.csv")
	if err := os.WriteFile(path, []byte(text+"200;21,5;NA\n"), 0o600); err != nil {
		panic(err)
	}

	table := must(datasets.LoadTable(path, &datasets.TableOptions{X: "channel", Y: "signal"}))
	fmt.Println(strings.Join(table.Notes, "\n"))
	mine := must(model.Peaks(table.X, table.Y, nil))
	nu := must(mine.Refit(ctx, must(cpgd.Solve(ctx, mine, nil)).Measure))
	peaks := mine.Peaks(nu)
	fmt.Println("peaks found:", len(peaks))
	for i, peak := range peaks {
		fmt.Printf("peak %d: height %.2f at %.1f\n", i+1, peak.Height, peak.X)
	}
	viz.Show(viz.Fit(mine, nu).Labels(table.XName, table.YName))
}

/*
The notes say what the reader left out, and the residual is plain noise, which is what a good fit
looks like. For an image, pass `datasets.LoadImage(path, nil)` to `model.Spots`.
[The manual](../../docs/files.md) lists the formats. From a terminal, `go run ./cmd/cpgd peaks FILE`
does all of this in one line.

## Try it

1. Fit the steel with `&model.PeakOptions{Sigma: 0.04}`, about half the true width, and then with
   `0.16`. Which mistake costs more atoms, and which leaves the larger residual?
2. Fit it with `Baseline: model.NoBaseline`. What do the atoms do about the background?
3. Cut out a galaxy with `datasets.Hubble().Slice(64, 128, 192, 256)`, and give each atom its own
   width, by `&model.SpotOptions{Sigma: 0.8, MaxSigma: 5}`. How many atoms does that save?
*/

func main() {
	identify()
	explain()
	choose()
	refit()
	survey()
	plant()
	load()
}
