package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// table has a row for each interval.
type table struct {
	data  []float64
	width int
}

func newTable(rows, width int) table { return table{make([]float64, rows*width), width} }

func (t table) row(k int) []float64 { return t.data[k*t.width:][:t.width] }

// load writes the inputs at a share of interval k, with the states of node k. A gate reads the jumps in time as the interval before it does.
func (a *Auditor) load(in []float64, k int, share float64) {
	a.tr.Load(in, k, share)
	own := in[len(in)-1-a.levels.width:]
	if copy(own[1:], a.levels.row(k)); a.tr.IsGate(k) {
		k--
	}
	own[0] = a.tr.When(k, 0.5)
}

// loadNode writes them at a node of interval k.
func (a *Auditor) loadNode(in []float64, k, node int) {
	a.load(in, k, float64(node-k))
	for i, x := range a.tr.States {
		in[1+i] = x[node]
	}
	in[0] = a.tr.When(node, 0)
}

// from returns the rows from one on.
func (t table) from(k int) table { return table{t.data[k*t.width:], t.width} }

// evaluator computes formulas on many intervals at once.
type evaluator struct {
	*Auditor
	tape *tape.Tape
	// in holds the inputs other than the states, and then the length of the interval; the states come with each call.
	in     table
	arrays [3]tape.Array
	// timed is set if the formulas read the time.
	timed bool
}

// newEvaluator compiles some formulas. If they are rates, it multiplies them by the length of the interval.
func (a *Auditor) newEvaluator(roots []expr.ID, rates bool) *evaluator {
	g := a.Graph
	e, length := &evaluator{Auditor: a, in: newTable(len(a.Intervals), len(a.inputs)+1)}, g.Var()
	inputs, outputs := make([]tape.Port, 0, e.in.width), make([]tape.Port, 0, len(roots))
	for i, id := range append(slices.Clip(a.inputs), length) {
		if 1 <= i && i <= len(a.States) {
			inputs = append(inputs, tape.Port{Node: id, Array: 1, Offset: i - 1})
		} else {
			inputs = append(inputs, tape.Port{Node: id, Offset: i})
		}
	}
	roots = a.InMiddle(a.middle, roots)
	for i, id := range roots {
		if rates {
			id = g.Mul(id, length)
		}
		outputs = append(outputs, tape.Port{Node: id, Array: 2, Offset: i})
	}
	e.tape, e.timed = tape.Compile(g, inputs, outputs), g.Depends(a.inputs[:1], roots...)
	return e
}

// prepare takes in the trajectory under audit.
func (e *evaluator) prepare() {
	for k := range e.Intervals {
		row := e.in.row(k)
		e.load(row[:len(e.inputs)], k, 0)
		row[len(e.inputs)] = e.tr.Time[k+1] - e.tr.Time[k]
	}
}

// run computes the formulas at a share of some intervals. The tables begin with the first of those.
func (e *evaluator) run(dst, states table, first, count int, share float64) {
	if time := e.tr.Time; e.Scheme.LinearControls {
		for k := first; k < first+count; k++ {
			e.tr.Move(e.in.row(k), k, share)
		}
	} else if e.timed {
		share = min(max(share, model.Hair), 1-model.Hair)
		for k := first; k < first+count; k++ {
			e.in.data[k*e.in.width] = e.tr.Origin + (time[k] + share*(time[k+1]-time[k]))
		}
	}
	e.arrays = [3]tape.Array{{Data: e.in.from(first).data, Stride: e.in.width}, {Data: states.data, Stride: states.width}, {Data: dst.data, Stride: dst.width}}
	e.tape.Run(count, e.arrays[:])
}

// integrate crosses every interval from its node, by the scheme and by steps half as long.
func (a *Auditor) integrate() {
	width := a.first.width
	for i, x := range a.tr.States {
		for k := range a.Intervals {
			a.first.data[k*width+i], a.last.data[k*width+i] = x[k], x[k+1]
		}
	}
	a.rates.prepare()
	copy(a.coarse.data, a.first.data)
	if a.advance(a.coarse, 0, 1); a.Scheme.Trapezoid {
		before, after := a.half, a.fine
		a.rates.run(before, a.first, 0, len(a.Intervals), 0)
		a.rates.run(after, a.coarse, 0, len(a.Intervals), 1)
		for k := range a.Intervals {
			cost := (k+1)*width - 1
			a.coarse.data[cost] = (before.data[cost] + after.data[cost]) / 2
		}
	}
	copy(a.half.data, a.first.data)
	a.advance(a.half, 0, 0.5)
	copy(a.fine.data, a.half.data)
	a.advance(a.fine, 0.5, 1)
	for k := 0; k < len(a.Intervals) && a.tr.Gates != nil; k++ {
		if a.tr.IsGate(k) {
			copy(a.half.row(k), a.first.row(k))
			copy(a.coarse.row(k), a.first.row(k))
			a.reset(a.coarse.row(k), k)
			copy(a.fine.row(k), a.coarse.row(k))
		}
	}
}

