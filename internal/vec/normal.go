package vec

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// lanes is the number of generators that run side by side, at every level.
const lanes = 8

// Normal draws standard normal numbers: eight xoshiro256+ generators (Blackman
// and Vigna) feed the Box-Muller transform.
type Normal struct {
	state           [4][lanes]uint64
	radii, sin, cos [256]float64
}

// NewNormal returns a sampler seeded from rng.
func NewNormal(rng *rand.Rand) *Normal {
	n := new(Normal)
	for word := range n.state {
		for lane := range lanes {
			n.state[word][lane] = rng.Uint64() | 1 // The state must not be zero.
		}
	}
	return n
}

// Fill stores independent samples in dst.
func (n *Normal) Fill(dst []float64) {
	for len(dst) > 0 {
		pairs := min(len(n.radii), roundUp((len(dst)+1)/2, lanes))
		radii, sin, cos := n.radii[:pairs], n.sin[:pairs], n.cos[:pairs]
		n.uniform(radii)
		n.uniform(sin)
		rayleigh(radii)
		Scale(sin, 2*math.Pi, sin)
		Sincos(sin, cos, sin)
		for _, wave := range [2][]float64{cos, sin} {
			count := min(pairs, len(dst))
			Product(dst[:count], radii, wave)
			dst = dst[count:]
		}
	}
}

// uniform fills dst, whose length is a multiple of lanes, with multiples of
// 2⁻⁵² in (0, 1].
func (n *Normal) uniform(dst []float64) {
	if level != Portable {
		uniformKernel(dst, &n.state[0][0])
		return
	}
	for lane := range lanes {
		a, b, c, d := n.state[0][lane], n.state[1][lane], n.state[2][lane], n.state[3][lane]
		for i := lane; i < len(dst); i += lanes {
			dst[i] = 2 - math.Float64frombits((a+d)>>12|math.Float64bits(1))
			a, b, c, d = a^b^d, a^b^c, a^c^b<<17, bits.RotateLeft64(b^d, 45)
		}
		n.state[0][lane], n.state[1][lane], n.state[2][lane], n.state[3][lane] = a, b, c, d
	}
}

// rayleigh replaces each u, from 2⁻⁵² to 1, by √(−2 log u).
func rayleigh(u []float64) {
	if level != Portable {
		rayleighKernel(u)
		return
	}
	for i, v := range u {
		u[i] = math.Sqrt(-2 * math.Log(v))
	}
}
