// Package limit holds the sizes beyond which input is refused. They turn a slip, or a
// wrong file, into a message and not into exhausted memory. docs/limits.md states them.
// A later version may raise one, but never lower it.
package limit

// Of files.
const (
	ModelBytes  = 2 << 20
	ResultBytes = 1 << 30
	// PipedBytes holds for a result whose size is not known before it is read.
	PipedBytes = 48 << 20
)

// Of a formula.
const (
	Depth        = 200
	FormulaBytes = 1 << 20
)

// Of a control problem.
const (
	Intervals = 1_000_000
	Substeps  = 100
	// Unknowns counts those of one node of the grid.
	Unknowns = 500
	// Samples counts the values x(T) that formulas read. The recursion takes as many of those, of
	// jumps and of point constraints as Readings allows.
	Samples  = 1000
	Jumps    = 5000
	Readings = 500_000
	Starts   = 10_000
	Phases   = 500
	// Uncertain counts those constants, and Runs the simulations of one estimate.
	Uncertain = 500
	Runs      = 10_000_000
	// Cells limits the intervals times the elements of one stage's matrix.
	Cells = 200_000_000
	// Operations limits an estimate of the work on one interval.
	Operations = 10_000_000
)

// Of any problem.
const (
	Constraints = 1000
	Variables   = 2000
	// Indices also limits the objectives.
	Indices = 100
)

// FirstFailures is how many calls a default search makes of a program of n inputs that has never
// worked: the start, and a few ever wider polls. The cause is then seldom the point.
func FirstFailures(n int) int { return 20 + 12*n }
