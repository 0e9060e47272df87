package datasets_test

import (
	"fmt"
	"io"
	"log"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/datasets"
)

func ExampleSteel() {
	steel := datasets.Steel()
	fmt.Printf("%d channels, the tallest at %.2f %s\n", len(steel.X), steel.X[floats.MaxIdx(steel.Y)], steel.XName)
	// Output: 2048 channels, the tallest at 6.40 keV
}

func ExampleReadTable() {
	const export = `Lamp;neon
Exposure (ms);5

Pixel;Wavelength [nm];Counts
0;585,31;1204
1;585,25;
2;585,19;988,5
`
	table, err := datasets.ReadTable(strings.NewReader(export), &datasets.TableOptions{X: "wavelength", Y: "counts"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.XName, table.X)
	fmt.Println(table.YName, table.Y)
	fmt.Println(table.Notes)
	// Output:
	// Wavelength [nm] [585.19 585.31]
	// Counts [988.5 1204]
	// [left out 1 row, on line 6: missing value]
}

func ExampleLoadImage() {
	image, err := datasets.LoadImage("data/hubble.png", nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(image.Dims())
	// Output: 256 256
}

func ExampleOpenStack() {
	stack, err := datasets.OpenStack("testdata/u16-lzw.tif", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer stack.Close()
	for {
		frame, err := stack.Next()
		if err == io.EOF {
			break
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("brightest pixel:", mat.Max(frame))
	}
	// Output:
	// brightest pixel: 64970
	// brightest pixel: 63664
	// brightest pixel: 65423
}
