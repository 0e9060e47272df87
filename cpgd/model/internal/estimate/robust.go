package estimate

import "math"

// Median returns the median of the values, or zero if there are none.
func Median(values []float64) float64 { return quantile(values, 0.5) }

// quantile returns a quantile of the values, or of an even selection if they are many.
func quantile(values []float64, share float64) float64 {
	const most = 2048
	selection := make([]float64, 0, 64) // on the stack, for the many short calls
	step := len(values)/most | 1
	if count := (len(values) + step - 1) / step; count == 0 {
		return 0
	} else if count > cap(selection) {
		selection = make([]float64, 0, count)
	}
	for j := 0; j < len(values); j += step {
		selection = append(selection, values[j])
	}
	place := share * float64(len(selection)-1)
	below := nth(selection, int(place))
	if place == math.Floor(place) {
		return below
	}
	return (below + nth(selection[int(place)+1:], 0)) / 2
}

// nth returns the value of rank k, by quickselect. It leaves none that is larger
// before index k, and none that is smaller after it.
func nth(v []float64, k int) float64 {
	for len(v) > 1 {
		a, b, c := v[0], v[len(v)/2], v[len(v)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		if below := partition(v, pivot); k < below {
			v = v[:below]
		} else if below > 0 {
			v, k = v[below:], k-below
		} else if ties := partition(v, math.Nextafter(pivot, math.Inf(1))); k >= ties && ties > 0 {
			v, k = v[ties:], k-ties
		} else {
			return pivot
		}
	}
	return v[0]
}

// partition moves the values below the bound to the front, and returns their number.
// It swaps them all, since a branch on noise would be mispredicted half of the time.
func partition(v []float64, bound float64) (below int) {
	for j, value := range v {
		v[j], v[below] = v[below], value
		step := 0
		if value < bound {
			step = 1
		}
		below += step
	}
	return below
}

// meanSquare returns the mean of squared Gaussian values, without those more than
// so many deviations out. It starts from their median, or from least.
func meanSquare(squares []float64, deviations, least float64) float64 {
	const medianChi2 = 0.455
	lost := deviations * math.Sqrt(2/math.Pi) * math.Exp(-deviations*deviations/2) / math.Erf(deviations/math.Sqrt2)
	v := max(Median(squares)/medianChi2, least)
	for range 2 {
		var sum, count float64
		for _, s := range squares {
			if s <= deviations*deviations*v {
				sum, count = sum+s, count+1
			}
		}
		v = max(sum/max(count, 1)/(1-lost), least)
	}
	return v
}

// excess returns by how much a χ² exceeds what noise reaches once in 300 times.
func excess(chi2, freedom float64) float64 { return max(0, chi2-freedom-3.5*math.Sqrt(2*freedom)) }
