package plots

import (
	"errors"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp"
)

// moment is a time at which a formula reads the states.
type moment struct {
	time float64
	// chosen says that the solver chose the time, and passing that the solution lists it.
	chosen, passing bool
	// lowest is the running formula of which a least or a peak takes the least value, and otherwise Zero.
	lowest expr.ID
	// states holds a variable for each state that is read, and images what a running formula becomes.
	states map[int]expr.ID
	images map[expr.ID]expr.ID
}

// reader parses the formulas of a problem along a solution. A state at a moment is a variable,
// and so is a parameter. What a plane cannot show, such as a control or an integral, is a variable without a value.
type reader struct {
	*result
	graph    *expr.Graph
	passings []ocp.Passing
	// running is the scope of the dynamics, and fixed that of the Mayer cost and the point constraints.
	running, fixed formula.Scope
	site           formula.Site
	// now is the moment of the running formulas, and clock their time.
	now   *moment
	clock expr.ID
	// values holds those of the variables at the solution.
	values map[expr.ID]float64
	// moments finds one by its time or, for a least value, by its formula and its window.
	moments map[[3]expr.ID]*moment
	// integrands lists the first argument of each integral.
	integrands []expr.ID
	// scopes holds the answers of scopeOf.
	scopes map[expr.ID]scope
}

func (r *result) newReader(p ocp.Problem, s *ocp.Solution) *reader {
	g := expr.New()
	f := &reader{
		result: r, graph: g, passings: s.Passings, now: &moment{states: map[int]expr.ID{}}, clock: g.Var(),
		values: map[expr.ID]float64{}, moments: map[[3]expr.ID]*moment{}, scopes: map[expr.ID]scope{},
	}
	f.fixed = formula.Scope{
		Graph: g, Site: &f.site, MostInstances: limit.Readings,
		Names: map[string]expr.ID{"tf": g.Const(r.time.extent.hi)}, Lists: map[string][]float64{}, Functions: map[string]formula.Function{},
	}
	for _, k := range p.Constants {
		f.fixed.Names[k.Name] = g.Const(k.Value)
	}
	for _, k := range s.Parameters {
		f.fixed.Names[k.Name] = f.held(k.Value)
	}
	for _, ph := range s.Phases {
		f.fixed.Names[ph.Name] = g.Const(ph.End)
	}
	for _, list := range p.Lists {
		f.fixed.Lists[list.Name] = list.Values
	}
	for _, d := range p.Data {
		f.fixed.Functions[d.Name] = f.table(d)
	}
	f.running = f.fixed
	f.running.Names, f.running.Functions = maps.Clone(f.fixed.Names), maps.Clone(f.fixed.Functions)
	f.running.Names["t"], f.running.Functions["previous"] = f.clock, formula.Function{Call: f.unknown}
	f.fixed.Series = map[string]func(expr.ID) (expr.ID, error){}
	for i, x := range r.states {
		f.addSeries(x.name, f.stateAt(f.now, i))
	}
	for _, v := range slices.Concat(r.controls, r.algebraic) {
		id := g.Var()
		f.addSeries(v.name, id)
		f.running.Discrete = append(f.running.Discrete, id)
	}
	f.define(p)
	f.declareHorizon()
	return f
}

// held returns a variable that keeps its value at the solution.
func (f *reader) held(value float64) expr.ID {
	id := f.graph.Var()
	f.values[id] = value
	return id
}

func (f *reader) unknown([]expr.ID) (expr.ID, error) { return f.graph.Var(), nil }

func (f *reader) table(d ocp.Table) formula.Function {
	fit := sync.OnceValues(func() (*expr.Table, error) {
		if _, err := d.Func(); err != nil {
			return nil, err
		}
		return expr.NewTable(d.At, d.Values, map[ocp.Between]int{ocp.Linear: 1, ocp.Cubic: 3}[d.Between])
	})
	return formula.Function{Call: func(args []expr.ID) (expr.ID, error) {
		table, err := fit()
		if err != nil {
			return expr.Zero, err
		}
		return f.graph.Read(table, args[0], append(args, expr.Zero)[1]), nil
	}}
}

// addSeries names a running formula, which may then be read at a time.
func (f *reader) addSeries(name string, id expr.ID) {
	f.running.Names[name] = id
	f.fixed.Series[name] = func(time expr.ID) (expr.ID, error) {
		key := [3]expr.ID{time}
		if f.moments[key] == nil {
			t := f.evaluate(time, nil)
			if !drawable(t) {
				return expr.Zero, errors.New("the time is not a number")
			}
			_, fixed := f.graph.Value(time)
			m := f.newMoment(t, time)
			m.chosen = !fixed
			m.passing = m.chosen && slices.ContainsFunc(f.passings, func(q ocp.Passing) bool {
				own, named := f.fixed.Names[q.Name]
				return own == time || !named && !f.takesTime(spanOf(q.Time, t))
			})
			f.moments[key] = m
		}
		return f.at(f.moments[key], id), nil
	}
}

