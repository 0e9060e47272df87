package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// SquaredHellingerKantorovich returns the least value over plans γ ≥ 0 of
//
//	H(row sums of γ, Rows) + H(column sums of γ, Columns) + Σ cᵢⱼ γᵢⱼ,
//
// where H is the relative entropy and c = −log cos²(min(distance, π/2)).
//
// Some optimal plan is supported on a forest, and on a given tree the best plan
// has a closed form. This is an active-set method over forests, so it ends at
// the exact optimum: nothing is smoothed. The masses should sum to about 1.
// ok reports that the duality gap is at most 1e-13.
func SquaredHellingerKantorovich(p Problem) (value float64, ok bool) {
	return newForest(p).solve()
}

func (f *forest) solve() (value float64, ok bool) {
	previous := math.Inf(1)
	for range 2000 {
		value, gap := f.value(), f.gap()
		// Rounding can keep equivalent edges trading places for ever.
		stalled := value >= previous && gap <= 1e-13
		if gap == 0 || stalled {
			return min(value, previous), true
		}
		previous = value
		for i := range f.rows {
			if j, _ := f.mostViolated(i); j >= 0 {
				f.enter(i, j)
			}
		}
	}
	return 0, false
}

// link is an edge of the forest.
type link struct {
	row, column  int // nodes
	cost         float64
	flow, target float64 // current, and best on the current tree
}

func (l *link) other(v int) int { return l.row + l.column - v }

// forest has the rows as its first nodes, then the columns. Between calls of
// enter the flows are optimal on each tree: the potentials of a link's ends sum
// to its cost, and the flows at a node sum to mass·exp(−potential).
type forest struct {
	rows      int
	mass      []float64
	cost      []float64
	links     [][]*link
	potential []float64

	order   []int   // the tree last walked, parents first
	parent  []*link // in that walk
	surplus []float64
}

func newForest(p Problem) *forest {
	nodes := len(p.Rows) + len(p.Columns)
	f := &forest{
		rows: len(p.Rows), mass: slices.Concat(p.Rows, p.Columns), cost: make([]float64, len(p.Distances)),
		links: make([][]*link, nodes), parent: make([]*link, nodes),
		potential: make([]float64, nodes), surplus: make([]float64, nodes),
	}
	for k, d := range p.Distances {
		switch {
		case d >= math.Pi/2:
			f.cost[k] = math.Inf(1)
		case d < 1:
			sin := math.Sin(d)
			f.cost[k] = -math.Log1p(-sin * sin)
		default:
			f.cost[k] = -2 * math.Log(math.Cos(d))
		}
	}
	// Joining each lone node to its nearest partner makes no cycle.
	for v := range nodes {
		if len(f.links[v]) > 0 {
			continue
		}
		if row, column, ok := f.nearest(v); ok {
			f.join(row, column, min(f.mass[row], f.mass[column]))
		}
	}
	settled := make([]bool, nodes)
	for v := range nodes {
		if !settled[v] && len(f.links[v]) > 0 {
			for _, u := range f.walk(v) {
				settled[u] = true
			}
			f.settle(v)
		}
	}
	return f
}

func (f *forest) costOf(row, column int) float64 {
	return f.cost[row*(len(f.mass)-f.rows)+column-f.rows]
}

func (f *forest) nearest(v int) (row, column int, ok bool) {
	first, end, least := 0, f.rows, math.Inf(1)
	if v < f.rows {
		first, end = f.rows, len(f.mass)
	}
	for u := first; u < end; u++ {
		if c := f.costOf(min(u, v), max(u, v)); c < least {
			row, column, least, ok = min(u, v), max(u, v), c, true
		}
	}
	return row, column, ok
}

func (f *forest) join(row, column int, flow float64) {
	l := &link{row: row, column: column, cost: f.costOf(row, column), flow: flow}
	f.links[row], f.links[column] = append(f.links[row], l), append(f.links[column], l)
}

func (f *forest) cut(l *link) {
	for _, v := range [2]int{l.row, l.column} {
		k := slices.Index(f.links[v], l)
		f.links[v] = slices.Delete(f.links[v], k, k+1)
	}
}

// walk lists the tree of root, parents first.
func (f *forest) walk(root int) []int {
	f.order, f.parent[root] = append(f.order[:0], root), nil
	for k := 0; k < len(f.order); k++ {
		v := f.order[k]
		for _, l := range f.links[v] {
			if l != f.parent[v] {
				f.order, f.parent[l.other(v)] = append(f.order, l.other(v)), l
			}
		}
	}
	return f.order
}

