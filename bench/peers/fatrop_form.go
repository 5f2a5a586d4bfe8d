//go:build fatrop

package main

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// The kinds of stage, which differ in their rows.
const (
	firstStage = iota
	middleStage
	lastStage
)

// An unknown has the value unit * raw, where raw is what fatrop sees.
type unknown struct {
	raw, unit, inverse, value expr.ID
	// source is its place in a node of Plateau's, from the end if negative. A copy holds a state's initial value.
	source int
	isCopy bool
}

type row struct{ node, lower, upper expr.ID }

// form is a problem as fatrop takes it. A free end, integrals and initial values
// that are read at the end become further states.
type form struct {
	g     *expr.Graph
	p     ocp.Problem
	scope formula.Scope
	err   error

	controls, states []unknown
	// share is the part of the horizon that has passed, and weight the factor of the cost.
	share, weight, end expr.ID
	// next holds the raw states after one step, and cost that step's share of the cost.
	next        []expr.ID
	cost, mayer expr.ID
	rows        [3][]row
}

func newForm(p ocp.Problem) (*form, error) {
	if len(p.Parameters)+len(p.Phases)+len(p.Algebraic) > 0 || len(p.Scheme.Tableau.B) > 0 || p.Scheme.Substeps > 1 || p.Scheme.LinearControls || p.Scheme.Trapezoid || p.Scheme.Discrete {
		return nil, errors.New("fatrop's form has only states, controls and the default scheme")
	}
	g := expr.New()
	g.Loose, p.Intervals = true, cmp.Or(p.Intervals, 100)
	f := &form{g: g, p: p, share: g.Var(), weight: g.Var(), scope: formula.Scope{Graph: g, Names: map[string]expr.ID{}}}
	f.declare()
	rates := f.rates()
	f.addPaths()
	f.addPoints()
	f.step(rates)
	return f, f.err
}

func (f *form) unknown(source int) unknown {
	v := f.g.Vars(3)
	return unknown{raw: v[0], unit: v[1], inverse: v[2], value: f.g.Mul(v[1], v[0]), source: source}
}

func (f *form) addState() unknown {
	f.states = append(f.states, f.unknown(len(f.states)))
	return f.states[len(f.states)-1]
}

// bound adds a row for the bounds of an unknown, unless it has none.
func (f *form) bound(kind int, x unknown, lower, upper *float64) {
	limit := func(v *float64, sign int) expr.ID {
		if v == nil {
			return f.g.Const(math.Inf(sign))
		}
		return f.g.Scale(*v, x.inverse)
	}
	if lower != nil || upper != nil {
		f.rows[kind] = append(f.rows[kind], row{x.raw, limit(lower, -1), limit(upper, 1)})
	}
}

func (f *form) parse(text string) expr.ID {
	id, err := f.scope.Parse(cmp.Or(text, "0"))
	f.err = cmp.Or(f.err, err)
	return id
}

func (f *form) relation(text string) formula.Relation {
	r, err := f.scope.ParseRelation(text)
	f.err = cmp.Or(f.err, err)
	return r
}

func (f *form) row(text string) row {
	r := f.relation(text)
	return row{f.g.Sub(r.Left, r.Right), f.g.Const(r.Lower), f.g.Const(r.Upper)}
}

func (f *form) declare() {
	g, p, names := f.g, f.p, f.scope.Names
	for _, k := range p.Constants {
		names[k.Name] = g.Const(k.Value)
	}
	for i, c := range p.Controls {
		u := f.unknown(i - len(p.Controls))
		f.controls, names[c.Name] = append(f.controls, u), u.value
		f.bound(firstStage, u, c.Min, c.Max)
		f.bound(middleStage, u, c.Min, c.Max)
	}
	for _, s := range p.States {
		x := f.addState()
		names[s.Name] = x.value
		f.bound(firstStage, x, cmp.Or(s.Initial, s.Min), cmp.Or(s.Initial, s.Max))
		f.bound(middleStage, x, s.Min, s.Max)
		f.bound(lastStage, x, cmp.Or(s.Final, s.Min), cmp.Or(s.Final, s.Max))
	}
	if f.end = g.Const(p.End); p.FreeEnd != nil {
		x := f.addState()
		f.end = x.value
		f.bound(firstStage, x, p.FreeEnd.Min, p.FreeEnd.Max)
	}
	names["tf"], names["t"] = f.end, g.AddMul(g.Const(p.Start), f.share, g.Sub(f.end, g.Const(p.Start)))
	for _, d := range p.Definitions {
		names[d.Name] = f.parse(d.Formula)
	}
}

