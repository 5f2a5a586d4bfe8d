package ocp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/ocp/internal/plateau"
	"github.com/plateau-opt/plateau/ocp/internal/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/score"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// compiled is a problem as expressions, with its cost turned to be minimized.
type compiled struct {
	shooting.Model
	problem   *Problem
	intervals int
	scheme    shooting.Scheme
	// mostIntervals keeps the matrices of all the stages within memory.
	mostIntervals int
	stage         stage.Shape
	// sign turns the cost to the user's sense, and back.
	sign  float64
	score score.Score
	parts scoreParts
	// simulated is nil unless the problem has a simulator.
	simulated *simulatedParts
	// landscape is set if the score is a formula with jumps or kinks, for the plateau search.
	landscape *jumps.Landscape
	warnings  []string

	// knobs holds the graph's knob for each constant, or -1 if it is folded into the formulas.
	knobs []int
	// readsInitial marks the states whose initial value is folded into a formula.
	readsInitial []bool
	// movingEdges is set if a formula jumps in time under a free end.
	movingEdges bool
	// instants is the workspace of [compiled.meeting].
	instants []shooting.Instant
	// held is nil unless the problem is compiled for [Solver.Through].
	held *heldPins

	// firstSum is the place of the first state that is an integral of the score.
	firstSum int
	// algebraic holds the formula of each algebraic variable. Once compiled, it reads its jumps in time at midTime.
	algebraic  []expr.ID
	midTime    expr.ID
	eliminated bool
	// probed is set once the Go code has been searched for jumps.
	probed bool
	sparse sparseCode

	horizon
	timeline
	recall
	// merger is nil unless the problem has legs.
	merger  *expr.Merger
	choices []*choice
	// counters are the controls that stand above the changes of choices.
	counters []expr.ID
	// demands are the conditions that hold the choices to their values.
	demands []shooting.Constraint
	// parameterValues holds those of each parameter that is discrete.
	parameterValues [][]float64
	// jumpLevels holds those of each running jump, in the order met, or nil if it is no choice.
	jumpLevels [][]float64
	// discrete is set if the search makes choices, liftsJumps unless the method leaves running
	// jumps as they are, and inexact if one that is a choice can happen within an interval.
	discrete, liftsJumps, inexact bool

	// running is the scope of the dynamics, and fixed that of the point functions.
	running, fixed formula.Scope
	end            expr.ID
}

// Validate reports the first fault of the problem as a [*ProblemError]. It
// calls no Go code of the problem other than the guesses.
func (p Problem) Validate() error {
	_, err := compile(&p, Settings{})
	return err
}

func compile(p *Problem, s Settings) (*compiled, error) {
	return compileFolding(p, s, nil, allFolded(p))
}

func allFolded(p *Problem) []bool { return slices.Repeat([]bool{true}, len(p.Constants)) }

// compileWithKnobs leaves each constant changeable that does not shape the problem.
// A first pass finds those that do. Held may be nil.
func compileWithKnobs(p *Problem, s Settings, held *heldPins) (*compiled, error) {
	// A worker folds all its constants, and must get the same bits.
	if len(p.Constants) == 0 || s.Remote != nil || len(p.Phases) > 0 {
		return compileFolding(p, s, held, allFolded(p))
	}
	c, err := compileFolding(p, s, held, nil)
	if err != nil {
		return nil, err
	}
	if c.needed || len(c.States) > len(p.States) || c.discrete {
		return compileFolding(p, s, held, allFolded(p))
	}
	g, inputs := c.Graph, slices.Concat(c.Inputs(), c.PointInputs())
	roots := slices.Concat(c.Running(), []expr.ID{c.score.Cost}, c.parts.formulas)
	for _, k := range c.Point {
		roots = append(roots, k.Node)
	}
	for _, root := range roots {
		for _, term := range g.Terms(root) {
			if len(g.Rough(inputs, term)) > 0 || shooting.HasCone(g, term) && !slices.Contains(c.Rates, root) {
				g.Settle(term)
			}
		}
	}
	g.Settle(c.parts.formulas...)
	return compileFolding(p, s, held, g.Settled()[:len(p.Constants)])
}

// compileFolding folds the marked constants into the formulas. With no marks, it only reads the formulas.
func compileFolding(p *Problem, s Settings, held *heldPins, folded []bool) (*compiled, error) {
	c, err := compileOn(p, s, held, folded, horizon{ends: p.endsOf(s.Guess)})
	if err != nil { // running jumps that cannot be choices stay as they are, with a warning
		if plain, other := compileOn(p, s, held, folded, horizon{ends: p.endsOf(s.Guess), jumps: literal}); other == nil {
			return plain, nil
		}
	}
	return c, err
}

