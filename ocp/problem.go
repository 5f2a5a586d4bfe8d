package ocp

import "github.com/plateau-opt/plateau/integrators"

// Problem is an optimal control problem:
//
//	minimize    Mayer(x(t1), ..., x(tk)) + integral of Lagrange(t, x, u)
//	subject to  x' = Dynamics(t, x, u), bounds and constraints.
//
// Any formula may jump. In a running one, a jump that reads an unknown becomes a choice
// on each interval, and kinks should be convex where they stand, as abs(u) is in a cost.
//
// Each function is given as a formula or as Go code, and Go code wins where
// both are set. Formulas get exact derivatives, Go code finite differences.
// The slice x that Go code receives holds the states, then the parameters,
// then the final time if it is free, then the Uncertain constants. Only a formula can read previous(u), the
// control u on the interval before. Go code must not keep or change its
// arguments, other than a destination.
//
// An optional number is a pointer, and nil leaves it unset: Min: new(0.0).
type Problem struct {
	Title string

	// Start and End are the initial and final times.
	Start, End float64
	// FreeEnd lets the solver choose the final time. End is then its guess.
	FreeEnd *Range
	// Intervals is the number of grid intervals. The default is 100.
	Intervals int
	// Scheme says how each interval is integrated.
	Scheme Scheme

	States     []State
	Controls   []Control
	Parameters []Parameter
	// Algebraic lists the variables that equations fix at every instant.
	Algebraic []Algebraic

	// Constants and Definitions give names to numbers and to formulas, for
	// use in the other formulas.
	Constants   []Value
	Definitions []Definition
	// Lists name lists of numbers, which formulas read as mark[1] to mark[len(mark)].
	Lists []Series
	// Data name tables, which formulas call as functions.
	Data []Table
	// Uncertain makes some constants random. [Solve] then finds the one plan with the best mean cost. Each inequality, and
	// each bound of a state, holds in at least the share Chance of the runs, 0.95 by default. Equations hold on the nominal path.
	Uncertain []Uncertain
	Chance    float64

	// Dynamics writes the rate of every state to dx. If it is nil, each state
	// needs a Rate formula.
	Dynamics func(dx []float64, t float64, x, u []float64)

	// Lagrange and LagrangeFormula give the running cost. The default is none.
	Lagrange        func(t float64, x, u []float64) float64
	LagrangeFormula string

	// Jacobian and LagrangeGradient may give the first derivatives of Dynamics
	// and Lagrange, with respect to x and then u, in place of finite
	// differences. Row i of dst belongs to state i, and dst starts as zeros.
	Jacobian         func(dst [][]float64, t float64, x, u []float64)
	LagrangeGradient func(dst []float64, t float64, x, u []float64)

	Mayer Mayer
	// Simulator, if set, gives values to the formulas of Mayer and Point.
	Simulator *Simulator

	// Maximize asks for the greatest cost instead of the least.
	Maximize bool

	// Path constraints hold at every node of the grid; one that reads a
	// control, or is Go code, at every node but the last.
	Path []Constraint
	// Point constraints tie states at given times.
	Point []PointConstraint
	// Integral constraints bound the integral of their function, which is the
	// left side of a formula, over the whole horizon.
	Integral []Constraint

	// Phases, if there are any, follow one another through the horizon.
	Phases []Phase
}

// Scheme is the discretization within an interval. The zero value is one step
// of the classical Runge-Kutta method under a constant control.
type Scheme struct {
	// Tableau is the Runge-Kutta method. Stiff dynamics need an implicit one.
	Tableau integrators.Tableau
	// Substeps is the number of equal steps in each interval. The default is 1.
	Substeps int
	// LinearControls makes each control a broken line through the nodes.
	LinearControls bool
	// Trapezoid integrates the Lagrange cost by the trapezoid rule over each
	// interval, instead of by the steps of the dynamics.
	Trapezoid bool
	// Discrete says that the model lives on its grid: one step of Euler's method is
	// the truth, and nothing replays or refines it.
	Discrete bool
}

// Range is an interval, open at an end that is nil.
type Range struct {
	Min, Max *float64
}

