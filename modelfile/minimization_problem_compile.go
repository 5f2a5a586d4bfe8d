package modelfile

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// compile returns a function that writes the outputs to dst, and is safe for
// concurrent use.
func compile(g *expr.Graph, inputs, outputs []expr.ID) func(dst, x []float64) {
	g = g.Clone()
	var compiling sync.Mutex
	programs := sync.Pool{New: func() any {
		compiling.Lock()
		defer compiling.Unlock()
		return g.Program(inputs, outputs)
	}}
	return func(dst, x []float64) {
		program := programs.Get().(*expr.Program)
		defer programs.Put(program)
		program.Eval(dst, x)
	}
}

// expanded returns the roots with each index replaced by its formula.
func (f *formulas) expanded(roots ...expr.ID) []expr.ID {
	return f.Graph.Template(roots...).With(f.indices, f.indexFormulas())
}

func (f *formulas) indexFormulas() []expr.ID {
	return each(f.definitions, func(t term) expr.ID { return t.id })
}

// outputs returns the objective, the constraints c <= 0 and the other objectives,
// with the names of the constraints.
func (f *formulas) outputs() (outputs []expr.ID, constraints []string) {
	g := f.Graph
	outputs = []expr.ID{f.objective.id}
	tolerances := f.tolerances()
	for _, c := range f.constraints {
		sides := []expr.ID{c.id}
		if c.equation {
			// Two smooth sides suit a model of the constraint better than one with a kink.
			tolerance := tolerances[0]
			tolerances = tolerances[1:]
			sides = []expr.ID{g.Sub(c.id, tolerance), g.Sub(g.Neg(c.id), tolerance)}
		}
		for _, side := range sides {
			outputs, constraints = append(outputs, side), append(constraints, c.name)
		}
	}
	for _, other := range f.others {
		outputs = append(outputs, other.id)
	}
	return f.expanded(outputs...), constraints
}

// evaluator returns the function of an [outer.Problem], and its constraints. It
// takes the outputs of any program after the variables.
func (f *formulas) evaluator() (evaluate func(context.Context, []float64, []float64) (float64, error), constraints []string) {
	outputs, constraints := f.outputs()
	run := compile(f.Graph, slices.Concat(f.variables, f.printed), outputs)
	return func(_ context.Context, c, x []float64) (float64, error) {
		values := make([]float64, len(outputs))
		run(values, x)
		copy(c, values[1:])
		switch {
		case math.IsNaN(values[0]):
			return 0, errors.New("the objective has no value (NaN)")
		case math.IsInf(values[0], -1):
			return 0, errors.New("the objective is infinite")
		}
		return values[0], nil
	}, constraints
}
