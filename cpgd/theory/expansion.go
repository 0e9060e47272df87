package theory

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/cpgd"
)

// Moments are the local moments of a measure, Definition 3.6.
type Moments struct {
	// Clusters has an entry for each atom of the minimizer.
	Clusters []Cluster
	// Stray is the part of the measure in Θ₀, near no atom. Its mass is r̄₀².
	Stray cpgd.Measure
	// W is W_τ(ν) of Appendix D.1, which is close to Ŵ₂(ν, ν*) near ν*. It is
	// taken at α = β = 1, as there.
	W float64
}

// Cluster describes the part of a measure in the neighbourhood Θᵢ of an atom.
type Cluster struct {
	// Particles counts the atoms of the measure in Θᵢ.
	Particles int
	// Mass is r̄ᵢ².
	Mass float64
	// Offset is θ̄ᵢ − θᵢ, the mean of the normal coordinates.
	Offset []float64
	// Bias is bᵢ: the entry of r, then those of θ.
	Bias []float64
	// Covariance is Σᵢ, by rows.
	Covariance [][]float64
}

// Moments returns the local moments of nu, weighted by α, β > 0.
func (l *Local) Moments(nu cpgd.Measure, alpha, beta float64) (Moments, error) {
	if err := cmp.Or(l.check(alpha, beta), positive("α", alpha), positive("β", beta)); err != nil {
		return Moments{}, err
	}
	space := l.problem.Space
	if err := cmp.Or(l.checkOn(nu), positive("Radius", l.Radius)); err != nil {
		return Moments{}, err
	}
	if most := disjointRadius(space, l.atoms); l.Radius > most {
		return Moments{}, invalid("Radius is %g, and none above %g is admissible", l.Radius, most)
	}
	m := Moments{Clusters: make([]Cluster, len(l.atoms))}
	members := make([]cpgd.Measure, len(l.atoms))
	for _, a := range nu {
		switch i := l.neighbourhood(a); {
		case a.Weight == 0:
		case i < 0:
			m.Stray = append(m.Stray, a)
		default:
			members[i] = append(members[i], a)
		}
	}
	m.Stray = m.Stray.Clone()
	squared := m.Stray.Mass()
	for i := range m.Clusters {
		c := l.cluster(i, members[i])
		squared += floats.Dot(c.Bias, c.Bias)
		c.Bias[0] /= alpha
		floats.Scale(1/beta, c.Bias[1:])
		for k, row := range c.Covariance {
			squared += c.Mass * row[k]
			floats.Scale(1/(beta*beta), row)
		}
		m.Clusters[i] = c
	}
	m.W = math.Sqrt(squared)
	return m, nil
}

// cluster returns the moments of the members of Θᵢ, at α = β = 1.
func (l *Local) cluster(i int, members cpgd.Measure) Cluster {
	d, r := l.block()-1, l.radius(i)
	c := Cluster{Particles: len(members), Mass: members.Mass(), Offset: make([]float64, d), Bias: make([]float64, 1+d)}
	for range d {
		c.Covariance = append(c.Covariance, make([]float64, d))
	}
	x := make([]float64, d)
	for _, a := range members {
		l.offset(x, i, a.Position)
		floats.AddScaled(c.Offset, math.Abs(a.Weight)/c.Mass, x)
	}
	for _, a := range members {
		l.offset(x, i, a.Position)
		floats.Sub(x, c.Offset)
		for k, row := range c.Covariance {
			floats.AddScaled(row, math.Abs(a.Weight)/c.Mass*x[k], x)
		}
	}
	c.Bias[0] = (c.Mass - math.Abs(l.atoms[i].Weight)) / (2 * r)
	floats.ScaleTo(c.Bias[1:], c.Mass/r, c.Offset)
	return c
}

// Terms is one expansion, beside the exact value that it approximates.
type Terms struct {
	// Bias comes from the masses and means of the clusters, Variance from their
	// spread, and Stray from the mass in Θ₀.
	Bias, Variance, Stray float64
	Exact                 float64
}

// Sum returns the value of the expansion.
func (t Terms) Sum() float64 { return t.Bias + t.Variance + t.Stray }

// Ratio returns Sum/Exact.
func (t Terms) Ratio() float64 { return t.Sum() / t.Exact }

// String gives the terms on one line.
func (t Terms) String() string {
	return fmt.Sprintf("bias %.4g + variance %.4g + stray %.4g = %.4g, exact %.4g", t.Bias, t.Variance, t.Stray, t.Sum(), t.Exact)
}

