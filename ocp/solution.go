package ocp

import (
	"time"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
)

// Status says how a solve ended. Packages ocp, inner and outer share the type.
type Status = status.Status

// With Converged the solution is feasible; with Budget and Interrupted it is
// the best one so far, and [Solution.Feasible] tells whether it is usable.
const (
	Converged   Status = "converged"   // the search ended by itself
	Budget      Status = "budget"      // MaxSolves, MaxCalls or the deadline of the context was reached
	Interrupted Status = "interrupted" // the context was cancelled
	Infeasible  Status = "infeasible"  // the constraints cannot be met near the trajectory returned
	Failed      Status = "failed"      // numerical failure; Message gives the cause
)

// Optimality says how sure a solution is.
type Optimality string

// A solution that is not feasible is Open.
const (
	// Proved means that there is a valid bound, from the recursion or a linear program, or because the smooth part of the problem is convex by its form, and that it
	// is within 1e-4 of the size of the terms of the cost that the unknowns can change.
	Proved Optimality = "proved"
	// Local means that nothing is left to try, but that the smooth solves are only local.
	Local Optimality = "local"
	// Open means that the search stopped with plateaus that might be better.
	Open Optimality = "open"
)

// Solution is the outcome of [Solve]. Costs have the sign of the problem, also
// under Maximize.
type Solution struct {
	Status Status
	// Message explains a status other than Converged.
	Message string
	// Warnings are reasons to doubt the result.
	Warnings []string

	// Cost is Mayer plus Lagrange. If there is an Estimate, all three are means, and the trajectory is the nominal path.
	Cost, Mayer, Lagrange float64
	Estimate              *Estimate
	// Optimality says how sure it is that no trajectory on the same grid is better.
	Optimality Optimality
	// Bound, if not nil, is a cost that none on the same grid beats, margins apart: a
	// lower bound, or an upper one under Maximize.
	Bound *float64
	// Feasible reports whether the trajectory meets the dynamics and every constraint.
	Feasible bool
	// Violation is the largest violation of the dynamics or of a constraint, relative
	// to the size that it has on this trajectory.
	Violation float64
	// IntegrationError estimates the largest error that one interval makes in a
	// state, relative to that state's size, or that the quadrature makes in the cost.
	IntegrationError float64
	// Overshoot is the most by which a path constraint or a state's bound is broken
	// between the nodes, relative to its size there.
	Overshoot float64
	// PontryaginGap is about zero if the controls minimize the Hamiltonian at
	// all times. Otherwise it estimates the share of the cost that other
	// controls, among a few tried at each interval, could save.
	PontryaginGap float64

	// Time holds the N+1 nodes of the grid. It repeats the instant between two phases
	// if a state is reset there, or if the controls are linear.
	Time []float64
	// Phases says when each begins and ends.
	Phases []Span
	// States has N+1 values for each state.
	States []Series
	// Controls has N values for each control, one for each interval, or
	// N+1 if the controls are linear. A discrete control is never linear.
	Controls []Series
	// Gains has one for each state that the Feedback of a control names, if the problem is uncertain.
	Gains []Gain
	// Algebraic has N+1 values for each algebraic variable, each under the controls
	// of the interval that starts at its node. The last is under the last controls.
	Algebraic []Series
	// Costates has N+1 values for each state: the derivative of the optimal
	// cost still to come with respect to that state.
	Costates []Series
	// Hamiltonian has N values, for the middles of the intervals: the running
	// cost plus the costates times the rates, with the integral constraints'
	// multipliers times their integrands.
	Hamiltonian []float64
	Parameters  []Value
	// Passings lists, in their order, the times that the solver has chosen for passing a target. It leaves out a target that is not worth passing.
	Passings []Passing
	// Pins holds the states that the search moved, and the fixed final ones.
	Pins []Pin

	// Simulated holds the inputs of a [Simulator] and then its outputs, which are means if it is noisy.
	Simulated []Value

	// JumpDistance is how far each state that the jumps read may be off before
	// the score jumps for the worse. It is found by sampling, and is +Inf if no
	// such jump is near and 0 if the score is noisy or has a Simulator.
	JumpDistance float64
	// Leeway is the same for each continuous parameter, and for a free end, that the jumps
	// read, when it alone is off. It leaves out those with no such jump near.
	Leeway []Value
	// RunnersUp lists other plateaus, the best first.
	RunnersUp []RunnerUp

	// Optima lists the distinct local optima that Settings.Starts led to, the best first.
	Optima []LocalOptimum

	// Method is the one that found the solution. That may be a [MILPSolver]. It is empty in a result that was stored without it, and under a [Simulator].
	Method Method
	// History has an entry for each inner solve that improved the cost or, for a [Site], the bound.
	History []Progress
	Stats   Stats

	// source is nil unless the solution comes from a solve.
	source *drive.Result
}

// Series holds the values of one variable along the grid.
type Series struct {
	Name   string
	Values []float64
}

// Passing is a time at which the trajectory passes a target. It is a node.
type Passing struct {
	// Name is that of the parameter, or else the text of the least(...) that chose the time.
	Name string
	Time float64
}

// Pin is a state that is held at a value at one time.
type Pin struct {
	State       string
	Time, Value float64
	// Gradient is the derivative, with respect to Value, of the best cost
	// without the jumping terms of the Mayer cost.
	Gradient float64
	// Miss is set if [Solver.Through] finds the pins out of reach. The nearest
	// trajectory that it found passes through Value + Miss.
	Miss float64
}

// RunnerUp is the best trajectory found on a plateau other than the answer's.
type RunnerUp struct {
	Cost, Mayer, Lagrange float64
	// At holds what the jumps read there, under names such as "x(20)".
	At []Value
}

// LocalOptimum is one of the optima that several starts led to.
type LocalOptimum struct {
	Cost float64
	// Starts counts those that ended there.
	Starts int
}

// Stats counts the work of a solve.
type Stats struct {
	InnerSolves     int
	InnerIterations int
	// Calls counts those of a [Simulator], with the ones that the journal had.
	Calls int
	// Sweeps counts those that the [Recursion] made through the whole horizon. Modes counts what it tells
	// apart of the discrete controls, and Pieces the linear pieces of all the costs to come that it made.
	Sweeps, Modes, Pieces int
	// Rounds counts those in which each block of a [Site] was planned, and Windows the parts of its schedule that were freed. Its
	// inner solves are the windows and its linear programs. Labels counts the partial schedules of all sweeps forward in time.
	Rounds, Windows, Labels int
	// Routes counts the choices of targets, of their order and of sides that the search for a [Course] has solved.
	Routes int
	// Runs counts all that were simulated for an uncertain problem.
	Runs    int
	Elapsed time.Duration
}
