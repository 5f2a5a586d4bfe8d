package outer

import "math"

// Point is an evaluated point. Its slices belong to the run: read or keep
// them, but do not change them while it lasts.
type Point struct {
	X []float64
	// Value is the function's value, or +Inf if it failed.
	Value float64
	// Constraints has the value of each constraint, or is nil after a failure.
	Constraints []float64
	// Extras has the further outputs of the problem, if it has any and did not fail.
	Extras []float64
	// Violation is the Euclidean norm of the positive constraint values. It is
	// +Inf after a failure, and where Value is +Inf though no constraint is violated.
	Violation float64
	// Err says why the evaluation failed, or is nil.
	Err error
	// Note is any text that [Problem.Block] left, such as what a program printed.
	Note string
}

// Feasible reports whether the point has a finite value and meets every constraint.
func (p Point) Feasible() bool { return p.Violation == 0 }

func failedPoint(x []float64, err error) Point {
	return Point{X: x, Value: math.Inf(1), Violation: math.Inf(1), Err: err}
}

// better orders points by violation, then by value, with failures last.
func (p Point) better(q Point) bool {
	switch {
	case p.Err != nil || q.Err != nil:
		return p.Err == nil
	case p.Violation != q.Violation:
		return p.Violation < q.Violation
	}
	return p.Value < q.Value
}
