package block

import "slices"

// pattern is an elimination order, found by the minimum degree rule, with the
// blocks that it fills in. Columns and rows are numbered in that order.
type pattern struct {
	order, rank []int32 // order[k] is the node eliminated k-th; rank inverts it
	start, rows []int32 // column k has the ascending rows[start[k]:start[k+1]]

	neighbours [][]int32
	buckets    [][]int32 // nodes by degree; stale entries are skipped
	mark       []int32
}

// analyse orders the graph of n nodes. If limited, it gives up, and returns
// false, once the fill makes the work several times what the links alone cause.
func (p *pattern) analyse(n int, pairs [][2]int32, limited bool) bool {
	p.link(n, pairs)
	budget := 1 << 20
	for _, near := range p.neighbours[:n] {
		budget += 3 * len(near) * len(near)
	}
	p.order, p.start, p.rows = p.order[:0], append(p.start[:0], 0), p.rows[:0]
	p.rank, p.mark = zeros(p.rank, n), zeros(p.mark, n)
	for d := range p.buckets {
		p.buckets[d] = p.buckets[d][:0]
	}
	for v := n - 1; v >= 0; v-- {
		p.rank[v] = -1
		p.file(int32(v))
	}
	var stamp int32
	for degree := 0; len(p.order) < n; {
		last := len(p.buckets[degree]) - 1
		if last < 0 {
			degree++
			continue
		}
		v := p.buckets[degree][last]
		p.buckets[degree] = p.buckets[degree][:last]
		clique := p.neighbours[v]
		if p.rank[v] >= 0 || len(clique) != degree {
			continue
		}
		if budget -= degree * degree; limited && budget < 0 {
			return false
		}
		p.eliminate(v, clique)
		// A neighbour that has no other links causes no more fill, and goes next.
		twins := 0
		for i, u := range clique {
			stamp++
			if p.join(u, v, clique, stamp); len(p.neighbours[u]) == degree-1 {
				clique[i], clique[twins] = clique[twins], u
				twins++
			}
		}
		for i, u := range clique[:twins] {
			budget -= (degree - i - 1) * (degree - i - 1)
			p.eliminate(u, clique[i+1:])
		}
		for _, u := range clique[twins:] {
			if twins > 0 {
				p.neighbours[u] = slices.DeleteFunc(p.neighbours[u], func(w int32) bool { return p.rank[w] >= 0 })
			}
			p.file(u)
		}
		degree = max(0, degree-1-twins)
	}
	for i, v := range p.rows {
		p.rows[i] = p.rank[v]
	}
	for k := range n {
		if column := p.column(k); len(column) > 1 {
			slices.Sort(column)
		}
	}
	return true
}

func (p *pattern) column(k int) []int32 { return p.rows[p.start[k]:p.start[k+1]] }

// link builds the adjacency lists.
func (p *pattern) link(n int, pairs [][2]int32) {
	if missing := n - len(p.neighbours); missing > 0 {
		const room = 8
		pool := make([]int32, room*missing)
		for i := range missing {
			p.neighbours = append(p.neighbours, pool[i*room:i*room:(i+1)*room])
		}
	}
	for v := range n {
		p.neighbours[v] = p.neighbours[v][:0]
	}
	for _, pair := range pairs {
		i, j := pair[0], pair[1]
		p.neighbours[i], p.neighbours[j] = append(p.neighbours[i], j), append(p.neighbours[j], i)
	}
}

// file puts v in the bucket of its degree.
func (p *pattern) file(v int32) {
	degree := len(p.neighbours[v])
	for len(p.buckets) <= degree {
		p.buckets = append(p.buckets, nil)
	}
	p.buckets[degree] = append(p.buckets[degree], v)
}

func (p *pattern) eliminate(v int32, clique []int32) {
	p.rank[v] = int32(len(p.order))
	p.order, p.rows = append(p.order, v), append(p.rows, clique...)
	p.start = append(p.start, int32(len(p.rows)))
}

// join replaces v, among the neighbours of u, by the rest of v's clique.
func (p *pattern) join(u, v int32, clique []int32, stamp int32) {
	kept := p.neighbours[u][:0]
	p.mark[u] = stamp
	for _, w := range p.neighbours[u] {
		if w != v {
			kept, p.mark[w] = append(kept, w), stamp
		}
	}
	for _, w := range clique {
		if p.mark[w] != stamp {
			kept = append(kept, w)
		}
	}
	p.neighbours[u] = kept
}
