// Package blackbox evaluates a function by running an external program, the way
// NOMAD does: the last argument is a file that holds the point, and the program
// prints its outputs.
//
// Set the Evaluate field of an outer.Problem to [Program.Evaluate]. A program that
// fails, hangs or prints nonsense makes a failed point, and the search goes on. A
// fault of the machine, such as a full disk, ends the run.
package blackbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/plateau-opt/plateau/internal/halt"
)

// Program is an external program. Its methods are safe for concurrent use.
type Program struct {
	// Command is the program and its arguments. No shell reads them. The program is
	// found from the current folder, or on the PATH if it has no slash.
	Command []string
	// Shell has the system's shell run Command, which must then be one line. The file
	// is its last word, unless the line places it itself as "$1". In single quotes,
	// as for awk, a $1 does not count.
	Shell bool
	// Prefix comes before all else, as srun or ssh would.
	Prefix []string

	// Dir is the folder that the program runs in. The default is the scratch folder
	// of the call, which holds only the point file and is removed afterwards.
	Dir string
	// Scratch is where scratch folders are made. The default is the system's
	// temporary folder. With a Prefix that runs on other machines, choose a shared one.
	Scratch string
	// Timeout, if set, ends a call and every process that it started.
	Timeout time.Duration

	// OutputFile says that the outputs are not printed, but written to a file whose
	// name is that of the point file plus ".output".
	OutputFile bool
}

// Evaluate runs the program at x. Its first output is the value, and the others go
// to c. The outputs are all that it prints, or else its last line.
func (p Program) Evaluate(ctx context.Context, c, x []float64) (float64, error) {
	printed, err := p.Run(ctx, x)
	if err != nil {
		return 0, err
	}
	outputs, err := printed.Numbers(1 + len(c))
	if err != nil {
		return 0, err
	}
	copy(c, outputs[1:])
	return outputs[0], nil
}

// Check finds out, without running the program, whether it could be started.
func (p Program) Check() error {
	_, err := p.command(context.Background(), "point")
	if err != nil {
		return err
	}
	if info, err := os.Stat(cmp.Or(p.Dir, ".")); err != nil || !info.IsDir() {
		return fmt.Errorf("the program's folder %s does not exist", p.Dir)
	}
	scratch, err := p.makeScratch()
	if err != nil {
		return err
	}
	return os.Remove(scratch)
}

// Run starts the program once, on a file with a line for each point. It returns an
// error, with the last lines of standard error, unless the exit status is 0.
// The error wraps outer.ErrAbort if the fault is the machine's, and not the point's.
func (p Program) Run(ctx context.Context, points ...[]float64) (Printed, error) {
	scratch, err := p.makeScratch()
	if err != nil {
		return Printed{}, halt.Broken(err)
	}
	defer os.RemoveAll(scratch)
	file := filepath.Join(scratch, "point.txt")
	if err := os.WriteFile(file, spell(points), 0o666); err != nil {
		return Printed{}, halt.Broken(p.scratchError("write the point", err))
	}
	limited := ctx
	if p.Timeout > 0 {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, p.Timeout)
		defer cancel()
	}
	command, err := p.command(limited, file)
	if err != nil {
		return Printed{}, halt.Broken(err)
	}
	command.Dir = cmp.Or(p.Dir, scratch)
	printed := Printed{output: &capture{limit: mostOutput}, errors: &capture{limit: mostErrors}}
	err = runToEnd(limited, command, scratch, printed)
	if err := p.checkRoom(scratch); err != nil {
		return printed, halt.Broken(err)
	}
	if _, err := os.Stat(scratch); err != nil {
		printed.lost = p.scratchError("find the call's scratch folder", err)
	}
	switch exit, exited := errors.AsType[*exec.ExitError](err); {
	case err == nil && p.OutputFile:
		return printed.fromFile(file + ".output")
	case err == nil:
		return printed, nil
	case ctx.Err() != nil:
		return printed, ctx.Err()
	case limited.Err() != nil:
		return printed, printed.explain("the program was ended at its time-out of %v", p.Timeout)
	case errors.Is(err, errOutputOpen):
		return printed, printed.explain("the program left a process that could still print %v later; wait for that process, or redirect its output", lateness)
	case !exited:
		return printed, halt.Broken(fmt.Errorf("the program could not be started: %w", err))
	case (exit.ExitCode() == notExecutable || exit.ExitCode() == notFound) && printed.errors.text() != "":
		return printed, halt.Broken(printed.explain("a command could not be started (%v)", err))
	}
	return printed, printed.explain("the program ended with %v", err)
}

// With these statuses a shell, a launcher or the loader says that it could not start a command.
const notExecutable, notFound = 126, 127

// spell writes 17 digits, which read back as the same float in any language.
func spell(points [][]float64) (text []byte) {
	for _, x := range points {
		for i, v := range x {
			if i > 0 {
				text = append(text, ' ')
			}
			text = strconv.AppendFloat(text, v+0, 'g', 17, 64)
		}
		text = append(text, '\n')
	}
	return text
}

func (p Program) command(ctx context.Context, file string) (command *exec.Cmd, err error) {
	words := append(slices.Clone(p.Command), file)
	switch {
	case len(p.Command) == 0 || p.Command[0] == "":
		return nil, errors.New("the program has no Command")
	case p.Timeout < 0:
		return nil, fmt.Errorf("the Timeout is %v, but must not be negative", p.Timeout)
	case p.Shell && len(p.Command) > 1:
		return nil, errors.New("a Command for the shell must be one line")
	case p.Shell:
		words = inShell(p.Command[0], file)
	case len(p.Prefix) > 0 && filepath.Base(words[0]) != words[0]: // the prefix starts it from another folder
		if words[0], err = filepath.Abs(words[0]); err != nil {
			return nil, err
		}
	}
	words = slices.Concat(p.Prefix, words)
	path, err := exec.LookPath(words[0])
	if e, ok := errors.AsType[*exec.Error](err); ok {
		return nil, fmt.Errorf("cannot run %s: %w", words[0], e.Err)
	}
	if path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	return exec.CommandContext(ctx, path, words[1:]...), nil
}
