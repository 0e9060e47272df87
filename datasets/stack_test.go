package datasets_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/mat"

	"github.com/conic/conic/datasets"
)

func allFrames(stack *datasets.Stack) (frames []*mat.Dense, err error) {
	for {
		frame, err := stack.Next()
		if err == io.EOF {
			return frames, nil
		}
		if err != nil {
			return frames, err
		}
		frames = append(frames, frame)
	}
}

func readFrames(content []byte) ([]*mat.Dense, error) {
	stack, err := datasets.ReadStack(bytes.NewReader(content), nil)
	if err != nil {
		return nil, err
	}
	return allFrames(stack)
}

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// A picture gives the pixels that testdata/make.py writes.
type picture func(frame, row, column int) float64

func u16(frame, row, column int) float64 {
	return float64((7919*frame + 30011*row + 1237*column*column) % 65536)
}

func (p picture) mapped(f func(float64) float64) picture {
	return func(frame, row, column int) float64 { return f(p(frame, row, column)) }
}

func (p picture) masked(frame, row, column int) float64 {
	if row == 1 && column == 2 {
		return math.NaN()
	}
	return p(frame, row, column)
}

func (p picture) luminance(_, row, column int) float64 {
	return 0.299*p(0, row, column) + 0.587*p(1, row, column) + 0.114*p(2, row, column)
}

var (
	u8     = picture(u16).mapped(func(v float64) float64 { return math.Floor(v / 256) })
	u1     = u8.mapped(func(v float64) float64 { return math.Floor(v / 128) })
	signed = picture(u16).mapped(func(v float64) float64 { return v - 32768 })
	real32 = signed.mapped(func(v float64) float64 { return v / 8 }).masked
)

var images = []struct {
	file      string
	frames    int
	want      picture
	note      string
	tolerance float64
}{
	{file: "u16-imagej.tif", frames: 3, want: u16, note: "3 channels"},
	{file: "u16-imagej-one-directory.tif", frames: 3, want: u16, note: "3 channels"},
	{file: "u16-one-directory.tif", frames: 3, want: u16},
	{file: "u16-big-tiles.tif", frames: 3, want: u16},
	{file: "u16-channels.tif", frames: 3, want: u16, note: "3 channels"},
	{file: "u16-lzw.tif", frames: 3, want: u16},
	{file: "u16-thumbnails.tif", frames: 2, want: u16},
	{file: "u16-inverted.tif", frames: 1, want: u16, note: "zero as white"},
	{file: "u16-rgb.tif", frames: 1, want: picture(u16).luminance, note: "luminance", tolerance: 1e-10},
	{file: "u16-rgb-planes.tif", frames: 1, want: picture(u16).luminance, note: "luminance", tolerance: 1e-10},
	{file: "i16.tif", frames: 1, want: signed},
	{file: "i32.tif", frames: 1, want: signed},
	{file: "u32.tif", frames: 1, want: picture(u16).mapped(func(v float64) float64 { return 65537 * v })},
	{file: "f32.tif", frames: 1, want: real32},
	{file: "f32-lzw.tif", frames: 1, want: real32},
	{file: "f64.tif", frames: 1, want: real32},
	{file: "u8-half.tif", frames: 1, want: u8},
	{file: "u8-packbits.tif", frames: 1, want: u8},
	{file: "u8-imagej-tinted.tif", frames: 1, want: u8},
	{file: "u8-palette.tif", frames: 1, want: u8, note: "luminance"},
	{file: "u8-masked.tif", frames: 1, want: u8.masked, note: "transparent"},
	{file: "u1.tif", frames: 1, want: u1},
	{file: "u16.png", frames: 1, want: u16},
	{file: "u16-rgb.png", frames: 1, want: picture(u16).luminance, note: "luminance", tolerance: 1e-10},
	{file: "u8.png", frames: 1, want: u8},
	{file: "u8-rgb.png", frames: 1, want: u8.luminance, note: "luminance", tolerance: 1e-10},
	{file: "u8-palette.png", frames: 1, want: u8},
	{file: "u8-masked.png", frames: 1, want: u8.masked, note: "transparent"},
	{file: "u1.png", frames: 1, want: u1},
	{file: "u8.jpg", frames: 1, want: u8, note: "luminance", tolerance: 2},
}

func checkPixels(t *testing.T, frames []*mat.Dense, want picture, tolerance float64) {
	t.Helper()
	for k, frame := range frames {
		if rows, columns := frame.Dims(); rows != 5 || columns != 19 {
			t.Fatalf("frame %d has %d × %d pixels", k, rows, columns)
		}
		for i, got := range frame.RawMatrix().Data {
			if w := want(k, i/19, i%19); math.IsNaN(got) != math.IsNaN(w) || math.Abs(got-w) > tolerance {
				t.Fatalf("frame %d, row %d, column %d is %v, want %v", k, i/19, i%19, got, w)
			}
		}
	}
}

func TestImages(t *testing.T) {
	for _, c := range images {
		t.Run(c.file, func(t *testing.T) {
			fromPath, err := datasets.OpenStack(filepath.Join("testdata", c.file), nil)
			if err != nil {
				t.Fatal(err)
			}
			defer fromPath.Close()
			fromPipe, err := datasets.ReadStack(iotest.HalfReader(bytes.NewReader(fixture(t, c.file))), nil)
			if err != nil {
				t.Fatal(err)
			}
			for _, stack := range []*datasets.Stack{fromPath, fromPipe} {
				frames, err := allFrames(stack)
				if err != nil || len(frames) != c.frames || stack.Len() != c.frames {
					t.Fatalf("got %d of %d frames and %v, want %d", len(frames), stack.Len(), err, c.frames)
				}
				checkPixels(t, frames, c.want, c.tolerance)
				if notes := strings.Join(stack.Notes(), "; "); !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
					t.Errorf("the notes are %q, want %q", notes, c.note)
				}
			}
		})
	}
}

