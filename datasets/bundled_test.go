package datasets

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestSteel(t *testing.T) {
	s := Steel()
	if len(s.X) != 2048 || len(s.Y) != 2048 {
		t.Fatalf("got %d energies and %d counts, want 2048", len(s.X), len(s.Y))
	}
	for channel, x := range s.X {
		if want := -0.00612446976449 + 0.0119281593146*float64(channel); math.Abs(x-want) > 1e-10 {
			t.Fatalf("channel %d is at %v keV, want %v", channel, x, want)
		}
	}
	if tallest := s.X[floats.MaxIdx(s.Y)]; math.Abs(tallest-6.399) > 0.02 {
		t.Errorf("the tallest channel is at %v keV, want Fe Kα", tallest)
	}
}

func TestCO2(t *testing.T) {
	s := CO2()
	if want := 2284 - 59; len(s.X) != want || len(s.Y) != want || !slices.IsSorted(s.X) {
		t.Fatalf("got %d dates and %d values, want %d in order", len(s.X), len(s.Y), want)
	}
	// 29 March 1958 and 29 December 2001.
	last := len(s.X) - 1
	got := []float64{s.X[0], s.Y[0], s.X[last], s.Y[last]}
	if want := []float64{1958 + 87.0/365, 316.1, 2001 + 362.0/365, 371.5}; !floats.EqualApprox(got, want, 1e-13) {
		t.Errorf("the ends are %v, want %v", got, want)
	}
}

func TestHubble(t *testing.T) {
	m := Hubble()
	// The sum and the maximum are those that Pillow reads.
	if rows, columns := m.Dims(); rows != 256 || columns != 256 || mat.Sum(m) != 1148874 || mat.Max(m) != 248 {
		t.Errorf("got %d × %d pixels of sum %v and maximum %v", rows, columns, mat.Sum(m), mat.Max(m))
	}
}

func TestBreastCancer(t *testing.T) {
	d := BreastCancer()
	if rows, columns := d.Features.Dims(); rows != 569 || columns != 30 || len(d.Labels) != 569 || len(d.Names) != 30 {
		t.Fatalf("got %d × %d features, %d labels and %d names", rows, columns, len(d.Labels), len(d.Names))
	}
	if sum := floats.Sum(d.Labels); sum != 212-357 {
		t.Errorf("the labels sum to %v, want 212 malignant less 357 benign", sum)
	}
	for name, want := range map[string]float64{"mean radius": 17.99, "area error": 153.4, "worst fractal dimension": 0.1189} {
		if got := d.Features.At(0, slices.Index(d.Names, name)); got != want {
			t.Errorf("the first %s is %v, want %v", name, got, want)
		}
	}
}

func TestBundledDataAreFreshCopies(t *testing.T) {
	Steel().Y[1] = -1
	Hubble().Set(0, 0, -1)
	if Steel().Y[1] < 0 || Hubble().At(0, 0) < 0 {
		t.Error("a change to one result shows in the next")
	}
}
