package modelfile

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
)

// readInputs returns what is written to the point file: formulas in the indices if there
// are any, and in the variables otherwise. By default it is those themselves.
func (r *reader) readInputs(f *formulas, list *node) (inputs []expr.ID) {
	if list == nil && len(f.indices) > 0 {
		return f.indices
	} else if list == nil {
		return f.variables
	}
	for _, item := range list.items() {
		instances, err := f.Instances(r.formula(item))
		for i := 0; i < len(instances) && err == nil; i++ {
			var id expr.ID
			id, err = instances[i].Parse()
			inputs = append(inputs, f.inIndices(id))
		}
		switch {
		case r.err != nil:
		case err != nil:
			r.failInFormula(item, err)
		case len(inputs) > limit.Variables:
			r.fail(item.at, fmt.Sprintf("there are more inputs than the limit of %d", limit.Variables))
		case f.reads(f.printed, inputs...):
			r.fail(item.at, fmt.Sprintf("the input %q reads an output of the program", item.text))
		case len(f.indices) > 0 && f.reads(f.variables, inputs...):
			r.fail(item.at, fmt.Sprintf("the input %q is not an index, and the program is called only once for each index; add it to [partition]", item.text))
		}
		if r.err != nil {
			return nil
		}
	}
	if len(inputs) == 0 {
		r.fail(list.at, `"inputs" needs a name for each number that the program reads`)
	}
	return inputs
}

// inIndices counts an index as one also where its formula is spelt out.
func (f *formulas) inIndices(id expr.ID) expr.ID {
	return f.Graph.Template(id).With(f.indexFormulas(), f.indices)[0]
}

// isSettled reports whether the program's outputs and the index decide a constraint.
func (f *formulas) isSettled(c relation) bool {
	return f.reads(f.printed, c.id) && !f.reads(f.variables, f.inIndices(c.id))
}

// simulation runs a program, and gives the outputs with what explains a fault in them.
type simulation func(ctx context.Context, inputs []float64) (outputs []float64, blame func(error) error, err error)

// simulator returns the Simulate function of a partition. Its violation is the worst
// of the settled constraints.
func (f *formulas) simulator(inputs []expr.ID, run simulation) func(ctx context.Context, outputs, x []float64) (float64, error) {
	g := f.Graph
	all, names := f.outputs()
	var sides []expr.ID
	for i, name := range names {
		if slices.ContainsFunc(f.constraints, func(c relation) bool { return c.name == name && f.isSettled(c) }) {
			sides = append(sides, f.inIndices(all[1+i]))
		}
	}
	read := g.Reads(f.printed, all...)
	write, constrain := compile(g, f.indices, inputs), compile(g, slices.Concat(f.indices, f.printed), sides)
	return func(ctx context.Context, outputs, x []float64) (float64, error) {
		point, c := make([]float64, len(inputs)), make([]float64, len(sides))
		write(point, x)
		values, blame, err := run(ctx, point)
		if err != nil {
			return 0, err
		}
		for i, v := range values {
			if outputs[i] = v; read[i] && math.IsNaN(v) {
				return 0, blame(fmt.Errorf("output %d of the program has no value (NaN)", i+1))
			}
		}
		if len(c) == 0 {
			return 0, nil
		}
		constrain(c, slices.Concat(x, values))
		return slices.Max(c), nil
	}
}
