package modelfile

import (
	"context"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp"
)

// readSimulator reads the [blackbox] of a model, which may have none.
func (r *reader) readSimulator(table, noisy *node) *ocp.Simulator {
	isNoisy := r.bool(noisy)
	if table == nil {
		if isNoisy {
			r.fail(noisy.keyAt, `formulas have no noise; "noisy" needs a [blackbox]`)
		}
		return nil
	}
	r.checkKeys(table, "command", "inputs", "outputs", "timeout", "shell", "prefix", "workdir", "scratch")
	r.atMost(limit.Variables, "outputs", table.get("outputs"))
	s := &ocp.Simulator{
		Inputs:  each(r.require(table, "inputs").items(), r.formula),
		Outputs: each(r.require(table, "outputs").items(), r.string),
		Noisy:   isNoisy,
	}
	program := r.readCommand(r.home, table)
	run := r.home.simulation(program, len(s.Outputs))
	stored := r.home == ""
	s.Run = func(ctx context.Context, outputs, inputs []float64) error {
		if stored {
			return halt.Abort(errStored)
		}
		values, _, err := run(ctx, inputs)
		copy(outputs, values)
		return err
	}
	return s
}
