// Package milp runs an installed solver of mixed-integer linear programs on an MPS file, and reads its answer.
package milp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Solver is the name of a program.
type Solver string

// These are the ones whose files and options are known.
const (
	HiGHS Solver = "highs"
	CBC   Solver = "cbc"
)

// Job is a program to minimize.
type Job struct {
	// Write writes its MPS file, whose columns have the Names. Start is nil, or a value for each.
	Write func(io.Writer) error
	Names []string
	Start []float64
	// The solver stops after some Time, or once its cost is within Gap of its bound.
	Time time.Duration
	Gap  float64
}

// Answer is what a solver says. Nothing of it has been checked.
type Answer struct {
	// X is nil unless it has found a point. Bound is +Inf if it has found that there is none, and -Inf if it has no bound.
	X     []float64
	Bound float64
	// Finished is set unless its time ran out.
	Finished bool
}

// The files of a job, in a folder of its own.
const (
	modelFile    = "model.mps"
	startFile    = "start.txt"
	optionsFile  = "options.txt"
	solutionFile = "solution.txt"
)

// dialect is how one solver is spoken to.
type dialect struct {
	source string
	// prepare returns the arguments, and the files other than the model.
	prepare func(job Job) (arguments []string, files map[string]string)
	read    func(job Job, solution, log string) (Answer, error)
}

var dialects = map[Solver]dialect{
	HiGHS: {"conda-forge has it as highs", prepareHiGHS, readHiGHS},
	CBC:   {"Debian has it as coinor-cbc", prepareCBC, readCBC},
}

// Run solves a job. The end of the context kills the program.
func (s Solver) Run(ctx context.Context, job Job) (Answer, error) {
	d := dialects[s]
	program, err := exec.LookPath(string(s))
	if err != nil {
		return Answer{}, fmt.Errorf("%s is not installed, or not on the PATH; %s", s, d.source)
	}
	folder, err := os.MkdirTemp("", "plateau-milp-")
	if err != nil {
		return Answer{}, fmt.Errorf("the files for %s cannot be written: %w", s, err)
	}
	defer os.RemoveAll(folder)
	arguments, files := d.prepare(job)
	if err := writeFiles(folder, job, files); err != nil {
		return Answer{}, fmt.Errorf("the files for %s cannot be written: %w", s, err)
	}
	command := exec.CommandContext(ctx, program, arguments...)
	command.Dir, command.WaitDelay = folder, 200*time.Millisecond
	log, err := command.CombinedOutput()
	solution, missing := os.ReadFile(filepath.Join(folder, solutionFile))
	exit, _ := errors.AsType[*exec.ExitError](err)
	switch {
	case ctx.Err() != nil:
		return Answer{}, fmt.Errorf("%s was stopped before it had an answer", s)
	case exit != nil && !exit.Exited():
		return Answer{}, fmt.Errorf("%s was killed (%w)", s, exit)
	case missing != nil && err != nil: // HiGHS also has a status of 1 when its time runs out
		return Answer{}, fmt.Errorf("%s has failed (%w)%s", s, err, lastLine(log))
	case missing != nil:
		return Answer{}, fmt.Errorf("%s has written no solution%s", s, lastLine(log))
	}
	a, err := d.read(job, strings.ReplaceAll(string(solution), "\r", ""), string(log))
	if err != nil {
		return Answer{}, fmt.Errorf("%s has failed: %w", s, err)
	}
	return a, nil
}

func writeFiles(folder string, job Job, files map[string]string) error {
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	file, err := os.Create(filepath.Join(folder, modelFile))
	if err != nil {
		return err
	}
	return errors.Join(job.Write(file), file.Close())
}

func lastLine(log []byte) string {
	if log = bytes.TrimSpace(log); len(log) == 0 {
		return ""
	}
	line := log[bytes.LastIndexByte(log, '\n')+1:]
	return fmt.Sprintf("; its last line is %q", line[:min(len(line), 200)])
}

// numberAfter returns the number that follows the last of some words in a text, or -Inf.
func numberAfter(text, words string) float64 {
	if i := strings.LastIndex(text, words); i >= 0 {
		line, _, _ := strings.Cut(text[i+len(words):], "\n")
		if fields := strings.Fields(line); len(fields) > 0 {
			if x, err := strconv.ParseFloat(fields[0], 64); err == nil && math.Abs(x) < 1e30 {
				return x
			}
		}
	}
	return math.Inf(-1)
}

// readValues takes those of the columns from lines on which a name is followed by its value. The columns that they leave out are zero.
func readValues(names []string, lines string) ([]float64, error) {
	places, x := make(map[string]int, len(names)), make([]float64, len(names))
	for j, name := range names {
		places[name] = j
	}
	for line := range strings.Lines(lines) {
		fields := strings.Fields(line)
		for i := 0; i+1 < len(fields); i++ {
			if j, known := places[fields[i]]; known {
				value, err := strconv.ParseFloat(fields[i+1], 64)
				if x[j] = value; err != nil || value-value != 0 {
					return nil, fmt.Errorf("its solution has %q for %s", fields[i+1], fields[i])
				}
			}
		}
	}
	return x, nil
}
