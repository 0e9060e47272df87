package block

import (
	"math"
	"slices"
)

// clusters cuts the graph of a matrix into small parts along its weakest links.
// Leaving out the blocks between parts keeps the matrix positive definite, and
// makes its factor cost time linear in the nodes.
type clusters struct {
	parent, size []int32
	byStrength   [32][]int32 // pairs, by the halvings of their squared correlation
}

// maxCluster is the number of nodes in a part.
const maxCluster = 160

func (c *clusters) root(i int32) int32 {
	for c.parent[i] != i {
		c.parent[i] = c.parent[c.parent[i]]
		i = c.parent[i]
	}
	return i
}

// within appends to dst the pairs of m that lie within a part.
func (c *clusters) within(dst [][2]int32, m *Matrix) [][2]int32 {
	c.parent, c.size = zeros(c.parent, m.Nodes), zeros(c.size, m.Nodes)
	for i := range c.parent {
		c.parent[i], c.size[i] = int32(i), 1
	}
	for k := range c.byStrength {
		c.byStrength[k] = c.byStrength[k][:0]
	}
	for p, pair := range m.Pairs {
		inner := m.Off(p)[0]
		_, exponent := math.Frexp(0x1p-40 + (inner/m.Diagonal(int(pair[0]))[0])*(inner/m.Diagonal(int(pair[1]))[0]))
		k := min(max(-exponent, 0), len(c.byStrength)-1)
		c.byStrength[k] = append(c.byStrength[k], int32(p))
	}
	for _, pairs := range c.byStrength {
		for _, p := range pairs {
			if i, j := c.root(m.Pairs[p][0]), c.root(m.Pairs[p][1]); i != j && c.size[i]+c.size[j] <= maxCluster {
				c.parent[j], c.size[i] = i, c.size[i]+c.size[j]
			}
		}
	}
	return slices.DeleteFunc(append(dst, m.Pairs...), c.apart)
}

func (c *clusters) apart(pair [2]int32) bool { return c.root(pair[0]) != c.root(pair[1]) }
