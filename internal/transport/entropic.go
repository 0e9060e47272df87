package transport

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Tradeoff describes a measure ν on the rows of a problem.
type Tradeoff struct {
	// Distance bounds the bounded-Lipschitz distance from ν to the columns.
	Distance float64
	// Entropy is the relative entropy of ν to the rows.
	Entropy float64
}

// At returns Distance + Entropy/τ.
func (t Tradeoff) At(tau float64) float64 {
	if t.Entropy == 0 {
		return t.Distance
	}
	return t.Distance + t.Entropy/tau
}

// MirrorRate returns the tradeoff that is least at τ ≥ 0, and a lower bound of
// that least value. The masses should sum to about 1.
//
// With p the rows and a the columns, the dual problem is to maximise
//
//	Σ aⱼ cⱼ − Σ pᵢ (exp(τ fᵢ) − 1)/τ
//
// subject to fᵢ ≥ cⱼ − (1 − s) dᵢⱼ, fᵢ ≥ −s, cⱼ ≤ s and s ≤ 1. A primal-dual
// interior-point method solves it. Each fᵢ is eliminated from the Newton
// system, so that a step is linear in the rows. The multipliers are a transport
// plan, from which the tradeoff is read.
func MirrorRate(p Problem, tau float64) (best Tradeoff, lower float64) {
	q := newEntropic(p, tau)
	best.Distance = floats.Sum(p.Rows) + floats.Sum(p.Columns)
	for range 300 {
		for _, t := range q.tradeoffs() {
			if t.At(tau) < best.At(tau) {
				best = t
			}
		}
		lower = max(lower, q.dualValue())
		if best.At(tau)-lower <= 1e-11*lower+1e-15 || !q.step() {
			break
		}
	}
	return best, lower
}

// constraint is slack = fᵢ + coupling·s − c[column] + constant ≥ 0. A column of
// -1 leaves c out, and the constraints of no row leave fᵢ out.
type constraint struct {
	column            int
	coupling          float64
	slack, multiplier float64
	// The Newton direction, and the change in slack·multiplier that it aims at.
	slackStep, multiplierStep, aim float64
}

// along returns the change of the slack when y = (c, s) changes, at fixed f.
func (k *constraint) along(y []float64) float64 {
	change := k.coupling * y[len(y)-1]
	if k.column >= 0 {
		change -= y[k.column]
	}
	return change
}

// addTo adds the gradient of the slack in y, times weight, to dst.
func (k *constraint) addTo(dst []float64, weight float64) {
	dst[len(dst)-1] += weight * k.coupling
	if k.column >= 0 {
		dst[k.column] -= weight
	}
}

func (k *constraint) stiffness() float64 { return k.multiplier / k.slack }

type entropic struct {
	Problem
	tau    float64
	y      []float64 // c, then s
	f      []float64
	all    []constraint
	ofRow  [][]constraint // parts of all; the first of each is fᵢ ≥ −s
	ofNone []constraint   // the rest

	nu           []float64 // the sum of each row's multipliers
	yStep, fStep []float64
	factor       mat.Cholesky
}

func newEntropic(p Problem, tau float64) *entropic {
	n, m := len(p.Rows), len(p.Columns)
	q := &entropic{
		Problem: p, tau: tau, y: make([]float64, m+1), f: make([]float64, n), nu: make([]float64, n),
		yStep: make([]float64, m+1), fStep: make([]float64, n),
		all: make([]constraint, 0, (n+1)*(m+1)), ofRow: make([][]constraint, n),
	}
	// Start at c = 0, s = f = ½, with every slack·multiplier the same.
	q.y[m] = 0.5
	add := func(column int, coupling, slack float64) {
		q.all = append(q.all, constraint{column: column, coupling: coupling, slack: slack, multiplier: 1 / slack / float64(cap(q.all))})
	}
	for i := range n {
		first := len(q.all)
		q.f[i] = 0.5
		add(-1, 1, 1)
		for j, d := range p.from(i) {
			if !math.IsInf(d, 1) {
				add(j, -d, 0.5+0.5*d)
			}
		}
		q.ofRow[i] = q.all[first:]
	}
	first := len(q.all)
	for j := range m {
		add(j, 1, 0.5)
	}
	add(-1, -1, 0.5)
	q.ofNone = q.all[first:]
	q.sumRows()
	return q
}

