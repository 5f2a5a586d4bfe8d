// Package model holds a control problem as its user wrote it: parsed once, in the user's units,
// and with no grid. A model does not change. Each pass of package rewrite makes a new one.
package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
)

// Model is a control problem as expressions, with its cost turned to be minimized.
//
// A running formula reads the [Model.Inputs]. A point formula reads the nodes of the Readings, of
// the parameters and of the ends of the phases.
type Model struct {
	// Graph only grows, so the models that a pass makes of one another share it.
	Graph *expr.Graph
	Declarations
	// Time is the variable t, and Phase the place of the phase at hand.
	Time, Phase expr.ID

	// Rates has a running formula for each state. Resets is nil, or has its value on entering the phase.
	Rates, Resets   []expr.ID
	Lagrange, Mayer expr.ID
	// Path and Integral constraints are running formulas, and Point ones point formulas.
	Path, Integral, Point []Constraint
	Readings              []Reading
	Lookups               []Lookup

	// Opaque holds the arguments in which Go code for the Mayer cost jumps, and Jumping those of the point constraints.
	Opaque, Jumping []expr.ID
	// Pins are what the settings ask a search to move, and PinTexts how they spell it.
	Pins     []expr.ID
	PinTexts []string
	// Inputs and outputs of a simulator: point formulas with their names, and variables.
	Calling, Called []expr.ID
	CallingNames    []string

	// Watched holds further point formulas, of which a caller wants the values on the answer.
	Watched []expr.ID
	// Continuous and Literal hold the jumps in running formulas that become no choice: those across
	// which the formulas are continuous, and those that the solver will not see.
	Continuous, Literal []expr.ID
	// Departing holds the choices that take the side which their argument moves into, on an interval that starts on their edge.
	Departing []expr.ID
	// Nodes are times that a grid must have, besides those that the formulas name.
	Nodes []float64
	// Warnings are doubts about the model itself.
	Warnings []string
	// Eased is set if constraints are waived for a while, because the start breaks them or leads out of them. Broken names those that are broken by more than a solver's tolerance.
	Eased  bool
	Broken []string
	// Long is nil unless there are more point constraints than a program in stages may have.
	Long error
	// Shaped is set if an initial value has been taken as a number, and Eliminated once the algebraic variables are.
	Shaped, Eliminated bool
}

// Declarations are what a model has that is no formula.
type Declarations struct {
	// All times count from Origin. It is 0 as the user wrote them.
	Origin, Start float64
	// Phases has one entry even if Phased is not set. The last ends at the final time.
	Phases []Phase
	Phased bool
	// Intervals is the number that the user asks for, or 0.
	Intervals int
	Scheme    Scheme
	// Sign turns the cost to the user's sense, and back.
	Sign float64

	Constants  []Constant
	Tables     []Table
	States     []Variable
	Controls   []Control
	Parameters []Parameter
	Algebraic  []Algebraic

	// Chance is the least share of the runs in which each inequality must hold, if some constants are Uncertain. Links are the feedback.
	Uncertain []Uncertain
	Chance    float64
	Links     []Link
}

// Scheme says how an interval is integrated. With Discrete, its steps are the truth.
type Scheme struct {
	Tableau                             integrators.Tableau
	Substeps                            int
	LinearControls, Trapezoid, Discrete bool
}

// Constant is a named number. It stays a symbol until [Model.Bind] folds it.
type Constant struct {
	Name  string
	Value float64
	// Parsed is set if the parser had to know the value, as for the end of a range. To change it takes another parse.
	Parsed bool
}

// Variable is a state, a control or a parameter.
type Variable struct {
	Name         string
	Node         expr.ID
	Lower, Upper float64
	// Centre is what must be added to the variable to get the user's. It is 0 as the user wrote it.
	Centre float64
	// Initial and Final are NaN where they are free.
	Initial, Final float64
	// Within is nil, or holds narrower bounds for each phase.
	Within []interval.Interval
	// Guess may be nil, and may return NaN where it has none. Guesses is nil, or has one for each phase.
	Guess   func(t, tf float64) float64
	Guesses []func(t, tf float64) float64
}

// Control is a variable that is chosen along time.
type Control struct {
	Variable
	// Values is nil, or lists in rising order all that a discrete control can take.
	// Allowed is nil, or holds those of each phase.
	Values  []float64
	Allowed [][]float64
	// Dwell is nil, or holds for each phase the least stay at each of the Values. A stay has the dwell of the
	// phase in which it begins. Longest is nil, or holds the longest stay at each, which may be +Inf.
	Dwell   [][]float64
	Longest []float64
	// Slew is nil, or holds the greatest rate of change in each phase. Zero is no limit.
	Slew []float64
	// Before is the value before the start, or NaN. A discrete control took it at the time Since. That stay counts
	// toward Longest from the time Counted: the start of the whole problem, or Since if that is later.
	Before, Since, Counted float64
	// Previous is set if the control stands for previous(u), where u is control number Of. Such
	// controls follow the user's own, and are hidden from the user.
	Previous bool
	Of       int
}

// Earlier is the value before the start. A discrete control always has one.
func (u *Control) Earlier() float64 {
	switch {
	case u.Values == nil:
		return u.Before
	case math.IsNaN(u.Before):
		return u.Values[0]
	}
	return u.Values[Nearest(u.Values, u.Before)]
}

