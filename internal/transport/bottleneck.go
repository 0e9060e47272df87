package transport

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Bottleneck brackets, to within resolution, the least length ℓ such that the
// edges no longer than ℓ can carry the rows to the columns. Both sum to 1, and
// 1e-10 may stay behind. ok is false if all the edges together cannot.
func Bottleneck(rows, columns []float64, edges []Edge, resolution float64) (lower, upper float64, ok bool) {
	g := &network{
		edges: edges, rows: len(rows), left: slices.Concat(rows, columns), flow: make([]float64, len(edges)),
		incident: make([][]int, len(rows)+len(columns)),
		level:    make([]int, len(rows)+len(columns)), cursor: make([]int, len(rows)+len(columns)),
	}
	for k, e := range edges {
		g.incident[e.Row] = append(g.incident[e.Row], k)
		g.incident[g.rows+e.Column] = append(g.incident[g.rows+e.Column], k)
		upper = max(upper, e.Length)
	}
	// The flow of a limit that failed is a valid start for every longer one.
	left, flow := slices.Clone(g.left), slices.Clone(g.flow)
	for limit := upper; !ok || upper-lower > resolution; limit = (lower + upper) / 2 {
		switch {
		case g.carries(limit):
			upper, ok = limit, true
			copy(g.left, left)
			copy(g.flow, flow)
		case !ok:
			return upper, upper, false
		default:
			lower = limit
			copy(left, g.left)
			copy(flow, g.flow)
		}
	}
	return lower, upper, true
}

// network is the state of Dinic's algorithm. Its nodes are the rows, then the
// columns.
type network struct {
	edges         []Edge
	rows          int
	incident      [][]int
	left, flow    []float64 // of each node, and of each edge
	limit         float64
	level, cursor []int
}

// carries maximises the flow on the edges no longer than limit.
func (g *network) carries(limit float64) bool {
	g.limit = limit
	for floats.Sum(g.left[:g.rows]) > 1e-10 {
		if !g.layer() {
			return false
		}
		clear(g.cursor)
		for v := range g.rows {
			for g.left[v] > 0 {
				sent := g.push(v, g.left[v])
				if sent == 0 {
					break
				}
				g.left[v] -= sent
			}
		}
	}
	return true
}

// across returns the far end of edge k from v, and whether more can go there.
func (g *network) across(v, k int) (u int, open bool) {
	e := &g.edges[k]
	if v < g.rows {
		return g.rows + e.Column, e.Length <= g.limit
	}
	return e.Row, g.flow[k] > 0
}

// layer numbers the nodes by their distance from a row with mass left, and
// reports whether a column with room left is among them.
func (g *network) layer() (found bool) {
	clear(g.level)
	var queue []int
	for v, left := range g.left[:g.rows] {
		if left > 0 {
			g.level[v], queue = 1, append(queue, v)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		v := queue[0]
		found = found || v >= g.rows && g.left[v] > 0
		for _, k := range g.incident[v] {
			if u, open := g.across(v, k); open && g.level[u] == 0 {
				g.level[u], queue = g.level[v]+1, append(queue, u)
			}
		}
	}
	return found
}

// push sends up to amount from v along one path, and returns how much.
func (g *network) push(v int, amount float64) float64 {
	if v >= g.rows && g.left[v] > 0 {
		amount = min(amount, g.left[v])
		g.left[v] -= amount
		return amount
	}
	for ; g.cursor[v] < len(g.incident[v]); g.cursor[v]++ {
		k := g.incident[v][g.cursor[v]]
		u, open := g.across(v, k)
		if !open || g.level[u] != g.level[v]+1 {
			continue
		}
		offer, direction := amount, 1.0
		if v >= g.rows {
			offer, direction = min(amount, g.flow[k]), -1
		}
		if sent := g.push(u, offer); sent > 0 {
			g.flow[k] += direction * sent
			return sent
		}
	}
	return 0
}
