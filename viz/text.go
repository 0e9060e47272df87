package viz

import (
	"strings"
	"sync"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// Still pictures draw text as outlines. gonum's PDF fonts hold only Latin-1, and
// an SVG would depend on the fonts of its reader.

var sans = font.Font{Typeface: "Liberation", Variant: "Sans"}

var sansFace = sync.OnceValue(func() *sfnt.Font { return font.DefaultCache.Lookup(sans, 1).Face })

// glyph is a character of the font, scaled and then raised by a share of the
// font's size.
type glyph struct {
	char                 rune
	scaleX, scaleY, rise float64
}

// standIns draws mathematical signs that the font lacks with ones that it has.
var standIns = map[rune]glyph{
	'∇': {'Δ', 1, -1, 0.69}, '⟨': {'‹', 1, 2.2, -0.3}, '⟩': {'›', 1, 2.2, -0.3},
	'∗': {'*', 1, 1, -0.25}, '⋆': {'*', 1, 1, -0.25}, '★': {'*', 1.4, 1.4, -0.4},
	'⋅': {'·', 1, 1, 0}, '∈': {'є', 1.2, 1, 0}, '∼': {'~', 1, 1, 0}, '∝': {'~', 1, 1, 0},
	'⊙': {'ʘ', 0.8, 0.8, 0}, '∥': {'‖', 1, 1, 0}, '↦': {'→', 1, 1, 0},
}

func glyphFor(char rune, buffer *sfnt.Buffer) glyph {
	if g, ok := standIns[char]; ok {
		return g
	}
	plain := []rune(norm.NFKD.String(string(char)))
	if len(plain) == 1 && plain[0] != char {
		switch {
		case char >= '₀' && char <= 'ₜ' || char >= 'ᵢ' && char <= 'ᵪ' || char == 'ⱼ':
			return glyph{plain[0], 0.72, 0.72, -0.18}
		case char >= '⁰' && char <= 'ⁿ' || char >= 'ᴬ' && char <= 'ᵡ' || strings.ContainsRune("¹²³", char):
			return glyph{plain[0], 0.72, 0.72, 0.36}
		}
		if index, _ := sansFace().GlyphIndex(buffer, char); index == 0 {
			char = plain[0]
		}
	}
	return glyph{char, 1, 1, 0}
}

// typeset returns the width of a line of text of the given size. Unless outline
// is nil, it adds to it the shapes of the letters, on a baseline from origin.
func typeset(outline *vg.Path, line string, size float64, origin vg.Point) (width float64) {
	const em = 2048
	face, buffer := sansFace(), new(sfnt.Buffer)
	var base rune
	var baseWidth float64
	for _, char := range line {
		g := glyphFor(max(char, ' '), buffer)
		// On an error the index is that of the sign for a missing character.
		index, _ := face.GlyphIndex(buffer, g.char)
		left := width
		if unicode.Is(unicode.Mn, char) { // An accent goes over the middle of its letter.
			bounds, _, _ := face.GlyphBounds(buffer, index, em, 0)
			left -= baseWidth/2 + size*float64(bounds.Min.X+bounds.Max.X)/2/em
			if unicode.IsUpper(base) {
				g.rise = 0.17
			}
		}
		if outline != nil {
			at := func(p fixed.Point26_6) vg.Point {
				return origin.Add(vg.Point{
					X: vg.Length(left + size*g.scaleX*float64(p.X)/em),
					Y: vg.Length(size * (g.rise - g.scaleY*float64(p.Y)/em)),
				})
			}
			segments, _ := face.LoadGlyph(buffer, index, em, nil)
			for _, s := range segments {
				switch s.Op {
				case sfnt.SegmentOpMoveTo:
					outline.Move(at(s.Args[0]))
				case sfnt.SegmentOpLineTo:
					outline.Line(at(s.Args[0]))
				case sfnt.SegmentOpQuadTo:
					// As a cubic: the PDF canvas draws quadratics wrongly.
					previous, control, end := (*outline)[len(*outline)-1].Pos, at(s.Args[0]).Scale(2), at(s.Args[1])
					outline.CubeTo(previous.Add(control).Scale(1.0/3), end.Add(control).Scale(1.0/3), end)
				case sfnt.SegmentOpCubeTo:
					outline.CubeTo(at(s.Args[0]), at(s.Args[1]), at(s.Args[2]))
				}
			}
		}
		advance, _ := face.GlyphAdvance(buffer, index, em, 0)
		base, baseWidth = char, size*g.scaleX*float64(advance)/em
		width += baseWidth
	}
	return width
}

func textWidth(line string, size float64) float64 { return typeset(nil, line, size, vg.Point{}) }

// outlines is the text handler of every plot.
type outlines struct{ text.Plain }

func (o outlines) Box(line string, f font.Font) (width, height, depth vg.Length) {
	extents := o.Extents(f)
	return vg.Length(textWidth(line, float64(f.Size))), extents.Ascent, extents.Descent
}

func (o outlines) Draw(c vg.Canvas, content string, s text.Style, at vg.Point) {
	var outline vg.Path
	lines, size := o.Lines(content), float64(s.Font.Size)
	for i, line := range lines {
		typeset(&outline, line, size, vg.Point{
			X: vg.Length(float64(s.XAlign) * textWidth(line, size)),
			Y: vg.Length(s.YAlign)*s.Height(content) + vg.Length(len(lines)-1-i)*s.Font.Size,
		})
	}
	if len(outline) == 0 {
		return
	}
	c.Push()
	c.SetColor(s.Color)
	c.Translate(at)
	c.Rotate(s.Rotation)
	c.Fill(outline)
	c.Pop()
}
