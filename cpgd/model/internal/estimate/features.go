package estimate

import (
	"math"
	"slices"
)

// vouchers is the number of sources that can show what is usual.
const vouchers = 3

// features returns the sources in groups, one for each line or spot.
//
// A line whose shape differs from the others' takes several sources, and only its own
// shape can tell it from a blend. So sources whose sum has no dip between them are
// one feature, unless they look like a blend of lines of the usual kind: their widths
// are all but exactly those of the law, or they are a rare pair of similar sources.
func (m *model) features() (groups [][]int) {
	const (
		exact              = 0.03 // a scatter of the widths that leaves no room for odd shapes
		similar, unequal   = 1.7, 10
		fewPairs, rarePair = 2, 0.15
		stray              = 4 // one source in so many may have an odd width, as an unresolved pair has
	)
	groups = m.hills()
	var blends float64
	for _, group := range groups {
		blends += float64(min(1, len(group)-1))
	}
	uniform := m.widths.Scatter <= [...]float64{exact, extendedScatter}[m.dim-1] && len(groups) >= vouchers && m.misfit < maxMisfit
	slight := 2 * minMisfit
	if lone := float64(len(groups)) - blends; lone >= blends/2 { // an odd shape would leave few alone
		slight = maxMisfit / 4 // what the closest pairs of a crowd leave
	}
	var apart [][]int
	groups = slices.DeleteFunc(groups, func(group []int) bool {
		a, b := &m.sources[group[0]], &m.sources[group[len(group)-1]]
		free := slices.DeleteFunc(slices.Clone(group), func(i int) bool { return !m.sources[i].Free })
		usual := stray*len(free) <= len(group)
		alike := len(group) <= vouchers && blends <= fewPairs+rarePair*float64(len(groups)-int(blends)) &&
			math.Abs(math.Log(a.Sigma/b.Sigma)) < math.Log(similar) && math.Abs(math.Log(a.Height/b.Height)) < math.Log(unequal)
		if plain := !m.varied[skew] && !m.varied[flat]; len(groups) < vouchers && !plain || m.saturated(a) || m.coarse() {
			return false
		}
		if !alike && !(uniform && usual && (m.misfit <= slight || m.dim == 2)) {
			return false
		}
		apart = append(apart, slices.Collect(slices.Chunk(group, 1))...)
		return true
	})
	return append(groups, apart...)
}

// coarse reports whether the pixels are too large to show the shape of a spot. They
// cannot show a dip between sources less than two pixels apart.
func (m *model) coarse() bool { return m.dim == 2 && m.typical() < 0.7 }

// sum returns that of the listed sources at (x, y), with their widths scaled.
func (m *model) sum(list []int, x, y, scale float64) (sum float64) {
	var value [1]float64
	for _, i := range list {
		s := m.sources[i]
		s.Sigma *= scale
		m.profile.render(value[:], 1, &s, [2][]float64{{x}, {y}})
		sum += s.Height * value[0]
	}
	return sum
}

// hills links each source to the nearest higher one that it can reach without a dip,
// and returns the trees.
func (m *model) hills() (trees [][]int) {
	const steps = 8
	sharper := [...]float64{0.7, 1}[m.dim-1] // so that a clear shoulder counts as a dip
	reach := float64(overlapping)
	if m.coarse() {
		reach = 2 * blended / narrowest
	}
	near, levels, up := m.Neighbours(m.sources, reach), make([]float64, len(m.sources)), make([]int, len(m.sources))
	for i, s := range m.sources {
		near[i] = append(near[i], i)
		levels[i] = math.Abs(m.sum(near[i], s.X, s.Y, sharper))
	}
	for _, i := range ascending(len(levels), func(i int) float64 { return -levels[i] }) {
		s := &m.sources[i]
		k := slices.IndexFunc(near[i], func(j int) bool {
			t := &m.sources[j]
			open := levels[j] > levels[i] && s.Height*t.Height > 0
			apart, unresolved := s.Apart(t), 1.0
			if m.coarse() {
				apart = math.Hypot(s.X-t.X, s.Y-t.Y) / 2
			}
			if m.saturated(s) && m.saturated(t) {
				unresolved = blended
			}
			// A wider source within the misfit of a brighter one is its tail.
			one := apart < unresolved || s.Sigma > t.Sigma && s.Height/t.Height < m.misfit
			for k := 1.0; open && !one && k < steps; k++ {
				open = math.Abs(m.sum(near[i], s.X+(t.X-s.X)*k/steps, s.Y+(t.Y-s.Y)*k/steps, sharper)) >= levels[i]*0.98
			}
			return open
		})
		if up[i] = len(trees); k >= 0 {
			up[i] = up[near[i][k]]
		} else {
			trees = append(trees, nil)
		}
		trees[up[i]] = append(trees[up[i]], i)
	}
	return trees
}

// join returns one source with the maximum and the area of the sum of a group. If its
// top is clipped or between the pixels, the centre of mass stands for the maximum.
func (m *model) join(group []int) Source {
	s, area := m.sources[group[0]], 0.0
	for _, i := range group {
		part := &m.sources[i]
		area += part.Height * power(part.Sigma, m.dim)
		share := part.Height * power(part.Sigma, m.dim) / area
		s.X, s.Y = s.X+share*(part.X-s.X), s.Y+share*(part.Y-s.Y)
	}
	s.Height = m.sum(group, s.X, s.Y, 1)
	for step := s.Sigma / 2; step > 1e-4*s.Sigma && !m.saturated(&m.sources[group[0]]) && !m.coarse(); { // a compass search
		before := s
		for _, d := range directions[:2*m.dim] {
			x, y := before.X+step*d[0], before.Y+step*d[1]
			if height := m.sum(group, x, y, 1); height/s.Height > 1 {
				s.X, s.Y, s.Height = x, y, height
			}
		}
		if s == before {
			step /= 2
		}
	}
	s.Sigma, s.Free = math.Pow(area/s.Height, 1/float64(m.dim)), true
	return s
}