// read compiles the running formulas.
func read(p *Problem, held *heldPins, folded []bool, h horizon) (*compiled, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	c := &compiled{problem: p, intervals: cmp.Or(p.Intervals, defaultIntervals), sign: 1, held: held, readsInitial: make([]bool, len(p.States)), horizon: h}
	if p.Maximize {
		c.sign = -1
	}
	if c.scheme = p.scheme(); p.Scheme.Discrete {
		if euler := integrators.Euler(); len(p.Scheme.Tableau.B) > 0 && p.Scheme.Tableau.Name != euler.Name || c.scheme.Substeps > 1 || c.scheme.LinearControls || c.scheme.Trapezoid {
			return nil, fault("Scheme.Discrete", -1, "a model in discrete time takes one step of Euler's method, under constant controls")
		}
		c.scheme.Tableau = integrators.Euler()
	}
	c.declare(folded)
	if err := c.declarePhases(); err != nil {
		return nil, err
	} else if held != nil {
		held.release(c)
	}
	return c, inOrder(c.declareData, c.declareHorizon, c.declareChoices, c.declareAlgebraic, c.define, c.eliminate,
		c.dynamics, c.resets, c.runningCost, c.constraints, c.phasePaths, c.warnOfFixedControls, c.boundAlgebraic, c.ease)
}

