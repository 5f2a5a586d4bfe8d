package shooting

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Undefined names a function of the model that has no value, or no derivative,
// on the outcome's trajectory.
func (o *Outcome) Undefined() string {
	t := o.Instance.t
	m, tr := t.model, t.Unpack(o.Point)
	var names, variables []string
	for _, s := range m.States {
		names = append(names, "the rate of "+s.Name)
	}
	for _, c := range slices.Concat(m.Path, m.Integral) {
		names = append(names, fmt.Sprintf("the constraint %q", c.Name))
	}
	for _, v := range m.variables() {
		variables = append(variables, v.Name)
	}
	roots := slices.Concat(m.Rates, functions(m.Path), functions(m.Integral), []expr.ID{m.Lagrange})
	running := newExaminer(m.Graph, m.Inputs(), 1, roots, append(names, "the Lagrange cost"), variables)
	for k := range tr.Time {
		tr.Load(running.program.In(), k)
		if fault := running.examine(); fault != "" {
			return fmt.Sprintf("%s at t = %.6g", fault, m.When(tr, k))
		}
	}

	names, variables = []string{"the Mayer cost"}, nil
	for _, c := range m.Point {
		names = append(names, fmt.Sprintf("the constraint %q", c.Name))
	}
	for i, s := range m.Samples {
		variables = append(variables, fmt.Sprintf("%s(%.6g)", m.States[s.State].Name, m.When(tr, t.sampleNode[i])))
	}
	for _, q := range m.Parameters {
		variables = append(variables, q.Name)
	}
	points := newExaminer(m.Graph, m.PointInputs(), 0, append([]expr.ID{m.Mayer}, functions(m.Point)...), names, variables)
	copy(points.program.In(), t.PointValues(tr))
	if fault := points.examine(); fault != "" {
		return fault
	}
	if r := slices.IndexFunc(o.Rows, func(v float64) bool { return !finite(v) }); r >= 0 {
		return "a step of the integrator is not finite in " + o.RowName(r) + "; try more intervals or another guess"
	}
	return "a function or a derivative is not finite between two nodes; try more intervals or another guess"
}

// examiner evaluates named functions with their first and second derivatives.
type examiner struct {
	program          *expr.Program
	names, variables []string
	skip             int // inputs before the variables
}

func newExaminer(g *expr.Graph, inputs []expr.ID, skip int, roots []expr.ID, names, variables []string) *examiner {
	g = g.Clone()
	outputs := slices.Clone(roots)
	for _, gradient := range g.Jacobian(roots, inputs[skip:]) {
		for j, first := range gradient {
			// The sum is finite only if both are.
			outputs = append(outputs, g.Add(first, g.Jacobian(gradient[j:j+1], inputs[skip+j:][:1])[0][0]))
		}
	}
	return &examiner{g.Program(inputs, outputs), names, variables, skip}
}

func (e *examiner) examine() string {
	e.program.Run()
	for i, name := range e.names {
		if v := e.program.Out(i); !finite(v) {
			return fmt.Sprintf("%s is %v", name, v)
		}
	}
	for i, name := range e.names {
		for j, variable := range e.variables {
			if !finite(e.program.Out(len(e.names) + i*len(e.variables) + j)) {
				return fmt.Sprintf("%s has no derivative with respect to %s, which is %.6g", name, variable, e.program.In()[e.skip+j])
			}
		}
	}
	return ""
}
