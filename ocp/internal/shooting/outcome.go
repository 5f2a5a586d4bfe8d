package shooting

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/internal/engines/stage"
)

// Outcome is an engine's result for an instance, in the user's units.
type Outcome struct {
	stage.Result
	Instance *Instance
	// Lagrange is the integral of the running cost. Value is the whole cost of
	// the instance, with the penalties of its elastic rows.
	Lagrange, Value float64
	// Multipliers and Excess have an element for each row of the objective. A
	// multiplier is the rate at which Value falls when the row's bounds rise.
	Multipliers, Excess []float64

	principle Principle
	// read is a trajectory of the outcome that nothing has changed or holds on to.
	read *Trajectory
}

// Outcome interprets a result.
func (in *Instance) Outcome(r stage.Result) *Outcome {
	o := &Outcome{Instance: in}
	o.Take(r)
	return o
}

// Take makes the outcome that of another result for its instance.
func (o *Outcome) Take(r stage.Result) {
	in, scale := o.Instance, o.Instance.t.scale.cost
	*o = Outcome{Result: r, Instance: in, Value: (r.Cost + r.Penalty) * scale, Lagrange: r.Cost * scale}
	if rows := in.t.scratch(len(r.Rows)); in.evaluator.points.Values(rows, r.Z) != 0 { // a difference would lose digits
		o.Lagrange = in.t.stages.evaluate(rows, r.Z) * scale
	}
	for _, row := range in.rows[in.own:] {
		y, value := r.Y[row.index], r.Rows[row.index]
		if room := min(value-in.RowLower[row.index], in.RowUpper[row.index]-value); math.Abs(y) < room {
			y = 0 // what is left of the barrier
		}
		o.Multipliers = append(o.Multipliers, y*scale/row.scale)
		o.Excess = append(o.Excess, in.Excess(row.index, r.Rows[row.index])*row.scale)
	}
}

// CostSize adds up the parts of the cost without their signs.
func (o *Outcome) CostSize() float64 {
	t := o.Instance.t
	t.stages.evaluate(t.scratch(len(o.Rows)), o.Z)
	return kernel.SumAbs(t.stages.arrays[arrayCost].Data)*t.scale.cost + math.Abs(o.Value-o.Lagrange)
}

// Flat reports whether some control has no effect on the dynamics along the outcome's
// trajectory, as u has none on u^3 at zero. The gradient then says nothing about it.
func (o *Outcome) Flat() bool {
	t := o.Instance.t
	o.read = o.Trajectory()
	tr, program := o.read, t.model.Graph.Program(t.model.Inputs(), t.model.Rates)
	in, centre := program.In(), make([]float64, len(t.model.Rates))
	for c, v := range t.model.Controls {
		if v.Like != expr.Zero {
			continue
		}
		j, near, far := t.firstIntegral+c, 0.0, 0.0
		for p := range probes {
			tr.Load(in, probe(tr, p))
			program.Eval(centre, nil)
			change := func(x float64) (sum float64) {
				in[1+j] = x
				program.Run()
				for i, rate := range centre {
					sum += math.Abs(program.Out(i)-rate) / t.scale.variable[i]
				}
				return sum
			}
			x := in[1+j]
			near, far = near+1e4*change(v.away(x, 1e-4*t.scale.variable[j])), far+change(v.away(x, t.scale.variable[j]))
		}
		if near < 1e-2*far {
			return true
		}
	}
	return o.Iterations <= 1 && len(t.model.Controls)+len(t.model.Parameters) > 0
}

// Multiplier is that of the objective's row of a given name, or zero.
func (o *Outcome) Multiplier(name string) float64 {
	if i := o.Instance.find(name); i >= 0 {
		return o.Multipliers[i]
	}
	return 0
}

// Missed is the excess of the objective's row of a given name, or zero.
func (o *Outcome) Missed(name string) float64 {
	if i := o.Instance.find(name); i >= 0 {
		return o.Excess[i]
	}
	return 0
}

