package model

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// Hair is the share of an interval by which a time at its end is moved inside it.
const Hair = 1e-9

// Trajectory holds the values of a model's variables along a grid, in the user's units.
type Trajectory struct {
	// Time counts from Origin, so that short intervals keep their lengths in a late year.
	Origin float64
	Time   []float64
	// Phases is nil, or holds the phase of each node and of the interval that starts there.
	// Gates then marks the intervals of no length, across which a new phase resets the states.
	Phases []int
	Gates  []bool
	// States and Costates have a value for each node, and Controls one for each interval
	// or, if they are linear, for each node. In a guess, a variable may have none.
	States, Controls, Costates [][]float64
	// Ends has the end of each phase. Like a parameter, it may be NaN in a guess.
	Parameters, Ends []float64
}

// Clone returns a copy whose states, controls and parameters are its own.
func (tr *Trajectory) Clone() *Trajectory {
	c := *tr
	c.States, c.Controls, c.Parameters = slices.Clone(tr.States), slices.Clone(tr.Controls), slices.Clone(tr.Parameters)
	for _, series := range [2][][]float64{c.States, c.Controls} {
		for i, x := range series {
			series[i] = slices.Clone(x)
		}
	}
	return &c
}

// IsGate reports whether interval k is a gate.
func (tr *Trajectory) IsGate(k int) bool { return k >= 0 && k < len(tr.Gates) && tr.Gates[k] }

// PhaseAt is the phase of node k.
func (tr *Trajectory) PhaseAt(k int) int {
	if tr.Phases == nil {
		return 0
	}
	return tr.Phases[k]
}

// When is the time at a share of interval k.
func (tr *Trajectory) When(k int, share float64) float64 {
	if share == 0 {
		return tr.Origin + tr.Time[k]
	}
	return tr.Origin + (tr.Time[k] + share*(tr.Time[k+1]-tr.Time[k]))
}

// Load writes the [Model.Inputs] at a share of interval k, with the states of node k.
func (tr *Trajectory) Load(in []float64, k int, share float64) {
	for i, x := range tr.States {
		in[1+i] = x[k]
	}
	rest := in[1+len(tr.States):]
	rest = rest[copy(rest, tr.Parameters)+len(tr.Controls):]
	rest[0] = float64(tr.PhaseAt(k))
	copy(rest[1:], tr.Ends)
	tr.Move(in, k, share)
}

// Move writes only the time and the controls. The time stays a hair inside the interval, for Go code that jumps at its ends.
func (tr *Trajectory) Move(in []float64, k int, share float64) {
	in[0] = tr.When(k, min(max(share, Hair), 1-Hair))
	in = in[1+len(tr.States)+len(tr.Parameters):]
	for c, u := range tr.Controls {
		if in[c] = u[k]; len(u) == len(tr.Time) && share > 0 {
			in[c] = min(max(u[k]+share*(u[k+1]-u[k]), min(u[k], u[k+1])), max(u[k], u[k+1]))
		}
	}
}

// Interval finds the interval that holds a time, and the share of it that has passed.
func Interval(times []float64, t float64) (k int, share float64) {
	k = sort.Search(len(times)-2, func(k int) bool { return times[k+1] > t })
	if length := times[k+1] - times[k]; length > 0 {
		share = min(max((t-times[k])/length, 0), 1)
	}
	return k, share
}

// Blend is a series at a share of interval k, among so many nodes. One with a value for each interval is constant there.
func Blend(values []float64, nodes, k int, share float64) float64 {
	if share > 0 && len(values) == nodes {
		return (1-share)*values[k] + share*values[k+1]
	}
	return values[k]
}

// InMiddle returns some running formulas with their jumps in time read at another variable, which is to hold the
// middle of the interval. At its ends, rounding would decide on which side a jump is read.
func (m *Model) InMiddle(middle expr.ID, roots []expr.ID) []expr.ID {
	g, jumps := m.Graph, m.TimeJumps(roots...)
	if jumps == nil {
		return roots
	}
	return g.Template(roots...).With(jumps, g.Template(jumps...).With([]expr.ID{m.Time}, []expr.ID{middle}))
}

// Flow follows the dynamics of a model between the nodes of a trajectory.
type Flow struct {
	Model      *Model
	Trajectory *Trajectory
	// Sizes are typical of the states, and Knobs holds the constants as they were.
	Sizes, Knobs []float64
}

// StateAt returns the states at a share of interval k. It joins the nodes by straight lines
// if the model has nothing between them, or if the integration fails.
func (f *Flow) StateAt(k int, share float64) []float64 {
	tr, x := f.Trajectory, make([]float64, len(f.Trajectory.States))
	if f.Model.Scheme.Discrete || len(x) == 0 || share <= 0 || share >= 1 || f.advance(x, k, share) != nil {
		for i, series := range tr.States {
			x[i] = Blend(series, len(tr.Time), k, share)
		}
	}
	return x
}

func (f *Flow) advance(x []float64, k int, share float64) error {
	const tolerance = 1e-11
	m, tr := f.Model, f.Trajectory
	settings := integrators.Settings{RelTol: tolerance, MaxSteps: 10000, Stiff: m.Scheme.Tableau.Implicit()}
	for i, size := range f.Sizes[:len(x)] {
		x[i], settings.AbsTol = tr.States[i][k], append(settings.AbsTol, tolerance*size/10)
	}
	stepper, err := integrators.NewAdaptive(len(x), &settings)
	if err != nil {
		return err
	}
	program, length := m.Graph.Program(m.Inputs(), m.Rates), tr.Time[k+1]-tr.Time[k]
	program.Knobs = f.Knobs
	in := program.In()
	tr.Load(in, k, 0)
	return stepper.Advance(func(dx []float64, t float64, x []float64) {
		tr.Move(in, k, t/length)
		copy(in[1:], x)
		program.Eval(dx, nil)
	}, x, 0, share*length)
}

