// Package shooting transcribes a smooth optimal control problem, by direct
// multiple shooting, into the problem in stages that the engines solve.
//
// Whatever would tie distant stages together becomes an extra state: a
// parameter, the final time, an integral, or a copy of a state that is compared
// with a later one.
package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Model is a control problem in continuous time and in the user's units.
type Model struct {
	// With a free end, the last parameter is the final time.
	timeline.Horizon

	States, Controls, Parameters []Variable
	Rates                        []expr.ID
	Lagrange                     expr.ID
	Path, Integral               []Constraint
	// Stated is the running cost before its kinks and products were restated by terms that partly cancel.
	Stated expr.ID
	// Resets is nil without legs, and otherwise holds the value of each state after a gate.
	Resets []expr.ID
	// Updates carry what a stage leaves for the next.
	Updates []Update
	// Holds narrow the bounds of controls on single intervals, and Modes are the values that a search must make whole.
	Holds []Hold
	Modes []Mode

	// Samples are what Point, Mayer and an [Objective] read, besides parameters.
	Samples []Sample
	Point   []Constraint
	// Mayer is the smooth part of the Mayer cost, and Stake is what a search adds to it.
	Mayer, Stake expr.ID
	// Peaks are further terms of it, each the greatest of some smooth nodes.
	Peaks [][]expr.ID
	// Ties are expressions that read together whatever samples one term or row
	// of an Objective may read together.
	Ties []expr.ID
	// Landmarks are smooth point functions at whose zeros the score jumps or kinks.
	Landmarks []expr.ID
	// Tips are distances of which the cost of an Objective may have a multiple.
	Tips []expr.ID

	// Calls holds the arguments of each piece of Go code.
	Calls map[*expr.Func][]expr.ID
	// Complete, if set, fills in the variables of a guess that follow from the others.
	Complete func(tr *Trajectory)
}

// Variable is a state, a control or a parameter.
type Variable struct {
	Name         string
	Node         expr.ID
	Lower, Upper float64
	// Initial and Final are NaN where they are free.
	Initial, Final float64
	// Within is nil, or holds narrower bounds for each phase.
	Within []interval.Interval
	// Guess may be nil, and may return NaN where it has none.
	Guess func(t, tf float64) float64

	// Reach is nil, or encloses a state on every trajectory of the dynamics.
	Reach *interval.Interval
	// Like, unless it is Zero, is a running formula that is as large as the variable.
	Like expr.ID
	// Stepwise marks a control that is constant on each interval under any scheme, and a parameter that is a mode.
	Stepwise bool
	// Implied marks a state that keeps its bounds by itself after the first node, Whole one that
	// counts, and Steady one that no error of measurement moves, so that a margin leaves it alone.
	Implied, Whole, Steady bool
	// Sum marks a state that adds up an integral of the score.
	Sum bool
	// Recalled marks a state that holds a control of the interval before, for the model's own formulas to read.
	Recalled bool
}

// Constraint is Lower <= Node <= Upper.
type Constraint struct {
	Name         string
	Node         expr.ID
	Lower, Upper float64
	// Penalty, if positive, makes a row of an [Objective] elastic, at that cost
	// for each unit of violation.
	Penalty float64

	// The rest is for path constraints. Names is nil, or names one in each phase in which it holds.
	Names []string
	// Off is nil, or marks the nodes at which it does not hold.
	Off []bool
	// Leading marks one that belongs to the interval that starts at its node, as one that reads a
	// control does. Trailing marks one that reads the jumps in time just before its node.
	Leading, Trailing bool
	// Firm marks one that is held between the nodes too, whatever the scheme says.
	Firm bool
	// Like, unless it is Zero, gives the row its scale in place of Node. Offset times that scale is added to Node.
	Like, Offset expr.ID
	// Tops, unless it is Zero, is the state that stays above the rest of Node, as a peak.
	Tops expr.ID
}