// A file cut at any byte gives right frames only, and an error unless it gives all.
func TestTruncatedImages(t *testing.T) {
	for _, c := range images {
		t.Run(c.file, func(t *testing.T) {
			content := fixture(t, c.file)
			for n := 0; n < len(content); n += 3 {
				frames, err := readFrames(content[:n])
				checkPixels(t, frames, c.want, c.tolerance)
				if len(frames) != c.frames && !errors.Is(err, datasets.ErrFormat) {
					t.Fatalf("the first %d bytes give %d frames and %v", n, len(frames), err)
				}
			}
		})
	}
}

func TestDamagedDeflateIsNoticed(t *testing.T) {
	content := fixture(t, "i32.tif")
	content[len(content)-1] ^= 1
	if _, err := readFrames(content); !errors.Is(err, datasets.ErrFormat) || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("got %v, want a checksum error", err)
	}
}

func TestLoadImage(t *testing.T) {
	if m, err := datasets.LoadImage("data/hubble.png", nil); err != nil || !mat.Equal(m, datasets.Hubble()) {
		t.Errorf("the file and Hubble differ: %v", err)
	}
	for file, mention := range map[string]string{
		"u16-imagej.tif": "3 frames", "refused-cmyk.tif": "CMYK", "refused-jpeg.tif": "JPEG compression", "absent.png": "absent.png",
	} {
		if _, err := datasets.LoadImage(filepath.Join("testdata", file), nil); err == nil || !strings.Contains(err.Error(), mention) {
			t.Errorf("%s: got %v, want an error with %q", file, err, mention)
		}
	}
}

func TestClosedStack(t *testing.T) {
	stack, err := datasets.OpenStack("testdata/u16-imagej.tif", nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(stack.Close(), stack.Close()); err != nil {
		t.Fatal(err)
	}
	if _, err := stack.Next(); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v, want fs.ErrClosed", err)
	}
}

var matrices = []struct{ name, content, want string }{
	{"spaces", "1 2 3\n4 5 6\n", "2×3[1 2 3 4 5 6]"},
	{"whole numbers between commas", "0,1,2\n3,4,5\n", "2×3[0 1 2 3 4 5]"},
	{"decimal commas", "Camera 1\r\n1,5;2;\r\n3;4,25;\r\n", "2×2[1.5 2 3 4.25]"},
	{"masked", "NaN,2,\n4,inf,6\n,,\n7,NA,9\n", "4×3[NaN 2 NaN 4 NaN 6 NaN NaN NaN 7 NaN 9]"},
	{"masked top", ",\n1.5,2\n3,4\n,\n", "3×2[NaN NaN 1.5 2 3 4]"},
	{"title from a spreadsheet", "Scan,\n,\n1.5,2\n3,4\n", "2×2[1.5 2 3 4]"},
	{"size above", "2 5\n1 2 3 4 5\n6 7 8 9 0\n", "2×5[1 2 3 4 5 6 7 8 9 0]"},
	{"names", "V1,V2\n1,2\n3,4\n", "2×2[1 2 3 4]"},
	{"labelled rows", ",X0,X1\nY0,1,2\nY1,3,4\n", "2×2[1 2 3 4]"},
	{"numbered rows", " \tX0\tX1\n1\t5\t6\n2\t7\t8\n", "2×2[5 6 7 8]"},
	{"data frame", ",0,1\n0,5,6\n1,7,8\n", "2×2[5 6 7 8]"},
	{"data frame without index", "0,1,2,3,4,5,6,7\n5,6,5,6,5,6,5,6\n", "1×8[5 6 5 6 5 6 5 6]"},
	{"coordinates", "y\\x,0.5,1.5\n0.5,5,6\n1.5,7,8\n", "2×2[5 6 7 8]"},
	{"blank line", "1 2\n\n3 4\n", "2×2[1 2 3 4]"},
	{"frames", strings.Repeat("1 2\n", 4) + "# next\n\n" + strings.Repeat("3 4\n", 4), "4×2[1 2 1 2 1 2 1 2]4×2[3 4 3 4 3 4 3 4]"},
	{"short row", "1 2 3\n4 5\n6 7 8\n", "line 2 has 2 cells"},
	{"short first row", "1 2\n3 4 5\n6 7 8\n", "line 1 has 2 cells"},
	{"short last row", "1,2,3\n4,5,6\n7,8", "line 3 has 2 cells"},
	{"word", "1 2\n3 hot\n5 6\n", `line 2: "hot" in column 2`},
	{"table", "x,y,value\n" + strings.Repeat("1,2,3\n", 20), "looks like a table"},
}

func TestMatrices(t *testing.T) {
	for _, c := range matrices {
		frames, err := readFrames([]byte(c.content))
		got := ""
		for _, frame := range frames {
			raw := frame.RawMatrix()
			got += fmt.Sprintf("%d×%d%v", raw.Rows, raw.Cols, raw.Data)
		}
		if got != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s: got %s, %v, want %s", c.name, got, err, c.want)
		}
	}
}