// Expansion holds the expansions of Proposition 3.7 at one measure. Below, K, H,
// b and Σ are taken at α = β = 1, and D is diag(α, β, …, β) for each atom.
type Expansion struct {
	// Gap expands J(ν) − J*, and does not depend on α or β:
	//
	//	½ bᵀ(K+H)b + ½ Σ rᵢ² tr(Σᵢ Hᵢ) + ∫_Θ₀ J′_ν* dν.
	Gap Terms
	// Gradient expands ‖g‖², without the paper's factor ½:
	//
	//	bᵀ(K+H)D(K+H)b + β Σ rᵢ² tr(Σᵢ Hᵢ²) + ∫_Θ₀ (4α J′² + β‖∇J′‖²) dν.
	Gradient Terms
	// Printed expands ‖g‖² as the paper prints it, with D² for D, β² for β in
	// the variance, and α for 4α. It is right only at α = β = 1 with no stray
	// mass, and is here for comparison.
	Printed Terms
	// W is W_τ(ν). The errors are of the order of τW² + W³.
	W float64
}

// Expand returns both expansions of Proposition 3.7 at nu, term by term.
func (l *Local) Expand(nu cpgd.Measure, alpha, beta float64) (Expansion, error) {
	if err := l.check(alpha, beta); err != nil {
		return Expansion{}, err
	}
	m, err := l.Moments(nu, 1, 1)
	if err != nil {
		return Expansion{}, err
	}
	e := Expansion{W: m.W}
	if e.Gap.Exact, err = l.problem.Objective(nu); err != nil {
		return Expansion{}, err
	}
	e.Gap.Exact -= l.objective
	if e.Gradient.Exact, err = l.problem.SquaredGradient(nu, alpha, beta); err != nil {
		return Expansion{}, err
	}
	e.Printed.Exact = e.Gradient.Exact
	l.addClusters(&e, m.Clusters, alpha, beta)
	if err := l.addStray(&e, nu, m.Stray, alpha, beta); err != nil {
		return Expansion{}, err
	}
	return e, nil
}

func (l *Local) addClusters(e *Expansion, clusters []Cluster, alpha, beta float64) {
	if len(clusters) == 0 {
		return
	}
	var bias []float64
	for i, c := range clusters {
		bias = append(bias, c.Bias...)
		var once, twice mat.Dense
		once.Mul(mat.NewDense(len(c.Offset), len(c.Offset), slices.Concat(c.Covariance...)), l.local[i])
		twice.Mul(&once, l.local[i])
		mass := math.Abs(l.atoms[i].Weight)
		e.Gap.Variance += mass * once.Trace() / 2
		e.Gradient.Variance += beta * mass * twice.Trace()
	}
	e.Printed.Variance = beta * e.Gradient.Variance
	var force mat.VecDense
	force.MulVec(l.sum, mat.NewVecDense(len(bias), bias))
	for k, step := range l.steps(alpha, beta) {
		f := force.AtVec(k)
		e.Gap.Bias += bias[k] * f / 2
		e.Gradient.Bias += step * f * f
		e.Printed.Bias += step * step * f * f
	}
}

func (l *Local) addStray(e *Expansion, nu, stray cpgd.Measure, alpha, beta float64) error {
	if len(stray) == 0 {
		return nil
	}
	optimal, errOptimal := l.problem.FirstVariation(l.atoms)
	current, errCurrent := l.problem.FirstVariation(nu)
	if err := cmp.Or(errOptimal, errCurrent); err != nil {
		return err
	}
	gradient := make([]float64, l.problem.Space.Coords())
	for _, a := range stray {
		mass, value := math.Abs(a.Weight), felt(l.problem, current, gradient, a)
		dropBlocked(l.problem.Space, gradient, a.Position)
		growth, transport := alpha*value*value, beta*floats.Dot(gradient, gradient)
		e.Gap.Stray += mass * felt(l.problem, optimal, nil, a)
		e.Gradient.Stray += mass * (4*growth + transport)
		e.Printed.Stray += mass * (growth + transport)
	}
	return cmp.Or(optimal.Err(), current.Err())
}

// dropBlocked zeroes the parts of a gradient that press a particle against the
// end of an interval, which ‖g‖² does not count.
func dropBlocked(space cpgd.Space, gradient, theta []float64) {
	k := 0
	for _, f := range space.Factors() {
		if f.Kind == cpgd.KindInterval && (theta[k] == f.Lo && gradient[k] > 0 || theta[k] == f.Hi && gradient[k] < 0) {
			gradient[k] = 0
		}
		k += coords(f)
	}
}
