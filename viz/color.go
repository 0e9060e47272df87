package viz

import (
	"encoding/hex"
	"fmt"
	"image/color"
	"math"
	"strings"
)

// Color is a colour written as "#rrggbb".
type Color string

// The named colours stay distinct under the common kinds of colour blindness.
// Red stands for positive mass and Blue for negative. Ink is the colour of the
// text, dark on a light page and light on a dark one.
const (
	Blue   Color = "#0072b2"
	Orange Color = "#e69f00"
	Green  Color = "#009e73"
	Red    Color = "#d53e1f"
	Purple Color = "#cc79a7"
	Sky    Color = "#56b4e9"
	Grey   Color = "#8a8a8a"
	Ink    Color = "#222222"
)

const (
	paper     Color = "#ffffff"
	gridColor Color = "#e6e6e6"
)

// onDark holds the colours that change on a dark ground.
var onDark = map[Color]Color{
	Ink: "#e4e4e4", paper: "#1b1b1d", gridColor: "#38383b",
	Blue: "#3d95e0", Sky: "#a3dbf7", Red: "#f2643f",
}

// Palette returns colour i of the cycle that layers follow. Use it to give a
// prediction the colour of its curve.
func Palette(i int) Color {
	cycle := [...]Color{Blue, Orange, Green, Purple, Red, Sky, Ink, Grey}
	return cycle[uint(i)%uint(len(cycle))]
}

func (c Color) parse() (color.NRGBA, error) {
	digits, ok := strings.CutPrefix(string(c), "#")
	rgb, err := hex.DecodeString(digits)
	if !ok || err != nil || len(rgb) != 3 {
		return color.NRGBA{}, fmt.Errorf("colour %q is not of the form #rrggbb", string(c))
	}
	return color.NRGBA{R: rgb[0], G: rgb[1], B: rgb[2], A: 255}, nil
}

// on returns a valid colour as it appears on a light or a dark ground.
func (c Color) on(dark bool) color.NRGBA {
	if changed, ok := onDark[c]; ok && dark {
		c = changed
	}
	parsed, _ := c.parse()
	return parsed
}

// Colormap turns the values of a heat map into colours.
type Colormap int

// The colour maps.
const (
	// Viridis runs from dark violet to yellow, in even steps of lightness.
	Viridis Colormap = iota
	// Glow runs from black to white, like a photograph.
	Glow
	// Shade runs from white to a middle grey, to stay behind other layers.
	Shade
	// BlueRed is blue below zero, white at zero and red above.
	BlueRed
)

var colormapStops = [...][]Color{
	Viridis: {"#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"},
	Glow:    {"#000000", "#ffffff"},
	Shade:   {"#ffffff", "#707070"},
	BlueRed: {"#2a7ab9", "#92c5de", "#f7f7f7", "#f4a582", "#d1402f"},
}

// levels is the number of colours of a heat map. It is odd, so that BlueRed has
// a middle. The palette has one more entry, for NaN.
const levels = 127

func (m Colormap) palette() color.Palette {
	stops := colormapStops[m]
	palette := make(color.Palette, levels, levels+1)
	for i, t := range (span{0, float64(len(stops) - 1)}).sample(levels) {
		k := min(int(t), len(stops)-2)
		a, b := stops[k].on(false), stops[k+1].on(false)
		mix := func(a, b uint8) uint8 {
			return uint8(math.Round(span{float64(a), float64(b)}.at(t - float64(k))))
		}
		palette[i] = color.NRGBA{R: mix(a.R, b.R), G: mix(a.G, b.G), B: mix(a.B, b.B), A: 255}
	}
	return append(palette, color.NRGBA{R: 0xc9, G: 0xb9, B: 0x9a, A: 255})
}
