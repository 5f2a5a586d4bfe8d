package modelfile

import (
	"cmp"
	"fmt"
	"maps"
	"math"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/outer"
)

// formulas are those of a minimization problem, in one graph. An index stands
// in the others as a variable of its own.
type formulas struct {
	formula.Scope
	variables, indices []expr.ID
	// declared[i] is the entry of variables[i].
	declared []instance
	starts   []float64
	// printed are the outputs of an external program.
	printed []expr.ID
	// definitions[i] is the formula of indices[i], in the variables alone.
	definitions []term
	// objective is to be minimized, as are any others.
	objective   term
	others      []term
	constraints []relation
}

// term is an expression with the text that it came from.
type term struct {
	id   expr.ID
	text *node
}

// relation is the constraint term <= 0, or term == 0.
type relation struct {
	term
	name     string
	equation bool
	// item is its place in the list of the file, where one may stand for several.
	item int
}

// readMinimization reads every table of a minimization problem.
func (r *reader) readMinimization(m *Minimization) {
	r.checkKeys(r.root, "title", "constants", "variables", "define", "partition", "blackbox", "objective")
	r.atMost(limit.Variables, "variables", r.root.get("variables"))
	r.atMost(limit.Indices, "indices", r.root.get("partition"))
	r.atMost(limit.Indices, "objectives", cmp.Or(r.root.get("objective", "minimize"), r.root.get("objective", "maximize")))
	r.atMost(limit.Constraints, "constraints", r.root.get("objective", "constraints"))
	r.atMost(limit.Variables, "outputs", r.root.get("blackbox", "outputs"))
	m.Title = r.string(r.root.get("title"))
	r.readConstants(nil, m.overrides.Constants)
	table := r.require(r.root, "variables")
	r.someEntries(table)
	variables := r.members(table, limit.Variables)
	if r.err == nil && len(variables) == 0 {
		r.fail(table.keyAt, "there is no variable, since every range is empty")
	} else if r.err == nil && len(variables) > limit.Variables {
		r.fail(table.keyAt, fmt.Sprintf("there are %d variables; the limit is %d", len(variables), limit.Variables))
	}
	indices := r.someEntries(r.root.get("partition"))
	m.Problem.Variables = eachMember(r, variables, r.readVariable)

	f := &formulas{Scope: r.constants.parser, declared: variables}
	f.Names, f.Barred = maps.Clone(f.Names), r.definedLater
	f.KeepDomains = len(indices) == 0 // a smooth solver cannot follow the edge of a domain
	f.starts = each(m.Problem.Variables, func(v outer.Variable) float64 { return v.Start })
	f.variables, f.indices = f.Graph.Vars(len(variables)), f.Graph.Vars(len(indices))
	for i, n := range variables {
		r.declare(f, n.node, f.variables[i])
	}
	for i, n := range indices {
		r.declare(f, n, f.indices[i])
	}
	program := r.root.get("blackbox")
	if program != nil {
		r.readOutputs(f, program)
	}
	eachMember(r, r.members(r.root.get("define"), limit.Definitions), func(n *node) term {
		t := r.parse(f, r.definition(n))
		r.declare(f, n, t.id)
		return t
	})
	f.definitions = each(indices, func(n *node) term { return r.readIndexFormula(f, n) })
	r.readObjective(m, f, r.require(r.root, "objective"))
	if r.err != nil {
		return
	}
	if len(indices) > 0 {
		if m.Partition = r.readPartition(f, m.Problem.Variables); r.err == nil {
			m.Warnings = append(m.Warnings, warnOfTiedIndices(m.Partition)...)
		}
	}
	m.Problem.Evaluate, m.Problem.Constraints = f.evaluator()
	m.Problem.Extras = each(f.others, func(t term) string { return t.text.text })
	if program != nil {
		r.readProgram(m, f, program)
	} else {
		m.formulas = f
	}
}

func (r *reader) unsupported(n *node, cause string) {
	if n != nil {
		r.fail(n.keyAt, cause)
	}
}

// someEntries is entries for a table that must not be empty.
func (r *reader) someEntries(table *node) []*node {
	entries := r.entries(table)
	if table != nil && len(entries) == 0 {
		r.fail(table.keyAt, fmt.Sprintf("the table [%s] is empty", table.key))
	}
	return entries
}

func (r *reader) readVariable(n *node) outer.Variable {
	r.checkKeys(n, "start", "min", "max", "step", "scale", "values")
	if n.get("values") != nil {
		return r.readCategory(n)
	}
	v := r.readRange(n)
	v.Step = r.positive(n.get("step"))
	start := n.get("start")
	switch {
	case start != nil:
		v.Start = r.number(start)
		if inside := clamp(v.Start, v); inside != v.Start {
			r.fail(start.at, fmt.Sprintf("%q starts at %g, beyond its bound %g", n.key, v.Start, inside))
		}
	case v.Step != 0 && v.Min != nil:
		v.Start = *v.Min
	default:
		v.Start = clamp(0, v)
	}
	return v
}

// readRange reads the keys that variables and indices share.
func (r *reader) readRange(n *node) outer.Variable {
	v := outer.Variable{Name: n.key, Scale: r.positive(n.get("scale"))}
	if v.Min, v.Max = r.bounds(n); v.Min != nil && v.Max != nil && *v.Min > *v.Max {
		r.fail(n.get("min").at, fmt.Sprintf("%q has a min of %g, above its max of %g", n.key, *v.Min, *v.Max))
	}
	return v
}