// find looks for a row of the objective.
func (in *Instance) find(name string) int {
	return slices.IndexFunc(in.rows[in.own:], func(r pointRow) bool { return r.Name == name })
}

// WarmStart carries the outcome of another instance of the same transcription
// over to this one. Rows of the objectives are matched by name.
func (in *Instance) WarmStart(from *Outcome) stage.Point {
	old := from.Instance
	y := make([]float64, in.Rows())
	copy(y, from.Y[:in.StageRows()])
	for i, row := range in.rows {
		if i >= in.own {
			if i = old.find(row.Name); i < 0 {
				continue
			}
			i += old.own
		}
		y[row.index] = from.Y[old.rows[i].index] * row.scale / old.rows[i].scale
		if limit := 0.99 * in.Penalty[row.index]; limit > 0 {
			y[row.index] = min(max(y[row.index], -limit), limit)
		}
	}
	return stage.Point{Z: from.Z, Y: y, Bound: from.Bound}
}

// Trajectory returns the outcome's trajectory, with its costates.
func (o *Outcome) Trajectory() *Trajectory {
	in, t, tr := o.Instance, o.Instance.t, o.read
	if o.read = nil; tr != nil {
		return tr
	}
	tr = t.Unpack(o.Point)
	tr.Costates = table(len(tr.States), in.Stages+1)
	// The first costate is what the dynamics pass back, without the point functions at the start.
	points := t.scratch(len(o.Z))
	in.evaluator.points.Adjoint(points, o.Z, o.Y)
	for _, c := range t.memories {
		if c.loads[0] == 0 {
			points[c.state] += o.Y[c.place]
		}
	}
	for i, costate := range tr.Costates {
		unit := t.scale.cost / t.scale.variable[i]
		costate[0] = (o.Bound[i] - points[i]) * unit
		for k := range in.Stages {
			costate[k+1] = o.Y[k*in.StageSize()+i] * unit
		}
	}
	return tr
}

// PointValues appends the model's PointInputs at the outcome to values, and then its modes.
func (o *Outcome) PointValues(values []float64) []float64 {
	t, m := o.Instance.t, o.Instance.t.model
	values = slices.Grow(values, len(t.sampleNode)+len(m.Parameters)+len(m.Modes))
	for i, s := range m.Samples {
		v := &m.States[s.State]
		values = append(values, v.read(v.clamp(o.Z[t.sampleNode[i]*t.shape.NodeSize()+s.State]*t.scale.variable[s.State])))
	}
	values = t.parameters(values, o.Z)
	for _, mode := range m.Modes {
		at, unit := t.Place(mode.Slot)
		values = append(values, o.Z[at]*unit)
	}
	return values
}

// RowName describes a row for a message.
func (o *Outcome) RowName(r int) string {
	in, t := o.Instance, o.Instance.t
	if r >= in.StageRows() {
		return in.rows[slices.IndexFunc(in.rows, func(row pointRow) bool { return row.index == r })].Name
	}
	tr, k := t.Unpack(o.Point), r/in.StageSize()
	time := t.model.When(tr, k)
	if i := r % in.StageSize(); i >= in.States {
		return fmt.Sprintf("%s at t = %.6g", t.model.NameAt(t.rows[i-in.States], tr.Time, k), time)
	}
	return fmt.Sprintf("the dynamics of %s at t = %.6g", t.stateName(r%in.StageSize()), time)
}

// Freedom counts the variables that are not fixed, and the equations on them.
func (in *Instance) Freedom() (variables, equations int) {
	for i, lower := range in.Lower {
		if lower != in.Upper[i] {
			variables++
		}
	}
	for r, lower := range in.RowLower {
		if lower == in.RowUpper[r] && in.Penalty[r] == 0 && !math.IsInf(lower, 0) {
			equations++
		}
	}
	// Each defect uses up the state that it defines.
	return variables - in.Stages*in.States, equations - in.Stages*in.States
}
