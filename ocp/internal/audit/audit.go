// Package audit checks that a trajectory is what it claims to be.
//
// A solver's own measure of its error is no evidence, since it rests on scales that the solver
// guessed, and on formulas that were rewritten. The audit reads only the model as its user wrote it
// and the trajectory, in the user's units, and takes every size from those two.
package audit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Tolerance is the largest violation of a feasible trajectory.
const Tolerance = 1e-6

// Finding is the worst fault of one kind.
type Finding struct {
	// Share is the fault relative to the size of what has it, and Amount in the user's units.
	Share, Amount float64
	// The fault is in what, of name, at a time or else at NaN.
	what, name string
	time       float64
}

// Where names the place of the fault.
func (f Finding) Where() string {
	if math.IsNaN(f.time) {
		return f.what + f.name
	}
	return fmt.Sprintf("%s%s at t = %.6g", f.what, f.name, f.time)
}

func (f *Finding) note(amount, size float64, what, name string, time float64) {
	if share := relative(amount, size); share > f.Share {
		*f = Finding{share, amount, what, name, time}
	}
}

// Report is the outcome of an audit.
type Report struct {
	// Violation covers the steps of the scheme, and the bounds and constraints at the nodes.
	Violation Finding
	// Drift is the error of one interval in a state, by steps half as long.
	Drift Finding
	// Overshoot covers the bounds and the path constraints between the nodes.
	Overshoot Finding
	// Lagrange is the running cost by the scheme's quadrature, and CostError the error of that.
	Lagrange, CostError float64
	// Intervals has the errors of each interval.
	Intervals []Interval
	// Sizes holds what each state, parameter and control was measured against.
	Sizes []float64
	// Points holds the values of the model's PointInputs, and Mayer the cost there. That is NaN if Go code jumps, which only a search may call.
	Points []float64
	Mayer  float64
	// Forgiven is the share of its size by which a variable had to be taken as off, for the edges to bear out the claim.
	// It is 0 if they do so whatever the rounding, and +Inf if they never do.
	Forgiven float64
	Manner   Manner
}

// Claim is what a solver says of a trajectory.
type Claim struct {
	// Stations holds the first and the last node of each of the model's readings.
	Stations [][2]int
	// Least may hold sizes below which an earlier audit has shown a variable to be zero.
	Least []float64
	// Cost is NaN if there is none. It may be off by Tolerance.
	Cost, Tolerance float64
	// Sharp asks that a plateau of no width be met to the bit.
	Sharp bool
	// Outside says that the states were found outside their bounds, which then hold from the second node on.
	Outside bool
}

// Interval holds the errors of one interval.
type Interval struct {
	// Drift is relative to a state's size, and Cost is in the user's units.
	Drift, Cost float64
	// Overshoot is relative too. That of a constraint that reads a constant control is
	// squared: it falls only as fast as the interval shrinks, and costs its square.
	Overshoot float64
}

// Passed reports whether the trajectory meets the discretized problem.
func (r *Report) Passed() bool { return r.Violation.Share <= Tolerance }

// HidesMiss reports whether the trajectory passes only because a state is counted from a distant zero. It measures the
// violation by the least share of its size by which a state varies, but at least by a thousandth.
func (r *Report) HidesMiss(tr *model.Trajectory) bool {
	least := 1.0
	for _, x := range tr.States {
		if share := (slices.Max(x) - slices.Min(x)) / max(slices.Max(x), -slices.Min(x)); share < least {
			least = share
		}
	}
	return r.Violation.Share > Tolerance*max(least, 1e-3)
}

// Auditor checks trajectories of one model on grids of one size. After the first, it allocates nothing.
type Auditor struct {
	*model.Model
	Report
	substeps int
	tr       *model.Trajectory
	claim    Claim

	// first and last hold each interval's nodes, and coarse its end by the scheme. half and fine hold
	// its middle and its end by steps half as long. A row has the states, the integrals, the sums and the cost.
	first, last, coarse, half, fine table
	// sums are the running formulas whose integrals the readings take.
	sums []expr.ID

	// inputs are the model's, then the middle of the interval, and then the level of each choice.
	inputs []expr.ID
	middle expr.ID
	edges
	rates   *evaluator
	advance stepper
	paths   *paths
	readers []*reader
	// points computes the Mayer cost and the point constraints, forces the rates at one point, and resets those.
	points, forces, resets *expr.Program
	// gauges holds those of the integral constraints and then of the point ones, once they are needed.
	gauges []*gauge
	// in, pointSizes and pointSlack are workspace, as is work for the sizes of zero states.
	in, pointSizes, pointSlack, work []float64
	// reached is set once work holds those of the trajectory under audit.
	reached bool
}