// clamp moves x inside the bounds of v.
func clamp(x float64, v outer.Variable) float64 {
	if v.Min != nil {
		x = max(x, *v.Min)
	}
	if v.Max != nil {
		x = min(x, *v.Max)
	}
	return x
}

// positive returns a number above 0, or 0 for a missing key.
func (r *reader) positive(n *node) float64 {
	value := r.number(n)
	if n != nil && value <= 0 {
		r.fail(n.at, fmt.Sprintf("%q must be positive, not %g", n.key, value))
	}
	return value
}

// declare gives the key of n to an expression.
func (r *reader) declare(f *formulas, n *node, id expr.ID) {
	if err := formula.CheckIndexedName(n.key); err != nil {
		r.fail(n.keyAt, err.Error())
	}
	family, _ := formula.Family(n.key)
	for _, table := range []string{"constants", "variables", "partition", "define"} {
		t := r.root.get(table)
		if t == nil || table == "define" && family == n.key { // a plain definition finds the clash itself
			continue
		}
		if other := cmp.Or(t.byKey[family], t.byKey[n.key]); other != nil && other.keyAt != n.keyAt {
			r.fail(n.keyAt, fmt.Sprintf("%q is also in [%s], on line %d; choose another name", other.key, table, r.line(other.keyAt)))
		}
	}
	if _, taken := f.Names[n.key]; taken {
		r.fail(n.keyAt, fmt.Sprintf("the name %q is taken; choose another name or another range", n.key))
	}
	f.Names[n.key] = id
}

func (r *reader) definedLater(name string) string {
	if r.root.get("define").declares(name) {
		if _, isIndexed := formula.Family(name); isIndexed {
			return fmt.Sprintf("%s is out of range, or has no value yet: an entry of [define] reads only those before it", name)
		}
		return fmt.Sprintf("%q has no value yet: an entry of [define] reads only those above it", name)
	}
	return ""
}

func (r *reader) parse(f *formulas, n *node) term {
	text := r.formula(n)
	if n == nil || r.err != nil {
		return term{}
	}
	id, err := f.Parse(text)
	if err != nil {
		r.failInFormula(n, err)
	}
	return term{id, n}
}

func (r *reader) readObjective(m *Minimization, f *formulas, table *node) {
	r.checkKeys(table, "minimize", "maximize", "constraints", "lipschitz", "constraint_lipschitz", "curvature", "noisy")
	if r.err != nil {
		return
	}
	least, greatest := table.get("minimize"), table.get("maximize")
	goal := cmp.Or(least, greatest)
	switch {
	case len(goal.items()) == 0:
		r.fail(table.keyAt, `[objective] needs the key "minimize" or "maximize", with a formula`)
		return
	case least != nil && greatest != nil:
		r.fail(max(least.keyAt, greatest.keyAt), `[objective] takes "minimize" or "maximize", not both`)
	case len(goal.items()) > 1 && len(f.indices) > 0:
		r.fail(goal.at, "a partition takes one objective; give one formula, or remove [partition]")
	}
	if m.Problem.Noisy = r.bool(table.get("noisy")); m.Problem.Noisy && len(goal.items()) > 1 {
		r.fail(goal.at, `a noisy problem takes one objective; give one formula, or remove "noisy"`)
	}
	m.Maximize = greatest != nil
	objectives := each(goal.items(), func(n *node) term {
		t := r.parse(f, n)
		if m.Objectives = append(m.Objectives, n.text); m.Maximize {
			t.id = f.Graph.Neg(t.id)
		}
		return t
	})
	f.objective, f.others = objectives[0], objectives[1:]
	constraints := table.get("constraints").items()
	for i, n := range constraints {
		r.readRelations(f, n, i)
	}
	m.Lipschitz, m.Curvature = r.positive(table.get("lipschitz")), r.positive(table.get("curvature"))
	m.ConstraintLipschitz = r.readConstraintConstants(f, table.get("constraint_lipschitz"), len(constraints))
}

// readConstraintConstants reads one constant for all constraints, or one for each item
// of their list.
func (r *reader) readConstraintConstants(f *formulas, n *node, items int) (constants []float64) {
	given := each(n.items(), r.positive)
	if n != nil && len(given) != 1 && len(given) != items {
		r.fail(n.at, fmt.Sprintf("%q needs one number, or one for each of the %d constraints", n.key, items))
	}
	for i := 0; i < len(f.constraints) && n != nil && r.err == nil; i++ {
		constant := given[min(f.constraints[i].item, len(given)-1)]
		if constants = append(constants, constant); f.constraints[i].equation {
			constants = append(constants, constant)
		}
	}
	return constants
}

// readRelations adds the constraints that an item of their list stands for.
func (r *reader) readRelations(f *formulas, n *node, item int) {
	text := r.formula(n)
	if r.err != nil {
		return
	}
	instances, err := f.Instances(text)
	if err != nil {
		r.failInFormula(n, err)
		return
	}
	for _, in := range instances {
		sides, err := in.Relations()
		if err != nil {
			r.failInFormula(n, err)
			return
		}
		for _, c := range sides {
			name := in.Name("")
			if len(sides) > 1 {
				name += c.Side()
			}
			if math.IsInf(c.Upper, 1) {
				c.Left, c.Right = c.Right, c.Left
			}
			f.constraints = append(f.constraints, relation{term{f.Graph.Sub(c.Left, c.Right), n}, name, c.Lower == c.Upper, item})
		}
	}
	if len(f.constraints) > limit.Constraints {
		r.fail(n.at, fmt.Sprintf("with ranges and double comparisons written out, there are %d constraints; the limit is %d", len(f.constraints), limit.Constraints))
	}
}
