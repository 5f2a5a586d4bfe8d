package audit

import (
	"cmp"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// table has a row for each interval.
type table struct {
	data  []float64
	width int
}

func newTable(rows, width int) table { return table{make([]float64, rows*width), width} }

func (t table) row(k int) []float64 { return t.data[k*t.width:][:t.width] }

// load writes the model's Inputs at a share of interval k, with the states of node k.
func (a *Auditor) load(in []float64, k int, share float64) {
	for i, x := range a.tr.States {
		in[1+i] = x[k]
	}
	copy(in[1+len(a.States):], a.tr.Parameters)
	a.moveTo(in, k, share)
}

// moveTo writes the time and the controls. A jump in time is read from inside the interval.
func (a *Auditor) moveTo(in []float64, k int, share float64) {
	time := a.tr.Time
	in[0] = a.Inside(time, k, share)
	in = in[len(in)-len(a.Controls):]
	for c, u := range a.tr.Controls {
		if in[c] = u[k]; len(u) == len(time) {
			in[c] = min(max(u[k]+share*(u[k+1]-u[k]), a.Controls[c].Lower), a.Controls[c].Upper)
		}
	}
}

// evaluator computes formulas on all intervals at once.
type evaluator struct {
	*Auditor
	tape *tape.Tape
	// in holds the time, the parameters and the controls; the states come with each call.
	in     table
	arrays [3]tape.Array
}

func (a *Auditor) newEvaluator(roots []expr.ID) *evaluator {
	e := &evaluator{Auditor: a, in: newTable(len(a.Intervals), 1+len(a.Sizes))}
	var inputs, outputs []tape.Port
	for i, id := range a.Inputs() {
		if 1 <= i && i <= len(a.States) {
			inputs = append(inputs, tape.Port{Node: id, Array: 1, Offset: i - 1})
		} else {
			inputs = append(inputs, tape.Port{Node: id, Offset: i})
		}
	}
	for i, id := range roots {
		outputs = append(outputs, tape.Port{Node: id, Array: 2, Offset: i})
	}
	e.tape = tape.Compile(a.Graph, inputs, outputs)
	return e
}

// prepare takes in the trajectory under audit.
func (e *evaluator) prepare() {
	for k := range e.Intervals {
		e.load(e.in.row(k), k, 0)
	}
}

func (e *evaluator) run(dst, states table, share float64) {
	if time := e.tr.Time; e.scheme.LinearControls || e.gates != nil {
		for k := range e.Intervals {
			e.moveTo(e.in.row(k), k, share)
		}
	} else {
		share = min(max(share, shooting.Hair), 1-shooting.Hair)
		for k := range e.Intervals {
			e.in.data[k*e.in.width] = time[k] + share*(time[k+1]-time[k])
		}
	}
	e.arrays = [3]tape.Array{{Data: e.in.data, Stride: e.in.width}, {Data: states.data, Stride: states.width}, {Data: dst.data, Stride: dst.width}}
	e.tape.Run(len(e.Intervals), e.arrays[:])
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
	if a.advance(a.coarse, 0, 1); a.scheme.Trapezoid {
		before, after := a.half, a.fine
		a.rates.run(before, a.first, 0)
		a.rates.run(after, a.coarse, 1)
		for k := range a.Intervals {
			cost := (k+1)*width - 1
			a.coarse.data[cost] = (before.data[cost] + after.data[cost]) / 2 * (a.tr.Time[k+1] - a.tr.Time[k])
		}
	}
	copy(a.half.data, a.first.data)
	a.advance(a.half, 0, 0.5)
	copy(a.fine.data, a.half.data)
	a.advance(a.fine, 0.5, 1)
	for k := 0; k < len(a.Intervals) && a.gates != nil; k++ {
		if a.IsGate(a.tr.Time, k) {
			copy(a.half.row(k), a.first.row(k))
			copy(a.coarse.row(k), a.first.row(k))
			a.gates.Cross(a.coarse.row(k), a.tr, k)
			copy(a.fine.row(k), a.coarse.row(k))
		}
	}
}

// stepper carries each row of x between two shares of its interval, in the scheme's number of steps.
type stepper func(x table, from, to float64)

func (e *evaluator) explicitSteps() stepper {
	tab, rows, width := e.scheme.Tableau, len(e.Intervals), len(e.States)+len(e.Integral)+1
	at, slopes := newTable(rows, width), make([]table, len(tab.B))
	for i := range slopes {
		slopes[i] = newTable(rows, width)
	}
	return func(x table, from, to float64) {
		h := (to - from) / float64(e.scheme.Substeps)
		for step := range e.scheme.Substeps {
			for i, slope := range slopes {
				copy(at.data, x.data)
				for j, weight := range tab.A[i] {
					if weight != 0 {
						kernel.AddScaledTo(at.data, at.data, h*weight, slopes[j].data)
					}
				}
				e.run(slope, at, from+h*(float64(step)+tab.C[i]))
				for k := range e.Intervals {
					row, length := slope.row(k), e.tr.Time[k+1]-e.tr.Time[k]
					for j := range row {
						row[j] *= length
					}
				}
			}
			for i, slope := range slopes {
				kernel.AddScaledTo(x.data, x.data, h*tab.B[i], slope.data)
			}
		}
	}
}

// implicitSteps works in units of the states' sizes.
func (a *Auditor) implicitSteps(rates []expr.ID) stepper {
	program, unit := a.Graph.Program(a.Inputs(), rates), slices.Repeat([]float64{1}, len(rates))
	fixed, _ := integrators.NewFixed(a.scheme.Tableau, len(rates)) // the tableau has been checked
	return func(x table, from, to float64) {
		for i := range a.States {
			unit[i] = cmp.Or(a.Sizes[i], 1)
		}
		for k := range a.Intervals {
			in, row, length := program.In(), x.row(k), a.tr.Time[k+1]-a.tr.Time[k]
			a.load(in, k, 0)
			rate := func(dx []float64, share float64, y []float64) {
				for i := range a.States {
					in[1+i] = y[i] * unit[i]
				}
				a.moveTo(in, k, share)
				program.Run()
				for i := range dx {
					dx[i] = program.Out(i) * length / unit[i]
				}
			}
			for i := range row {
				row[i] /= unit[i]
			}
			failed := fixed.Advance(rate, row, from, to, a.scheme.Substeps) != nil
			for i := range row {
				if row[i] *= unit[i]; failed {
					row[i] = math.NaN()
				}
			}
		}
	}
}