// sign turns the cost into one to minimize, and back.
func (f *form) sign() float64 {
	if f.p.Maximize {
		return -1
	}
	return 1
}

// rates adds the integrals, and returns the rates of all states so far and of the cost.
func (f *form) rates() []expr.ID {
	rates := make([]expr.ID, len(f.states))
	for i, s := range f.p.States {
		rates[i] = f.parse(s.Rate)
	}
	for _, c := range f.p.Integral {
		r, x := f.relation(c.Formula), f.addState()
		limit, _ := f.g.Value(r.Right)
		f.bound(firstStage, x, new(0.0), new(0.0))
		f.bound(lastStage, x, new(limit+r.Lower), new(limit+r.Upper))
		rates = append(rates, r.Left)
	}
	return append(rates, f.g.Scale(f.sign(), f.parse(f.p.LagrangeFormula)))
}

func (f *form) addPaths() {
	for _, c := range f.p.Path {
		r := f.row(c.Formula)
		for kind := range f.rows {
			if kind != lastStage || !slices.Contains(f.g.Reads(raws(f.controls), r.node), true) {
				f.rows[kind] = append(f.rows[kind], r)
			}
		}
	}
}

func (f *form) addPoints() {
	g, own := f.g, f.states[:len(f.p.States)]
	copies := make([]unknown, len(own))
	f.scope.Series = map[string]func(expr.ID) (expr.ID, error){}
	for i, s := range f.p.States {
		raw := g.Var()
		copies[i] = unknown{raw, own[i].unit, own[i].inverse, g.Mul(own[i].unit, raw), i, true}
		delete(f.scope.Names, s.Name)
		f.scope.Series[s.Name] = func(time expr.ID) (expr.ID, error) {
			if time == f.end {
				return own[i].value, nil
			} else if time == g.Const(f.p.Start) {
				return copies[i].value, nil
			}
			return 0, errors.New("fatrop's form reads states only at the two ends")
		}
	}
	f.mayer = g.Scale(f.sign(), f.parse(f.p.Mayer.Formula))
	late := []expr.ID{f.mayer}
	for _, c := range f.p.Point {
		if r := f.row(c.Formula); slices.Contains(g.Reads(raws(own), r.node), true) {
			f.rows[lastStage], late = append(f.rows[lastStage], r), append(late, r.node)
		} else {
			r.node = g.Template(r.node).With(raws(copies), raws(own))[0]
			f.rows[firstStage] = append(f.rows[firstStage], r)
		}
	}
	for _, i := range expr.Marked(g.Reads(raws(copies), late...)) {
		f.states = append(f.states, copies[i])
		f.rows[firstStage] = append(f.rows[firstStage], row{node: g.Sub(copies[i].raw, own[i].raw)})
	}
}

// step takes one step of the classical Runge-Kutta method.
func (f *form) step(rates []expr.ID) {
	g, n, part := f.g, len(rates)-1, 1/float64(f.p.Intervals)
	h, from := g.Scale(part, g.Sub(f.end, g.Const(f.p.Start))), []expr.ID{f.share}
	for _, x := range f.states[:n] {
		from = append(from, x.value)
	}
	field := g.Template(rates...)
	k, sum := make([]expr.ID, n+1), make([]expr.ID, n+1)
	for stage, c := range []float64{0, 0.5, 0.5, 1} {
		at := []expr.ID{g.Add(f.share, g.Const(c*part))}
		for i, x := range from[1:] {
			at = append(at, g.AddMul(x, g.Scale(c, h), k[i]))
		}
		k = field.With(from, at)
		for i := range sum {
			sum[i] = g.Add(sum[i], g.Scale([]float64{1, 2, 2, 1}[stage], k[i]))
		}
	}
	f.next, f.cost = raws(f.states), g.Mul(g.Scale(1.0/6, h), sum[n])
	for i, x := range f.states[:n] {
		f.next[i] = g.AddMul(x.raw, g.Mul(g.Scale(1.0/6, h), x.inverse), sum[i])
	}
}

func raws(unknowns []unknown) (ids []expr.ID) {
	for _, x := range unknowns {
		ids = append(ids, x.raw)
	}
	return ids
}
