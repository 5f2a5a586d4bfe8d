package ocp

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/milp"
	"github.com/plateau-opt/plateau/outer"
)

// Settings adjust a solve. The zero value, or nil, gives the defaults.
type Settings struct {
	// Method is the way to deal with the jumps. By default a formula gets [Course], [Recursion] or [Site]
	// where one applies and otherwise [Branch], and Go code gets [Opaque].
	Method Method
	// Outer, if set, chooses the trial points in place of the method's own direct
	// search. A score that differs between calls gets [outer.RobustMads] by default.
	Outer outer.Method
	// Pins chooses what the search moves: states at times, such as "x(tf)", and
	// parameters. The default is all that the jumps read. A jump that reads
	// anything else is left to the inner solver, smoothed if it is a formula.
	Pins []string
	// Margin asks for the best answer whose score gets no worse by a jump when
	// each state that the jumps read is off by up to this much, in its own unit.
	// So may a peak, an integral, or a continuous control at a time.
	Margin float64
	// RunnersUp, if positive, is how many the solution lists, and has the plateau
	// search solve on the answer's neighbours too, as a Margin does. By default
	// it lists up to three that the search met on its way.
	RunnersUp int
	// Gap, if positive, ends the plateau search once no plateau can be better than the answer
	// by more than Gap times its cost, or than Gap if that is more.
	Gap float64
	// Starts, if above 1, solves that many times side by side: from the guess, and from
	// varied starts. The solution is the best, and lists the local optima that were found.
	// MaxSolves holds for each.
	Starts int
	// Seed starts the random numbers of the direct search. The same seed
	// gives the same bits.
	Seed uint64
	// MaxSolves limits the number of inner solves. The default is 5000. The last
	// round of a search is finished, which may take a few more.
	MaxSolves int
	// MaxCalls limits the calls of a [Simulator], those in the journal included. The
	// default is 100 for each input, and 100 more.
	MaxCalls int
	// Workers limits the goroutines that work at once; the result does not
	// depend on it. The default is one for each processor, but 1 if the problem
	// has Go code. With more, that code must be safe for concurrent use.
	Workers int
	// Batch is [outer.Settings.Batch] for the methods that solve trial points side by
	// side: [Pinned], [Controls], and an Outer method on a score that is not a formula.
	Batch int
	// Journal, if set, keeps every inner solve, so that the same call resumes.
	Journal *outer.Journal
	// Remote, if set, has workers with a [Responder] make the inner solves. One that
	// they cannot make is made here, with a warning.
	Remote outer.Remote
	// Inner is the engine of the smooth solves. By default it is [Riccati], and
	// [Gonum] gets a try where that fails numerically.
	Inner Engine
	// Refine, if positive, splits the intervals whose estimated error or overshoot is above
	// it, and solves again, until none is or the grid has grown a hundredfold.
	Refine float64
	// Guess starts the solve from an earlier solution, on any grid. Variables are
	// matched by name; the others keep the guesses of the problem. If it is feasible
	// on the problem's own grid, a search returns nothing worse, however soon it is stopped.
	Guess *Solution
	// MILP, if set, has that program go on from Plateau's own answer, which gets a third of the time until the context's
	// deadline. Without one, the program gets a minute. The problem must be one that [WriteMPS] takes. The program's answer is audited,
	// and its bound is trusted unless an answer refutes it. If it is missing or fails, the solution is Plateau's own, with a warning.
	MILP MILPSolver
	// Nominal solves a problem as if its Uncertain constants had their nominal values.
	Nominal bool
	// Runs is the number of fresh runs from which the cost and the chances of an uncertain problem are estimated. By default
	// it is from 10,000 to about 260,000, the more the shorter a run is, and less only if runs are very long.
	Runs int
	// Slide makes [Solver.Replan] move the whole horizon along, with its scored times.
	// By default the end stays fixed.
	Slide bool
	// Progress is called after each inner solve, never by two goroutines at once.
	Progress func(Progress)
}

