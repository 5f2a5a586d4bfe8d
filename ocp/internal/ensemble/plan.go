package ensemble

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Plan holds, for each node of a grid, the numbers of the [Layout] and then the gain of each link. The nominal path
// is among them. A gradient and a step have the same shape.
type Plan struct {
	Data          []float64
	width, stride int
}

// NewPlan returns zeros.
func (g *Grid) NewPlan() Plan {
	stride := g.Width + len(g.Links)
	return Plan{make([]float64, (g.Intervals+1)*stride), g.Width, stride}
}

// Node returns the numbers of node k.
func (p Plan) Node(k int) []float64 { return p.Data[k*p.stride:][:p.width:p.width] }

// Gains returns those of the interval that starts there.
func (p Plan) Gains(k int) []float64 { return p.Data[k*p.stride+p.width : (k+1)*p.stride] }

// Clone returns a copy.
func (p Plan) Clone() Plan {
	p.Data = slices.Clone(p.Data)
	return p
}

// planOf leaves out what a run carries besides the states.
func (g *Grid) planOf(tr *model.Trajectory) Plan {
	plan := g.NewPlan()
	for k := range g.Intervals + 1 {
		node := plan.Node(k)
		for i, x := range tr.States {
			node[i] = x[k]
		}
		for j, own := range g.globals {
			node[g.Globals+j] = *own.in(tr)
		}
		for j, i := range g.lines {
			node[g.Lines+j] = tr.Controls[i][k]
		}
		for i := 0; i < g.Width-g.Controls && k < g.Intervals; i++ {
			node[g.Controls+i] = tr.Controls[i][k+len(tr.Controls[i])-g.Intervals]
		}
	}
	return plan
}

// in points to a global in a trajectory.
func (own global) in(tr *model.Trajectory) *float64 {
	switch {
	case own.parameter >= 0:
		return &tr.Parameters[own.parameter]
	case own.phase >= 0:
		return &tr.Ends[own.phase]
	}
	return &tr.States[own.state][0]
}

// Trajectory returns the nominal path of a plan, and a series for each gain.
func (g *Grid) Trajectory(plan Plan) (tr *model.Trajectory, gains [][]float64) {
	tr = g.base.Clone()
	tr.Time, tr.Ends, tr.Costates = slices.Clone(tr.Time), slices.Clone(tr.Ends), nil
	for j, own := range g.globals {
		*own.in(tr) = plan.Node(0)[g.Globals+j]
	}
	for j, i := range g.lines {
		tr.Controls[i][0] = plan.Node(0)[g.Lines+j]
	}
	gains = make([][]float64, len(g.Links))
	for k := range g.Intervals + 1 {
		node := plan.Node(k)
		tr.Time[k] = g.timeOf(k, node)
		for i, x := range tr.States {
			x[k] = node[i]
		}
		for i := 0; i < g.Width-g.Controls && k < g.Intervals; i++ {
			tr.Controls[i][k+len(tr.Controls[i])-g.Intervals] = node[g.Controls+i]
		}
		for j := 0; j < len(gains) && k < g.Intervals; j++ {
			gains[j] = append(gains[j], plan.Gains(k)[j]*truth(!tr.IsGate(k)))
		}
	}
	if g.slopes != nil { // the ends are nodes to the bit
		for k := range g.Intervals + 1 {
			if ends := k == g.Intervals || tr.IsGate(k); ends || tr.IsGate(k-1) {
				tr.Time[k] = tr.Ends[tr.PhaseAt(k-int(truth(!ends)))] - tr.Origin
			}
		}
	}
	g.Model.FillPrevious(tr)
	return tr, gains
}

// controlBounds are those of a control on a node.
func (g *Grid) controlBounds(control, node int) (lower, upper float64) {
	u := &g.Model.Controls[control]
	if u.Within != nil {
		own := u.Within[g.base.PhaseAt(node)]
		return own.Lo, own.Hi
	}
	return u.Lower, u.Upper
}

// Bounds returns those of the numbers that a search may change. They are equal for a discrete variable, and infinite for what follows from others.
func (g *Grid) Bounds(plan Plan) (lower, upper Plan) {
	m := g.Model
	lower, upper = g.NewPlan(), g.NewPlan()
	for i := range lower.Data {
		lower.Data[i], upper.Data[i] = math.Inf(-1), math.Inf(1)
	}
	hold := func(k, j int) { lower.Node(k)[j], upper.Node(k)[j] = plan.Node(k)[j], plan.Node(k)[j] }
	stays := slices.ContainsFunc(m.Controls, func(u model.Control) bool { return u.Dwell != nil || u.Longest != nil })
	for j, own := range g.globals {
		switch lo, hi := &lower.Node(0)[g.Globals+j], &upper.Node(0)[g.Globals+j]; {
		case stays && g.movesNodes(j):
			hold(0, g.Globals+j)
		case own.parameter >= 0:
			*lo, *hi = m.Parameters[own.parameter].Lower, m.Parameters[own.parameter].Upper
		case own.phase >= 0:
			*lo, *hi = m.Phases[own.phase].Min, m.Phases[own.phase].Max
		}
	}
	for j, i := range g.lines {
		if lower.Node(0)[g.Lines+j], upper.Node(0)[g.Lines+j] = g.controlBounds(i, 0); !math.IsNaN(m.Controls[i].Before) {
			hold(0, g.Lines+j)
		}
	}
	for i, u := range m.OwnControls() {
		line := slices.Contains(g.lines, i)
		for k := range g.Intervals + 1 {
			if k == g.Intervals || u.Values != nil || g.base.IsGate(k) && !line {
				hold(k, g.Controls+i)
			} else {
				lower.Node(k)[g.Controls+i], upper.Node(k)[g.Controls+i] = g.controlBounds(i, k+int(truth(line)))
			}
		}
	}
	return lower, upper
}

// Follow returns the plan whose nominal path starts as a target does, and obeys the dynamics. The feedback holds it near the target.
func (g *Grid) Follow(target Plan, spread *Spread) Plan {
	plan := target.Clone()
	for k := 1; k <= g.Intervals; k++ {
		copy(plan.Node(k)[g.Globals:g.Lines], plan.Node(0)[g.Globals:])
		for j, i := range g.lines {
			plan.Node(k)[g.Lines+j] = plan.Node(k - 1)[g.Controls+i]
		}
	}
	f, w := g.newFlight(plan, nil, spread, false), g.workers[0]
	f.open = g.lines != nil // an offset is no line
	w.own.begin(f, 0)
	w.fly(f, &w.own)
	for k := range g.Intervals + 1 {
		node, carried := plan.Node(k), w.own.statesAt(f, f.first[k])
		for i := range g.Carried {
			node[i] = carried[i*lanes]
		}
		for j := 0; j < len(g.fed) && k < g.Intervals; j++ {
			lower, upper := g.controlBounds(g.fed[j], k)
			if u := &node[g.Controls+g.fed[j]]; !f.open {
				*u = min(max(*u+w.own.offsetsAt(f, k)[j*lanes], lower), upper)
			}
		}
		for i := 0; i < g.Width-g.Controls && g.base.IsGate(k); i++ {
			if !slices.Contains(g.lines, i) {
				node[g.Controls+i] = plan.Node(k - 1)[g.Controls+i]
			}
		}
	}
	return plan
}
