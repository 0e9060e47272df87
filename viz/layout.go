package viz

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Lengths in pixels, common to both renderers.
const (
	tickFont    = 12.0
	labelFont   = 13.0
	titleFont   = 14.0
	titleHeight = 24.0
	legendRow   = 20.0
	legendIcon  = 22.0
	legendGap   = 12.0
	tickLength  = 4.0
	barGap      = 8.0
	barWidth    = 10.0
	widestRow   = 960.0
)

// rect is a rectangle in pixels, measured from the top left.
type rect struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	W float64 `json:"w"`
	H float64 `json:"h"`
}

// scene is a figure laid out. Both renderers draw from it, so they agree.
type scene struct {
	width, height float64
	dark          bool
	panels        []*panel
	headings      []heading // the titles of arrangements
	detail        detail
}

type heading struct {
	Text string `json:"text"`
	Box  rect   `json:"box"`
}

// detail bounds what a scene keeps of large data.
type detail struct {
	points     int // in one mark
	imageBytes int // in all the heat maps of a chart
}

var (
	notebookDetail = detail{points: 3000, imageBytes: 120 << 10}
	fileDetail     = detail{points: 20000, imageBytes: 6 << 20}
)

func newScene(f *Figure, d detail) (*scene, error) {
	if err := f.Err(); err != nil {
		return nil, err
	}
	s := &scene{dark: f.dark, detail: d}
	s.width, s.height = f.naturalSize()
	s.width, s.height = float64(int(s.width)), float64(int(s.height))
	if s.height > 16000 {
		return nil, fmt.Errorf("viz: %d panels are too many for one figure", len(f.panels()))
	}
	s.place(f, rect{0, 0, s.width, s.height})
	for _, p := range s.panels {
		p.reduce(d.points)
		p.measure()
	}
	s.align()
	for _, p := range s.panels {
		if p.area.W < 20 || p.area.H < 20 {
			return nil, fmt.Errorf("viz: a panel of %.0f × %.0f pixels has no room beside its labels and legend; enlarge it with Size, or use fewer columns or names", p.box.W, p.box.H)
		}
		if p.equal {
			p.equalise()
		}
		p.x.dropCrowdedTicks(p.area.W, func(t tick) float64 { return textWidth(t.Label, tickFont) + 6 })
		for _, upright := range []*scale{&p.y, &p.colors} {
			upright.dropCrowdedTicks(p.area.H, func(tick) float64 { return tickFont + 1 })
		}
	}
	return s, nil
}

func (f *Figure) naturalSize() (width, height float64) {
	switch {
	case f.width > 0:
		return f.width, f.height
	case f.parts == nil:
		if i := slices.IndexFunc(f.layers, func(l Layer) bool { return l.heat != nil }); i >= 0 && (f.equal || f.layers[i].heat.image) {
			h := f.layers[i].heat
			return 520, min(max(80+400*h.y.length()/h.x.length(), 240), 640)
		}
		if f.equal {
			return 500, 440
		}
		return 680, 400
	}
	width, heights := f.rowSizes()
	for _, h := range heights {
		height += h
	}
	if f.title != "" {
		height += titleHeight
	}
	return width, height
}

// rowSizes returns the width of an arrangement and the height of each row. A
// row that is too wide shrinks, and less so in height.
func (f *Figure) rowSizes() (width float64, heights []float64) {
	for row := range slices.Chunk(f.parts, f.columns) {
		var w, h float64
		for _, part := range row {
			partWidth, partHeight := part.naturalSize()
			w, h = w+partWidth, max(h, partHeight)
		}
		w *= float64(f.columns) / float64(len(row))
		shrink := min(1, max(widestRow, 220*float64(f.columns))/w)
		width, heights = max(width, w*shrink), append(heights, h*(0.2+0.8*max(shrink, 0.7)))
	}
	return width, heights
}

