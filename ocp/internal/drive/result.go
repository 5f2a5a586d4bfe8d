package drive

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
)

// Result is the outcome of a solve. Package ocp says what the figures mean. Costs have the sign of the problem.
type Result struct {
	Status   status.Status
	Message  string
	Warnings []string

	Cost, Mayer, Lagrange float64
	Optimality            Optimality
	Bound                 *float64
	Feasible              bool
	// Nearest is set if the trajectory only misses goals that are out of its reach, and by as little as it can.
	Nearest bool

	Violation, IntegrationError, Overshoot, PontryaginGap, JumpDistance float64

	// Flow has the model and the trajectory, with all its nodes. Its costates are those of the cost to be minimized.
	// Shown is nil, or lists the nodes that a user sees.
	Flow  model.Flow
	Path  *model.Trajectory
	Shown []int
	// Manner is that of the audit, if the result is feasible.
	Manner audit.Manner
	// Hamiltonian has a value for each interval of the trajectory, and Algebraic one for each node that is shown.
	Hamiltonian []float64
	Algebraic   [][]float64

	Pins      []Pin
	Passings  []course.Passing
	Leeway    []Value
	RunnersUp []RunnerUp
	Optima    []Optimum
	History   []Progress
	// Method names the one that found the answer. Work counts the inner solves, and Recursion the sweeps.
	Method    string
	Work      smooth.Work
	Recursion recursion.Work
	Site      site.Work
	// Routes counts those that the search for a course has solved, and Levels tells the plateau of its answer.
	Routes int
	Levels []float64
	// CostScale is typical of the smooth cost. Watched holds the values of the model's, and WatchedSizes how much they vary.
	CostScale             float64
	Watched, WatchedSizes []float64
}

// These name the methods that the default stands for, besides the opaque one.
const (
	Recursion = "recursion"
	Site      = "site"
	Course    = "course"
	Branch    = "branch"
	Smooth    = "smooth"
)

// Optimality says how sure a result is.
type Optimality string

// The three grades.
const (
	Proved Optimality = "proved"
	Local  Optimality = "local"
	Open   Optimality = "open"
)

// Value is a named number.
type Value struct {
	Name  string
	Value float64
}

// Pin is a state that is held at a value at one time.
type Pin struct {
	State                       string
	Time, Value, Gradient, Miss float64
}

// RunnerUp is the best trajectory found on another plateau.
type RunnerUp struct {
	Mayer, Lagrange float64
	At              []Value
}

// Optimum is a cost, with the number of starts that led to it.
type Optimum struct {
	Cost   float64
	Starts int
}

// Progress is the best cost after some inner solves, or NaN, with its bound or nil.
type Progress struct {
	Solves int
	Cost   float64
	Bound  *float64
}

// warn adds the warnings that are new.
func (r *Result) warn(warnings ...string) {
	for _, w := range warnings {
		if w != "" && !slices.Contains(r.Warnings, w) {
			r.Warnings = append(r.Warnings, w)
		}
	}
}

// StateAt returns the states at a time, or at the nearer end for one outside the horizon.
func (r *Result) StateAt(t float64) []float64 {
	return r.Flow.StateAt(model.Interval(r.Path.Time, t-r.Path.Origin))
}

// ControlAt does the same for the controls. At a node it gives those of the interval that starts there.
func (r *Result) ControlAt(t float64) []float64 {
	k, share := model.Interval(r.Path.Time, t-r.Path.Origin)
	return r.Path.ControlsAt(model.Spot{Interval: k, Share: share})
}
