package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// BoundedLipschitz returns the greatest Σ Rows·f − Σ Columns·f over functions
// with ‖f‖∞ + Lip(f) ≤ 1. The distances must be finite, and it is quickest with
// no more columns than rows.
//
// By duality this is the least, over partial plans, of the greater of the
// plan's cost and the mass that it leaves unmoved. Successive shortest paths
// give the cheapest plan for each amount moved, so they run until the two meet.
func BoundedLipschitz(p Problem) float64 {
	s := newPartialPlan(p)
	var cost float64
	for {
		supply, demand := floats.Sum(s.supply), floats.Sum(s.demand)
		if supply == 0 || demand == 0 {
			return max(cost, supply+demand)
		}
		end := s.shortestPath()
		price, amount := s.reach[end], s.capacity(end)
		if meeting := (supply + demand - cost) / (price + 2); meeting <= amount {
			return cost + price*meeting
		}
		s.augment(end, amount)
		cost += price * amount
	}
}

type partialPlan struct {
	Problem
	supply, demand []float64 // not yet moved
	flow           []float64 // laid out like Distances
	senders        [][]int   // of each column, the rows with flow to it
	nearest        []int     // to each column, the row with supply left
	potential      []float64 // of each column

	// The tree of shortest paths: column j is reached at the price reach[j]
	// from the row viaRow[j], which diverts flow from the column viaColumn[row]
	// or, if that is -1, uses its supply.
	reach             []float64
	viaRow, viaColumn []int
	done, expanded    []bool
}

func newPartialPlan(p Problem) *partialPlan {
	n, m := len(p.Rows), len(p.Columns)
	return &partialPlan{
		Problem: p, supply: slices.Clone(p.Rows), demand: slices.Clone(p.Columns),
		flow: make([]float64, n*m), senders: make([][]int, m), nearest: slices.Repeat([]int{-1}, m),
		potential: make([]float64, m), reach: make([]float64, m),
		viaRow: make([]int, m), viaColumn: make([]int, n), done: make([]bool, m), expanded: make([]bool, n),
	}
}

func (s *partialPlan) nearestSupplier(column int) int {
	if i := s.nearest[column]; i >= 0 && s.supply[i] > 0 {
		return i
	}
	least := math.Inf(1)
	for i, left := range s.supply {
		if d := s.Distances[i*len(s.demand)+column]; left > 0 && d < least {
			s.nearest[column], least = i, d
		}
	}
	return s.nearest[column]
}

// shortestPath runs Dijkstra's algorithm from all rows with supply, and returns
// the first column with demand that it reaches.
func (s *partialPlan) shortestPath() int {
	clear(s.done)
	clear(s.expanded)
	for j := range s.demand {
		i := s.nearestSupplier(j)
		s.reach[j], s.viaRow[j], s.viaColumn[i] = s.from(i)[j], i, -1
	}
	for {
		next, least := -1, math.Inf(1)
		for j, reach := range s.reach {
			if reduced := reach - s.potential[j]; reduced < least && !s.done[j] {
				next, least = j, reduced
			}
		}
		if s.demand[next] > 0 {
			for j, reach := range s.reach {
				s.potential[j] = min(reach, s.potential[j]+least)
			}
			return next
		}
		s.done[next] = true
		for _, i := range s.senders[next] {
			if s.supply[i] > 0 || s.expanded[i] {
				continue
			}
			s.expanded[i], s.viaColumn[i] = true, next
			base := s.reach[next] - s.from(i)[next]
			for j, d := range s.from(i) {
				if base+d < s.reach[j] && !s.done[j] {
					s.reach[j], s.viaRow[j] = base+d, i
				}
			}
		}
	}
}

// capacity returns the most that the path to column can carry.
func (s *partialPlan) capacity(column int) float64 {
	amount := s.demand[column]
	for {
		row := s.viaRow[column]
		if column = s.viaColumn[row]; column < 0 {
			return min(amount, s.supply[row])
		}
		amount = min(amount, s.flow[row*len(s.demand)+column])
	}
}

func (s *partialPlan) augment(column int, amount float64) {
	s.demand[column] -= amount
	for {
		row := s.viaRow[column]
		flow := s.flow[row*len(s.demand):]
		if flow[column] == 0 {
			s.senders[column] = append(s.senders[column], row)
		}
		flow[column] += amount
		if column = s.viaColumn[row]; column < 0 {
			s.supply[row] -= amount
			return
		}
		if flow[column] -= amount; flow[column] == 0 {
			k := slices.Index(s.senders[column], row)
			s.senders[column] = slices.Delete(s.senders[column], k, k+1)
		}
	}
}
