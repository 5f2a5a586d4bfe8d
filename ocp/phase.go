package ocp

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Phase is a stretch of the horizon in which parts of a [Problem] are replaced. A field
// that is not set replaces nothing.
type Phase struct {
	// Name stands in formulas for the time at which the phase ends.
	Name string
	// End is that time. With FreeEnd it is a guess, and may be nil. The last phase ends
	// with the problem, and has neither.
	End     *float64
	FreeEnd *Range
	// Intervals is the number of grid intervals. The default is an equal share.
	Intervals int

	// These replace the entries of the same names. A control keeps its Initial and its Longest.
	States      []PhaseState
	Controls    []Control
	Definitions []Definition

	Dynamics        func(dx []float64, t float64, x, u []float64)
	Lagrange        func(t float64, x, u []float64) float64
	LagrangeFormula string

	// Path constraints hold beside those of the problem.
	Path []Constraint
}

// PhaseState is what a [Phase] changes of a [State].
type PhaseState struct {
	Name, Rate string
	// Reset is the formula of the value on entering the phase. It reads the states just before.
	Reset    string
	Min, Max *float64
	// MinFormula and MaxFormula are as for a [State]. A number replaces a formula, and a formula a number.
	MinFormula, MaxFormula string
	Guess                  func(t, tf float64) float64
}

// Span is the time that a phase takes in a solution.
type Span struct {
	Name       string
	Start, End float64
}

// entryFor returns what a phase changes of a state, and the place of that entry, or -1.
func (ph *Phase) entryFor(s State) (PhaseState, int) {
	if j := slices.IndexFunc(ph.States, func(own PhaseState) bool { return own.Name == s.Name }); j >= 0 {
		return ph.States[j], j
	}
	return PhaseState{}, -1
}

// stateIn returns a state as it is in a phase, and the place of the phase's entry for it, or -1.
func (ph *Phase) stateIn(s State) (State, int) {
	own, j := ph.entryFor(s)
	bound{own.Min, own.MinFormula}.replace(&s.Min, &s.MinFormula)
	bound{own.Max, own.MaxFormula}.replace(&s.Max, &s.MaxFormula)
	if own.Guess != nil {
		s.Guess = own.Guess
	}
	return s, j
}

// controlEntry is entryFor for a control.
func (ph *Phase) controlEntry(u Control) (Control, int) {
	if j := slices.IndexFunc(ph.Controls, func(own Control) bool { return own.Name == u.Name }); j >= 0 {
		return ph.Controls[j], j
	}
	return Control{}, -1
}

// controlIn is stateIn for a control, but for its stays. Bounds that a phase narrows take values off a list.
func (ph *Phase) controlIn(u Control) (Control, int) {
	own, j := ph.controlEntry(u)
	if j < 0 {
		return u, j
	}
	bound{own.Min, own.MinFormula}.replace(&u.Min, &u.MinFormula)
	bound{own.Max, own.MaxFormula}.replace(&u.Max, &u.MaxFormula)
	if u.Slew = cmp.Or(own.Slew, u.Slew); own.Guess != nil {
		u.Guess = own.Guess
	}
	if lo, hi := limits(u.Min, u.Max); own.isDiscrete() {
		u.Values, u.Step = own.Values, own.Step
	} else if u.Values != nil {
		u.Values = slices.DeleteFunc(slices.Clone(u.Values), func(v float64) bool { return v < lo || v > hi })
	}
	return u, j
}

// inPhase turns a fault of a problem's field into one of that field of a phase.
func inPhase(err error, phase int) error {
	e, ok := errors.AsType[*ProblemError](err)
	if !ok {
		return err
	}
	return &ProblemError{Field: model.Field(e.Field, e.Index).In(phase).Field, Index: phase, Offset: e.Offset, Cause: e.Cause}
}

func (p *Problem) checkPhases() error {
	if len(p.Phases) > limit.Phases {
		return fault("Phases", -1, "there are %d phases; the limit is %d", len(p.Phases), limit.Phases)
	}
	for i := range p.Phases {
		if err := cmp.Or(p.checkEnd(i), p.checkEntries(i)); err != nil {
			return inPhase(err, i)
		}
	}
	return nil
}

func (p *Problem) checkEnd(i int) error {
	ph := &p.Phases[i]
	switch last, what := i == len(p.Phases)-1, "the end of "+ph.Name; {
	case ph.Intervals < 0 || ph.Intervals > limit.Intervals:
		return fault("Intervals", -1, "the number of intervals is %d, and must be from 1 to %d", ph.Intervals, limit.Intervals)
	case last && (ph.End != nil || ph.FreeEnd != nil):
		return fault("End", -1, "the last phase, %s, ends at the final time, and takes no end of its own", ph.Name)
	case last:
	case ph.End == nil && ph.FreeEnd == nil:
		return fault("End", -1, "the phase %s needs an end; only the last has none", ph.Name)
	case ph.FreeEnd != nil:
		return cmp.Or(checkRange("FreeEnd", -1, what, ph.FreeEnd.Min, ph.FreeEnd.Max), checkWithin("End", -1, "the guess of "+what, ph.End, ph.FreeEnd.Min, ph.FreeEnd.Max))
	default:
		return checkWithin("End", -1, what, ph.End, nil, nil)
	}
	return nil
}