func (q *entropic) sumRows() {
	for i, row := range q.ofRow {
		q.nu[i] = 0
		for k := range row {
			q.nu[i] += row[k].multiplier
		}
	}
}

// tradeoffs reads two measures from the multipliers: their sums, and the rows
// themselves, which serve when τ is too small to divide by.
func (q *entropic) tradeoffs() [2]Tradeoff {
	var cost, unmoved, entropy, deviation float64
	sent := make([]float64, len(q.Columns))
	for i, row := range q.ofRow {
		unmoved += row[0].multiplier
		for _, k := range row[1:] {
			cost -= k.coupling * k.multiplier
			sent[k.column] += k.multiplier
		}
		entropy += Entropy(q.nu[i], q.Rows[i])
		deviation += math.Abs(q.nu[i] - q.Rows[i])
	}
	unmoved += floats.Distance(sent, q.Columns, 1)
	return [2]Tradeoff{{max(cost, unmoved), entropy}, {max(cost, unmoved+deviation), 0}}
}

// Entropy returns a log(a/b) − a + b for a ≥ 0 and b > 0, also when the terms
// nearly cancel.
func Entropy(a, b float64) float64 {
	switch x := (a - b) / b; {
	case a == 0:
		return b
	case math.Abs(x) < 1e-3:
		return b * x * x * (1./2 - x*(1./6-x*(1./12-x*(1./20-x/30))))
	case math.Abs(x) < 0.5:
		return a*math.Log1p(x) - (a - b)
	}
	return a*(math.Log(a)-math.Log(b)) - a + b
}

// dualValue returns the dual objective at y, with the least feasible f.
func (q *entropic) dualValue() (value float64) {
	s := min(1, q.y[len(q.Columns)])
	for j, a := range q.Columns {
		value += a * min(s, q.y[j])
	}
	for i, row := range q.ofRow {
		f := -s
		for _, k := range row[1:] {
			f = max(f, min(s, q.y[k.column])+(1-s)*k.coupling)
		}
		if q.tau*math.Abs(f) > 1e-17 {
			f = math.Expm1(q.tau*f) / q.tau
		}
		value -= q.Rows[i] * f
	}
	return value
}

// step takes one predictor-corrector step of Mehrotra's method, and reports
// whether it could.
func (q *entropic) step() bool {
	var current, predicted float64
	for i := range q.all {
		k := &q.all[i]
		k.aim = -k.slack * k.multiplier
		current -= k.aim
	}
	if !(current > 1e-20) || !q.factorize() {
		return false
	}
	length := min(1, q.direction())
	for _, k := range q.all {
		predicted += (k.slack + length*k.slackStep) * (k.multiplier + length*k.multiplierStep)
	}
	centre := max(0.01, math.Pow(predicted/current, 2)) * current / float64(len(q.all))
	for i := range q.all {
		k := &q.all[i]
		k.aim += centre - length*k.slackStep*k.multiplierStep
	}
	if length = min(1, 0.9*q.direction()); !(length > 0) {
		return false
	}
	floats.AddScaled(q.y, length, q.yStep)
	floats.AddScaled(q.f, length, q.fStep)
	for i := range q.all {
		k := &q.all[i]
		k.slack += length * k.slackStep
		k.multiplier += length * k.multiplierStep
	}
	q.sumRows()
	return true
}

