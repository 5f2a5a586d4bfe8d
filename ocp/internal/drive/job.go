// Package drive solves a model. It is one loop: lower the model, give it to a method, audit the answer
// against the model as it was written, and then stop or apply one named remedy.
package drive

import (
	"context"
	"errors"
	"runtime"

	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/method/site"
	"github.com/plateau-opt/plateau/ocp/internal/milp"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
	"github.com/plateau-opt/plateau/outer"
)

// Job is a model to solve.
type Job struct {
	// Model is as it was parsed. Keep may mark the constants that are to stay symbols.
	Model *model.Model
	Keep  []bool
	// Edit, if set, is a pass that the model takes once it is bound.
	Edit func(*model.Model) (*model.Model, error)
	// Vet, if set, finds the faults of the model's guesses, given the nodes and the ends of the phases.
	Vet func(times, ends []float64) error
	// Identity tells the problem from others in a journal, and Variant tells the edits of one problem apart.
	Identity, Variant wire.Line
	// Memory, if set, carries the work of the recursion from one job to the next, which must be what is left of it.
	Memory *recursion.Memory
	// Shelf, if set, does the same for tapes.
	Shelf *shooting.Shelf
	Settings
}

// Settings adjust a solve. They are those of package ocp.
type Settings struct {
	// Branch keeps the default method from the recursion. Steered says that feedback will hold the path, so that it need not keep its score in open loop.
	Branch, Steered                              bool
	Method                                       method.Name
	Outer                                        outer.Method
	Margin, Gap, Refine                          float64
	RunnersUp, Starts, MaxSolves, Workers, Batch int
	Seed                                         uint64
	Journal                                      *outer.Journal
	Remote                                       outer.Remote
	// Gonum chooses that engine, and Spare gives it a try where the other fails.
	Gonum, Spare bool
	// MILP, unless it is empty, goes on from the answer.
	MILP milp.Solver
	// Guess may be on any grid, and may lack variables.
	Guess    *model.Trajectory
	Progress func(Progress)
	// Movable readies a solve to be moved along in time. Brief says that there is an
	// answer to fall back on, so that a quick failure is worth more than a slow last try.
	Movable, Brief bool
}

// DefaultMaxSolves is the budget of a search that is given none.
const DefaultMaxSolves = 5000

// Solve finds the best trajectory. An error means that no run could be made.
func Solve(ctx context.Context, job Job) (*Result, error) {
	d, err := newDriver(job)
	switch {
	case err != nil:
		return nil, err
	case job.MILP != "":
		return d.consult(ctx)
	case job.Starts > 1:
		return d.solveFromStarts(ctx)
	}
	return d.solveFrom(ctx, 0)
}

// solveFrom solves from the guess, or from a varied one if start is not 0.
func (d *driver) solveFrom(ctx context.Context, start int) (*Result, error) {
	switch {
	case d.course != nil:
		return d.fly(ctx)
	case d.recursion != nil:
		return d.recurse(ctx)
	case d.site != nil:
		return d.schedule(ctx)
	}
	first := d.firstPlan()
	first.start = start
	_, result, err := d.solve(ctx, first)
	return result, err
}

// Check reports the first fault of a job that shows without solving.
func Check(job Job) error {
	_, err := newDriver(job)
	return err
}

// driver holds what all the runs of one solve share.
type driver struct {
	Job
	// written is the model, bound and prepared, and first what it is lowered to before any remedy.
	written   *model.Model
	first     *method.Problem
	lowerings int
	// recursion is nil unless that takes the model, and declined then says why. With it, first is nil until a search needs it.
	recursion *recursion.Problem
	declined  error
	// site is nil unless the method for those takes it instead.
	site *site.Problem
	// course is nil unless the search for those takes it. A driver for one of its routes is routed, and may have a cutoff.
	course *course.Problem
	routed bool
	cutoff *float64
	// warm is set if an earlier solve of the session has chosen the sides of the discs.
	warm   bool
	sparse sparseCode
	// probed is set once the Go code has been searched for jumps, and jump is what that has found.
	probed bool
	jump   string

	// work is that of all the runs so far, after the earlier work of another method. Labels counts those of their sweeps.
	work, earlier smooth.Work
	labels        int
	requests      []*smooth.Requests
	abort         context.CancelCauseFunc
}

func newDriver(job Job) (*driver, error) {
	d, err := prepare(job)
	if err != nil {
		return nil, err
	}
	if d.accept(); d.course != nil {
		return d, d.course.Check(d.checkRoute)
	} else if d.alongTime() {
		return d, nil
	}
	return d, d.explain(d.lowerFirst())
}

func (d *driver) lowerFirst() (err error) {
	o := staged.Options{Searched: d.Method.Chooses(d.written), Movable: d.Movable}
	if d.Guess != nil && d.written.Phased {
		o.Ends = d.Guess.Ends
	}
	d.first, err = d.lower(o)
	return err
}

func prepare(job Job) (d *driver, err error) {
	d = &driver{Job: job, written: job.Model.Bind(job.Keep)}
	if job.Edit != nil {
		if d.written, err = job.Edit(d.written); err != nil {
			return nil, err
		}
	}
	d.written, err = rewrite.Prepare(d.written)
	return d, err
}

// lower makes a program, and has the method write it.
func (d *driver) lower(o staged.Options) (*method.Problem, error) {
	d.lowerings++
	program, err := staged.Lower(d.written, o)
	if err != nil {
		return nil, err
	}
	p, err := method.Write(program, d.Method)
	switch {
	case err != nil:
		return nil, err
	case d.Refine > 0 && d.written.Scheme.Discrete:
		return nil, errors.New("ocp: a model in discrete time is stated on its grid; use more intervals in place of refinement")
	case d.Refine > 0 && d.written.ReadsPrevious():
		return nil, errors.New("ocp: previous(...) means the interval before, so refinement would change the model; choose the number of intervals instead")
	case d.Margin > 0 && p.Inexact:
		return nil, errors.New("ocp: a margin cannot be kept from a jump along the path that a state, a linear control or the time crosses, since the path must pass through it; move the edge in the formula instead")
	}
	return p, p.CheckSize()
}

// workers is how many goroutines may work at once. Go code may not be safe beside itself.
func (d *driver) workers() int {
	if d.Workers == 0 && len(d.written.Graph.Funcs()) == 0 {
		return runtime.GOMAXPROCS(0)
	}
	return max(1, d.Workers)
}

func finite(x float64) bool { return x-x == 0 }
