package cpgd_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/conic/conic/cpgd"
	"github.com/conic/conic/datasets"
	"github.com/conic/conic/internal/reference"
)

// These tests solve real problems with dictionaries of the user's own.

func checkTable(t *testing.T, name string, options *datasets.TableOptions) *datasets.Table {
	t.Helper()
	return ok(datasets.LoadTable(reference.CheckFile(t, name), options))
}

// curves is the problem of fitting y by the given curves, with no Jacobian.
func curves(table *datasets.Table, space cpgd.Space, curve func(x float64, theta []float64) float64) *cpgd.Problem {
	phi := cpgd.NewDictionary(len(table.X), func(dst, theta []float64) {
		for j, x := range table.X {
			dst[j] = curve(x, theta)
		}
	}, nil)
	return &cpgd.Problem{Space: space, Phi: phi, Loss: cpgd.SquareLoss{Y: table.Y}}
}

func TestLanczosRates(t *testing.T) {
	p := curves(checkTable(t, "Lanczos1.dat", &datasets.TableOptions{X: "2", Y: "1"}), cpgd.Interval(0, 10), func(x float64, theta []float64) float64 {
		return math.Exp(-theta[0] * x)
	})
	// All these atoms have the same first entry, so the penalty hardly tells
	// them apart, and only a small one leaves the slowest.
	nu := ok(cpgd.Refit(context.Background(), p, solved(t, withRatio(p, 1e-6), &cpgd.Settings{Tolerance: 1e-6}).Measure))
	if t.Log(nu); len(nu) != 3 {
		t.Fatal(nu)
	}
	for i, rate := range []float64{1, 3, 5} {
		near(t, "rate", nu[i].Position[0], rate, 1e-4*rate)
	}
}

func TestEckerleCentreAndWidth(t *testing.T) {
	p := curves(checkTable(t, "Eckerle4.dat", &datasets.TableOptions{X: "2", Y: "1"}), cpgd.Box([]float64{400, 1}, []float64{500, 20}), func(x float64, theta []float64) float64 {
		u := (x - theta[0]) / theta[1]
		return math.Exp(-u*u/2) / math.Sqrt(theta[1])
	})
	nu := ok(cpgd.Refit(context.Background(), p, solved(t, withRatio(p, 0.2), nil).Measure))
	if len(nu) != 1 {
		t.Fatal(nu)
	}
	t.Log(nu[0].Position)
	near(t, "centre", nu[0].Position[0]/451.54121844, 1, 1e-5)
	near(t, "width", nu[0].Position[1]/4.0888321754, 1, 1e-5)
}

func TestTidalPeriods(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	table := checkTable(t, "tide.asc", nil)
	middle := table.X[len(table.X)/2]
	p := curves(table, cpgd.Product(cpgd.Interval(0.85, 2.1), cpgd.Torus(1)), func(day float64, theta []float64) float64 {
		return math.Cos(2*math.Pi*theta[0]*(day-middle) + theta[1])
	})
	p.Baseline = cpgd.Polynomial(table.X, 3)
	r := solved(t, withRatio(p, 0.1), &cpgd.Settings{Tolerance: 1e-6})
	nu := ok(cpgd.Refit(context.Background(), p, r.Measure))
	t.Log(r, r.Rounds, r.Steps)
	for _, hours := range []float64{12.4206, 23.9345, 25.8193, 12, 24.0659, 12.6583} {
		i := slices.IndexFunc(nu, func(a cpgd.Atom) bool { return math.Abs(24/a.Position[0]-hours) <= 0.01 })
		if i < 0 {
			t.Errorf("no period within 0.01 of %g h in\n%v", hours, nu)
			continue
		}
		t.Log(24/nu[i].Position[0] - hours)
	}
}