// factorize forms the Newton matrix in y. Eliminating fᵢ leaves the covariance
// of its constraints' gradients, weighted by their stiffness, along with a zero
// gradient of weight τνᵢ. Summed over pairs, that has no cancellation.
func (q *entropic) factorize() bool {
	size := len(q.y)
	upper := make([]float64, size*size)
	s := size - 1
	// couple adds weight·ggᵀ, where g = e(j) − e(l) + slope·e(s) and j < l.
	couple := func(j, l int, slope, weight float64) {
		upper[s*size+s] += weight * slope * slope
		if l >= 0 {
			upper[l*size+l] += weight
			upper[l*size+s] -= weight * slope
		}
		if j >= 0 {
			upper[j*size+j] += weight
			upper[j*size+s] += weight * slope
			upper[j*size+l] -= weight
		}
	}
	var stiffness []float64
	for i, row := range q.ofRow {
		stiffness = stiffness[:0]
		for k := range row {
			stiffness = append(stiffness, row[k].stiffness())
		}
		own := q.tau * q.nu[i]
		total := own + floats.Sum(stiffness)
		for b := range row {
			share := stiffness[b] / total
			couple(-1, row[b].column, row[b].coupling, own*share)
			for a := range b {
				couple(row[a].column, row[b].column, row[b].coupling-row[a].coupling, stiffness[a]*share)
			}
		}
	}
	for _, k := range q.ofNone {
		couple(-1, k.column, k.coupling, k.stiffness())
	}
	for _, ridge := range []float64{0, 1e-14, 1e-11, 1e-8} {
		for j := range size {
			upper[j*size+j] *= 1 + ridge
		}
		if q.factor.Factorize(mat.NewSymDense(size, upper)) {
			return true
		}
	}
	return false
}

// direction solves the Newton system for the aims, and returns the longest step
// that keeps slacks and multipliers positive. The condition νᵢ = pᵢ exp(τ fᵢ) is
// linearised as τ fᵢ = log(νᵢ/pᵢ), which cannot overflow.
func (q *entropic) direction() float64 {
	rhs := append(append([]float64(nil), q.Columns...), 0)
	for i, row := range q.ofRow {
		total := q.tau * q.nu[i]
		drift := q.nu[i] * (math.Log(q.nu[i]/q.Rows[i]) - q.tau*q.f[i])
		for k := range row {
			total += row[k].stiffness()
			drift += row[k].aim / row[k].slack
		}
		q.fStep[i] = drift / total // so far, for y fixed
		for j := range row {
			k := &row[j]
			k.addTo(rhs, k.multiplier+k.aim/k.slack-k.stiffness()*q.fStep[i])
		}
	}
	for _, k := range q.ofNone {
		k.addTo(rhs, k.multiplier+k.aim/k.slack)
	}
	// Ill conditioning is the rule near the end, and the duality gap judges the result.
	_ = q.factor.SolveVecTo(mat.NewVecDense(len(rhs), q.yStep), mat.NewVecDense(len(rhs), rhs))

	var shrinkage float64
	finish := func(k *constraint, slackStep float64) {
		k.slackStep, k.multiplierStep = slackStep, (k.aim-k.multiplier*slackStep)/k.slack
		shrinkage = max(shrinkage, -k.slackStep/k.slack, -k.multiplierStep/k.multiplier)
	}
	for i, row := range q.ofRow {
		// Measuring from the stiffest constraint keeps its tiny step accurate.
		stiffest := &row[0]
		for k := range row {
			if row[k].stiffness() > stiffest.stiffness() {
				stiffest = &row[k]
			}
		}
		origin := stiffest.along(q.yStep)
		total := q.tau * q.nu[i]
		pull := -total * origin
		for k := range row {
			total += row[k].stiffness()
			pull += row[k].stiffness() * (row[k].along(q.yStep) - origin)
		}
		shift := q.fStep[i] - pull/total
		q.fStep[i] = shift - origin
		for k := range row {
			finish(&row[k], shift+(row[k].along(q.yStep)-origin))
		}
	}
	for k := range q.ofNone {
		finish(&q.ofNone[k], q.ofNone[k].along(q.yStep))
	}
	return 1 / shrinkage
}
