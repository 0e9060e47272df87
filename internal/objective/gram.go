package objective

import (
	"math"

	"github.com/conic/conic/internal/block"
	"github.com/conic/conic/internal/fault"
	"github.com/conic/conic/internal/sparse"
	"github.com/conic/conic/internal/vec"
)

// jets holds (φ, ∂₁φ, …) at each current atom, along the frame.
type jets struct {
	rows    []sparse.Rows
	current bool

	weighted        []sparse.Rows
	curved          sparse.Rows
	runs            sparse.Runs
	block, products []float64
}

// maxDense is the largest order of a dense Gram matrix that is worth forming.
const maxDense = 1600

// jetsAt returns the jets of the current atoms, which have the given positions.
func (e *Features) jetsAt(positions []float64) []sparse.Rows {
	j, b := e.jets, e.space.Dim+1
	if j.current {
		return j.rows
	}
	j.rows, j.current = grow(j.rows, len(positions)/e.space.Coords), true
	if operator, ok := e.atoms.(Analytic); ok {
		n := e.phi.n
		j.block = vec.Resize(j.block, (1+e.space.Coords)*n)
		for i := range j.rows {
			operator.Jet(j.block, i)
			j.rows[i].Reset(sparse.Runs{{0, n}}, b)
			copy(j.rows[i].Values, j.block[:n])
			e.space.RowsToFrame(j.rows[i].Values[n:], e.space.Point(positions, i), j.block[n:], n)
		}
		return j.rows
	}
	e.phi.Each(len(j.rows), 2*b, func(s *Sampler, i int) {
		s.Column(&j.rows[i], e.space.Point(positions, i), b)
		s.completeJet(&j.rows[i], e.space.Point(positions, i), nil, point{})
	})
	return j.rows
}

func (e *Features) Gram(dst *block.Matrix, positions []float64, exact bool) func(dst, v []float64) {
	diagonal, order := e.diagonal(), len(positions)/e.space.Coords*(e.space.Dim+1)
	separable := e.project == nil && !e.coupled
	if local, ok := e.atoms.(Local); ok && !exact {
		local.Gram(dst, diagonal)
		if separable {
			return nil
		}
		if e.column != nil && !e.coupled {
			return e.rankOneProduct(local, dst, diagonal)
		}
		return func(dst, v []float64) { e.localProduct(local, dst, v, diagonal) }
	}

	rows := e.jetsAt(positions)
	dst.Reset(len(rows), e.space.Dim+1)
	switch {
	case e.traits.Local && (!exact || separable && !e.traits.Scans):
		e.jets.sparseGram(dst, diagonal, e.phi.n)
		if separable {
			return nil
		}
	case exact || order <= maxDense:
		e.denseGram(dst, diagonal, true)
		return nil
	default:
		e.denseGram(dst, diagonal, false)
	}
	return func(dst, v []float64) { e.product(dst, v, diagonal) }
}

// denseGram fills the diagonal blocks and, if whole is set, all the others.
func (e *Features) denseGram(dst *block.Matrix, diagonal []float64, whole bool) {
	rows, curved, b := e.jets.rows, &e.jets.curved, dst.Size
	curved.Reset(sparse.Runs{{0, e.phi.n}}, b)
	for i := range rows {
		clear(curved.Values)
		for k := range b {
			rows[i].AddTo(curved.Row(k), 1, k)
			e.curve(curved.Row(k), diagonal)
		}
		sparse.Products(dst.Diagonal(i), curved, &rows[i], b)
		for j := 0; whole && j < i; j++ {
			sparse.Products(dst.Add(i, j), curved, &rows[j], b)
		}
	}
}

