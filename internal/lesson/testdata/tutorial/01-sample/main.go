package main

import (
	"fmt"
	"os"

	"github.com/conic/conic/viz"
)

/*
# Sample

See [the next](../02-next/README.md), [the guide](../README.md) and [the docs](../../docs/viz.md).
*/

// full is the switch.
var full = os.Getenv("CONIC_FULL") == "1"

/*
Prose with $x^2$.
*/

func twice(x int) int { return 2 * x }

func mark() {
	// A comment stays.
	if !full {
		fmt.Println(`raw
	text`, twice(2))
	}
}

func draw() {
	bar := viz.NewProgress("work", 2)
	bar.Add(2)
	bar.Close()
	fmt.Println("before")
	viz.Show(viz.Plot(viz.Series("y", []float64{1, 2})).Title("A line"))
	fmt.Println("after")
}

func main() {
	mark()
	draw()
}