func (s Settings) check() error {
	switch {
	case !slices.Contains([]Method{"", Branch, Opaque, Smoothed, Controls, Pinned}, s.Method):
		return fmt.Errorf("ocp: Method is %q, and must be empty, %q, %q, %q, %q or %q", s.Method, Branch, Opaque, Smoothed, Controls, Pinned)
	case len(s.Pins) > 0 && (s.Method == Smoothed || s.Method == Controls):
		return fmt.Errorf("ocp: the method %q has no pins", s.Method)
	case s.Method == Smoothed && (s.Outer != nil || s.Margin > 0):
		return fmt.Errorf("ocp: the method %q is one smooth solve, with no outer method and no margin", s.Method)
	case s.Method == Controls && s.Refine > 0:
		return fmt.Errorf("ocp: the method %q cannot refine the grid", s.Method)
	case s.Margin < 0 || !finite(s.Margin):
		return fmt.Errorf("ocp: Margin is %v, and must be finite and not negative", s.Margin)
	case s.Gap < 0 || !finite(s.Gap):
		return fmt.Errorf("ocp: Gap is %v, and must be finite and not negative", s.Gap)
	case s.RunnersUp < 0:
		return fmt.Errorf("ocp: RunnersUp is %d, and must not be negative", s.RunnersUp)
	case s.Starts < 0 || s.Starts > limit.Starts:
		return fmt.Errorf("ocp: Starts is %d, and must be from 0 to %d", s.Starts, limit.Starts)
	case s.MaxSolves < 0:
		return fmt.Errorf("ocp: MaxSolves is %d, and must not be negative", s.MaxSolves)
	case s.MaxCalls < 0:
		return fmt.Errorf("ocp: MaxCalls is %d, and must not be negative", s.MaxCalls)
	case s.Runs < 0 || s.Runs == 1 || s.Runs > limit.Runs:
		return fmt.Errorf("ocp: Runs is %d, and must be 0, or from 2 to %d", s.Runs, limit.Runs)
	case s.Batch < 0:
		return fmt.Errorf("ocp: Batch is %d, and must not be negative", s.Batch)
	case s.Workers < 0:
		return fmt.Errorf("ocp: Workers is %d, and must not be negative", s.Workers)
	case s.Inner != "" && s.Inner != Riccati && s.Inner != Gonum:
		return fmt.Errorf("ocp: Inner is %q, and must be %q or %q", s.Inner, Riccati, Gonum)
	case s.MILP != "" && s.MILP != HiGHS && s.MILP != CBC:
		return fmt.Errorf("ocp: MILP is %q, and must be %q or %q", s.MILP, HiGHS, CBC)
	case s.MILP != "" && (s.Margin > 0 || s.Refine > 0 || s.Starts > 1 || s.Method != "" && s.Method != Branch):
		return fmt.Errorf("ocp: %s solves the problem as it stands, with no margin, refinement, several starts or other method", s.MILP)
	case s.Refine < 0 || !finite(s.Refine):
		return fmt.Errorf("ocp: Refine is %v, and must be finite and not negative", s.Refine)
	}
	return nil
}

func (s Settings) internal() drive.Settings {
	own := drive.Settings{
		Method: method.Name(s.Method), Outer: s.Outer, Margin: s.Margin, Gap: s.Gap, Refine: s.Refine, RunnersUp: s.RunnersUp, Starts: s.Starts,
		MaxSolves: s.MaxSolves, Workers: s.Workers, Batch: s.Batch, Seed: s.Seed, Journal: s.Journal, Remote: s.Remote, Gonum: s.Inner == Gonum, Spare: s.Inner == "",
		MILP: milp.Solver(s.MILP),
	}
	if s.Method == Branch {
		own.Method, own.Branch = method.Default, true
	}
	if s.Progress != nil {
		own.Progress = func(p drive.Progress) { s.Progress(progressOf(p)) }
	}
	return own
}

// Method names a way to deal with a score that jumps.
type Method string

// The default chooses among these by the form of a problem. Only Branch can be asked for.
const (
	// Recursion is dynamic programming, for a problem with one continuous state.
	Recursion Method = "recursion"
	// Site plans store by store, or sweeps labels, for a problem with several that is linear apart from its jumps.
	Site Method = "site"
	// Course is a branch and bound over the targets to pass, their order, and the sides on which to pass obstacles.
	Course Method = "course"
	// Branch is the plateau search: a branch and bound over the jumps of formulas and the discrete choices.
	Branch Method = "branch"
	// Mean searches for the best mean cost of an uncertain problem.
	Mean Method = "mean"
	// Smooth is a smooth solve, for a problem that needs no search.
	Smooth Method = "smooth"
)

// The last three are those of Bouchet (PhD thesis, 2023, section 7.2.2). They
// are there for comparison, and are slower or less sure than the default.
const (
	// Opaque only calls the score. Its search step minimizes the score plus a
	// model of the smooth cost.
	Opaque Method = "opaque"
	// Smoothed replaces each jump of a formula by a steep ramp, and solves once.
	Smoothed Method = "smoothed"
	// Controls is direct search over all the control values. Each simulation
	// counts as an inner solve, and the solution has no costates.
	Controls Method = "controls"
	// Pinned is direct search over exact pins, with the progressive barrier and
	// no search step.
	Pinned Method = "pinned"
)

// Engine names a solver of smooth problems.
type Engine string

const (
	// Riccati is a primal-dual interior-point method with second derivatives.
	Riccati Engine = "riccati"
	// Gonum is an augmented Lagrangian method over gonum/optimize, which needs
	// only first derivatives.
	Gonum Engine = "gonum"
)

// Progress is the state of a search after an inner solve.
type Progress struct {
	// InnerSolves counts the inner solves so far.
	InnerSolves int
	// Cost is the best cost so far, or NaN before the first feasible trajectory.
	Cost float64
	// Bound is as in [Solution].
	Bound *float64
}
