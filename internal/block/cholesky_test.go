package block

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// random returns a diagonally dominant matrix, as blocks and as a dense one.
func random(m *Matrix, nodes, b int, density float64, rng *rand.Rand) *mat.SymDense {
	m.Reset(nodes, b)
	dense := mat.NewSymDense(nodes*b, nil)
	for i := range nodes {
		for p := range b {
			for q := range p + 1 {
				v := rng.Float64()
				if p == q {
					v += float64(nodes * b)
				}
				m.Diagonal(i)[p*b+q], m.Diagonal(i)[q*b+p] = v, v
				dense.SetSym(i*b+p, i*b+q, v)
			}
		}
		for j := range i {
			if rng.Float64() < density {
				row, column := i, j
				if rng.IntN(2) == 0 {
					row, column = j, i
				}
				entries := m.Add(row, column)
				for k := range entries {
					entries[k] = rng.Float64()
					dense.SetSym(row*b+k/b, column*b+k%b, entries[k])
				}
			}
		}
	}
	return dense
}

func TestSolveAndApplyAgreeWithDenseAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var m Matrix
	var c Cholesky // reused, as its memory must allow
	for trial := range 200 {
		nodes, b := 1+rng.IntN(48), 1+rng.IntN(8)
		dense := random(&m, nodes, b, []float64{0, 0.05, 0.2, 1}[trial%4], rng)
		x, got := make([]float64, nodes*b), make([]float64, nodes*b)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		var product mat.VecDense
		product.MulVec(dense, mat.NewVecDense(len(x), x))
		if m.Apply(got, x); !floats.EqualApprox(got, product.RawVector().Data, 1e-12) {
			t.Fatalf("trial %d: Apply gives %v", trial, got)
		}
		for range 2 { // the second time with the ordering kept
			c.Factor(&m, make([]float64, nodes*b*b))
			if c.Solve(got, product.RawVector().Data); !floats.EqualApprox(got, x, 1e-11) {
				t.Fatalf("trial %d: Solve gives %v, want %v", trial, got, x)
			}
		}
	}
}

func TestInverseDiagonalAgreesWithTheDenseInverse(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	var m Matrix
	var c Cholesky
	for trial := range 60 {
		nodes, b := 1+rng.IntN(30), 1+rng.IntN(5)
		var want mat.Dense
		if err := want.Inverse(random(&m, nodes, b, []float64{0, 0.1, 1}[trial%3], rng)); err != nil {
			t.Fatal(err)
		}
		c.Factor(&m, make([]float64, nodes*b*b))
		for k, got := range c.InverseDiagonal() {
			if row := k / b; math.Abs(got-want.At(row, row-row%b+k%b)) > 1e-13 {
				t.Fatalf("trial %d: entry %d is %g, want %g", trial, k, got, want.At(row, row-row%b+k%b))
			}
		}
	}
}

func TestAChainFillsNothingIn(t *testing.T) {
	var m Matrix
	m.Reset(1000, 1)
	for i := range 999 {
		m.Add(i*7%1000, (i+1)*7%1000)
	}
	var p pattern
	if p.analyse(m.Nodes, m.Pairs, true); len(p.rows) != 999 {
		t.Errorf("%d blocks, want 999", len(p.rows))
	}
}

func TestASingularMatrixStillGivesADescentDirection(t *testing.T) {
	var m Matrix
	m.Reset(3, 1)
	m.Diagonal(0)[0], m.Diagonal(1)[0], m.Add(0, 1)[0] = 1, 1, 1
	var c Cholesky
	c.Factor(&m, make([]float64, 3))
	x, rhs := make([]float64, 3), []float64{1, 2, 3}
	if c.Solve(x, rhs); !(floats.Dot(x, rhs) > 0) || math.IsInf(floats.Norm(x, 2), 0) {
		t.Error(x)
	}
}

func TestMapEigenvaluesSquares(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	for d := 1; d <= 4; d++ {
		var m Matrix
		dense := random(&m, 1, d, 0, rng)
		var square mat.Dense
		square.Mul(dense, dense)
		var eigen mat.EigenSym
		eigen.Factorize(dense, false)
		least := MapEigenvalues(m.Diagonal(0), d, func(e float64) float64 { return e * e })
		if !floats.EqualApprox(m.Diagonal(0), square.RawMatrix().Data, 1e-12) || math.Abs(least-eigen.Values(nil)[0]) > 1e-12 {
			t.Errorf("d = %d: %v, least %g", d, m.Diagonal(0), least)
		}
	}
}

// On a large plane the factor leaves blocks out, and must still precondition.
func TestAPlaneIsCutIntoClusters(t *testing.T) {
	const side = 100
	rng := rand.New(rand.NewPCG(3, 0))
	var m Matrix
	m.Reset(side*side, 1)
	x, rhs, step := make([]float64, m.Nodes), make([]float64, m.Nodes), make([]float64, m.Nodes)
	for i := range m.Nodes {
		m.Diagonal(i)[0], x[i] = 4, rng.NormFloat64()
		for _, j := range []int{i - 1, i - side} {
			if j >= 0 {
				m.Add(i, j)[0] = math.Pow(rng.Float64(), 4)
			}
		}
	}
	var c Cholesky
	if exact := c.Factor(&m, make([]float64, m.Nodes)); exact || len(c.rows) > 10*m.Nodes {
		t.Fatalf("exact: %t, with %d blocks", exact, len(c.rows))
	}
	for range 10 { // x is the error of an iteration towards zero
		m.Apply(rhs, x)
		c.Solve(step, rhs)
		floats.Sub(x, step)
	}
	if size := floats.Norm(x, 2); size > 1e-5 {
		t.Errorf("the error is still %g", size)
	}
}
