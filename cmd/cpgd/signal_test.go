//go:build unix

package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestAnEchoedSignalStillPrintsTheResult(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command")
	}
	// Fitting this much noise takes far longer than the signals do. The row that
	// is left out makes the command say when it has read the table.
	var table, stdout bytes.Buffer
	rng := rand.New(rand.NewPCG(1, 0))
	for x := range 300_000 {
		fmt.Fprintf(&table, "%d %.3f\n", x, rng.NormFloat64())
		if x == 100 {
			table.WriteString("100.5 NA\n")
		}
	}
	cmd := exec.Command(build(t), "peaks", "-", "--sigma", "2", "--lambda", "0.05", "--json")
	cmd.Stdin, cmd.Stdout = &table, &stdout
	notes, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	_, _ = bufio.NewReader(notes).ReadString('\n')
	for range 2 {
		_ = cmd.Process.Signal(os.Interrupt) // the second may find it ended
		time.Sleep(2 * time.Millisecond)
	}
	_, _ = io.Copy(io.Discard, notes)
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitStopped || !strings.Contains(stdout.String(), `"status":"cancelled"`) {
		t.Errorf("%v, with the output %.200q", err, &stdout)
	}
}