// stepper carries each row of x between two shares of its interval, in the scheme's number of steps.
type stepper func(x table, from, to float64)

// explicitSteps takes a few intervals at a time, so that its tables stay in the cache.
func (e *evaluator) explicitSteps() stepper {
	tab, rows, width := e.Scheme.Tableau, min(len(e.Intervals), 2*kernel.Lanes), e.first.width
	moved, slopes := newTable(rows, width), make([]table, len(tab.B))
	for i := range slopes {
		slopes[i] = newTable(rows, width)
	}
	step := func(x table, first, count int, from, h, steps float64) {
		for i, slope := range slopes {
			at := x
			for j, weight := range tab.A[i] {
				if weight != 0 {
					kernel.AddScaledTo(moved.data[:count*width], at.data, h*weight, slopes[j].data)
					at = moved
				}
			}
			e.run(slope, at, first, count, from+h*(steps+tab.C[i]))
		}
		for i, slope := range slopes {
			kernel.AddScaledTo(x.data[:count*width], x.data, h*tab.B[i], slope.data)
		}
	}
	return func(x table, from, to float64) {
		for first := 0; first < len(e.Intervals); first += rows {
			for steps := range e.substeps {
				step(x.from(first), first, min(rows, len(e.Intervals)-first), from, (to-from)/float64(e.substeps), float64(steps))
			}
		}
	}
}

func (a *Auditor) implicitSteps(rates []expr.ID) stepper {
	cross := a.newCrosser(rates)
	return func(x table, from, to float64) {
		for k := range a.Intervals {
			cross(x.row(k), k, from, to)
		}
	}
}

// newCrosser returns what carries one row between two shares of interval k. Implicit steps work in units of the states' sizes.
func (a *Auditor) newCrosser(rates []expr.ID) func(row []float64, k int, from, to float64) {
	program, unit := a.Graph.Program(a.inputs, a.InMiddle(a.middle, rates)), slices.Repeat([]float64{1}, len(rates))
	fixed, _ := integrators.NewFixed(a.Scheme.Tableau, len(rates)) // the tableau has been checked
	in, implicit := program.In(), a.Scheme.Tableau.Implicit()
	return func(row []float64, k int, from, to float64) {
		for i := 0; i < len(a.States) && implicit; i++ {
			unit[i] = cmp.Or(a.Sizes[i], 1)
		}
		a.load(in, k, 0)
		length := a.tr.Time[k+1] - a.tr.Time[k]
		rate := func(dx []float64, share float64, y []float64) {
			for i := range a.States {
				in[1+i] = y[i] * unit[i]
			}
			a.tr.Move(in, k, share)
			program.Run()
			for i := range dx {
				dx[i] = program.Out(i) * length / unit[i]
			}
		}
		floats.Div(row, unit)
		failed := fixed.Advance(rate, row, from, to, a.substeps) != nil
		for i := range row {
			if row[i] *= unit[i]; failed {
				row[i] = math.NaN()
			}
		}
	}
}

// Follow replaces the states of a trajectory after the first node by those that the steps of the scheme lead to.
func (a *Auditor) Follow(tr *model.Trajectory) {
	if len(a.States) == 0 {
		return
	}
	a.tr, a.nearness = tr, usualNearness
	a.measureSizes(nil)
	a.measureSlack()
	cross, x := a.newCrosser(a.frozen[:len(a.States)]), make([]float64, len(a.States))
	step := func(k int) {
		for i, series := range tr.States {
			x[i] = series[k]
		}
		if tr.IsGate(k) {
			a.reset(x, k)
		} else {
			cross(x, k, 0, 1)
		}
		for i, series := range tr.States {
			series[k+1] = x[i]
		}
	}
	for k := range a.Intervals {
		a.readStart(k)
		if step(k); a.depart(k) {
			step(k)
		}
	}
}

// reset carries the states across gate k, if a phase begins there.
func (a *Auditor) reset(x []float64, k int) {
	if a.resets == nil || a.tr.PhaseAt(k) == a.tr.PhaseAt(k+1) {
		return
	}
	in := a.resets.In()
	a.loadNode(in, k+1, k+1)
	copy(in[1:], x[:len(a.States)])
	a.resets.Eval(x[:len(a.States)], nil)
}