// sparseGram fills the blocks of the atoms that overlap, under the diagonal.
func (j *jets) sparseGram(dst *block.Matrix, diagonal []float64, n int) {
	// Entries of a jet below tail, of its largest, are left out. That changes the
	// correlation of close atoms by tail², and keeps the matrix positive.
	const tail = 1e-5
	b := dst.Size
	j.weighted = grow(j.weighted, len(j.rows))
	for i := range j.rows {
		jet := &j.rows[i]
		if diagonal != nil {
			jet = &j.curved
			jet.Reset(j.rows[i].Runs, b)
			j.block = vec.Resize(j.block, jet.Width)
			jet.Runs.Pack(j.block, diagonal)
			for p, d := range j.block {
				j.block[p] = math.Sqrt(d)
			}
			for k := range b {
				vec.Product(jet.Row(k), j.rows[i].Row(k), j.block)
			}
		}
		// An entry at which φ crosses zero is kept for its derivatives.
		j.block = vec.Resize(j.block, 2*jet.Width)
		squares, unit := j.block[:jet.Width], j.block[jet.Width:]
		clear(squares)
		for k := range b {
			if size := vec.MaxAbs(jet.Row(k)); fault.Finite(1 / size) {
				vec.Scale(unit, 1/size, jet.Row(k))
				vec.AddProduct(squares, unit, unit)
			}
		}
		j.runs = jet.Runs.Above(j.runs[:0], squares, tail*tail)
		j.weighted[i].Restrict(jet, j.runs, b)
		sparse.Products(dst.Diagonal(i), &j.weighted[i], &j.weighted[i], b)
	}
	j.block = vec.Resize(j.block, b*b)
	sparse.Meeting(j.weighted, n, func(p, q int) {
		sparse.Products(j.block, &j.weighted[p], &j.weighted[q], b)
		if correlated(j.block, dst.Diagonal(p), dst.Diagonal(q), b) {
			copy(dst.Add(p, q), j.block)
		}
	})
}

// correlated reports whether a block matters beside the diagonal ones of its pair.
func correlated(off, left, right []float64, b int) bool {
	const negligible = 1e-8
	for p, entry := range off {
		if entry*entry > negligible*negligible*left[p/b*(b+1)]*right[p%b*(b+1)] {
			return true
		}
	}
	return false
}

// product multiplies by K without forming it.
func (e *Features) product(dst, v, diagonal []float64) {
	rows, b := e.jets.rows, e.space.Dim+1
	e.jets.block = vec.Resize(e.jets.block, e.phi.n)
	sum := e.jets.block
	clear(sum)
	for p, coefficient := range v {
		rows[p/b].AddTo(sum, coefficient, p%b)
	}
	e.curve(sum, diagonal)
	for p := range dst {
		dst[p] = rows[p/b].Dot(p%b, sum)
	}
}

// localProduct is product for an operator that keeps the jets itself.
func (e *Features) localProduct(local Local, dst, v, diagonal []float64) {
	e.jets.block = vec.Resize(e.jets.block, e.phi.n)
	local.Combine(e.jets.block, v)
	e.curve(e.jets.block, diagonal)
	e.correlateJets(local, dst, e.jets.block)
}

// rankOneProduct returns the product with K under a baseline of one column c. With the
// jets J and the diagonal W, that is gram − bbᵀ/cᵀWc for b = JᵀWc. So it needs no
// pass over the observations.
func (e *Features) rankOneProduct(local Local, gram *block.Matrix, diagonal []float64) func(dst, v []float64) {
	weighted, b := e.column, make([]float64, gram.Nodes*gram.Size)
	if diagonal != nil {
		e.jets.block = vec.Resize(e.jets.block, e.phi.n)
		weighted = e.jets.block
		vec.Product(weighted, e.column, diagonal)
	}
	norm2 := vec.Dot(weighted, e.column)
	e.correlateJets(local, b, weighted)
	return func(dst, v []float64) {
		if gram.Apply(dst, v); norm2 > 0 {
			vec.Axpy(dst, -vec.Dot(b, v)/norm2, b)
		}
	}
}

func (e *Features) correlateJets(local Local, dst, p []float64) {
	e.jets.products = vec.Resize(e.jets.products, len(dst))
	CorrelateJets(dst, local, e.space.Dim+1, p, e.jets.products)
}

func (e *Features) Norms(dst, positions []float64) {
	diagonal := e.diagonal()
	if e.traits.Scans {
		e.probe(positions).(Local).Norms(dst, diagonal)
		return
	}
	s, column := e.phi.own, &e.jets.curved
	for i := range dst {
		s.Column(column, e.space.Point(positions, i), 2)
		curved := column.Row(1)
		if e.traits.Local && !e.coupled { // The baseline would only lower it.
			copy(curved, column.Row(0))
			if diagonal != nil {
				column.Runs.Pack(curved, diagonal)
				vec.Product(curved, curved, column.Row(0))
			}
			dst[i] = vec.Dot(curved, column.Row(0))
			continue
		}
		e.jets.block = vec.Resize(e.jets.block, e.phi.n)
		clear(e.jets.block)
		column.AddTo(e.jets.block, 1, 0)
		e.curve(e.jets.block, diagonal)
		dst[i] = column.Dot(0, e.jets.block)
	}
}
