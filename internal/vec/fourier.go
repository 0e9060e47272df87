package vec

// Harmonics fills column j of table, which has an odd number of rows from 3 up,
// with 1, cos θ, sin θ, cos 2θ, sin 2θ, … for θ = angles[j].
func Harmonics(table *Matrix, angles []float64) {
	must(table.rows >= 3 && table.rows%2 == 1 && len(angles) == table.cols)
	one, cos, sin := table.Row(0), table.Row(1), table.Row(2)
	Sincos(sin, cos, angles)
	if level != Portable && !table.empty() {
		harmonicsKernel(table)
		return
	}
	for j := range one {
		one[j] = 1
	}
	for k := 3; k < table.rows; k += 2 {
		c, s, nextCos, nextSin := table.Row(k-2), table.Row(k-1), table.Row(k), table.Row(k+1)
		for j := range cos {
			nextCos[j], nextSin[j] = c[j]*cos[j]-s[j]*sin[j], s[j]*cos[j]+c[j]*sin[j]
		}
	}
}

// Series evaluates one trigonometric polynomial for each column of a table of
// [Harmonics], with the coefficients in that column of coefficients. It stores
// the values in row 0 of dst, and the derivatives in row 1.
func Series(dst, coefficients, table *Matrix) {
	must(dst.rows == 2 && dst.cols == table.cols && table.rows >= 3 && table.rows%2 == 1 &&
		coefficients.rows == table.rows && coefficients.cols == table.cols)
	if level != Portable && !table.empty() {
		seriesKernel(dst, coefficients, table)
		return
	}
	values, slopes := dst.Row(0), dst.Row(1)
	copy(values, coefficients.Row(0))
	clear(slopes)
	for k := 1; 2*k < table.rows; k++ {
		a, b, cos, sin := coefficients.Row(2*k-1), coefficients.Row(2*k), table.Row(2*k-1), table.Row(2*k)
		for j := range values {
			values[j] += a[j]*cos[j] + b[j]*sin[j]
			slopes[j] += float64(k) * (b[j]*cos[j] - a[j]*sin[j])
		}
	}
}
