package datasets_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/datasets"
	"github.com/conic/conic/internal/reference"
)

// The counts and sums in this file are those of NumPy and tifffile.

func TestRealTables(t *testing.T) {
	for _, c := range []struct {
		file, x, y    string
		rows, leftOut int
		sumX, sumY    float64
	}{
		{"neon.txt", "Wavelength", "Dark Subtracted #1", 1801, 247, 1096736.1300000001, 1290684.0},
		{"lab6.xyw", "", "", 5332, 0, 465793.359, 376422.35},
		{"tide.asc", "", "", 8760, 0, 993449517.5, 12417393.0},
		{"Eckerle4.dat", "2", "1", 35, 0, 15750.0, 2.6533669999999994},
		{"Eckerle4.dat", "", "", 35, 0, 15750.0, 2.6533669999999994},
		{"Lanczos1.dat", "2", "1", 24, 0, 13.8, 14.39706411631018},
		{"Lanczos1.dat", "", "", 24, 0, 13.8, 14.39706411631018},
		{"Lanczos3.dat", "2", "1", 24, 0, 13.8, 14.396900000000002},
		{"Lanczos3.dat", "", "", 24, 0, 13.8, 14.396900000000002},
		{"emitters_truth.csv", "x", "y", 4956, 0, 15874469.389429998, 15992680.09621},
		{"stars_catalogue.csv", "x_catalogue_px", "y_catalogue_px", 18, 0, 9604.652999999998, 6183.274},
		{"neon_lines.csv", "", "", 22, 0, 231.0, 13699.669},
	} {
		t.Run(c.file, func(t *testing.T) {
			table, err := datasets.LoadTable(reference.CheckFile(t, c.file), &datasets.TableOptions{X: c.x, Y: c.y})
			if err != nil {
				t.Fatal(err)
			}
			leftOut := 0
			for _, o := range table.LeftOut {
				leftOut += o.Rows
			}
			if len(table.X) != c.rows || leftOut != c.leftOut || !slices.IsSorted(table.X) {
				t.Errorf("got %d rows and %v, want %d in order and %d left out", len(table.X), table.LeftOut, c.rows, c.leftOut)
			}
			if x, y := floats.Sum(table.X), floats.Sum(table.Y); math.Abs(x/c.sumX-1) > 1e-12 || math.Abs(y/c.sumY-1) > 1e-12 {
				t.Errorf("the sums are %v and %v, want %v and %v", x, y, c.sumX, c.sumY)
			}
		})
	}
}

func TestRealImages(t *testing.T) {
	for _, c := range []struct {
		file                  string
		frames, rows, columns int
		sum, probe            float64 // The probe is row 3, column 50 of the last frame.
	}{
		{"stars.tiff", 1, 768, 1024, 2201320341, 2096},
		{"emitters.tif", 20, 64, 64, 33176473, 127},
	} {
		t.Run(c.file, func(t *testing.T) {
			stack, err := datasets.OpenStack(reference.CheckFile(t, c.file), nil)
			if err != nil {
				t.Fatal(err)
			}
			defer stack.Close()
			frames, err := allFrames(stack)
			if err != nil || len(frames) != c.frames || stack.Len() != c.frames {
				t.Fatalf("got %d of %d frames and %v, want %d", len(frames), stack.Len(), err, c.frames)
			}
			sum := 0.0
			for _, frame := range frames {
				sum += mat.Sum(frame)
			}
			last := frames[c.frames-1]
			if rows, columns := last.Dims(); rows != c.rows || columns != c.columns || sum != c.sum || last.At(3, 50) != c.probe {
				t.Errorf("got %d × %d pixels, sum %v and probe %v, want %+v", rows, columns, sum, last.At(3, 50), c)
			}
		})
	}
}
