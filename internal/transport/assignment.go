package transport

import (
	"container/heap"
	"math"
	"slices"
)

// Assign returns the column of each row, or -1, in a matching with the most
// edges and, among those, the least total length. Lengths lie in [0, 1].
//
// It is the Hungarian method on a sparse graph. Each row also has a column of
// its own, which stands for no match and costs more than any matching.
func Assign(rows, columns int, edges []Edge) []int {
	a := assignment{
		edges:     make([][]Edge, rows),
		chosen:    make([]Edge, rows),
		owner:     slices.Repeat([]int{-1}, columns+rows),
		potential: make([]float64, columns+rows),
		reach:     slices.Repeat([]float64{math.Inf(1)}, columns+rows),
		via:       make([]Edge, columns+rows),
		done:      make([]bool, columns+rows),
	}
	for _, e := range edges {
		a.edges[e.Row] = append(a.edges[e.Row], e)
	}
	for i := range rows {
		a.edges[i] = append(a.edges[i], Edge{Row: i, Column: columns + i, Length: float64(rows + 1)})
		a.insert(i)
	}
	match := make([]int, rows)
	for i, e := range a.chosen {
		if match[i] = e.Column; e.Column >= columns {
			match[i] = -1
		}
	}
	return match
}

type assignment struct {
	edges     [][]Edge // of each row
	chosen    []Edge   // by each row
	owner     []int    // of each column
	potential []float64

	reach   []float64
	via     []Edge
	done    []bool
	touched []int
	queue   columnQueue
}

// insert matches one more row, along a shortest augmenting path.
func (a *assignment) insert(row int) {
	a.relax(row, 0)
	end := -1
	for end < 0 {
		switch j := heap.Pop(&a.queue).(queued).column; {
		case a.done[j]:
		case a.owner[j] < 0:
			end = j
		default:
			a.done[j] = true
			a.relax(a.owner[j], a.reach[j]+a.potential[j]-a.chosen[a.owner[j]].Length)
		}
	}
	length := a.reach[end]
	for _, j := range a.touched {
		if a.done[j] {
			a.potential[j] += a.reach[j] - length
		}
		a.reach[j], a.done[j] = math.Inf(1), false
	}
	a.touched, a.queue = a.touched[:0], a.queue[:0]
	for {
		e := a.via[end]
		end, a.chosen[e.Row], a.owner[e.Column] = a.chosen[e.Row].Column, e, e.Row
		if e.Row == row {
			return
		}
	}
}

func (a *assignment) relax(row int, base float64) {
	for _, e := range a.edges[row] {
		j := e.Column
		if reach := base + e.Length - a.potential[j]; reach < a.reach[j] && !a.done[j] {
			if math.IsInf(a.reach[j], 1) {
				a.touched = append(a.touched, j)
			}
			a.reach[j], a.via[j] = reach, e
			heap.Push(&a.queue, queued{j, reach})
		}
	}
}

type queued struct {
	column int
	reach  float64
}

// columnQueue implements heap.Interface.
type columnQueue []queued

func (q columnQueue) Len() int           { return len(q) }
func (q columnQueue) Less(i, j int) bool { return q[i].reach < q[j].reach }
func (q columnQueue) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *columnQueue) Push(x any)        { *q = append(*q, x.(queued)) }

func (q *columnQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