// Parameter is a variable that is constant in time. Values is as for a [Control].
type Parameter struct {
	Variable
	Values []float64
}

// Algebraic is a variable that an equation fixes. Its Residual is zero there. Once
// it is eliminated, Root is a running formula for it, and no other reads its node.
type Algebraic struct {
	Variable
	Start          float64
	Residual, Root expr.ID
}

// Constraint is Lower <= Node <= Upper.
type Constraint struct {
	Name         string
	Node         expr.ID
	Lower, Upper float64
	// Condition is set if Node is a truth value, which must be 1. Code is set for Go code, and Jumps if that says it does.
	Condition, Code, Jumps bool
	// Solid marks a condition that keeps two states out of polygons. It holds between the nodes too.
	Solid bool
	// Firm marks a smooth one that a pass wants held between the nodes too.
	Firm bool
	// Pin marks one that holds a pin at its value.
	Pin bool
	// Initial marks a point constraint that gives a state its initial value, as a formula of the parameters.
	Initial bool
	// Names is nil, or names a path constraint in each phase in which it holds.
	Names []string
}

// Kind says what a reading makes of a running formula.
type Kind int

// The kinds of reading.
const (
	// At is the value at a time. A control is that of the interval which starts there, or of
	// the last one. Where a phase ends, everything is as before the end.
	At Kind = iota
	Integral
	// Peak is the largest value on the nodes, with both ends of each interval if it reads a control or held data.
	Peak
	// Switches counts the changes of a discrete control, and Starts those that leave its lowest value.
	Switches
	Starts
)

// Reading is a number that a point formula takes from the trajectory.
type Reading struct {
	Kind Kind
	// Node stands for it, and Of is the running formula that it reads.
	Node, Of expr.ID
	// From and To are times: a constant plus multiples of the ends of the phases, unless they are [Model.Chosen]. A value at a time has both the same.
	From, To expr.ID
	// Between marks a peak over all the times between the nodes too. It is what least(f) takes of -f.
	Between bool
	Place   Place
}

// Word is that of the reading in a formula.
func (r Reading) Word() string {
	if r.Between {
		return "least"
	}
	return r.Kind.String()
}

// Variables lists the states, the parameters and the controls.
func (d *Declarations) Variables() []Variable {
	all := append(make([]Variable, 0, len(d.States)+len(d.Parameters)+len(d.Controls)), d.States...)
	for _, q := range d.Parameters {
		all = append(all, q.Variable)
	}
	for _, u := range d.Controls {
		all = append(all, u.Variable)
	}
	return all
}

// StayRounding is the share of a dwell by which a stay may fall short of it, and that of a longest stay by which it may be over.
// The intervals after a late start carry the rounding of that time, so it is nearly all that the audit allows.
const StayRounding = 5e-7

// Nodes returns the nodes of some variables.
func Nodes(vars []Variable) []expr.ID {
	ids := make([]expr.ID, len(vars))
	for i, v := range vars {
		ids[i] = v.Node
	}
	return ids
}

// Functions returns the nodes of some constraints.
func Functions(constraints []Constraint) []expr.ID {
	ids := make([]expr.ID, len(constraints))
	for i, c := range constraints {
		ids[i] = c.Node
	}
	return ids
}

// Capped returns the formulas that some constraints limit from above. For a lower limit, that is the negative of its own.
func Capped(g *expr.Graph, rows []Constraint) (ids []expr.ID) {
	for _, row := range rows {
		if finite(row.Upper) {
			ids = append(ids, row.Node)
		}
		if finite(row.Lower) {
			ids = append(ids, g.Neg(row.Node))
		}
	}
	return ids
}

// Clamp moves a value into the bounds.
func (v *Variable) Clamp(x float64) float64 {
	if x < v.Lower {
		return v.Lower
	} else if x > v.Upper {
		return v.Upper
	}
	return x
}

// Nearest is the place of the value that is nearest to x, among some that rise.
func Nearest(values []float64, x float64) int {
	i, _ := slices.BinarySearch(values, x)
	if i == len(values) || i > 0 && x-values[i-1] < values[i]-x {
		i--
	}
	return i
}

func finite(x float64) bool { return x-x == 0 }

func (k Kind) String() string { return [...]string{"at", "integral", "peak", "switches", "starts"}[k] }

// Pick returns the thing of a given name, or an error that suggests a near one.
func Pick(kind, name string, names []string) (int, error) {
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	} else if near, ok := formula.Nearest(name, names); ok {
		return 0, fmt.Errorf("ocp: the problem has no %s %q; did you mean %q?", kind, name, near)
	}
	return 0, fmt.Errorf("ocp: the problem has no %s %q", kind, name)
}

// Names returns those of some variables.
func Names(vars []Variable) []string {
	names := make([]string, len(vars))
	for i, v := range vars {
		names[i] = v.Name
	}
	return names
}

// Variable returns the state, the parameter or the control of a name, or nil.
func (d *Declarations) Variable(name string) *Variable {
	j := slices.Index(Names(d.Variables()), name)
	switch first := len(d.States) + len(d.Parameters); {
	case j < 0:
		return nil
	case j < len(d.States):
		return &d.States[j]
	case j < first:
		return &d.Parameters[j-len(d.States)].Variable
	default:
		return &d.Controls[j-first].Variable
	}
}
