// Package frame writes one step of a model's scheme as formulas, for the methods that go along a grid and need no derivatives.
package frame

import (
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Frame is a model on its grid. An interval of that is a stage.
type Frame struct {
	// Model counts the time from its start. Its Time stands for the start of a stage.
	*model.Model
	// Written is the same as the audit takes it.
	Written *model.Model
	Grid    []float64
	// Stations holds the first and the last node of each reading.
	Stations [][2]int

	// These stand for the length of a stage and of the one before, for its middle, and for whether it is the first.
	Length, LastLength, Middle, First expr.ID
	// After holds the model's states at the end of a stage.
	After []expr.ID
	// Feeds are further numbers that the formulas may read, and Surcharge is a further cost of each stage. A part of a site has them.
	Feeds     []Feed
	Surcharge expr.ID

	// points are those of the quadrature.
	points []Point
	// inMiddle holds the running formulas with their jumps in time read in the middle of the stage.
	inMiddle map[expr.ID]expr.ID
}

// Feed is a variable with a value on each stage. Those may change between two sweeps.
type Feed struct {
	Node   expr.ID
	Values []float64
}

// Point is a time within a stage, with the states there.
type Point struct {
	Time   expr.ID
	States []expr.ID
	weight expr.ID
}

// Lay puts a model that is prepared on its grid, or says in words for the user why its stages cannot be taken one by one.
// It adds to the model's graph.
func Lay(written *model.Model) (*Frame, error) {
	written = rewrite.Classify(written, true).Clone()
	if written.Literal = nil; slices.ContainsFunc(written.Choices(written.Running()...), func(id expr.ID) bool { return !written.Held(written.Graph.Argument(id)) }) {
		return nil, errors.New("a state or the time can cross a jump within an interval")
	}
	m := rewrite.FromStart(written)
	line, err := timeline.Lay(m, timeline.Options{})
	if err != nil {
		return nil, err
	}
	grid, sure, err := line.Grid(limit.Intervals)
	if err != nil {
		return nil, err
	} else if !sure {
		return nil, errors.New("a short jump in time may be missed")
	}
	f := New(m, grid.Times(line.End), line.Stations(grid))
	f.Written = written
	return f, nil
}

// Check says why a model has no fixed grid of explicit steps, if it has none.
func Check(m *model.Model) error {
	continuous := func(u model.Control) bool { return u.Values == nil }
	switch {
	case m.Phased || m.Last().Free:
		return errors.New("the model has phases or a free end")
	case len(m.Graph.Funcs()) > 0 || m.Calling != nil || m.Watched != nil || m.PinTexts != nil:
		return errors.New("the model has Go code, a program or pins")
	case slices.ContainsFunc(m.Readings, func(r model.Reading) bool { return r.Between || m.Chosen(r.From, r.To) }):
		return errors.New("the score reads least(...), or a time that is a parameter")
	case slices.ContainsFunc(m.Path, func(row model.Constraint) bool { return row.Solid }):
		return errors.New("a polygon must be kept out of between the nodes too")
	case m.Scheme.Tableau.Implicit() || m.Scheme.LinearControls && slices.ContainsFunc(m.Controls, continuous):
		return errors.New("the integrator is implicit, or the controls are linear")
	}
	return nil
}

// New returns the frame of a model on a given grid. Its scheme must be explicit.
func New(m *model.Model, grid []float64, stations [][2]int) *Frame {
	g := m.Graph
	f := &Frame{Model: m, Written: m, Grid: grid, Stations: stations, Length: g.Var(), LastLength: g.Var(), Middle: g.Var(), First: g.Var(), inMiddle: map[expr.ID]expr.ID{}}
	running := m.Running()
	for i, id := range m.InMiddle(f.Middle, running) {
		f.inMiddle[running[i]] = id
	}
	f.step()
	return f
}

// step unrolls the Runge-Kutta steps of a stage.
func (f *Frame) step() {
	g, tableau, x := f.Graph, f.Scheme.Tableau, model.Nodes(f.States)
	h := g.Scale(1/float64(f.Scheme.Substeps), f.Length)
	advance := func(x []expr.ID, weights []float64, slopes [][]expr.ID) []expr.ID {
		y := slices.Clone(x)
		for i := range y {
			mean := expr.Zero
			for j, slope := range slopes[:min(len(slopes), len(weights))] {
				mean = g.Add(mean, g.Scale(weights[j], slope[i]))
			}
			y[i] = g.AddMul(y[i], h, mean)
		}
		return y
	}
	for step := range f.Scheme.Substeps {
		var slopes [][]expr.ID
		for i, b := range tableau.B {
			p := Point{g.Add(f.Time, g.Scale(float64(step)+tableau.C[i], h)), advance(x, tableau.A[i], slopes), g.Scale(b, h)}
			slopes, f.points = append(slopes, f.At(p, f.Rates...)), append(f.points, p)
		}
		x = advance(x, tableau.B, slopes)
	}
	f.After = x
}

// Stages counts them.
func (f *Frame) Stages() int { return len(f.Grid) - 1 }

// At returns some running formulas at a point of a stage.
func (f *Frame) At(p Point, running ...expr.ID) (ids []expr.ID) {
	images := map[expr.ID]expr.ID{f.Time: p.Time}
	for i, x := range f.States {
		images[x.Node] = p.States[i]
	}
	for _, id := range running {
		ids = append(ids, f.Graph.Substitute(f.AtStage(id), images))
	}
	return ids
}

// AtStage returns a running formula at the start of a stage.
func (f *Frame) AtStage(running expr.ID) expr.ID {
	if _, known := f.inMiddle[running]; !known {
		f.inMiddle[running] = f.InMiddle(f.Middle, []expr.ID{running})[0]
	}
	return f.inMiddle[running]
}

// AtEnd returns one at its end.
func (f *Frame) AtEnd(running expr.ID) expr.ID {
	return f.At(Point{Time: f.Graph.Add(f.Time, f.Length), States: f.After}, running)[0]
}

// Over is the integral of a running formula over a stage.
func (f *Frame) Over(running expr.ID) (sum expr.ID) {
	for _, p := range f.points {
		sum = f.Graph.AddMul(sum, p.weight, f.At(p, running)[0])
	}
	return sum
}

// Paid is the same for a running cost, which may have a quadrature of its own.
func (f *Frame) Paid(running expr.ID) expr.ID {
	if g := f.Graph; f.Scheme.Trapezoid {
		return g.Mul(g.Scale(0.5, f.Length), g.Add(f.AtStage(running), f.AtEnd(running)))
	}
	return f.Over(running)
}

// StageCost is all that a stage costs.
func (f *Frame) StageCost() expr.ID { return f.Graph.Add(f.Paid(f.Lagrange), f.Surcharge) }

// HoldsAtEnd reports whether a path constraint must hold at the end of the last stage, and at that of each. One that
// reads no control holds on the last node, and on both sides of a jump in time.
func (f *Frame) HoldsAtEnd(c model.Constraint) (last, each bool) {
	last = !f.Leads(c.Node)
	return last, last && f.TimeJumps(c.Node) != nil && len(f.Choices(c.Node)) == 0
}

// Clock gives the inputs that the grid settles on stage k, or on the last node.
func (f *Frame) Clock(k int, give func(node expr.ID, value float64)) {
	stage := min(k, f.Stages()-1)
	length := func(k int) float64 { return f.Grid[k+1] - f.Grid[k] }
	give(f.Time, f.Grid[k])
	give(f.Length, length(stage))
	give(f.LastLength, length(max(k-1, 0)))
	give(f.Middle, f.Grid[stage]+length(stage)/2)
	give(f.First, float64(1-min(k, 1)))
	for _, feed := range f.Feeds {
		give(feed.Node, feed.Values[stage])
	}
}

// StageInputs are the model's Inputs, and then the others that the clock gives.
func (f *Frame) StageInputs() []expr.ID {
	inputs := append(f.Inputs(), f.Length, f.LastLength, f.Middle, f.First)
	for _, feed := range f.Feeds {
		inputs = append(inputs, feed.Node)
	}
	return inputs
}

// Load writes those for stage k of a trajectory.
func (f *Frame) Load(in []float64, tr *model.Trajectory, k int) {
	tr.Load(in, k, 0)
	next := len(in) - 4 - len(f.Feeds)
	f.Clock(k, func(node expr.ID, value float64) {
		if node == f.Time {
			in[0] = value
		} else {
			in[next], next = value, next+1
		}
	})
}

// Moments returns the nodes of the grid in the user's time.
func (f *Frame) Moments() []float64 {
	times := slices.Clone(f.Grid)
	for k := range times {
		times[k] += f.Origin
	}
	return times
}

// Blank returns a trajectory on the grid whose states, costates and controls are zero, and whose parameters are as near to that as they can be.
func (f *Frame) Blank() *model.Trajectory {
	tr := &model.Trajectory{Origin: f.Origin, Time: f.Grid, Ends: []float64{f.Written.Last().End}}
	for range f.States {
		tr.States, tr.Costates = append(tr.States, make([]float64, len(f.Grid))), append(tr.Costates, make([]float64, len(f.Grid)))
	}
	for range f.Controls {
		tr.Controls = append(tr.Controls, make([]float64, f.Stages()))
	}
	for _, q := range f.Parameters {
		if tr.Parameters = append(tr.Parameters, q.Clamp(0)); q.Values != nil {
			tr.Parameters[len(tr.Parameters)-1] = q.Values[0]
		}
	}
	return tr
}