// Shown lists the nodes that a user sees: all but those after a gate at which nothing can jump. It is nil if that is all of them.
func (tr *Trajectory) Shown(m *Model) (nodes []int) {
	for k := 0; k < len(tr.Time) && tr.Gates != nil; k++ {
		if next := tr.PhaseAt(k); !tr.IsGate(k-1) || tr.PhaseAt(k-1) != next && (m.Phases[next].Resets || m.Scheme.LinearControls) {
			nodes = append(nodes, k)
		}
	}
	return nodes
}

// WithStates returns a guess that has all the states, and whether they are only placeholders because it lacked one.
func (tr *Trajectory) WithStates(m *Model) (whole *Trajectory, lacked bool) {
	if !slices.ContainsFunc(tr.States, func(x []float64) bool { return x == nil }) {
		return tr, false
	}
	whole = new(*tr)
	whole.States = nil
	for _, x := range m.States {
		whole.States = append(whole.States, slices.Repeat([]float64{x.Initial}, len(tr.Time)))
	}
	return whole, true
}

// Adopting returns a guess laid out as this trajectory is, or nil unless it has all the variables on the same nodes, or on those that are shown.
// Only where an end is free may their times differ.
func (tr *Trajectory) Adopting(guess *Trajectory, m *Model) *Trajectory {
	places, shown := make([]int, len(tr.Time)), tr.Shown(m)
	for k := range places {
		if places[k] = k; len(guess.Time) != len(tr.Time) {
			places[k] = sort.SearchInts(shown, k+1) - 1
		}
	}
	if places[len(places)-1] != len(guess.Time)-1 || slices.ContainsFunc(guess.Parameters, math.IsNaN) || len(guess.Ends) != len(tr.Ends) {
		return nil
	}
	fits := true
	spread := func(own, given []float64) []float64 {
		if fits = fits && len(guess.Time)-len(given) == len(tr.Time)-len(own); !fits {
			return nil
		}
		values := make([]float64, len(own))
		for k := range values {
			if values[k] = given[min(places[k], len(given)-1)]; len(own) < len(tr.Time) && tr.IsGate(k) {
				values[k] = values[k-1]
			}
		}
		return values
	}
	out := &Trajectory{Origin: tr.Origin, Time: spread(tr.Time, guess.Time), Phases: tr.Phases, Gates: tr.Gates, Parameters: guess.Parameters, Ends: guess.Ends}
	for i, x := range tr.States {
		out.States = append(out.States, spread(x, guess.States[i]))
	}
	for i, u := range tr.Controls[:len(m.OwnControls())] {
		out.Controls = append(out.Controls, spread(u, guess.Controls[i]))
	}
	for k := range out.Time {
		out.Time[k] += guess.Origin - tr.Origin
		fits = fits && (m.FreeEnds() != nil || math.Abs(out.Time[k]-tr.Time[k]) <= 1e-9*(tr.Time[len(tr.Time)-1]-tr.Time[0])+1e-15*math.Abs(tr.Origin))
	}
	if m.FreeEnds() == nil {
		out.Time, out.Ends = tr.Time, tr.Ends
	}
	if !fits {
		return nil
	}
	m.FillPrevious(out)
	return out
}

// AlgebraicAlong returns the algebraic variables at some nodes, or at all if those are nil. Each is under the controls
// of the interval that starts at its node, or else of the one that ends there.
func (m *Model) AlgebraicAlong(tr *Trajectory, nodes []int) (series [][]float64, warnings []string) {
	if len(m.Algebraic) == 0 {
		return nil, nil
	}
	own, roots := *m, make([]expr.ID, len(m.Algebraic))
	own.Graph = m.Graph.Clone()
	for i, z := range m.Algebraic {
		roots[i] = z.Root
	}
	middle := own.Graph.Var()
	program := own.Graph.Program(append(m.Inputs(), middle), own.InMiddle(middle, roots))
	in := program.In()
	series = make([][]float64, len(roots))
	for node := range tr.Time {
		if _, shown := slices.BinarySearch(nodes, node); nodes != nil && !shown {
			continue
		} else if _, repeated := slices.BinarySearch(nodes, node+1); tr.IsGate(node) && !repeated {
			node++
		}
		k := node
		if node == len(tr.Time)-1 || tr.IsGate(node) {
			k--
		}
		tr.Load(in, k, float64(node-k))
		for i, x := range tr.States {
			in[1+i] = x[node]
		}
		in[0], in[len(in)-1] = tr.When(node, 0), tr.When(k, 0.5)
		program.Run()
		for i := range series {
			if series[i] = append(series[i], program.Out(i)+0); warnings == nil && !finite(program.Out(i)) && !slices.ContainsFunc(in, math.IsNaN) {
				warnings = []string{fmt.Sprintf("no root was found for the algebraic variable %s at t = %.6g; check that it has one there, or give it a guess", m.Algebraic[i].Name, in[0])}
			}
		}
	}
	return series, warnings
}

// Values returns those of a variable, by its place among the states, the parameters and the controls.
func (tr *Trajectory) Values(variable int) []float64 {
	switch states, parameters := len(tr.States), len(tr.Parameters); {
	case variable < states:
		return tr.States[variable]
	case variable < states+parameters:
		return tr.Parameters[variable-states:][:1]
	default:
		return tr.Controls[variable-states-parameters]
	}
}
