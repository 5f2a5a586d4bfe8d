package recursion

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file writes one step of the model's scheme as formulas.

// frame is a model on its grid.
type frame struct {
	// Model counts the time from its start. Its Time stands for the start of a stage.
	*model.Model
	// written is the same as the audit takes it.
	written *model.Model
	times   []float64
	// stations holds the first and the last node of each reading.
	stations [][2]int

	// These stand for the length of a stage and of the one before, its middle, whether it is the first, and its span.
	length, lastLength, middle, first, spanned expr.ID
	// earlier stands for each control on the stage before, spare for a store that is no state, and limits for the tiers of peaks.
	earlier []expr.ID
	spare   expr.ID
	limits  []expr.ID

	// points are those of the quadrature, and ends holds the model's states after the step.
	points []point
	ends   []expr.ID
	// inMiddle holds the running formulas with their jumps in time read in the middle of the stage.
	inMiddle map[expr.ID]expr.ID
}

type point struct {
	time, weight expr.ID
	states       []expr.ID
}

func newFrame(written, m *model.Model, times []float64, stations [][2]int) *frame {
	g := m.Graph
	f := &frame{
		Model: m, written: written, times: times, stations: stations, length: g.Var(), lastLength: g.Var(), middle: g.Var(), first: g.Var(), spanned: g.Var(),
		earlier: g.Vars(len(m.Controls)), spare: g.Var(), inMiddle: map[expr.ID]expr.ID{},
	}
	for _, u := range m.Controls {
		if u.Previous {
			f.earlier[u.Of] = u.Node
		}
	}
	running := m.Running()
	for i, id := range m.InMiddle(f.middle, running) {
		f.inMiddle[running[i]] = id
	}
	f.step()
	return f
}

// step unrolls the Runge-Kutta steps of a stage.
func (f *frame) step() {
	g, tableau, x := f.Graph, f.Scheme.Tableau, model.Nodes(f.States)
	h := g.Scale(1/float64(f.Scheme.Substeps), f.length)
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
			p := point{g.Add(f.Time, g.Scale(float64(step)+tableau.C[i], h)), g.Scale(b, h), advance(x, tableau.A[i], slopes)}
			slope := make([]expr.ID, len(x))
			for j, rate := range f.Rates {
				slope[j] = f.at(p, rate)
			}
			slopes, f.points = append(slopes, slope), append(f.points, p)
		}
		x = advance(x, tableau.B, slopes)
	}
	f.ends = x
}

// at returns a running formula at a point of a stage.
func (f *frame) at(p point, running expr.ID) expr.ID {
	images := map[expr.ID]expr.ID{f.Time: p.time}
	for i, x := range f.States {
		images[x.Node] = p.states[i]
	}
	return replace(f.Graph, f.inMiddle[running], images)
}

func (f *frame) atStart(running expr.ID) expr.ID { return f.inMiddle[running] }

func (f *frame) atEnd(running expr.ID) expr.ID {
	return f.at(point{time: f.Graph.Add(f.Time, f.length), states: f.ends}, running)
}

// integral is that of a running formula over a stage.
func (f *frame) integral(running expr.ID) (sum expr.ID) {
	for _, p := range f.points {
		sum = f.Graph.AddMul(sum, p.weight, f.at(p, running))
	}
	return sum
}

// runningCost is that of a stage.
func (f *frame) runningCost() expr.ID {
	if g := f.Graph; f.Scheme.Trapezoid {
		return g.Mul(g.Scale(0.5, f.length), g.Add(f.atStart(f.Lagrange), f.atEnd(f.Lagrange)))
	}
	return f.integral(f.Lagrange)
}

// clock gives the inputs that the grid settles on stage k, or on the last node.
func (f *frame) clock(k int, give func(node expr.ID, value float64)) {
	last := len(f.times) - 2
	length := func(k int) float64 { return f.times[k+1] - f.times[k] }
	give(f.Time, f.times[k])
	give(f.length, length(min(k, last)))
	give(f.lastLength, length(max(k-1, 0)))
	give(f.middle, f.times[min(k, last)]+length(min(k, last))/2)
	give(f.first, float64(1-min(k, 1)))
}

// replace returns a formula with some nodes replaced by their images, to which it adds those of the nodes
// on its way. Unlike a template, it takes no longer in a large graph.
func replace(g *expr.Graph, id expr.ID, images map[expr.ID]expr.ID) expr.ID {
	image, known := images[id]
	if n := g.Node(id); !known && n.Op.Arity() == 0 {
		return id
	} else if !known {
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			operands[i] = replace(g, a, images)
		}
		image = g.Rebuild(id, operands)
		images[id] = image
	}
	return image
}
