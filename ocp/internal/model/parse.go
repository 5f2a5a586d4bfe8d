package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
)

// parser holds what reading the formulas of one source needs.
type parser struct {
	*Model
	source *Source
	// running is the scope of the dynamics, and fixed that of the point functions.
	running, fixed formula.Scope
	// place is that of the formula at hand, and its Site that of the call at hand.
	place  Place
	merger *expr.Merger
	// readings finds a reading by all but its node and its place.
	readings map[Reading]expr.ID
	// known holds what the parser may take as numbers, although later passes may change it.
	known []expr.ID
	// polygons holds the condition of each inside(...) in a running formula.
	polygons []expr.ID
}

// Parse reads each formula of a source, once. It calls no Go code. An error is an [*Error], unless a pin is at fault.
func Parse(source *Source) (*Model, error) {
	p := &parser{Model: &Model{Graph: expr.New(), Declarations: source.clone()}, source: source, readings: map[Reading]expr.ID{}}
	for _, step := range []func() error{
		p.settleEnds, p.declare, p.define, p.equations, p.dynamics, p.resets, p.runningCost, p.runningConstraints,
		p.sizings, p.simulator, p.pointConstraints, p.mayerCost, p.pins, p.finishControls,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p.release(), nil
}

// declare makes the variables, and the scopes that name them.
func (p *parser) declare() error {
	g := p.Graph
	p.Time = g.Var()
	p.running = formula.Scope{Graph: g, Names: map[string]expr.ID{"t": p.Time}, Lists: p.source.Lists, Functions: map[string]formula.Function{}, Site: &p.place.Site}
	p.fixed = formula.Scope{Graph: g, Names: map[string]expr.ID{}, Lists: p.source.Lists, Functions: map[string]formula.Function{}, Site: &p.place.Site,
		Series: map[string]func(expr.ID) (expr.ID, error){}, Barred: p.barredFromPoints, MostInstances: limit.Readings}
	p.running.Polygon = func(condition expr.ID) { p.polygons = append(p.polygons, condition) }
	everywhere := func(name string, id expr.ID) { p.running.Names[name], p.fixed.Names[name] = id, id }
	for i := range p.States {
		p.States[i].Node = p.series(p.States[i].Name, g.Var())
	}
	for i, u := range p.Controls {
		if p.Controls[i].Node = p.series(u.Name, g.Var()); u.Values != nil {
			p.running.Discrete = append(p.running.Discrete, p.Controls[i].Node)
		}
	}
	for i, q := range p.Parameters {
		p.Parameters[i].Node = g.Var()
		everywhere(q.Name, p.Parameters[i].Node)
	}
	for _, k := range p.Constants {
		everywhere(k.Name, g.Knob(k.Value))
	}
	p.declareUncertain()
	for i := range p.Phases {
		ph := &p.Phases[i]
		if ph.Free {
			ph.Node = g.Var()
		} else {
			ph.Node = p.number(ph.End)
		}
		if p.Phased {
			everywhere(ph.Name, ph.Node)
		}
	}
	everywhere("tf", p.Last().Node)
	for i, z := range p.Algebraic {
		p.Algebraic[i].Node = p.series(z.Name, g.Var())
	}
	p.Phase = g.Var()
	p.merger = &expr.Merger{Graph: g, Choose: p.byPhase()}
	p.declareTables()
	p.declareReadings()
	p.declarePrevious()
	return nil
}

// declareUncertain makes variables of those constants.
func (p *parser) declareUncertain() {
	for i, u := range p.Uncertain {
		id := p.Graph.Var()
		if p.Uncertain[i].Node, p.running.Names[u.Name], p.fixed.Names[u.Name] = id, id, id; u.Every > 0 {
			delete(p.fixed.Names, u.Name)
			p.series(u.Name, id)
		}
		if u.Values != nil {
			p.running.Discrete, p.fixed.Discrete = append(p.running.Discrete, id), append(p.fixed.Discrete, id)
		}
		p.running.Nominal, p.fixed.Nominal = p.AsNominal, p.AsNominal
	}
}

// series names a running formula, which a point function may read at a time.
func (p *parser) series(name string, id expr.ID) expr.ID {
	p.running.Names[name] = id
	p.fixed.Series[name] = func(time expr.ID) (expr.ID, error) { return p.at(id, time) }
	return id
}

func (p *parser) barredFromPoints(name string) string {
	if id, ok := p.running.Names[name]; ok && slices.Contains(p.Redrawn(), id) {
		return fmt.Sprintf("%s is drawn afresh along the horizon, so it needs a time here, as in %[1]s(tf)", name)
	} else if ok {
		return name + " varies with time; only states at given times, parameters and constants can stand here"
	} else if name == "previous" {
		return "previous(...) stands only in a running formula: a rate, lagrange, path, or within integral(...) or peak(...)"
	}
	return ""
}

// number returns a symbol that may stand where the parser needs a constant, as a fixed tf may at the end of a range.
func (p *parser) number(v float64) expr.ID {
	p.known = append(p.known, p.Graph.Knob(v))
	return p.known[len(p.known)-1]
}

// release puts variables in place of the known numbers, so that the only knobs left are the constants.
func (p *parser) release() *Model {
	g := p.Graph
	settled, vars := g.Settled(), g.Vars(len(p.known))
	m := p.Replaced(p.known, vars)
	for i := range m.Constants {
		m.Constants[i].Parsed = settled[i] || slices.ContainsFunc(m.Uncertain, func(u Uncertain) bool { return u.Name == m.Constants[i].Name })
	}
	m.Shaped = slices.Contains(settled[len(m.Constants):], true)
	var places []*expr.ID
	for i := range m.Phases {
		places = append(places, &m.Phases[i].Node)
	}
	for i := range m.Readings {
		places = append(places, &m.Readings[i].Node, &m.Readings[i].From, &m.Readings[i].To)
	}
	for i, id := range g.Template(values(places)...).With(p.known, vars) {
		*places[i] = id
	}
	return m
}

// parse reads a formula in a scope.
func (p *parser) parse(scope formula.Scope, f Formula) (expr.ID, error) {
	p.place = f.Place
	id, err := scope.Parse(f.Text)
	return id, f.Place.locate(err)
}

// byPhase returns what makes a formula that has a value in each phase.
func (p *parser) byPhase() func(values []float64) expr.ID {
	made := map[string]expr.ID{}
	return func(values []float64) expr.ID {
		key := fmt.Sprint(values)
		if _, done := made[key]; !done {
			made[key] = p.ByPhase(values)
		}
		return made[key]
	}
}

// phased reads a running formula, which is otherwise where it has no text. Coded marks the phases in
// which code takes its place, and may be nil.
func (p *parser) phased(f Phased, otherwise expr.ID, coded []Code, code expr.ID) (usual expr.ID, err error) {
	if usual = otherwise; f.Usual.Text != "" {
		if usual, err = p.parse(p.running, f.Usual); err != nil {
			return 0, err
		}
	}
	ids := slices.Repeat([]expr.ID{usual}, len(p.Phases))
	for i := range ids {
		if coded != nil && coded[i].Eval != nil {
			ids[i] = code
		} else if f.In != nil && f.In[i].Text != "" {
			if ids[i], err = p.parse(p.running, f.In[i]); err != nil {
				return 0, err
			}
		}
	}
	return p.merger.Merge(ids), nil
}

func (p *parser) define() error {
	definitions := p.source.Definitions
	p.running.Barred = func(name string) string {
		if slices.ContainsFunc(definitions, func(d Definition) bool { return d.Name == name }) {
			return name + " is not defined yet; a definition may read only earlier ones"
		} else if slices.Contains([]string{"integral", "peak", "least", "switches", "starts"}, name) {
			return name + "(...) scores the whole horizon, so it stands only in mayer or point, and not within another such score"
		}
		return ""
	}
	ids := make([]expr.ID, len(definitions))
	for i, d := range definitions {
		var err error
		if d.Usual.Text == "" { // the parser has the words for that
			_, err = p.parse(p.running, d.Usual)
		} else {
			ids[i], err = p.phased(d.Phased, expr.Zero, nil, expr.Zero)
		}
		if err != nil {
			return err
		}
		p.running.Names[d.Name] = ids[i]
	}
	varies := p.Graph.Varying(p.varying(), ids...)
	for i, d := range definitions {
		if !varies[ids[i]] {
			p.fixed.Names[d.Name] = ids[i]
		} else if _, taken := p.fixed.Functions[d.Name]; !taken && !formula.IsFunction(d.Name) {
			p.series(d.Name, ids[i])
		}
	}
	return nil
}

// varying lists the variables that change along the horizon.
func (p *parser) varying() []expr.ID {
	return slices.Concat([]expr.ID{p.Time, p.Phase}, p.ControlNodes(), p.statelike(), p.Redrawn())
}

// statelike lists the states and the algebraic variables.
func (p *parser) statelike() []expr.ID {
	ids := Nodes(p.States)
	for _, z := range p.Algebraic {
		ids = append(ids, z.Node)
	}
	return ids
}

func (p *parser) equations() error {
	for i, f := range p.source.Equations {
		p.place = f.Place
		r, err := p.running.ParseRelation(f.Text)
		if err == nil && r.Lower == r.Upper {
			p.Algebraic[i].Residual = p.Graph.Sub(r.Left, r.Right)
			continue
		}
		if _, other := p.running.Parse(f.Text); err == nil || other == nil {
			return f.Place.Errorf("the equation of %s needs two sides, with == between them", p.Algebraic[i].Name)
		}
		return f.Place.locate(err)
	}
	return nil
}

func (p *parser) dynamics() error {
	code := p.callInPhases("Dynamics", len(p.States), p.source.Dynamics)
	for i, f := range p.source.Rates {
		rate, err := p.codeOrFormula(f, p.source.Dynamics, code[i])
		if err != nil {
			return err
		}
		p.Rates = append(p.Rates, rate)
	}
	return nil
}

func (p *parser) codeOrFormula(f Phased, code PhasedCode, called expr.ID) (expr.ID, error) {
	if code.Usual.Eval == nil {
		return p.phased(f, expr.Zero, code.In, called)
	}
	f.Usual.Text = ""
	return p.phased(f, called, code.In, called)
}

func (p *parser) runningCost() (err error) {
	p.Lagrange, err = p.codeOrFormula(p.source.Lagrange, p.source.LagrangeCode, p.callInPhases("Lagrange", 1, p.source.LagrangeCode)[0])
	p.Lagrange = p.Graph.Scale(p.Sign, p.Lagrange)
	return err
}

// resets reads the value of each state on entering a phase.
func (p *parser) resets() error {
	g := p.Graph
	for i := 0; i < len(p.States) && p.Phased; i++ {
		ids := slices.Repeat([]expr.ID{p.States[i].Node}, len(p.Phases))
		for phase, f := range p.source.Resets[i].In {
			if f.Text == "" {
				continue
			}
			id, err := p.parse(p.running, f)
			if err != nil {
				return err
			} else if j := slices.Index(g.Reads(p.ControlNodes(), id), true); j >= 0 {
				return f.Place.Errorf("a reset cannot read the control %s, which has no value between two phases; use a parameter", p.Controls[j].Name)
			} else if len(g.Rough(p.unknownsAndFreeEnds(), id)) > 0 {
				return f.Place.Errorf("a reset must be smooth in the unknowns; let it read a parameter, and tie that to the jump by a point constraint")
			}
			ids[phase], p.Phases[phase].Resets = id, true
		}
		p.Resets = append(p.Resets, p.merger.Merge(ids))
	}
	return nil
}

func (p *parser) unknownsAndFreeEnds() []expr.ID {
	ids := append(p.Unknowns(), p.statelike()...)
	for _, ph := range p.Phases {
		if ph.Free {
			ids = append(ids, ph.Node)
		}
	}
	return ids
}

func (p *parser) mayerCost() (err error) {
	switch s := p.source.Mayer; {
	case s.Code != nil:
		p.Mayer, p.Opaque, err = p.callAtTimes("Mayer.Cost", "Mayer", -1, s)
	case s.Text != "":
		p.Mayer, err = p.parse(p.fixed, s.Formula)
	}
	p.Mayer = p.Graph.Scale(p.Sign, p.Mayer)
	return err
}

// simulator reads the inputs of a simulator, and names its outputs.
func (p *parser) simulator() error {
	for _, f := range p.source.Calling {
		p.place = f.Place
		instances, err := p.fixed.Instances(f.Text)
		for j := 0; j < len(instances) && err == nil; j++ {
			var id expr.ID
			if id, err = instances[j].Parse(); err == nil && p.isRough(id) {
				return f.Place.Errorf("the input %q has a jump or a kink; give the program its smooth argument", f.Text)
			}
			p.Calling, p.CallingNames = append(p.Calling, id), append(p.CallingNames, instances[j].Name(""))
		}
		if err != nil {
			return f.Place.locate(err)
		} else if len(p.Calling) > limit.Indices {
			return f.Place.Errorf("there are more inputs than the limit of %d", limit.Indices)
		}
	}
	for i, name := range p.source.Called {
		_, running := p.running.Names[name]
		_, fixed := p.fixed.Names[name]
		if err := formula.CheckIndexedName(name); err != nil {
			return Field("Simulator.Outputs", i).Errorf("%v", err)
		} else if running || fixed || p.fixed.Lists[name] != nil {
			return Field("Simulator.Outputs", i).Errorf("the name %q is taken; choose another for this output", name)
		}
		p.fixed.Names[name] = p.Graph.Var()
		p.Called = append(p.Called, p.fixed.Names[name])
	}
	return nil
}

func (p *parser) pins() error {
	for _, text := range p.source.Pins {
		id, err := p.parse(p.fixed, Formula{text, Field("Pins", -1)})
		if e, ok := errors.AsType[*Error](err); ok {
			return fmt.Errorf("ocp: cannot pin %q: %s", text, e.Cause)
		}
		isState := slices.ContainsFunc(p.Readings, func(r Reading) bool { return r.Node == id && r.Kind == At && slices.Contains(Nodes(p.States), r.Of) })
		isOther := slices.Contains(p.PointInputs()[len(p.Readings):], id) && p.Graph.Node(id).Op == expr.Var
		if !isState && !isOther && (!p.Graph.Fixed(id) || !strings.Contains(text, "(")) {
			return fmt.Errorf("ocp: cannot pin %q: a pin is a state at a time, such as x(tf), or a parameter", text)
		}
		p.Pins, p.PinTexts = append(p.Pins, id), append(p.PinTexts, text)
	}
	return nil
}