// solveTree sets the potentials and the targets of the tree of root. Targets
// may be negative.
func (f *forest) solveTree(root int) {
	lowest := [2]float64{math.Inf(1), math.Inf(1)}
	for _, v := range f.walk(root) {
		f.potential[v] = 0
		if l := f.parent[v]; l != nil {
			f.potential[v] = l.cost - f.potential[l.other(v)]
		}
		lowest[f.side(v)] = min(lowest[f.side(v)], f.potential[v])
	}
	// One shift remains free: it makes both sides carry the same flow.
	var sum [2]float64
	for _, v := range f.order {
		f.surplus[v] = f.mass[v] * math.Exp(lowest[f.side(v)]-f.potential[v])
		sum[f.side(v)] += f.surplus[v]
	}
	ratio := math.Sqrt(sum[0] / sum[1])
	shift := math.Log(ratio) + (lowest[1]-lowest[0])/2
	total := math.Exp(-(lowest[0] + lowest[1]) / 2)
	shifts, scales := [2]float64{shift, -shift}, [2]float64{total / ratio, total * ratio}
	for _, v := range f.order {
		f.potential[v] += shifts[f.side(v)]
		f.surplus[v] *= scales[f.side(v)]
		if f.surplus[v] > f.surplus[root] {
			root = v
		}
	}
	// Rounding errors flow to the root, so the heaviest node takes that place.
	for _, v := range slices.Backward(f.walk(root)) {
		if l := f.parent[v]; l != nil {
			l.target = f.surplus[v]
			f.surplus[l.other(v)] -= l.target
		}
	}
}

func (f *forest) side(v int) int {
	if v < f.rows {
		return 0
	}
	return 1
}

// settle moves the flows of v's tree to their targets, and cuts the links that
// empty on the way.
func (f *forest) settle(v int) {
	f.solveTree(v)
	var blocking *link
	step := 1.0
	for _, u := range f.order[1:] {
		l := f.parent[u]
		if l.target < 0 && len(f.links[l.row]) > 1 && len(f.links[l.column]) > 1 {
			if s := l.flow / (l.flow - l.target); s <= step {
				blocking, step = l, s
			}
		}
	}
	for _, u := range f.order[1:] {
		l := f.parent[u]
		l.flow = max(0, (1-step)*l.flow+step*l.target)
	}
	if blocking != nil {
		f.cut(blocking)
		f.settle(blocking.row)
		f.settle(blocking.column)
	}
}

// enter adds a link. If that closes a cycle, flow goes round it until another
// link empties, as in the simplex method.
func (f *forest) enter(row, column int) {
	var flow float64
	if slices.Contains(f.walk(row), column) {
		var leaving *link
		for v := column; v != row; v = f.parent[v].other(v) {
			if l := f.parent[v]; v == l.column && (leaving == nil || l.flow < leaving.flow) {
				leaving = l
			}
		}
		flow = leaving.flow
		for v := column; v != row; v = f.parent[v].other(v) {
			if l := f.parent[v]; v == l.column {
				l.flow -= flow
			} else {
				l.flow += flow
			}
		}
		f.cut(leaving)
	}
	f.join(row, column, flow)
	f.settle(row)
}

// mostViolated returns the column whose cost from row falls furthest short of
// their potentials, or -1 if none does by more than rounding.
func (f *forest) mostViolated(row int) (column int, violation float64) {
	column = -1
	potentials, own := f.potential[f.rows:], f.potential[row]
	for j, c := range f.cost[row*len(potentials) : (row+1)*len(potentials)] {
		excess := own + potentials[j] - c
		if excess > violation && excess > 2e-15*(1+math.Abs(own)+math.Abs(potentials[j])) {
			column, violation = f.rows+j, excess
		}
	}
	return column, violation
}

// gap returns what the dual objective loses when each row's potential drops to
// a feasible value, which bounds the error of value.
func (f *forest) gap() (gap float64) {
	for row := range f.rows {
		if _, violation := f.mostViolated(row); violation > 0 {
			gap -= f.mass[row] * math.Exp(violation-f.potential[row]) * math.Expm1(-violation)
		}
	}
	return gap
}

// value splits each mass in proportion to its flows and sums the squared cone
// distances of the pieces. No term is negative, so small values keep their
// digits.
func (f *forest) value() (value float64) {
	through := f.surplus
	clear(through)
	for v, links := range f.links {
		for _, l := range links {
			through[v] += l.flow
		}
		if through[v] == 0 {
			value += f.mass[v]
		}
	}
	for _, links := range f.links[:f.rows] {
		for _, l := range links {
			if l.flow > 0 {
				r := math.Sqrt(l.flow / through[l.row] * f.mass[l.row])
				s := math.Sqrt(l.flow / through[l.column] * f.mass[l.column])
				value += (r-s)*(r-s) - 2*r*s*math.Expm1(-l.cost/2)
			}
		}
	}
	return min(value, floats.Sum(f.mass))
}
