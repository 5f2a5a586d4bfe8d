// Plateau solves optimal control problems whose cost jumps.
//
// Usage:
//
//	plateau solve MODEL.toml [flags]
//	plateau simulate RESULT.json [MODEL.toml] [flags]
//	plateau replan MODEL.toml [flags]
//	plateau minimize PROBLEM.toml [flags]
//	plateau plot RESULT.json -o FILE
//	plateau worker --cluster URL FILE
//	plateau example [NAME]
//
// "plateau help COMMAND" lists the flags, and docs/command-line.md describes them.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/internal/limit/memory"
	"github.com/plateau-opt/plateau/modelfile"
)

const (
	exitFeasible    = 0
	exitNotFeasible = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

func main() {
	memory.Confine()
	os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

// app is one run of the program.
type app struct {
	stdout, stderr io.Writer
	args           []string
	// status is how a search ended. An error, by contrast, means that the
	// command could not do its work.
	status int
}

// run executes a command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, stderr: shared(stderr), args: args}
	root := a.rootCommand()
	root.SetArgs(append(implied(root, args), args...))
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return a.status
	}
	for line := range strings.SplitSeq("plateau: "+withoutLogins(strings.TrimPrefix(err.Error(), "ocp: "), args), "\n") {
		fmt.Fprintln(stderr, oneLine(line))
	}
	if _, ok := errors.AsType[usageError](err); ok {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
	}
	return exitBadInput
}

// implied returns the command that a file stands for, so that "plateau param.txt"
// works as "nomad param.txt" does. It is never nil, which cobra takes to mean os.Args.
func implied(root *cobra.Command, args []string) []string {
	if _, _, unknown := root.Find(args); unknown != nil && args[0] != "help" && args[0] != "completion" {
		if info, err := os.Stat(args[0]); err == nil && info.Mode().IsRegular() {
			if _, err := modelfile.LoadMinimization(args[0], nil); errors.Is(err, modelfile.ErrControlModel) {
				return []string{"solve"}
			}
			return []string{"minimize"}
		}
	}
	return []string{}
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "plateau",
		Short: "Solve optimal control problems whose cost jumps",
		Long: `Plateau solves optimal control problems whose cost jumps: rings on a target,
tariff tiers, bonuses. A problem is written as a TOML model file. It also
minimizes functions without derivatives.`,
		Example: `  plateau example zermelo_targets > river.toml
  plateau solve river.toml --out out
  plateau plot out/result.json -o figure.pdf`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("plateau {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	root.AddCommand(a.solveCommand(), a.simulateCommand(), a.replanCommand(), a.exportCommand(), a.minimizeCommand(), plotCommand(), a.workerCommand(), a.exampleCommand(), a.benchCommand())
	completeFlags(root)
	return root
}

// version is what the go command recorded in the binary.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