func (f *reader) define(p ocp.Problem) {
	g := f.graph
	for _, d := range p.Definitions {
		usual, err := f.running.Parse(d.Formula)
		if err != nil {
			usual = g.Var()
		}
		id := usual
		for i, ph := range slices.Backward(p.Phases) {
			own := usual
			if j := slices.IndexFunc(ph.Definitions, func(e ocp.Definition) bool { return e.Name == d.Name }); j >= 0 {
				if own, err = f.running.Parse(ph.Definitions[j].Formula); err != nil {
					own = g.Var()
				}
			}
			if i < len(p.Phases)-1 {
				own = g.If(g.Binary(expr.LessEq, f.clock, g.Const(f.phases[i].hi)), own, id)
			}
			id = own
		}
		f.running.Names[d.Name] = id
		if s := f.scopeOf(id); s.moment == nil && !s.mixed {
			f.fixed.Names[d.Name] = id
		} else if !formula.IsFunction(d.Name) {
			f.addSeries(d.Name, id)
		}
	}
}

// declareHorizon adds the functions of the whole horizon. A table of the same name wins.
func (f *reader) declareHorizon() {
	for name, call := range map[string]func([]expr.ID) (expr.ID, error){
		"least": f.least, "switches": f.unknown, "starts": f.unknown,
		"peak": func(args []expr.ID) (expr.ID, error) {
			args[0] = f.graph.Neg(args[0])
			id, err := f.least(args)
			return f.graph.Neg(id), err
		},
		"integral": func(args []expr.ID) (expr.ID, error) {
			f.integrands = append(f.integrands, args[0])
			return f.unknown(args)
		},
	} {
		if _, taken := f.fixed.Functions[name]; !taken {
			f.fixed.Functions[name] = formula.Function{First: &f.running, Call: call}
		}
	}
}

// least reads a running formula at the passing that the call is named in, or else at the node where it is least.
func (f *reader) least(args []expr.ID) (expr.ID, error) {
	g, lowest := f.graph, args[0]
	if f.scopeOf(lowest).moment == nil {
		return f.unknown(args)
	}
	key := [3]expr.ID{lowest, g.Const(f.time.extent.lo), g.Const(f.time.extent.hi)}
	copy(key[:], args)
	if f.moments[key] == nil {
		name := f.site.Name()
		i, t := slices.IndexFunc(f.passings, func(q ocp.Passing) bool { return q.Name == name }), math.NaN()
		if i >= 0 {
			t = f.passings[i].Time
		} else if len(f.scopeOf(lowest).states) > 1 { // or else it makes no zone
			t = f.timeOfLeast(lowest, span{f.evaluate(key[1], nil), f.evaluate(key[2], nil)})
		}
		if !drawable(t) {
			return f.unknown(args)
		}
		m := f.newMoment(t, f.held(t))
		m.chosen, m.passing, m.lowest = true, i >= 0, lowest
		f.moments[key] = m
	}
	return f.at(f.moments[key], lowest), nil
}

// timeOfLeast is NaN if a running formula has no value at any node of the window.
func (f *reader) timeOfLeast(id expr.ID, window span) float64 {
	inputs := []expr.ID{f.clock}
	for i := range f.states {
		inputs = append(inputs, f.now.states[i])
	}
	program := f.graph.Program(inputs, []expr.ID{f.settle(id, map[expr.ID]expr.ID{})})
	when, least := math.NaN(), math.Inf(1)
	for k, t := range f.time.values {
		if !window.padded(1e-9).holds(t) {
			continue
		}
		in := program.In()
		in[0] = t
		for i, x := range f.states {
			in[1+i] = x.values[k]
		}
		if program.Run(); program.Out(0) < least {
			when, least = t, program.Out(0)
		}
	}
	return when
}

func (f *reader) newMoment(t float64, node expr.ID) *moment {
	return &moment{time: t, states: map[int]expr.ID{}, images: map[expr.ID]expr.ID{f.clock: node}}
}

func (f *reader) stateAt(m *moment, state int) expr.ID {
	if _, known := m.states[state]; !known {
		id := f.graph.Var()
		m.states[state], f.scopes[id] = id, scope{moment: m, states: []int{state}}
		if m != f.now {
			f.values[id], m.images[f.now.states[state]] = f.result.at(f.states[state], m.time), id
		}
	}
	return m.states[state]
}

// at returns a running formula at a moment.
func (f *reader) at(m *moment, id expr.ID) expr.ID {
	for _, n := range f.graph.Reach(id) {
		if s := f.scopes[n]; f.graph.Node(n).Op == expr.Var && s.moment == f.now {
			f.stateAt(m, s.states[0])
		}
	}
	return f.graph.Substitute(id, m.images)
}

// settle returns a formula with the given images, and with its value in place of each other variable that has one.
func (f *reader) settle(id expr.ID, images map[expr.ID]expr.ID) expr.ID {
	for _, n := range f.graph.Reach(id) {
		v, valued := f.values[n]
		if _, given := images[n]; valued && !given {
			images[n] = f.graph.Const(v)
		}
	}
	return f.graph.Substitute(id, images)
}

// evaluate computes a formula at the solution, but for some nodes that are moved. A variable without a value counts as zero.
func (f *reader) evaluate(id expr.ID, moved map[expr.ID]float64) float64 {
	if v, constant := f.graph.Value(id); constant {
		return v
	}
	var inputs []expr.ID
	var values []float64
	for _, n := range f.graph.Reach(id) {
		if v, isMoved := moved[n]; isMoved {
			inputs, values = append(inputs, n), append(values, v)
		} else if f.graph.Node(n).Op == expr.Var {
			inputs, values = append(inputs, n), append(values, f.values[n])
		}
	}
	program := f.graph.Program(inputs, []expr.ID{id})
	program.Eval(nil, values)
	return program.Out(0)
}
