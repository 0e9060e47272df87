package datasets

import (
	_ "embed"
	"encoding/csv"
	"image"
	"image/png"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"
)

var (
	//go:embed data/steel.csv
	steelFile string
	//go:embed data/co2.csv
	co2File string
	//go:embed data/breast_cancer.csv
	breastCancerFile string
	//go:embed data/hubble.png
	hubbleFile string
)

// A Series holds samples of y against x, in increasing order of x.
type Series struct {
	X, Y []float64
	// XName and YName label the axes.
	XName, YName string
}

// Labelled holds the examples of a problem with two classes.
type Labelled struct {
	// Features has one row for each example.
	Features *mat.Dense
	// Labels holds the class of each row, +1 or −1.
	Labels []float64
	// Names has one entry for each column of Features.
	Names []string
}

// Steel returns the X-ray fluorescence spectrum of a steel: counts against
// energy in keV, in 2048 channels. Its main lines have a standard deviation
// near 0.08 keV, and lie at 5.411 (Cr Kα), 5.93 (Cr Kβ with Mn Kα), 6.399
// (Fe Kα), 7.058 (Fe Kβ), 7.472 (Ni Kα) and 8.265 keV (Ni Kβ).
//
// The spectrum comes from PyMca, copyright 2004-2018 European Synchrotron
// Radiation Facility, under the MIT licence.
func Steel() Series {
	s := Series{XName: "keV", YName: "counts"}
	for _, row := range bundledRows(steelFile) {
		s.X = append(s.X, must(strconv.ParseFloat(row[0], 64)))
		s.Y = append(s.Y, must(strconv.ParseFloat(row[1], 64)))
	}
	return s
}

// CO2 returns the weekly concentration of carbon dioxide at Mauna Loa, in
// parts per million, from 1958 to 2001. X is the decimal year at the start of
// each sample's day. The 59 weeks without a measurement are left out, so X is
// not evenly spaced.
//
// The record is by Keeling and Whorf (2004), and in the public domain.
func CO2() Series {
	s := Series{XName: "year", YName: "CO2 (ppm)"}
	for _, row := range bundledRows(co2File) {
		if row[1] == "" {
			continue
		}
		day := must(time.Parse("20060102", row[0]))
		daysInYear := time.Date(day.Year(), time.December, 31, 0, 0, 0, 0, time.UTC).YearDay()
		s.X = append(s.X, float64(day.Year())+float64(day.YearDay()-1)/float64(daysInYear))
		s.Y = append(s.Y, must(strconv.ParseFloat(row[1], 64)))
	}
	return s
}

// Hubble returns 256 × 256 pixels of a deep field taken by the Hubble Space
// Telescope, as luminance from 0 to 255, with the top row first. Most of its
// sources are a few pixels wide; the larger galaxies are not point sources.
//
// The picture is by NASA, and in the public domain.
func Hubble() *mat.Dense {
	grey := must(png.Decode(strings.NewReader(hubbleFile))).(*image.Gray)
	pixels := make([]float64, len(grey.Pix))
	for i, v := range grey.Pix {
		pixels[i] = float64(v)
	}
	return mat.NewDense(grey.Rect.Dy(), grey.Rect.Dx(), pixels)
}

// BreastCancer returns the Wisconsin diagnostic data: 30 measurements of the
// cell nuclei in each of 569 samples, labelled +1 for the 212 malignant ones
// and −1 for the 357 benign ones. The features are in their own units, which
// differ by orders of magnitude: standardise them before training.
//
// The data were collected and labelled by Wolberg, Street and Mangasarian, and
// come from the UCI Machine Learning Repository under CC BY 4.0.
func BreastCancer() Labelled {
	var data Labelled
	for _, statistic := range []string{"mean *", "* error", "worst *"} {
		for _, quantity := range []string{
			"radius", "texture", "perimeter", "area", "smoothness",
			"compactness", "concavity", "concave points", "symmetry", "fractal dimension",
		} {
			data.Names = append(data.Names, strings.Replace(statistic, "*", quantity, 1))
		}
	}
	rows := bundledRows(breastCancerFile)
	data.Features = mat.NewDense(len(rows), len(data.Names), nil)
	for i, row := range rows {
		for j := range data.Names {
			data.Features.Set(i, j, must(strconv.ParseFloat(row[j], 64)))
		}
		label := -1.0
		if row[len(data.Names)] == "0" { // The file's code for malignant.
			label = 1
		}
		data.Labels = append(data.Labels, label)
	}
	return data
}

// bundledRows returns the rows below the first line of an embedded table.
func bundledRows(file string) [][]string {
	_, body, _ := strings.Cut(file, "\n")
	return must(csv.NewReader(strings.NewReader(body)).ReadAll())
}

// must is for the embedded files alone, which the tests decode in full.
func must[T any](value T, err error) T {
	if err != nil {
		panic("datasets: damaged embedded file: " + err.Error())
	}
	return value
}
