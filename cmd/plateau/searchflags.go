package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/ocp"
)

// searchFlags steer a search and its output, whatever the kind of problem.
type searchFlags struct {
	json     bool
	out      string
	seed     uint64
	workers  int
	maxEvals int
	timeout  time.Duration
	batch    int
	journal  string
	retry    bool
	clusterFlags
	// given reports whether the user typed a flag.
	given func(flag string) bool
}

// registerOutput adds the flags that need no search.
func (f *searchFlags) registerOutput(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&f.json, "json", false, "print the result as JSON, and nothing else")
	flags.StringVar(&f.out, "out", "", "write result.json, a CSV file and pictures to the folder `DIR`")
	flags.Uint64Var(&f.seed, "seed", 0, "start the random numbers from `N`; the same seed gives the same result")
	flags.IntVar(&f.workers, "workers", 0, "work on at most `N` processors (default: all)")
	flags.DurationVar(&f.timeout, "timeout", 0, "stop after a `DURATION` such as 30s or 5m (default: never)")
}

// register adds them all; budget says what --max-evals counts, and its default.
func (f *searchFlags) register(command *cobra.Command, budget string) {
	f.registerOutput(command)
	flags := command.Flags()
	flags.IntVar(&f.maxEvals, "max-evals", 0, "stop after `N` "+budget)
	flags.IntVar(&f.batch, "batch", 0, "ask for `N` points at once, to keep as many workers busy; unlike --workers, it changes the path")
	flags.StringVar(&f.journal, "journal", "", "keep every evaluation in `FILE`, and resume from those that it has")
	flags.BoolVar(&f.retry, "retry-failed", false, "evaluate again the points that the journal holds as failed")
	f.clusterFlags.register(command)
	f.given = flags.Changed
}

// check refuses a zero that the user typed, as it would silently mean the default.
func (f *searchFlags) check(command *cobra.Command) error {
	switch given := command.Flags().Changed; {
	case given("out") && f.out == "":
		return usageError("--out needs the name of a folder")
	case given("timeout") && f.timeout <= 0:
		return usageError(fmt.Sprintf("--timeout must be positive, not %v", f.timeout))
	case given("journal") && f.journal == "":
		return usageError("--journal needs the name of a file")
	case f.retry && f.journal == "":
		return usageError("--retry-failed needs --journal FILE")
	}
	return cmp.Or(atLeastOne(command, "workers", f.workers), atLeastOne(command, "batch", f.batch),
		atLeastOne(command, "max-evals", f.maxEvals), f.clusterFlags.check(command))
}

func atLeastOne(command *cobra.Command, flag string, value int) error {
	if command.Flags().Changed(flag) && value < 1 {
		return usageError(fmt.Sprintf("--%s must be at least 1, not %d", flag, value))
	}
	return nil
}

// assignments reads the values of --set.
func assignments(set []string) ([]ocp.Definition, error) {
	var constants []ocp.Definition
	for _, assignment := range set {
		name, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return nil, usageError(fmt.Sprintf("--set needs NAME=VALUE, not %q", assignment))
		}
		constants = append(constants, ocp.Definition{Name: strings.TrimSpace(name), Formula: value})
	}
	return constants, nil
}

// exitStatus counts a failed run as without result, whatever point it stopped at.
func exitStatus(status ocp.Status, feasible bool) int {
	switch {
	case status == ocp.Interrupted:
		return exitInterrupted
	case feasible && status != ocp.Failed:
		return exitFeasible
	}
	return exitNotFeasible
}

// context ends at the time-out, or at the first Ctrl-C, SIGTERM or SIGHUP. A later
// signal ends the process, for a user who will not wait for the output.
func (f *searchFlags) context(parent context.Context) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(parent, signals...)
	// A signal may come twice at once: to the process, and to its group.
	context.AfterFunc(ctx, func() { time.AfterFunc(200*time.Millisecond, stop) })
	if f.timeout == 0 {
		return ctx, stop
	}
	ctx, cancel := context.WithTimeout(ctx, f.timeout)
	return ctx, func() { cancel(); stop() }
}