func (p *Problem) checkEntries(i int) error {
	ph := &p.Phases[i]
	for j, d := range ph.Definitions {
		if slices.ContainsFunc(p.Constants, func(k Value) bool { return k.Name == d.Name }) {
			return fault("Definitions.Name", j, "%s is a constant; make it a definition, for a phase to replace it", d.Name)
		}
	}
	err := cmp.Or(
		checkReplaced("States", "state", ph.States, func(s PhaseState) string { return s.Name }, p.States, func(s State) string { return s.Name }),
		checkReplaced("Controls", "control", ph.Controls, func(u Control) string { return u.Name }, p.Controls, func(u Control) string { return u.Name }),
		checkReplaced("Definitions", "definition", ph.Definitions, func(d Definition) string { return d.Name }, p.Definitions, func(d Definition) string { return d.Name }),
		(&Problem{Path: ph.Path}).checkConstraints())
	for _, s := range p.States {
		s, j := ph.stateIn(s)
		if j < 0 {
			continue
		}
		if err = cmp.Or(err, s.checkBounds(j)); i == 0 && ph.States[j].Reset != "" {
			err = cmp.Or(err, fault("States.Reset", j, "nothing comes before the first phase, so it cannot reset %s; give that an initial value", s.Name))
		}
		if i == 0 {
			err = cmp.Or(err, checkWithin("States", j, "the initial value of "+s.Name, s.Initial, s.Min, s.Max))
		}
		if i == len(p.Phases)-1 {
			err = cmp.Or(err, checkWithin("States", j, "the final value of "+s.Name, s.Final, s.Min, s.Max))
		}
	}
	for _, base := range p.Controls {
		switch u, j := ph.controlIn(base); {
		case j < 0:
		case ph.Controls[j].Initial != nil:
			err = cmp.Or(err, fault("Controls.Initial", j, "a phase cannot replace the initial value of %s", u.Name))
		case len(ph.Controls[j].Longest) > 0:
			err = cmp.Or(err, fault("Controls.Longest", j, "a phase cannot replace the longest stay of %s, since a stay may span several phases", u.Name))
		case u.isDiscrete() != base.isDiscrete():
			err = cmp.Or(err, fault("Controls", j, "%s cannot be discrete in only some phases; use two controls, and fix each where it is not wanted", u.Name))
		case !(u.Slew >= 0) || math.IsInf(u.Slew, 0):
			err = cmp.Or(err, fault("Controls.Slew", j, "the slew of %s is %v, and must be positive", u.Name, u.Slew))
		default:
			err = cmp.Or(err, ph.Controls[j].checkStays(j, u.isDiscrete()), u.checkBounds(j))
		}
	}
	return err
}

// checkReplaced refuses an entry of a phase that replaces nothing, or what another has.
func checkReplaced[S, T any](field, kind string, entries []S, nameOf func(S) string, known []T, knownName func(T) string) error {
	var names []string
	for _, k := range known {
		names = append(names, knownName(k))
	}
	for j, entry := range entries {
		name := nameOf(entry)
		if slices.ContainsFunc(entries[:j], func(earlier S) bool { return nameOf(earlier) == name }) {
			return fault(field+".Name", j, "the phase replaces %s twice", name)
		} else if slices.Contains(names, name) {
			continue
		} else if near, ok := formula.Nearest(name, names); ok {
			return fault(field+".Name", j, "the problem has no %s %q to replace; did you mean %q?", kind, name, near)
		}
		return fault(field+".Name", j, "the problem has no %s %q to replace; declare it outside the phases too", kind, name)
	}
	return nil
}

func (p *Problem) hasFreePhase() bool {
	return len(p.Phases) > 0 && p.FreeEnd != nil || slices.ContainsFunc(p.Phases, func(ph Phase) bool { return ph.FreeEnd != nil })
}

// fixEnds leaves a phase that would be empty a little time.
func (p *Problem) fixEnds(ends []float64) {
	p.Phases, p.End, p.FreeEnd = slices.Clone(p.Phases), p.Start, nil
	for i, end := range ends {
		if p.End = max(end, p.End+1e-9*(ends[len(ends)-1]-p.Start)); i < len(ends)-1 {
			p.Phases[i].End, p.Phases[i].FreeEnd = new(p.End), nil
		}
	}
}
