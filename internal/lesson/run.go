package lesson

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Output is printed text, or a display by MIME type.
type Output struct {
	Text string
	ID   string
	Data map[string]string
}

// driver stands in for a lesson's main. It marks cells and displays in the
// standard output, each as an Output in JSON between two record separators. A
// cell's mark has no Data.
const driver = `package main

import (
	"encoding/json"
	"os"

	"github.com/conic/conic/viz"
)

func main() {
	mark := func(id string, data map[string]string) {
		record, _ := json.Marshal(map[string]any{"ID": id, "Data": data})
		os.Stdout.WriteString("\x1e" + string(record) + "\x1e")
	}
	viz.Connect(mark)
%s}
`

// Run builds the lesson, runs it, and stores what each cell showed.
func (l *Lesson) Run(ctx context.Context) error {
	if err := l.run(ctx); err != nil {
		return fmt.Errorf("%s: %w", l.Name, err)
	}
	return nil
}

func (l *Lesson) run(ctx context.Context) error {
	scratch, err := os.MkdirTemp("", "lesson")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	program, err := l.build(ctx, scratch)
	if err != nil {
		return err
	}

	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program)
	cmd.Dir, cmd.Stdout, cmd.Stderr = filepath.Join(scratch, "empty"), &stdout, &stderr
	// Stored figures must not point at this machine's copy of ECharts.
	cmd.Env = append(os.Environ(), "CONIC_ECHARTS=")
	if err := os.Mkdir(cmd.Dir, 0o755); err != nil {
		return err
	}
	if err := cmd.Run(); err != nil || stderr.Len() > 0 {
		return errors.Join(err, fmt.Errorf("on standard error:\n%s", &stderr))
	}
	return l.collect(stdout.String())
}

// build compiles the lesson with the driver, and returns the path of the program.
func (l *Lesson) build(ctx context.Context, scratch string) (string, error) {
	var calls strings.Builder
	for _, cell := range l.Cells {
		if cell.Name != "" {
			fmt.Fprintf(&calls, "\tmark(%q, nil)\n\tcell%s()\n", cell.Name, cell.Name)
		}
	}
	// Aliases keep the names of the cells apart from those of the driver.
	source := l.source[:l.mainAt] + "_" + l.source[l.mainAt+len("main"):]
	for _, cell := range l.Cells {
		if cell.Name != "" {
			source += fmt.Sprintf("\nvar cell%s = %s\n", cell.Name, cell.Name)
		}
	}
	replace := map[string]string{}
	for name, content := range map[string]string{"main.go": source, "driver.go": fmt.Sprintf(driver, &calls)} {
		replace[filepath.Join(l.dir, name)] = filepath.Join(scratch, name)
		if err := os.WriteFile(filepath.Join(scratch, name), []byte(content), 0o644); err != nil {
			return "", err
		}
	}
	overlay, program := filepath.Join(scratch, "overlay.json"), filepath.Join(scratch, "lesson.exe")
	content, _ := json.Marshal(struct{ Replace map[string]string }{replace})
	if err := os.WriteFile(overlay, content, 0o644); err != nil {
		return "", err
	}
	cmd := exec.CommandContext(ctx, "go", "build", "-overlay", overlay, "-ldflags=-s -w", "-o", program, "main.go", "driver.go")
	cmd.Dir = l.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, out)
	}
	return program, nil
}

// collect shares the output of the driver among the cells.
func (l *Lesson) collect(stdout string) error {
	var cell *Cell
	for i, part := range strings.Split(stdout, "\x1e") {
		out := Output{Text: part}
		if i%2 == 1 {
			out = Output{}
			if err := json.Unmarshal([]byte(part), &out); err != nil {
				return err
			}
		}
		for _, path := range []string{l.root(), filepath.Clean(os.TempDir())} {
			if strings.Contains(out.Text, path+string(filepath.Separator)) {
				return fmt.Errorf("the output holds a path of this machine: %q", out.Text)
			}
		}
		switch {
		case part == "":
		case i%2 == 1 && out.Data == nil:
			cell = l.Cell(out.ID)
			cell.Outputs = nil
		case cell == nil:
			return fmt.Errorf("output before the first cell, which a notebook would repeat in every cell: %q", part)
		default:
			cell.add(out)
		}
	}
	return nil
}

// add appends an output, or replaces the display of the same id.
func (c *Cell) add(out Output) {
	if i := slices.IndexFunc(c.Outputs, func(o Output) bool { return o.ID == out.ID }); i >= 0 && out.ID != "" {
		c.Outputs[i] = out
	} else {
		c.Outputs = append(c.Outputs, out)
	}
}

// Cell returns the cell of a function, or nil.
func (l *Lesson) Cell(name string) *Cell {
	if i := slices.IndexFunc(l.Cells, func(c Cell) bool { return c.Name == name }); i >= 0 {
		return &l.Cells[i]
	}
	return nil
}

func (l *Lesson) root() string { return filepath.Dir(filepath.Dir(l.dir)) }