// New returns an auditor for trajectories of so many intervals, each of so many steps. The model must be prepared.
func New(written *model.Model, substeps, intervals int) *Auditor {
	m := written.Clone()
	m.Graph, m.Declarations = written.Graph.Clone(), written.Declarations // whose bounds and initial values a solver may change
	a := &Auditor{Model: m, substeps: substeps, gauges: make([]*gauge, len(m.Integral)+len(m.Point)), middle: m.Graph.Var()}
	a.inputs = append(m.Inputs(), a.middle)
	a.newReaders()
	rates := a.freeze(slices.Concat(m.Rates, model.Functions(m.Integral), a.sums, []expr.ID{m.Lagrange}), intervals)
	a.in, a.Intervals = make([]float64, len(a.inputs)), make([]Interval, intervals)
	a.Sizes = make([]float64, len(a.inputs)-1)[:len(m.States)+len(m.Parameters)+len(m.Controls)]
	for _, t := range [...]*table{&a.first, &a.last, &a.coarse, &a.half, &a.fine} {
		*t = newTable(intervals, len(rates))
	}
	a.rates = a.newEvaluator(rates, true)
	if a.newPoints(); m.Scheme.Tableau.Implicit() {
		a.advance = a.implicitSteps(rates)
	} else {
		a.advance = a.rates.explicitSteps()
	}
	if m.Resets != nil {
		a.resets = m.Graph.Program(a.inputs, m.Resets)
	}
	return a
}

// Shorten readies the auditor for trajectories of fewer intervals, with the tapes that it has.
func (a *Auditor) Shorten(intervals int) { a.Intervals = a.Intervals[:intervals] }

// Check audits a trajectory. The report lasts until the next check.
//
// Each edge of a jump belongs to the side that the formula gives it. An argument that misses an edge by no more than a
// solver's tolerance may be taken to be on it, but only as far as it takes to bear out the claim.
func (a *Auditor) Check(tr *model.Trajectory, claim Claim) *Report {
	a.tr, a.claim = tr, claim
	tries, claimed := nearnesses[:], !math.IsNaN(claim.Cost)
	if !claimed {
		tries = tries[:1]
	}
	for _, a.nearness = range tries {
		if a.check(); !a.jumps || a.Passed() && (!claimed || math.Abs(a.Report.Mayer+a.Report.Lagrange-claim.Cost) <= claim.Tolerance) {
			if a.nearness != Rounding {
				a.Forgiven = max(a.nearness, Rounding)
			}
			return &a.Report
		}
	}
	a.nearness = usualNearness
	a.check()
	a.Forgiven = math.Inf(1)
	return &a.Report
}

func (a *Auditor) check() {
	a.reached, a.Report = false, Report{Intervals: a.Intervals, Sizes: a.Sizes, Points: a.Report.Points, Manner: Manner{a.substeps, a.nearness}}
	clear(a.Intervals)
	a.measureSizes(a.claim.Least)
	a.measureSlack()
	for k := range a.Intervals {
		a.readLevel(k)
	}
	a.integrate()
	a.checkDynamics()
	a.checkEnds()
	a.checkControls()
	a.checkIntegrals()
	a.checkPoints()
	a.checkPaths()
	if a.Scheme.Discrete { // nothing lies between the nodes
		a.Drift, a.Overshoot, a.CostError = Finding{}, Finding{}, 0
	}
}

