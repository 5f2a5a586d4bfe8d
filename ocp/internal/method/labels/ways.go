package labels

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polyhedron"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file chooses the values at which the continuous controls are tried. Under each choice, the path constraints and the jumps split those into cells.
// Each cell gives its point nearest to the guide, and its two ends in each control that drives a state.

// way is a value for each control. If it is the far end of a range, the way before it is the near one.
type way struct {
	controls []float64
	far      bool
}

// trials holds what finding the ways needs.
type trials struct {
	splitter *cells.Splitter
	// rows and jumps are those that read the continuous controls, and are piecewise linear in them. Driving lists those of the controls that a rate reads.
	rows    []model.Constraint
	jumps   []expr.ID
	driving []int
	system  polyhedron.System
	// ways holds those of the stage at hand, by the values of the machines.
	ways map[string][]way
}

func (s *Sweeper) prepareTrials() {
	g, nodes := s.Graph, s.continuousNodes()
	if s.ways = map[string][]way{}; len(nodes) == 0 || s.Scheme.LinearControls {
		return
	}
	usable := func(id expr.ID) bool {
		shapes, _ := cells.Shapes(g, nodes, id)
		return g.Depends(nodes, id) && shapes[id] <= cells.Linear
	}
	for _, c := range s.Path {
		if usable(c.Node) {
			c.Node = s.AtStage(c.Node)
			s.rows = append(s.rows, c)
		}
	}
	for _, id := range g.Rough(nodes, append(slices.Clone(s.Rates), s.Lagrange)...) {
		if usable(id) && (g.Node(id).Op.Jumps() || len(nodes) <= 2) {
			s.jumps = append(s.jumps, s.AtStage(id))
		}
	}
	if s.driving = expr.Marked(g.Reads(nodes, s.Rates...)); len(nodes) == 1 {
		s.driving = []int{0}
	}
	var variables []cells.Variable
	for _, node := range nodes {
		variables = append(variables, cells.Variable{Node: node, Exact: true})
	}
	s.splitter = cells.New(g, variables)
}

func (s *Sweeper) continuousNodes() (nodes []expr.ID) {
	for _, i := range s.continuous {
		nodes = append(nodes, s.Controls[i].Node)
	}
	return nodes
}

// waysOf returns those under some values of the machines.
func (s *Sweeper) waysOf(places []int32) []way {
	key := s.modes.key[:0]
	for _, place := range places {
		key = binary.AppendVarint(key, int64(place))
	}
	ways, known := s.ways[string(key)]
	if known {
		return ways
	}
	name, guided := string(key), make([]float64, len(s.Controls))
	for i, u := range s.guide.Controls {
		guided[i] = model.Blend(u, len(s.Grid), s.k, 0.5)
	}
	for i, m := range s.machines {
		guided[m.control] = m.Values[places[i]]
	}
	if s.splitter != nil && !s.guide.IsGate(s.k) {
		if ways = s.split(guided, s.rows); ways == nil {
			ways = s.split(guided, nil)
		}
	}
	if ways == nil {
		ways = []way{{controls: guided}}
	}
	s.ways[name] = ways
	return ways
}

// split goes through the cells that some constraints leave, with the states of the guide.
func (s *Sweeper) split(guided []float64, rows []model.Constraint) (ways []way) {
	const mostWays = 60
	c := s.splitter
	c.Reset()
	for i, id := range s.inputs {
		if control := i - 1 - len(s.States) - len(s.Parameters); control < 0 || control >= len(s.Controls) {
			c.Give(id, s.loaded[i])
		} else if !slices.Contains(s.continuous, control) {
			c.Choose(id, guided[control])
		}
	}
	for j, i := range s.continuous {
		v := &c.Variables[j]
		v.Lo, v.Hi = s.boundsOf(&s.Controls[i].Variable, s.k)
		if s.k == 0 {
			if v.Size = kernel.MaxAbs(s.guide.Controls[i]); v.Size == 0 || v.Hi-v.Lo < 1e3*v.Size {
				v.Size = max(v.Size, min(v.Hi-v.Lo, 1e6))
			}
			v.Span = v.Size
		}
	}
	_ = c.Each(func() { // of too many cells, the first will do
		for _, row := range rows {
			c.Require(row.Node, row.Lower, row.Upper)
		}
		for _, id := range s.jumps {
			c.Form(id)
		}
		if s.work += 500; !c.Empty() && len(ways) < mostWays {
			ways = s.appendWays(ways, guided)
		}
	})
	return ways
}

// appendWays adds those of the cell at hand.
func (s *Sweeper) appendWays(ways []way, guided []float64) []way {
	first := len(ways)
	for _, j := range s.driving {
		span, possible := s.project(j, guided)
		if !possible {
			return ways
		}
		if finite(span.Hi - span.Lo) {
			ways = append(ways, way{s.lift(j, span.Lo, guided), false})
			if span.Hi-span.Lo > 1e-9*s.splitter.Variables[j].Size {
				ways = append(ways, way{s.lift(j, span.Hi, guided), true})
			}
		}
	}
	span, possible := s.project(0, guided)
	if !possible {
		return ways
	}
	nearest := s.lift(0, min(max(0, span.Lo), span.Hi), guided)
	if !slices.ContainsFunc(ways[first:], func(w way) bool {
		for j, i := range s.continuous {
			if math.Abs(w.controls[i]-nearest[i]) > 1e-3*s.splitter.Variables[j].Size {
				return false
			}
		}
		return true
	}) {
		ways = append(ways, way{controls: nearest})
	}
	return ways
}

// swap is the column of a variable while another one has the first.
func swap(variable, first int) int {
	switch variable {
	case first:
		return 0
	case 0:
		return first
	}
	return variable
}

// project returns the range of one variable in the cell at hand, counted from the guide.
func (s *Sweeper) project(j int, guided []float64) (span polyhedron.Span, possible bool) {
	s.system.Reset(len(s.continuous))
	s.splitter.Describe(&s.system, true, func(v int) int { return swap(v, j) })
	for r, rows := 0, s.system.Rows(); r < len(rows); r++ {
		for v, i := range s.continuous {
			rows[r].Constant += rows[r].Terms[swap(v, j)] * guided[i]
		}
	}
	if s.work += 300; s.system.Project(1) != polyhedron.Projected {
		return span, false
	}
	span = polyhedron.Everywhere()
	for _, r := range s.system.Rows() {
		if span.Cut(r.Terms[0], r.Constant, r.Slack); r.Equation {
			span.Cut(-r.Terms[0], -r.Constant, r.Slack)
		}
	}
	possible = span.Settle()
	return span, possible
}

// lift returns the controls with that variable so far from the guide, and the others as near to it as they can be.
func (s *Sweeper) lift(j int, distance float64, guided []float64) []float64 {
	z, controls := make([]float64, len(s.continuous)), slices.Clone(guided)
	z[0] = distance
	s.system.Lift(z)
	for v, i := range s.continuous {
		box, near := s.splitter.Box[v], 1e-12*s.splitter.Variables[v].Size
		if controls[i] += z[swap(v, j)]; controls[i] <= box.Lo+near {
			controls[i] = box.Lo
		} else if controls[i] >= box.Hi-near {
			controls[i] = box.Hi
		}
	}
	return controls
}

// boundsOf returns those of a variable on a node.
func (s *Sweeper) boundsOf(v *model.Variable, node int) (lower, upper float64) {
	if v.Within != nil {
		return v.Within[s.guide.PhaseAt(node)].Lo, v.Within[s.guide.PhaseAt(node)].Hi
	}
	return v.Lower, v.Upper
}