// columnShares returns the share of the width that each column takes.
func (f *Figure) columnShares() []float64 {
	shares := make([]float64, f.columns)
	for i, part := range f.parts {
		width, _ := part.naturalSize()
		shares[i%f.columns] = max(shares[i%f.columns], width)
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// place shares box among the panels of f.
func (s *scene) place(f *Figure, box rect) {
	if f.parts == nil {
		p := newPanel(f)
		p.box = box
		s.panels = append(s.panels, p)
		return
	}
	if f.title != "" {
		s.headings = append(s.headings, heading{f.title, rect{box.X, box.Y, box.W, titleHeight}})
		box.Y, box.H = box.Y+titleHeight, box.H-titleHeight
	}
	_, heights := f.rowSizes()
	var total float64
	for _, h := range heights {
		total += h
	}
	first, y, widths := len(s.panels), box.Y, f.columnShares()
	for i, h := range heights {
		h *= box.H / total
		x := box.X
		for j, part := range f.parts[i*f.columns : min((i+1)*f.columns, len(f.parts))] {
			s.place(part, rect{x, y, widths[j] * box.W, h})
			x += widths[j] * box.W
		}
		y += h
	}
	if f.linked {
		link(s.panels[first:], first+1)
	}
}

// link gives panels the x axis of the first, and its y axis if they are maps.
// In a stack, only the last panel names the x axis, and the axis covers the data
// of all.
func link(panels []*panel, id int) {
	x, y := panels[0].x, panels[0].y
	for _, p := range panels {
		if p.heat == nil {
			other := *p.figure
			other.x = panels[0].figure.x
			if q := newPanel(&other); !q.blank {
				p.y = q.y
				if panels[0].blank {
					x.view = q.x.view
				}
				x.view = x.view.with(q.x.view.lo).with(q.x.view.hi)
			}
		}
	}
	for i, p := range panels {
		own := p.x.label
		p.link, p.x, p.xName = id, x, cmp.Or(own, x.label)
		switch {
		case p.heat != nil:
			y.label = p.y.label
			p.x.label, p.y = own, y
		case i < len(panels)-1:
			p.x.label = ""
		default:
			p.x.label = p.xName
		}
	}
}

// measure chooses the ticks, wraps the legend, and leaves the rest of the box
// to the data.
func (p *panel) measure() {
	top, bottom := 10.0, 26.0
	if p.figure.title != "" {
		top += titleHeight - 4
	}
	if p.x.label != "" {
		bottom += 20
	}
	p.y.marks = p.y.chooseTicks((p.box.H - top - bottom) / 48)
	left, right := p.y.thickness(), 16.0
	if p.hasBar() {
		p.colors.marks = p.colors.chooseTicks((p.box.H - top - bottom) / 60)
		right = barGap + barWidth + p.colors.thickness()
	}
	most := (p.box.W - left - right) / 65
	p.x.marks = p.x.chooseTicks(most)
	if widest := p.x.widestLabel(); widest > 45 {
		p.x.marks = p.x.chooseTicks(most * 45 / widest)
	}
	right = max(right, p.x.widestLabel()/2+2)

	room := 0.0
	for _, entry := range p.entries() {
		if room < entry.legendWidth() {
			p.legend, room = append(p.legend, nil), p.box.W-24
		}
		p.legend[len(p.legend)-1] = append(p.legend[len(p.legend)-1], entry)
		room -= entry.legendWidth()
	}
	p.legendRows = len(p.legend)
	top += p.legendHeight()
	p.area = rect{p.box.X + left, p.box.Y + top, p.box.W - left - right, p.box.H - top - bottom}
}

func (l Layer) legendWidth() float64 { return legendIcon + 5 + textWidth(l.name, tickFont) + legendGap }

func (p *panel) legendHeight() float64 { return legendRow * float64(p.legendRows) }

func (s scale) widestLabel() (width float64) {
	for _, t := range s.marks {
		width = max(width, textWidth(t.Label, tickFont))
	}
	return width
}

// thickness returns the width that an upright axis takes.
func (s scale) thickness() float64 {
	if strings.TrimSpace(s.label) == "" {
		return s.widestLabel() + 16
	}
	return s.widestLabel() + 36
}

// align gives the panels of a column the same sides, and those of a row the
// same top and bottom.
func (s *scene) align() {
	intersect := func(start, length *float64, otherStart, otherLength float64) {
		end := min(*start+*length, otherStart+otherLength)
		*start = max(*start, otherStart)
		*length = end - *start
	}
	for _, p := range s.panels {
		for _, q := range s.panels {
			if p.box.X == q.box.X && p.box.W == q.box.W {
				intersect(&p.area.X, &p.area.W, q.area.X, q.area.W)
			}
			if p.box.Y == q.box.Y && p.box.H == q.box.H {
				intersect(&p.area.Y, &p.area.H, q.area.Y, q.area.H)
				p.legendRows = max(p.legendRows, q.legendRows)
			}
		}
	}
}

// equalise shrinks the area until both axes have the same unit, short of a
// shape too thin to read.
func (p *panel) equalise() {
	aspect := min(max(p.x.view.length()/p.y.view.length(), 0.125), 8)
	w, h := min(p.area.W, p.area.H*aspect), min(p.area.H, p.area.W/aspect)
	p.area = rect{p.area.X + (p.area.W-w)/2, p.area.Y + (p.area.H-h)/2, w, h}
}

func (p *panel) bar() rect { return rect{p.area.X + p.area.W + barGap, p.area.Y, barWidth, p.area.H} }

// centred returns where to start something of the given width, so that it is
// centred over the data as far as the box allows.
func (p *panel) centred(width float64) float64 {
	return max(p.box.X+4, min(p.area.X+(p.area.W-width)/2, p.box.X+p.box.W-4-width))
}

// titleBox returns the place of the title, and the size of a font that fits.
func (p *panel) titleBox() (box rect, size float64) {
	size = fittingSize(p.figure.title, titleFont, p.box.W-8)
	width := textWidth(p.figure.title, size)
	return rect{p.centred(width), p.area.Y - p.legendHeight() - titleHeight - 2, width, titleHeight}, size
}

// legendBox returns the place of the legend, whose rows start at its left.
func (p *panel) legendBox() rect {
	var widest float64
	for _, row := range p.legend {
		width := -legendGap
		for _, entry := range row {
			width += entry.legendWidth()
		}
		widest = max(widest, width)
	}
	return rect{p.centred(widest), p.area.Y - p.legendHeight() - 3, widest, p.legendHeight()}
}

func fittingSize(text string, size, room float64) float64 {
	return max(8, min(size, size*room/(textWidth(text, size)+1)))
}
