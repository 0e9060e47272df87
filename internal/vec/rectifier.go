package vec

// GateWidth is the most columns that [Gates] cover.
const GateWidth = 512

// Gates has one bit for each column of a row, set where the entry is positive.
type Gates [GateWidth / 8]uint8

// Rectify is the forward pass of a layer of rectified units, one for each row
// of u, on the samples in the columns of x. It stores weights·max(u·x, 0) in f,
// and the signs of u·x in gates. f and weights have one row, and gates has an
// entry for each row of u, rounded up to a multiple of 4.
func Rectify(f *Matrix, gates []Gates, weights, u, x *Matrix) {
	must(f.rows == 1 && f.cols == x.cols && x.cols <= GateWidth && u.cols == x.rows && u.cols > 0 &&
		weights.rows == 1 && weights.cols == u.rows && len(gates) >= roundUp(u.rows, blockRows))
	if level != Portable && !u.empty() && !x.empty() {
		rectifyKernel(f, u, x, &gates[0], &weights.data[0])
		return
	}
	var scratch [GateWidth]float64
	z, sum := scratch[:x.cols], f.Row(0)
	clear(sum)
	for i, w := range weights.Row(0) {
		mulRow(z, u.Row(i), x)
		gates[i] = Gates{}
		for j, v := range z {
			var open uint8
			if v > 0 {
				open = 1
			}
			gates[i][j/8] |= open << (j % 8)
			sum[j] += w * v * float64(open)
		}
	}
}

// AddGated is the backward pass that goes with [Rectify]. To row i of g it adds
// Σ pⱼ xⱼ over the columns j that gates[i] has set. p has one row.
func AddGated(g *Matrix, gates []Gates, p, x *Matrix) {
	must(p.rows == 1 && p.cols == x.cols && x.cols <= GateWidth && g.cols == x.rows &&
		len(gates) >= roundUp(g.rows, blockRows))
	if level != Portable && !g.empty() && !x.empty() {
		addGatedKernel(g, p, x, &gates[0])
		return
	}
	var scratch [GateWidth]float64
	gated := scratch[:x.cols]
	for i := range g.rows {
		for j, v := range p.Row(0) {
			gated[j] = v * float64(gates[i][j/8]>>(j%8)&1)
		}
		addMulTRow(g.Row(i), gated, x)
	}
}