func inOrder(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// compileOn reads a problem a second time if its formulas turn out to need the grid.
func compileOn(p *Problem, s Settings, held *heldPins, folded []bool, h horizon) (*compiled, error) {
	c, err := read(p, held, folded, h)
	if err != nil {
		return nil, err
	}
	c.liftsJumps = s.Method == "" && held == nil && h.jumps != literal
	relax := c.relaxChoices
	if c.grid == nil {
		relax = c.relaxJumps
	}
	err = inOrder(c.declareSimulator, c.pointConstraints, c.mayerCost, c.cutSlice, c.limitSlews, c.layLegs, relax)
	if h.ends = c.ends; errors.Is(err, errTimesMeet) && h.nudges < 5 && h.moving == nil {
		h.ends, h.nudges = c.nudged(), h.nudges+1
		return compileOn(p, s, held, folded, h)
	} else if err != nil || folded == nil && len(p.Constants) > 0 {
		return c, err
	}
	if c.needed && c.grid == nil {
		if h.grid, err = c.layGrid(); err != nil {
			return nil, err
		} else if h.moving != nil {
			h.schedule = h.schedule.on(h.grid)
		}
		return compileOn(p, s, held, folded, h)
	}
	if err := cmp.Or(c.checkMethod(s), c.checkSimulated()); err != nil {
		return nil, err
	}
	c.startClock()
	c.prepareAlgebraic()
	c.addDemands()
	if err := c.mayer(s); err != nil {
		return nil, err
	}
	c.movingEdges = c.FreeEnd && c.grid == nil && c.TimeJumps(c.Graph, c.Running()...) != nil
	c.moderateEnd()
	c.separateTimes()
	c.warnOfRoughness()
	err = c.checkSize()
	if c.landscape != nil {
		plateau.AddHinges(&c.Model, c.landscape)
	}
	return c, err
}

// checkMethod refuses settings that cannot serve the problem.
func (c *compiled) checkMethod(s Settings) error {
	switch {
	case c.discrete && (s.Method != "" || c.held != nil || c.parts.opaque != nil || c.parts.arguments != nil || len(s.Pins) > 0):
		return errors.New("ocp: discrete choices need the default method, no pins, and a score that is a formula")
	case c.discrete && s.Margin > 0:
		return errors.New("ocp: a margin cannot be kept together with discrete choices, or with jumps along the path")
	case s.Refine > 0 && (c.grid != nil || c.problem.Scheme.Discrete):
		return errors.New("ocp: the problem is stated on its grid, by discrete time or choices, a peak, a slew or a control at a time; use more intervals in place of refinement")
	}
	return nil
}

// newGrid returns the grid for the present guess of the final time.
func (c *compiled) newGrid() (shooting.Grid, error) {
	if c.grid != nil {
		return c.grid, nil
	}
	edges := c.Edges(c.mostIntervals)
	if len(edges) >= c.mostIntervals {
		return shooting.NewGrid(&c.Model, 1, nil), fault("Intervals", -1, "the formulas jump in time more often than the limit of %d intervals allows", c.mostIntervals)
	}
	return shooting.NewGrid(&c.Model, c.intervals, append(edges, c.keptNodes()...)), nil
}

// declare makes the variables, and the scopes that name them.
func (c *compiled) declare(folded []bool) {
	p, g := c.problem, expr.New()
	c.Model = shooting.Model{Graph: g, Time: g.Var(), Start: p.Start, End: p.End, FreeEnd: p.FreeEnd != nil && !c.hasLegs(), Calls: map[*expr.Func][]expr.ID{}, Rises: map[expr.ID]shooting.Rise{}}
	c.running = formula.Scope{Graph: g, Names: map[string]expr.ID{"t": c.Time}}
	c.fixed = formula.Scope{Graph: g, Names: map[string]expr.ID{}, Series: map[string]func(expr.ID) (expr.ID, error){}}
	c.fixed.Barred = func(name string) string {
		if _, ok := c.running.Names[name]; ok {
			return name + " varies with time; only states at given times, parameters and constants can stand here"
		}
		return ""
	}
	variable := func(name string, lower, upper *float64, guess func(t, tf float64) float64) shooting.Variable {
		v := shooting.Variable{Name: name, Node: g.Var(), Initial: math.NaN(), Final: math.NaN(), Guess: guess}
		v.Lower, v.Upper = limits(lower, upper)
		c.running.Names[name] = v.Node
		return v
	}
	parameter := func(name string, lower, upper *float64, guess float64) {
		v := variable(name, lower, upper, func(_, _ float64) float64 { return guess })
		c.Parameters, c.fixed.Names[name] = append(c.Parameters, v), v.Node
	}
	for i, s := range p.States {
		v := variable(s.Name, s.Min, s.Max, s.Guess)
		v.Initial, v.Final = valueOr(s.Initial, math.NaN()), valueOr(s.Final, math.NaN())
		c.States = append(c.States, v)
		c.fixed.Series[s.Name] = func(time expr.ID) (expr.ID, error) { return c.sampleAt(i, time) }
	}
	for _, u := range p.Controls {
		c.Controls = append(c.Controls, variable(u.Name, u.Min, u.Max, u.Guess))
	}
	for _, q := range p.Parameters {
		parameter(q.Name, q.Min, q.Max, q.Guess)
	}
	for i, k := range p.Constants {
		id, knob := g.Const(k.Value), -1
		if folded == nil || !folded[i] {
			knob = len(g.Knobs())
			id = g.Knob(k.Value)
		}
		c.running.Names[k.Name], c.fixed.Names[k.Name], c.knobs = id, id, append(c.knobs, knob)
	}
	c.running.Names["tf"], c.fixed.Names["tf"] = g.Const(p.End), g.Const(p.End)
	if c.FreeEnd {
		parameter("tf", new(max(p.Start, valueOr(p.FreeEnd.Min, p.Start))), p.FreeEnd.Max, p.End)
	}
	c.end = c.fixed.Names["tf"]
}

// warnOfRoughness points out jumps where the solver expects none.
func (c *compiled) warnOfRoughness() {
	warn := func(where string) {
		c.warnings = append(c.warnings, where+" may have a jump or a kink, which the solver does not see")
	}
	rates, cost, constraints := shooting.Rough(&c.Model, c.scheme)
	if rates {
		warn("the dynamics")
	}
	if cost {
		warn("the Lagrange cost")
	}
	for _, name := range constraints {
		warn(fmt.Sprintf("the constraint %q", name))
	}
	for _, k := range c.Point {
		if !slices.ContainsFunc(c.score.Conditions, func(rule shooting.Constraint) bool { return rule.Name == k.Name }) && len(c.Graph.Rough(c.PointInputs(), k.Node)) > 0 {
			warn(fmt.Sprintf("the constraint %q", k.Name))
		}
	}
}

func constraintName(name, text, field string, i int) string {
	switch {
	case name != "":
		return name
	case text != "":
		return text
	}
	return fmt.Sprintf("%s[%d]", field, i)
}

func limits(lower, upper *float64) (float64, float64) {
	return valueOr(lower, math.Inf(-1)), valueOr(upper, math.Inf(1))
}

func valueOr(v *float64, fallback float64) float64 {
	if v == nil {
		return fallback
	}
	return *v
}

func fault(field string, index int, format string, args ...any) error {
	return &ProblemError{Field: field, Index: index, Offset: -1, Cause: fmt.Sprintf(format, args...)}
}

func formulaError(err error, field string, index int) error {
	if e, ok := errors.AsType[*formula.Error](err); ok {
		return &ProblemError{Field: field, Index: index, Offset: e.Offset, Cause: e.Cause}
	}
	return err
}
