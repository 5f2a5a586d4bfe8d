package ocp

import (
	"context"
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/method/simulator"
)

// Simulator is a dear or noisy function that helps to score a trajectory. A direct search
// moves its inputs, and calls it at most once for each trajectory that it tries, within
// [Settings.MaxCalls]. Then the answer is called again, to see whether it is noisy.
// Nothing else calls it.
type Simulator struct {
	// Inputs are smooth formulas of states at given times and of parameters, such as "x(tf)".
	Inputs []string
	// Outputs name its results in the formulas of Mayer and Point.
	Outputs []string
	// Run writes the outputs, and is never called by two goroutines at once. An error or a
	// panic makes a failed point, and the search goes on; [outer.ErrAbort] ends it.
	Run func(ctx context.Context, outputs, inputs []float64) error
	// Noisy says that calls with the same inputs differ. A fifth of the calls, and at
	// most 100, are then kept to score the answer afresh, by their mean. Constraints on the
	// outputs are tightened by three deviations of their noise.
	Noisy bool
}

var errSimulatorAlone = errors.New("ocp: a problem that is scored by a program is solved on one machine; remove the cluster")

func (p *Problem) checkSimulator() error {
	switch s := p.Simulator; {
	case s == nil:
	case len(s.Inputs) == 0:
		return fault("Simulator.Inputs", -1, "the program needs at least one input, such as a state at a time")
	case len(s.Outputs) == 0:
		return fault("Simulator.Outputs", -1, "the program needs a name for each number that it gives")
	case s.Run == nil:
		return fault("Simulator.Run", -1, "the simulator has no function")
	case p.Mayer.Cost != nil:
		return fault("Mayer.Cost", -1, "only a formula can read the outputs of a simulator")
	}
	return nil
}

func solveSimulated(ctx context.Context, p *Problem, s Settings) (*Solution, error) {
	switch {
	case s.Method != "" || len(s.Pins) > 0:
		return nil, errors.New("ocp: a problem that is scored by a program needs the default method, and has its inputs for pins")
	case s.Margin > 0 || s.RunnersUp > 0:
		return nil, errors.New("ocp: a margin and runners-up take more calls than a program can be asked for; state the margin in a constraint on its outputs")
	case s.Remote != nil:
		return nil, errSimulatorAlone
	}
	job, err := p.job(s)
	if err != nil {
		return nil, err
	}
	program := p.Simulator
	result, err := simulator.Solve(ctx, job, simulator.Program{Outputs: len(program.Outputs), Run: program.Run, Noisy: program.Noisy, MaxCalls: s.MaxCalls})
	if err != nil {
		return nil, public(err)
	}
	solution, names := solutionOf(&result.Result), slices.Concat(job.Model.CallingNames, program.Outputs)
	for i, value := range slices.Concat(result.Inputs, result.Outputs) {
		if !slices.Contains(names[:i], names[i]) {
			solution.Simulated = append(solution.Simulated, Value{names[i], value})
		}
	}
	solution.Stats.Calls, solution.Method = result.Calls, ""
	return solution, nil
}
