package recursion

import (
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file finds the store of a model, and writes its running formulas for one stage.

// role is what a state is to the recursion.
type role uint8

const (
	isStore role = iota
	// isSum is a state that only adds up, and isMemory one that holds a function of the discrete controls of the stage before.
	isSum
	isMemory
)

// rolesOf returns the least that each state could be, by its running formulas and any others. A sum may yet turn out to be the store.
func rolesOf(m *model.Model, others ...expr.ID) []role {
	g, roles := m.Graph, make([]role, len(m.States))
	read, ranges := g.Reads(model.Nodes(m.States), append(m.Running(), others...)...), m.Enclose(m.Rates...)
	for i, x := range m.States {
		rate, horizon := ranges[m.Rates[i]], m.Last().End-m.Start
		reads := slices.DeleteFunc(append(m.Unknowns(), m.Time), func(id expr.ID) bool { return id == x.Node || slices.Contains(m.DiscreteControls(), id) })
		switch {
		case math.IsNaN(x.Initial):
		case !read[i] && x.Initial+min(0, horizon*rate.Lo) >= x.Lower && x.Initial+max(0, horizon*rate.Hi) <= x.Upper:
			roles[i] = isSum
		case m.Scheme.Discrete && !g.Depends(reads, m.Rates[i]) && forgetting(m, i) > 0:
			roles[i] = isMemory
		}
	}
	return roles
}

// forgetting returns the length of a step after which a state would keep nothing of its value, or NaN.
func forgetting(m *model.Model, state int) float64 {
	g, x := m.Graph, []expr.ID{m.States[state].Node}
	if len(g.Rough(x, m.Rates[state])) > 0 {
		return math.NaN()
	}
	return -1 / g.Current(g.Jacobian(m.Rates[state:][:1], x)[0][0])
}

func withRole(roles []role, wanted role) (states []int) {
	for i, r := range roles {
		if r == wanted {
			states = append(states, i)
		}
	}
	return states
}

// holder is something that could be the store: a state, the last value of a continuous control, or an integral. The other two are -1.
type holder struct {
	state, control int
	integrand      expr.ID
	name           string
}

var nobody = holder{-1, -1, -1, ""}

// needsStoreError is the error of a reading that could be followed only by a store of its own.
type needsStoreError struct{ holder }

func (e needsStoreError) Error() string { return e.name + " is read across more than one interval" }

// reader holds what reading a model under one set of parameters needs.
type reader struct {
	*store
	holder holder
	roles  []role
	// known holds what stands for the memories in a formula of a stage.
	known map[expr.ID]expr.ID
	pointReader
}

// read writes a model for the recursion.
func read(f *frame.Frame, parameters []float64) (*store, error) {
	g, roles := f.Graph, rolesOf(f.Model, f.Surcharge)
	blank := store{Frame: f, parameters: parameters, earlier: g.Vars(len(f.Controls)), spare: g.Var(), spanned: g.Var()}
	for _, u := range f.Controls {
		if u.Previous {
			blank.earlier[u.Of] = u.Node
		}
	}
	var holders []holder
	for i, x := range f.States {
		if roles[i] == isMemory && !forgets(f, i) || roles[i] == isStore {
			roles[i], holders = isStore, append(holders, holder{i, -1, -1, x.Name})
		}
	}
	for i, u := range f.Controls {
		if u.Values == nil && !u.Previous && (u.Slew != nil || slices.Contains(f.ControlNodes(), blank.earlier[i])) {
			holders = append(holders, holder{-1, i, -1, "the last value of " + u.Name})
		}
	}
	for holders = append(holders, nobody); ; {
		if len(holders) > 2 {
			return nil, twoStores(holders[0].name, holders[1].name)
		}
		r := &reader{store: new(blank), holder: holders[0], roles: slices.Clone(roles)}
		err := r.readAll()
		more, needed := errors.AsType[needsStoreError](err)
		if !needed || more.holder == r.holder {
			return r.store, err
		}
		holders = slices.Insert(holders, len(holders)-1, more.holder)
	}
}

// forgets reports whether a state keeps nothing of its value over each stage.
func forgets(f *frame.Frame, state int) bool {
	length := forgetting(f.Model, state)
	for k, t := range f.Grid[1:] {
		if !(math.Abs(t-f.Grid[k]-length) <= 1e-10*length) {
			return false
		}
	}
	return true
}

func (r *reader) readAll() error {
	n := r.Stages()
	r.stages, r.nodes = make([][]term, n), make([][]term, n+1)
	r.declare()
	r.recallMemories()
	r.readStore()
	r.readPaths()
	if err := r.readPoints(); err != nil {
		return err
	}
	r.always = append(r.always, term{node: r.local(r.StageCost())})
	r.findLags()
	return r.findBends()
}

// declare lists the variables of a stage, and the machines.
func (r *reader) declare() {
	r.variables, r.controls = []cells.Variable{{Node: r.spare}}, []int{-1}
	for i, u := range r.Controls {
		if u.Values != nil && !u.Previous {
			r.machines = append(r.machines, newMachine(r.Frame, i))
		} else if !u.Previous {
			r.variables, r.controls = append(r.variables, cells.Variable{Node: u.Node, Lo: u.Lower, Hi: u.Upper, Exact: true}), append(r.controls, i)
		}
	}
}

// recallMemories writes each as a function of the controls of the stage before.
func (r *reader) recallMemories() {
	g := r.Graph
	r.known = map[expr.ID]expr.ID{}
	for _, i := range withRole(r.roles, isMemory) {
		x := r.States[i]
		after := g.Scale(forgetting(r.Model, i), g.Replace(r.Rates[i], []expr.ID{x.Node}, []expr.ID{expr.Zero}))
		r.known[x.Node] = g.If(r.First, g.Const(x.Initial), g.Replace(after, r.ControlNodes(), r.earlier))
		r.always = append(r.always, term{node: after, kind: row, lower: x.Lower, upper: x.Upper})
	}
}

// local puts the memories into a formula of a stage.
func (r *reader) local(id expr.ID) expr.ID { return r.Graph.Substitute(id, r.known) }

func (r *reader) readStore() {
	g, h := r.Graph, r.holder
	switch r.state, r.final = h.state, math.NaN(); {
	case h.state >= 0:
		x := r.States[h.state]
		r.roles[h.state], r.variables[0].Node, r.next = isStore, x.Node, r.local(r.After[h.state])
		r.initial, r.final, r.bounds = x.Initial, x.Final, interval.Interval{Lo: x.Lower, Hi: x.Upper}
	case h.control >= 0:
		r.readLastValue(&r.Controls[h.control], r.earlier[h.control])
	case h.integrand >= 0:
		so := g.If(g.Binary(expr.Less, g.Const(float64(opening)), r.spanned), r.spare, expr.Zero)
		r.next = g.If(g.Binary(expr.Less, g.Const(float64(outside)), r.spanned), g.Add(so, r.local(r.Over(h.integrand))), expr.Zero)
		r.bounds, r.spans = interval.All(), make([]span, r.Stages())
	}
}

// readLastValue makes the store what a continuous control was on the stage before.
func (r *reader) readLastValue(u *model.Control, last expr.ID) {
	g := r.Graph
	r.variables[0].Node, r.next, r.initial, r.bounds = last, u.Node, u.Before, interval.Interval{Lo: u.Lower, Hi: u.Upper}
	change := g.Sub(u.Node, last)
	if math.IsNaN(u.Before) {
		r.stages[0] = append(r.stages[0], term{node: change, kind: row})
	} else {
		r.bounds = r.bounds.Join(interval.Point(u.Before))
	}
	for _, signed := range [2]expr.ID{change, g.Neg(change)} {
		if u.Slew != nil {
			r.always = append(r.always, term{node: g.Sub(signed, g.Scale(u.Slew[0], r.LastLength)), kind: row, lower: math.Inf(-1)})
		}
	}
}

func constraint(c model.Constraint, node expr.ID) term {
	if c.Condition {
		return term{node: node, kind: condition}
	}
	return term{node: node, kind: row, lower: c.Lower, upper: c.Upper}
}

func (r *reader) readPaths() {
	last := r.Stages() - 1
	for _, c := range r.Path {
		r.always = append(r.always, constraint(c, r.local(r.AtStage(c.Node))))
		if atLast, atEach := r.HoldsAtEnd(c); atEach {
			r.always = append(r.always, constraint(c, r.local(r.AtEnd(c.Node))))
		} else if atLast {
			r.stages[last] = append(r.stages[last], constraint(c, r.local(r.AtEnd(c.Node))))
		}
	}
}

// findLags tells each machine whether a formula reads its last value, which completes its states.
func (r *reader) findLags() {
	roots := []expr.ID{r.next}
	r.terms(func(t *term) { roots = append(roots, t.node) })
	for _, s := range r.sums {
		roots = append(roots, s.node)
	}
	read := r.Graph.Reads(r.earlier, roots...)
	for _, m := range r.machines {
		m.lagged = read[m.control]
		m.layStates()
	}
}
