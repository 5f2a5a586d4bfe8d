//go:build unix

package main

import (
	"bufio"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// asCommand makes the test binary act as plateau, which saves building one.
const asCommand = "PLATEAU_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	m.Run()
}

func TestCtrlCKeepsTheBestSoFar(t *testing.T) {
	// On this grid, the inner solves that follow the first one far outlast
	// the delivery of a signal.
	dir := t.TempDir()
	command := process(t, "solve", "../../examples/double_integrator.toml", "--intervals", "20000", "--out", dir)
	var stdout strings.Builder
	command.Stdout = &stdout
	pipe, err := command.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}

	stderr := bufio.NewReader(pipe)
	if line, err := stderr.ReadString('\n'); err != nil || !strings.Contains(line, "best cost") {
		t.Fatalf("the first progress is %q (%v)", line, err)
	}
	if err := command.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	rest, _ := io.ReadAll(stderr)
	if err := command.Wait(); command.ProcessState.ExitCode() != exitInterrupted {
		t.Fatalf("got %v, want exit status %d\n%s%s", err, exitInterrupted, &stdout, rest)
	}

	contains(t, stdout.String(), "interrupted")
	result, err := modelfile.LoadResult(filepath.Join(dir, resultFile))
	if err != nil {
		t.Fatal(err)
	}
	if s := result.Solution; s.Status != ocp.Interrupted || !s.Feasible {
		t.Errorf("the saved result is %s, feasible %v", s.Status, s.Feasible)
	}
}
