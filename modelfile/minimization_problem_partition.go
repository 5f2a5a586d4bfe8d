package modelfile

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// readIndexFormula reads an entry of [partition]: a formula, or a table that holds one.
func (r *reader) readIndexFormula(f *formulas, n *node) term {
	text := n
	if n.isTable() {
		r.checkKeys(n, "formula", "min", "max", "scale")
		text = r.require(n, "formula")
	}
	t := r.parse(f, text)
	switch {
	case r.err != nil:
	case f.reads(f.indices, t.id):
		r.fail(text.at, fmt.Sprintf("the index %q reads an index; write it in the variables alone", n.key))
	case f.reads(f.printed, t.id):
		r.fail(text.at, fmt.Sprintf("the index %q reads an output of the program; write it in the variables alone", n.key))
	case !f.reads(f.variables, t.id):
		r.fail(text.at, fmt.Sprintf("the index %q reads no variable", n.key))
	case f.isRough(f.variables, t.id):
		r.fail(text.at, fmt.Sprintf("the index %q has a jump or a kink; make the index its smooth argument, and move it to the objective", n.key))
	}
	return t
}

func (f *formulas) reads(vars []expr.ID, ids ...expr.ID) bool {
	return slices.Contains(f.Graph.Reads(vars, ids...), true)
}

// isRough reports whether an expression has a jump or a kink in one of vars.
func (f *formulas) isRough(vars []expr.ID, id expr.ID) bool {
	return len(f.Graph.Rough(vars, id)) > 0
}

// readPartition describes the slices to the inner solver, or refuses what it
// could not honour.
func (r *reader) readPartition(f *formulas, variables []outer.Variable) *partition.Problem {
	onSlice, constraints := f.inIndices(f.objective.id), slices.DeleteFunc(slices.Clone(f.constraints), f.isSettled)
	r.checkSlices(f, onSlice, constraints)

	p := &partition.Problem{
		Start:     each(variables, func(v outer.Variable) float64 { return v.Start }),
		Objective: f.scalar(f.expanded(f.objective.id)[0]),
		Variables: each(variables, smoothVariable),
		Noisy:     r.bool(r.root.get("objective", "noisy")),
	}
	p.Index, p.IndexJacobian = compile(f.Graph, f.variables, f.indexFormulas()), f.jacobianIn(f.variables, f.indexFormulas())
	p.Indices = r.readIndices(p)
	if smooth, ok := f.smoothPart(onSlice); ok {
		p.Smooth = f.scalar(smooth)
		p.SmoothGradient = f.vector(f.Graph.Jacobian([]expr.ID{smooth}, f.variables)[0])
	}
	if len(constraints) > 0 {
		ids := f.expanded(each(constraints, func(c relation) expr.ID { return c.id })...)
		p.Constraints = each(constraints, relation.constraint)
		p.Constrain, p.ConstraintJacobian = f.vector(ids), f.jacobian(ids)
	}
	return p
}

func (c relation) constraint() inner.Constraint {
	constraint := inner.Constraint{Name: c.name, Max: new(0.0)}
	if c.equation {
		constraint.Min = new(0.0)
	}
	return constraint
}

// checkSlices makes sure that each slice is a smooth problem.
func (r *reader) checkSlices(f *formulas, objective expr.ID, constraints []relation) {
	for _, v := range f.declared {
		r.unsupported(v.get("step"), fmt.Sprintf("%q has a step, which the smooth solver of a partition cannot keep; remove the step or [partition]", v.key))
	}
	if rough := f.Graph.Rough(f.variables, objective); len(rough) > 0 {
		variable := f.declared[slices.Index(f.Graph.Reads(f.variables, rough[0]), true)]
		r.fail(f.objective.text.at, fmt.Sprintf(
			"a jump or a kink of the objective reads %q, and may read only indices; add its argument to [partition]", variable.key))
	}
	for _, c := range constraints {
		if f.isRough(f.variables, f.expanded(c.id)[0]) {
			r.fail(c.text.at, "this constraint has a jump or a kink, which the smooth solver of a partition cannot follow; rewrite it or remove [partition]")
		}
	}
}

// readIndices returns the indices, which start where the variables do.
func (r *reader) readIndices(p *partition.Problem) []outer.Variable {
	entries := r.root.get("partition").children
	start := make([]float64, len(entries))
	p.Index(start, p.Start)
	indices := make([]outer.Variable, len(entries))
	for i, n := range entries {
		index := r.readRange(n)
		index.Start = start[i]
		if !isFinite(index.Start) {
			r.fail(n.keyAt, fmt.Sprintf("the index %q has no finite value at the start; give the variables another start", n.key))
		} else if inside := clamp(index.Start, index); inside != index.Start {
			r.fail(n.keyAt, fmt.Sprintf("the index %q starts at %g, beyond its bound %g; give the variables another start", n.key, index.Start, inside))
		}
		indices[i] = index
	}
	return indices
}

// smoothPart returns the terms of the objective that vary within a slice. There
// is no such part if one of them jumps with an index, as floor(p) * a does: it
// is smooth only on the slice itself.
func (f *formulas) smoothPart(objective expr.ID) (expr.ID, bool) {
	sum := expr.Zero
	for _, t := range f.Graph.Terms(objective) {
		if f.reads(f.variables, t) {
			sum = f.Graph.Add(sum, t)
		}
	}
	return f.expanded(sum)[0], !f.isRough(f.indices, sum)
}

// vector returns a function of the variables, and after them the outputs of any program.
func (f *formulas) vector(ids []expr.ID) func(dst, y []float64) {
	return compile(f.Graph, slices.Concat(f.variables, f.printed), ids)
}

func (f *formulas) scalar(id expr.ID) func(y []float64) float64 {
	run := f.vector([]expr.ID{id})
	return func(y []float64) float64 {
		var value [1]float64
		run(value[:], y)
		return value[0]
	}
}

func (f *formulas) jacobian(ids []expr.ID) func(dst [][]float64, y []float64) {
	return f.jacobianIn(slices.Concat(f.variables, f.printed), ids)
}

// jacobianIn gives the derivatives by the variables, as a function of the arguments.
func (f *formulas) jacobianIn(arguments, ids []expr.ID) func(dst [][]float64, y []float64) {
	rows, columns := len(ids), len(f.variables)
	run := compile(f.Graph, arguments, slices.Concat(f.Graph.Jacobian(ids, f.variables)...))
	return func(dst [][]float64, y []float64) {
		values := make([]float64, rows*columns)
		run(values, y)
		for i := range rows {
			copy(dst[i], values[i*columns:][:columns])
		}
	}
}