// Sample is a variable that stands for a state at a time.
type Sample struct {
	Node  expr.ID
	State int
	Time  timeline.Instant
}

// Scheme says how an interval is integrated.
type Scheme struct {
	Tableau                   integrators.Tableau
	Substeps                  int
	LinearControls, Trapezoid bool
	Rewriting                 Rewriting
	// Light weighs the Mayer cost as a few stages, and not as all. It pulls on
	// one node, where on a fine grid it can swamp the barrier.
	Light bool
	// Between holds the constraints on the states between the nodes too.
	Between bool
	// Movable keeps the lengths of the intervals out of the tapes, for [Outcome.Move].
	Movable bool
	// Workers limits the goroutines that share large evaluations.
	Workers int
	// Shelf may have the tapes from an earlier plan.
	Shelf *Shelf
}

// Trajectory holds the values of a model's variables along a grid.
type Trajectory struct {
	Time []float64
	// States and Costates have a value for each node, and Controls one for
	// each interval or, if they are linear, for each node.
	States, Controls, Costates [][]float64
	Parameters                 []float64
}

// Clone returns a copy without costates.
func (tr *Trajectory) Clone() *Trajectory {
	clone := func(series [][]float64) [][]float64 {
		series = slices.Clone(series)
		for i, x := range series {
			series[i] = slices.Clone(x)
		}
		return series
	}
	return &Trajectory{Time: tr.Time, States: clone(tr.States), Controls: clone(tr.Controls), Parameters: slices.Clone(tr.Parameters)}
}

// variables lists the states, parameters and controls, which is the order in
// which programs take them, after the time.
func (m *Model) variables() []Variable { return slices.Concat(m.States, m.Parameters, m.Controls) }

// Inputs are the variables of the dynamics: time, states, parameters, controls.
func (m *Model) Inputs() []expr.ID {
	ids := append(make([]expr.ID, 0, 1+len(m.States)+len(m.Parameters)+len(m.Controls)), m.Time)
	for _, vars := range [...][]Variable{m.States, m.Parameters, m.Controls} {
		for i := range vars {
			ids = append(ids, vars[i].Node)
		}
	}
	return ids
}

// PointInputs are the variables of the point functions: samples, then parameters.
func (m *Model) PointInputs() []expr.ID {
	ids := make([]expr.ID, 0, len(m.Samples)+len(m.Parameters))
	for _, s := range m.Samples {
		ids = append(ids, s.Node)
	}
	return append(ids, Nodes(m.Parameters)...)
}

// PointVariable is the state or parameter behind element i of PointInputs.
func (m *Model) PointVariable(i int) Variable {
	if i >= len(m.Samples) {
		return m.Parameters[i-len(m.Samples)]
	}
	s := m.Samples[i]
	if len(m.Legs) == 0 {
		return m.States[s.State]
	}
	times, k := []float64{s.Time.Fixed}, 0
	if s.Time.After {
		times, k = append(times, s.Time.Fixed), 1
	}
	v := m.At(m.States[s.State], times, k)
	if leg := m.LegAt(times, 0); m.Clock != nil && s.State == m.Clock.Time && leg.End == s.Time.Fixed {
		v.Name, v.Lower, v.Upper = m.TimeName(s.Time), leg.Real.Lo, leg.Real.Hi
	}
	return v
}

// series lists the values of each of the model's variables.
func (tr *Trajectory) series() [][]float64 {
	return slices.Concat(tr.States, slices.Collect(slices.Chunk(tr.Parameters, 1)), tr.Controls)
}

// Load writes the Inputs at node k. The last node gets the last controls.
func (tr *Trajectory) Load(in []float64, k int) {
	in[0], in = tr.Time[k], in[1:]
	for i, x := range tr.States {
		in[i] = x[k]
	}
	in = in[len(tr.States):]
	in = in[copy(in, tr.Parameters):]
	for i, u := range tr.Controls {
		in[i] = u[min(k, len(u)-1)]
	}
}