// State is a variable that follows a differential equation.
type State struct {
	Name string
	// Rate is the formula of the state's time derivative.
	Rate string
	// Initial and Final fix the state at the two ends of the horizon.
	Initial, Final *float64
	// Min and Max bound the state at every node.
	Min, Max *float64
	// These formulas of the parameters and the constants, uncertain ones included, may each stand in place of the number.
	InitialFormula, FinalFormula, MinFormula, MaxFormula string
	// Guess gives the starting trajectory. By default the state is simulated from
	// Initial, or runs straight to Final if the guessed controls do not lead near it.
	Guess func(t, tf float64) float64
}

// Control is a function of time that the solver chooses.
type Control struct {
	Name     string
	Min, Max *float64
	// MinFormula and MaxFormula are as for a [State]. A discrete control cannot have them.
	MinFormula, MaxFormula string
	// Guess gives the starting control. The default is 0, moved inside the bounds.
	Guess func(t, tf float64) float64
	// Values makes the control discrete. So does Step, which allows Min, Min + Step and so on up to Max.
	Values []float64
	Step   float64
	// Dwell is how long a discrete control stays after a change, unless the horizon ends first.
	Dwell float64
	// Dwells may stand in its place, with an entry for each value: in the order of Values, or rising under Step.
	Dwells []float64
	// Longest is how long a discrete control may stay at a value, counted from Start at the earliest. It has
	// one entry for all values, or one for each as Dwells has. An entry may be +Inf. A phase cannot replace it.
	Longest []float64
	// Slew, if positive, limits the change in a unit of time.
	Slew float64
	// Initial is the value before the start, for Dwell, Slew, and switches, starts and previous in
	// formulas. The default for a discrete control is its lowest value. A linear control starts from it.
	Initial *float64
	// Feedback names the states whose errors correct the control, if the problem is uncertain. The solution has the [Gain] of each.
	Feedback []string
}

// Parameter is a number, constant in time, that the solver chooses.
type Parameter struct {
	Name     string
	Min, Max *float64
	// MinFormula and MaxFormula are as for a [Control], and read other parameters.
	MinFormula, MaxFormula string
	Guess                  float64
	// Values and Step make the parameter discrete, as they do a [Control].
	Values []float64
	Step   float64
}

// Value is a named number.
type Value struct {
	Name  string
	Value float64
}

// Definition names a formula. It may read t, tf, constants, states, controls,
// parameters, algebraic variables and earlier definitions.
type Definition struct {
	Name    string
	Formula string
}

// Mayer is the cost of the states at a few times. It may jump.
type Mayer struct {
	// Formula reads state x at time T as x(T). Solve finds its jumps, and the
	// states that they read, by itself. The other fields are for Go code.
	Formula string

	// Times are the times that Cost reads, in rising order. The default is the
	// final time alone. With a free end, each keeps its share of the horizon, or of its phase.
	Times []float64
	// Cost receives in x[i] the states at Times[i].
	Cost func(x [][]float64) float64
	// Reads[i] lists the components of x[i] in which Cost is not smooth. These
	// are pinned and moved by direct search, so the fewer the better. The
	// default is all of them.
	Reads [][]int
	// Smooth promises that Cost has no jump or kink, so that one smooth solve
	// is enough.
	Smooth bool
}

// Constraint restricts a function of time, states and controls: either by a
// Formula such as "u + x / 6 <= 0", or by Min <= Func <= Max.
type Constraint struct {
	// Name stands for the constraint in messages. The default is the formula.
	Name     string
	Formula  string
	Func     func(t float64, x, u []float64) float64
	Min, Max *float64
}

// PointConstraint restricts the states at a few times: either by a Formula
// such as "x(tf) == x(0)", or by Min <= Func <= Max.
type PointConstraint struct {
	// Name stands for the constraint in messages. The default is the formula.
	Name    string
	Formula string
	// Times and Func work as Times and Cost do in [Mayer].
	Times    []float64
	Func     func(x [][]float64) float64
	Min, Max *float64
	// Jumps says that Func is not smooth, so that the search must meet the
	// constraint in place of the inner solver. Reads then works as it does in
	// [Mayer]. The jumps of a formula are found without help, and a formula may
	// also be a condition with inside, or, or not.
	Jumps bool
	Reads [][]int
}
