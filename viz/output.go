package viz

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/conic/conic/internal/atomicfile"
)

// notebook is where Show and Progress send their output, once connected.
var notebook struct {
	sync.Mutex
	display    func(id string, content map[string]string)
	hasLibrary bool // a local ECharts went out with an earlier figure
}

// Connect sends what [Show] and [Progress] display to a notebook. display gets
// the content by MIME type, images in base64. Content with an id that is not
// empty replaces the earlier content of that id. Nil disconnects. In GoNB:
//
//	func init_viz() {
//		viz.Connect(func(id string, content map[string]string) {
//			data := map[protocol.MIMEType]any{}
//			for mime, value := range content {
//				data[protocol.MIMEType(mime)] = value
//			}
//			gonbui.SendData(&protocol.DisplayData{Data: data, DisplayID: id})
//			gonbui.Sync() // Without it, the last figures of a cell can be lost.
//		})
//	}
func Connect(display func(id string, content map[string]string)) {
	notebook.Lock()
	defer notebook.Unlock()
	notebook.display, notebook.hasLibrary = display, false
}

func connected() bool {
	notebook.Lock()
	defer notebook.Unlock()
	return notebook.display != nil
}

// send displays content in the notebook, one caller at a time.
func send(id string, content map[string]string) {
	notebook.Lock()
	defer notebook.Unlock()
	if notebook.display != nil {
		notebook.display(id, content)
	}
}

// Show displays a figure in the notebook. Outside one it writes a page to the
// temporary folder and prints its path. If the figure is faulty, it prints why
// on standard error.
//
// The chart loads ECharts 5.6.0 from jsDelivr. To work offline, set the
// environment variable CONIC_ECHARTS to the path or the URL of a copy of its
// dist/echarts.min.js.
func Show(f *Figure) {
	var err error
	if connected() {
		err = showInNotebook("", f)
	} else {
		path := filepath.Join(os.TempDir(), "figure-"+strings.ToLower(rand.Text()[:10])+".html")
		if err = Save(path, f); err == nil {
			fmt.Println("figure:", path)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
}

func showInNotebook(id string, f *Figure) error {
	s, err := newScene(f, notebookDetail)
	if err != nil {
		return err
	}
	notebook.Lock()
	embed := !notebook.hasLibrary
	notebook.Unlock()
	echarts, err := findLibrary(embed)
	if err != nil {
		return err
	}
	preview := s.preview()
	fragment, err := s.fragment(preview, echarts)
	if err != nil {
		return err
	}
	send(id, map[string]string{"text/html": fragment, preview.mime: preview.base64(), "text/plain": s.description()})
	notebook.Lock()
	notebook.hasLibrary = true
	notebook.Unlock()
	return nil
}

// Format is a kind of file that a figure can be written as.
type Format string

// The formats. HTML is the interactive page that [Show] describes. PNG has 288
// dots to the inch. In SVG and PDF, text is drawn as outlines.
const (
	HTML Format = "html"
	PNG  Format = "png"
	SVG  Format = "svg"
	PDF  Format = "pdf"
)

var writers = map[Format]func(*scene, io.Writer) error{
	HTML: (*scene).writePage, PNG: (*scene).writePNG, SVG: (*scene).writeSVG, PDF: (*scene).writePDF,
}

// FormatOf returns the format that the extension of path names. Call it to
// refuse a file name before long work.
func FormatOf(path string) (Format, error) {
	format := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	if writers[format] == nil {
		return "", fmt.Errorf("viz: %q does not end in .html, .png, .svg or .pdf", path)
	}
	return format, nil
}

// Write writes a figure in the given format.
func Write(w io.Writer, format Format, f *Figure) error {
	write := writers[format]
	if write == nil {
		return fmt.Errorf("viz: unknown format %q", string(format))
	}
	s, err := newScene(f, fileDetail)
	if err != nil {
		return err
	}
	return write(s, w)
}

// Save writes a figure to a file, in the format that its extension names:
// .html, .png, .svg or .pdf. The file appears whole or not at all.
func Save(path string, f *Figure) error {
	format, err := FormatOf(path)
	if err != nil {
		return err
	}
	var content bytes.Buffer
	if err := Write(&content, format, f); err != nil {
		return err
	}
	if err := atomicfile.WriteBytes(path, content.Bytes()); err != nil {
		return fmt.Errorf("viz: %w", err)
	}
	return nil
}