// Nodes returns the nodes of some variables.
func Nodes(vars []Variable) []expr.ID {
	ids := make([]expr.ID, len(vars))
	for i, v := range vars {
		ids[i] = v.Node
	}
	return ids
}

func functions(constraints []Constraint) []expr.ID {
	ids := make([]expr.ID, len(constraints))
	for i, c := range constraints {
		ids[i] = c.Node
	}
	return ids
}

func (v *Variable) clamp(x float64) float64 {
	if x < v.Lower {
		return v.Lower
	} else if x > v.Upper {
		return v.Upper
	}
	return x
}

// away moves x by a distance, to the side that has more room.
func (v *Variable) away(x, distance float64) float64 {
	if v.Upper-x < x-v.Lower {
		distance = -distance
	}
	return v.clamp(x + distance)
}

func isSet(x float64) bool { return !math.IsNaN(x) }

func finite(x float64) bool { return x-x == 0 }

func table(rows, cols int) [][]float64 {
	t, cells := make([][]float64, rows), make([]float64, rows*cols)
	for i := range t {
		t[i] = cells[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return t
}

// PointName spells element i of the PointInputs as a formula would.
func (m *Model) PointName(i int) string {
	name := m.PointVariable(i).Name
	if i >= len(m.Samples) || m.Clock != nil && m.Samples[i].State == m.Clock.Time {
		return name
	}
	return name + "(" + m.TimeName(m.Samples[i].Time) + ")"
}

// FitDifferences gives finite differences the bounds of the variables and, if
// scales is not nil, their sizes.
func (m *Model) FitDifferences(scales []float64) {
	if len(m.Calls) == 0 {
		return
	}
	vars, index := slices.Concat(m.States, m.Parameters, m.Controls), map[expr.ID]int{}
	for j, v := range vars {
		index[v.Node] = j
	}
	for _, s := range m.Samples {
		index[s.Node] = s.State
	}
	for f, args := range m.Calls {
		for i, arg := range args {
			if j, ok := index[arg]; ok {
				f.Lower[i], f.Upper[i] = vars[j].Lower, vars[j].Upper
				if scales != nil {
					f.Scale[i] = scales[j]
				}
			}
		}
	}
}

// Hair is the share of an interval by which a time at its end is moved inside it.
const Hair = 1e-9

// Running lists the formulas that are read along the whole horizon.
func (m *Model) Running() []expr.ID {
	return slices.Concat(m.Rates, functions(m.Path), functions(m.Integral), m.nexts(), []expr.ID{m.Lagrange})
}

// Coarsest returns the grid that has nodes only where the states are read.
func (m *Model) Coarsest() timeline.Grid {
	marks := make([]timeline.Instant, len(m.Samples))
	for i, s := range m.Samples {
		marks[i] = s.Time
	}
	return m.NewGrid(1, marks)
}

// Shaky reports whether a margin applies to element i of the PointInputs.
func (m *Model) Shaky(i int) bool { return i < len(m.Samples) && !m.States[m.Samples[i].State].Steady }

// Flows reports whether a point input is a state that some continuous unknown moves only through the dynamics.
func (m *Model) Flows(i int) bool {
	return m.Shaky(i) && m.HasContinuousUnknowns() && !slices.ContainsFunc(m.Updates, func(u Update) bool { return u.State == m.Samples[i].State })
}

// HasContinuousUnknowns reports whether some control or parameter can take a range of values.
func (m *Model) HasContinuousUnknowns() bool {
	continuous := func(v Variable) bool { return !v.Stepwise && v.Lower < v.Upper }
	return slices.ContainsFunc(m.Controls, continuous) || slices.ContainsFunc(m.Parameters, continuous)
}

// read returns what a sample of the state is, given its computed value.
func (v *Variable) read(x float64) float64 {
	const rounding = 1e-5
	if whole := math.Round(x); v.Whole && math.Abs(x-whole) <= rounding {
		return whole
	}
	return x
}
