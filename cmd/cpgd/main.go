// Cpgd finds the peaks of a spectrum or the spots of an image, off any grid and
// with a certificate that they are optimal.
//
// Usage:
//
//	cpgd peaks [flags] FILE
//	cpgd spots [flags] FILE
//
// Run "cpgd help" for the flags. docs/command.md describes the output.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// The exit statuses.
const (
	exitConverged = 0
	exitFailed    = 1
	exitUsage     = 2
	exitStopped   = 3
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A later Ctrl-C ends the program at once. One that follows the first closely
	// is an echo: timeout(1) signals both the process and its group.
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// command is one run of the program.
type command struct {
	options
	stdin          io.Reader
	stdout, stderr io.Writer
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := &command{stdin: stdin, stdout: stdout, stderr: stderr}
	if err := c.parse(args); errors.Is(err, flag.ErrHelp) {
		fmt.Fprint(stdout, usage)
		return exitConverged
	} else if err != nil {
		fmt.Fprintf(stderr, "cpgd: %v\nRun \"cpgd help\" for the usage.\n", err)
		return exitUsage
	}
	job := c.findPeaks
	if c.spots {
		job = c.findSpots
	}
	switch converged, err := job(ctx); {
	case err != nil:
		fmt.Fprintf(stderr, "cpgd: %v\n", err)
		return exitFailed
	case !converged:
		return exitStopped
	}
	return exitConverged
}

func (c *command) note(notes ...string) {
	for _, note := range notes {
		fmt.Fprintln(c.stderr, "note:", note)
	}
}

// interruptible returns the result of read, or an error as soon as ctx ends: a
// pipe may never deliver.
func interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		value, err := read()
		done <- outcome{value, err}
	}()
	select {
	case o := <-done:
		return o.value, o.err
	case <-ctx.Done():
		return *new(T), errInterrupted
	}
}

var errInterrupted = errors.New("interrupted before there was a result")
