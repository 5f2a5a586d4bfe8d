package ocp

import "time"

// Status says how a solve ended.
type Status string

// With Converged the solution is feasible; with Budget and Interrupted it is
// the best one so far, and [Solution.Feasible] tells whether it is usable.
const (
	Converged   Status = "converged"   // the search ended by itself
	Budget      Status = "budget"      // MaxSolves, or the deadline of the context, was reached
	Interrupted Status = "interrupted" // the context was cancelled
	Infeasible  Status = "infeasible"  // the constraints cannot be met near the trajectory returned
	Failed      Status = "failed"      // numerical failure; Message gives the cause
)

// Solution is the outcome of [Solve]. Costs have the sign of the problem, also
// under Maximize.
type Solution struct {
	Status Status
	// Message explains a status other than Converged.
	Message string
	// Warnings are reasons to doubt the result.
	Warnings []string

	// Cost is Mayer plus Lagrange.
	Cost, Mayer, Lagrange float64
	// Feasible reports whether the trajectory meets the dynamics and every constraint.
	Feasible bool
	// Violation is the largest scaled violation of the dynamics or of a constraint.
	Violation float64

	// Time holds the N+1 nodes of the grid.
	Time []float64
	// States has N+1 values for each state.
	States []Series
	// Controls has N values for each control, one for each interval.
	Controls []Series
	// Costates has N+1 values for each state: the derivative of the optimal
	// cost still to come with respect to that state.
	Costates   []Series
	Parameters []Value

	// History has an entry for each inner solve that improved the cost.
	History []Progress
	Stats   Stats

	flow *flow
}

// Series holds the values of one variable along the grid.
type Series struct {
	Name   string
	Values []float64
}

// Stats counts the work of a solve.
type Stats struct {
	InnerSolves     int
	InnerIterations int
	Elapsed         time.Duration
}