func (a *Auditor) checkDynamics() {
	// Halving the steps leaves this share of the error.
	left := math.Pow(0.5, float64(max(1, a.Scheme.Tableau.Order)))
	coarse, fine, width := a.coarse.data, a.fine.data, a.coarse.width
	for i, x := range a.tr.States {
		defect, drift := worst{}, worst{}
		for k, end := range x[1:][:len(a.Intervals)] {
			defect.see(k, coarse[k*width+i]-end)
			drift.see(k, fine[k*width+i]-coarse[k*width+i])
		}
		if drift.amount /= 1 - left; max(defect.amount/Tolerance, drift.amount*1e4) > a.Sizes[i] {
			a.liftIfZero(i)
		}
		a.Violation.note(defect.amount, a.Sizes[i], "the dynamics of ", a.States[i].Name, a.tr.When(defect.k, 0))
		a.Drift.note(drift.amount, a.Sizes[i], "", a.States[i].Name, a.tr.When(drift.k, 0))
		for k, size := 0, (1-left)*a.Sizes[i]; k < len(a.Intervals); k++ {
			if own := relative(math.Abs(fine[k*width+i]-coarse[k*width+i]), size); own > a.Intervals[k].Drift {
				a.Intervals[k].Drift = own
			}
		}
	}
	sum, cost := 0.0, a.coarse.width-1
	for k := range a.Intervals {
		e := (a.fine.row(k)[cost] - a.coarse.row(k)[cost]) / (1 - left)
		sum, a.Intervals[k].Cost = sum+e, math.Abs(e)
		a.Report.Lagrange += a.coarse.row(k)[cost]
	}
	for i := len(a.States) + len(a.Integral); i < cost; i++ {
		size, drift := a.sumSize(i), worst{}
		for k := range a.Intervals {
			e := (a.fine.row(k)[i] - a.coarse.row(k)[i]) / (1 - left)
			drift.see(k, e)
			a.Intervals[k].Drift = max(a.Intervals[k].Drift, relative(math.Abs(e), size))
		}
		a.Drift.note(drift.amount, size, "an integral of the score", "", a.tr.When(drift.k, 0))
	}
	a.CostError = relative(math.Abs(sum), 1)
}

func (a *Auditor) checkEnds() {
	last := len(a.Intervals)
	for i, v := range a.States {
		for end, want := range [2]float64{v.Initial, v.Final} {
			if miss := math.Abs(a.tr.States[i][end*last] - want); !math.IsNaN(want) && miss != 0 {
				if miss > Tolerance*a.Sizes[i] {
					a.liftIfZero(i)
				}
				a.Violation.note(miss, a.Sizes[i], [2]string{"the initial value of ", "the final value of "}[end], v.Name, math.NaN())
			}
		}
	}
	for j := range len(a.States) + len(a.Parameters) + len(a.OwnControls()) {
		v, series := a.variable(j)
		for k, x := range series {
			lower, upper := v.Lower, v.Upper
			if v.Within != nil {
				lower, upper = v.Within[a.tr.PhaseAt(k)].Lo, v.Within[a.tr.PhaseAt(k)].Hi
			}
			inside, waived := x >= lower && x <= upper, k == 0 && j < len(a.States) && a.claim.Outside
			if !inside && !waived {
				a.Violation.note(excess(x, lower, upper), a.Sizes[j], "the bounds of ", v.Name, math.NaN())
			}
		}
	}
	for i, ph := range a.Phases {
		if end := a.tr.Ends[i]; ph.Free {
			a.Violation.note(excess(end, ph.Min, ph.Max), a.horizon(), "the end of ", cmp.Or(ph.Name, "the horizon"), math.NaN())
		}
	}
}

func (a *Auditor) checkIntegrals() {
	for i, c := range a.Integral {
		var sum, fine, size float64
		for k := range a.Intervals {
			part := a.coarse.row(k)[len(a.States)+i]
			sum, fine, size = sum+part, fine+a.fine.row(k)[len(a.States)+i], size+math.Abs(part)
		}
		if a.gauges[i] == nil {
			a.gauges[i] = a.newGauge(c, a.inputs, 1)
		}
		a.load(a.in, len(a.Intervals)/2, 0)
		_, reach := a.gauges[i].at(a.in, a.inputSizes())
		// A control that is vast for no time says nothing of how large the integral is.
		size = max(size, min(reach*a.horizon(), cmp.Or(1e3*a.gauges[i].limit, math.Inf(1))))
		a.Violation.note(excess(sum, c.Lower, c.Upper), size, "", c.Name, math.NaN())
		a.Drift.note(math.Abs(fine-sum), size, "the integral in ", c.Name, math.NaN())
	}
}

func (a *Auditor) horizon() float64 { return a.tr.Time[len(a.Intervals)] - a.tr.Time[0] }

// worst remembers the largest of some faults. One that is not a number is the largest.
type worst struct {
	k      int
	amount float64
}

func (w *worst) see(k int, fault float64) {
	if amount := math.Abs(fault); amount > w.amount {
		*w = worst{k, amount}
	} else if math.IsNaN(amount) && w.amount <= math.MaxFloat64 {
		*w = worst{k, math.Inf(1)}
	}
}

// excess is how far a value lies outside a range.
func excess(v, lower, upper float64) float64 {
	if v >= lower && v <= upper {
		return 0
	}
	return relative(max(lower-v, v-upper), 1)
}

func relative(amount, size float64) float64 {
	switch share := amount / size; {
	case amount == 0:
		return 0
	case math.IsNaN(share):
		return math.Inf(1)
	default:
		return share
	}
}
