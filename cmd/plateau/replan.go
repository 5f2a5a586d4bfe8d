package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// longestLine keeps a stream without line ends from filling the memory.
const longestLine = 16 << 20

// senseless says why replan refuses some flags of solve.
var senseless = [...]struct {
	flags []string
	cause string
}{
	{[]string{"out"}, `each plan replaces the last; ask for one with "plan": true`},
	{[]string{"journal", "retry-failed"}, "a journal belongs to one problem, and each report makes another"},
	{[]string{"cluster", "queue", "lease", "creds", "tls-ca", "tls-cert", "tls-key"}, "workers hold one problem, and each report makes another"},
}

func (a *app) replanCommand() *cobra.Command {
	var flags solveFlags
	var slide bool
	command := &cobra.Command{
		Use:   "replan MODEL.toml",
		Short: "Plan again from each reported state, in a control loop",
		Long: `Read one JSON object a line, such as {"time": 3, "states": {"x": 1.2}}, and answer
each at once with one line: "status", "cost", and the controls to "apply" now.
A line may also "set" constants, give new "data", and ask for the "plan".

A bad line or a failed solve gets the last good plan's control, and the loop goes on.
Exit status: 0 the input ended, 2 a bad model or flag, 130 interrupted.`,
		Example: `  echo '{"time": 3, "states": {"x1": -16, "x2": 2}}' | plateau replan examples/zermelo_targets.toml --margin 0.2
  plateau replan examples/double_integrator.toml --slide --timeout 20ms < reports.jsonl`,
		Args:              oneFile("model"),
		ValidArgsFunction: cobra.FixedCompletions([]string{"toml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(command *cobra.Command, args []string) error {
			for _, group := range senseless {
				if i := slices.IndexFunc(group.flags, command.Flags().Changed); i >= 0 {
					return usageError(fmt.Sprintf("replan cannot take --%s: %s", group.flags[i], group.cause))
				}
			}
			if err := flags.check(command); err != nil {
				return err
			}
			l, err := newLoop(args[0], flags, slide)
			if err != nil {
				return err
			}
			flags.timeout = 0 // the loop gives it to each answer
			ctx, stop := flags.context(command.Context())
			defer stop()
			if err = l.serve(ctx, command.InOrStdin(), a.stdout); ctx.Err() != nil {
				a.status = exitInterrupted
			}
			return err
		},
	}
	command.Flags().BoolVar(&slide, "slide", false, "move the whole horizon along with the time (default: the end stays fixed)")
	flags.register(command)
	command.Flags().Lookup("timeout").Usage = "answer each line within a `DURATION` such as 20ms (default: when solved)"
	command.Flags().Lookup("json").Hidden = true // the answers always are
	for _, group := range senseless {
		for _, name := range group.flags {
			command.Flags().Lookup(name).Hidden = true
		}
	}
	return command
}

// loop answers reports on one model.
type loop struct {
	model   *modelfile.Model
	solver  *ocp.Solver
	timeout time.Duration
	// forecasts holds the tables that reports have replaced.
	forecasts map[string]ocp.Table
	// last is the answer to the last good line, which came from the time now.
	last ocp.Answer
	now  float64
	// warnings go with the next answer.
	warnings []string
}

func newLoop(path string, flags solveFlags, slide bool) (*loop, error) {
	model, settings, err := flags.load(path)
	if err != nil {
		return nil, err
	}
	settings.Slide = slide
	solver, err := ocp.NewSolver(model.Problem, settings)
	if err != nil {
		return nil, model.Locate(err)
	}
	// With no time to solve, this only finds out whether the model can be planned again.
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := solver.Replan(ended, ocp.Report{Time: model.Problem.Start}); err != nil {
		return nil, model.Locate(err)
	}
	return &loop{model: model, solver: solver, timeout: flags.timeout, forecasts: map[string]ocp.Table{}, warnings: model.Warnings}, nil
}

// serve answers every line that is not blank, until the input or the context ends.
func (l *loop) serve(ctx context.Context, in io.Reader, out io.Writer) error {
	lines, failure := make(chan []byte), make(chan error, 1)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() { failure <- readLines(ctx, in, lines) }()
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-failure:
			return err
		case line := <-lines:
			if err := encoder.Encode(l.answer(ctx, line)); err != nil {
				return err
			}
		}
	}
}

// readLines cuts a line short once it is too long.
func readLines(ctx context.Context, in io.Reader, lines chan<- []byte) error {
	var line []byte
	for reader := bufio.NewReader(in); ; {
		part, err := reader.ReadSlice('\n')
		if len(line) <= longestLine {
			line = append(line, part...)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if line = bytes.TrimPrefix(line, []byte("\ufeff")); len(bytes.TrimSpace(line)) > 0 {
			select {
			case lines <- line:
			case <-ctx.Done():
				return nil
			}
		}
		if line = nil; errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
