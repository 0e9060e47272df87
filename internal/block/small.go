package block

import "github.com/conic/conic/internal/vec"

// Operations on single blocks. Sizes 2 to 4, those of peaks on a line and of
// spots in an image, are written out where that matters.

// subtractProduct subtracts x yᵀ from dst.
func subtractProduct(dst, x, y []float64, b int) {
	switch b {
	case 2:
		dst, x, y := (*[4]float64)(dst), (*[4]float64)(x), (*[4]float64)(y)
		x0, x1, x2, x3, y0, y1, y2, y3 := x[0], x[1], x[2], x[3], y[0], y[1], y[2], y[3]
		dst[0] -= x0*y0 + x1*y1
		dst[1] -= x0*y2 + x1*y3
		dst[2] -= x2*y0 + x3*y1
		dst[3] -= x2*y2 + x3*y3
	case 3:
		dst, x, y := (*[9]float64)(dst), (*[9]float64)(x), (*[9]float64)(y)
		for i := 0; i < 7; i += 3 {
			x0, x1, x2 := x[i], x[i+1], x[i+2]
			dst[i] -= x0*y[0] + x1*y[1] + x2*y[2]
			dst[i+1] -= x0*y[3] + x1*y[4] + x2*y[5]
			dst[i+2] -= x0*y[6] + x1*y[7] + x2*y[8]
		}
	case 4:
		dst, x, y := (*[16]float64)(dst), (*[16]float64)(x), (*[16]float64)(y)
		for i := 0; i < 13; i += 4 {
			x0, x1, x2, x3 := x[i], x[i+1], x[i+2], x[i+3]
			dst[i] -= x0*y[0] + x1*y[1] + x2*y[2] + x3*y[3]
			dst[i+1] -= x0*y[4] + x1*y[5] + x2*y[6] + x3*y[7]
			dst[i+2] -= x0*y[8] + x1*y[9] + x2*y[10] + x3*y[11]
			dst[i+3] -= x0*y[12] + x1*y[13] + x2*y[14] + x3*y[15]
		}
	default:
		vec.EachProduct(x, b, y, b, b, func(i, j int, product float64) { dst[i*b+j] -= product })
	}
}

// subtractApplied subtracts a x from dst.
func subtractApplied(dst, a, x []float64) {
	switch b := len(x); b {
	case 2:
		dst, a, x0, x1 := (*[2]float64)(dst), (*[4]float64)(a), x[0], x[1]
		dst[0] -= a[0]*x0 + a[1]*x1
		dst[1] -= a[2]*x0 + a[3]*x1
	case 3:
		dst, a, x0, x1, x2 := (*[3]float64)(dst), (*[9]float64)(a), x[0], x[1], x[2]
		dst[0] -= a[0]*x0 + a[1]*x1 + a[2]*x2
		dst[1] -= a[3]*x0 + a[4]*x1 + a[5]*x2
		dst[2] -= a[6]*x0 + a[7]*x1 + a[8]*x2
	default:
		for i := range b {
			dst[i] -= vec.Dot(a[i*b:(i+1)*b], x)
		}
	}
}

// subtractTransposed subtracts aᵀ x from dst.
func subtractTransposed(dst, a, x []float64) {
	b := len(dst)
	if b == 3 {
		dst, a, x0, x1, x2 := (*[3]float64)(dst), (*[9]float64)(a), x[0], x[1], x[2]
		dst[0] -= a[0]*x0 + a[3]*x1 + a[6]*x2
		dst[1] -= a[1]*x0 + a[4]*x1 + a[7]*x2
		dst[2] -= a[2]*x0 + a[5]*x1 + a[8]*x2
		return
	}
	for i, v := range x[:b] {
		for j, aij := range a[i*b : (i+1)*b] {
			dst[j] -= aij * v
		}
	}
}

// forward replaces x by l⁻¹ x, for a factorised diagonal block l.
func forward(l, x []float64) {
	b := len(x)
	if b == 3 {
		l := (*[9]float64)(l)
		x0 := x[0] * l[0]
		x1 := (x[1] - l[3]*x0) * l[4]
		x[0], x[1], x[2] = x0, x1, (x[2]-l[6]*x0-l[7]*x1)*l[8]
		return
	}
	for i, sum := range x {
		for j, lij := range l[i*b : i*b+i] {
			sum -= lij * x[j]
		}
		x[i] = sum * l[i*b+i]
	}
}

// backward replaces x by l⁻ᵀ x.
func backward(l, x []float64) {
	b := len(x)
	if b == 3 {
		l := (*[9]float64)(l)
		x2 := x[2] * l[8]
		x1 := (x[1] - l[7]*x2) * l[4]
		x[0], x[1], x[2] = (x[0]-l[6]*x2-l[3]*x1)*l[0], x1, x2
		return
	}
	for i := b - 1; i >= 0; i-- {
		x[i] *= l[i*b+i]
		for j, lij := range l[i*b : i*b+i] {
			x[j] -= lij * x[i]
		}
	}
}

// transpose stores aᵀ in dst.
func transpose(dst, a []float64, b int) {
	if b == 3 {
		dst, a := (*[9]float64)(dst), (*[9]float64)(a)
		dst[0], dst[1], dst[2], dst[3], dst[4], dst[5], dst[6], dst[7], dst[8] = a[0], a[3], a[6], a[1], a[4], a[7], a[2], a[5], a[8]
		return
	}
	for i := range b {
		for j := range b {
			dst[j*b+i] = a[i*b+j]
		}
	}
}
