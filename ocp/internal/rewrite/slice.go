package rewrite

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// A simulator never enters the graph, so no part of a solve can call it. What reads its
// outputs is taken out of the model, or gets them as constants.

// Cut says what one solve makes of a simulator. The zero value leaves out all that reads it.
type Cut struct {
	// At is where the inputs are drawn to, by a quadratic cost with the weights.
	At, Weights []float64
	// Outputs, if set, are those of a call at the inputs, which are then held exactly.
	Outputs []float64
}

// Simulated is what a slice leaves out. The slice watches the inputs, then what it has in place of Cost, and then the Leaves.
type Simulated struct {
	// Cost holds the terms of the Mayer cost that read an output, and Rules the point constraints that the inputs and the outputs decide.
	Cost  expr.ID
	Rules []model.Constraint
	// Leaves are the point inputs that those read.
	Leaves []expr.ID
	// Coupled is set if an output bears on the best trajectory through given inputs. Free marks the inputs that are not fixed.
	Coupled bool
	Free    []bool
}

// Slice takes the outputs of the simulator out of a model, and draws or holds its inputs. The result is another problem, whose bounds say nothing of the whole.
func Slice(m *model.Model, cut Cut) (*model.Model, *Simulated, error) {
	m, err := Prepare(m)
	if err != nil {
		return nil, nil, err
	}
	s := slicer{Model: m.Clone(), cut: cut}
	g, inputs := m.Graph, m.PointInputs()
	for _, input := range m.Calling {
		s.Free = append(s.Free, g.Depends(inputs, input))
	}
	s.cutRules()
	standIn := s.cutCost()
	for _, i := range expr.Marked(g.Reads(inputs, append(model.Functions(s.Rules), s.Cost)...)) {
		s.Leaves = append(s.Leaves, inputs[i])
	}
	if s.Cost == expr.Zero && s.Rules == nil && !s.Coupled {
		return nil, nil, model.Field("Simulator.Outputs", -1).Errorf("neither the Mayer cost nor a point constraint reads an output of the program")
	} else if !slices.Contains(s.Free, true) {
		return nil, nil, model.Field("Simulator.Inputs", -1).Errorf("the problem fixes every input of the program")
	}
	s.Watched, s.Calling = slices.Concat(m.Calling, []expr.ID{standIn}, s.Leaves), nil
	return s.Model, &s.Simulated, nil
}

type slicer struct {
	*model.Model
	Simulated
	cut Cut
}

// couples reports whether a point formula varies among the trajectories that share their inputs, and notes that.
func (s *slicer) couples(id expr.ID) bool {
	g := s.Graph
	free := slices.DeleteFunc(slices.Clone(s.Calling), g.Fixed)
	couples := g.Depends(s.PointInputs(), g.Replace(id, free, g.Vars(len(free))))
	s.Coupled = s.Coupled || couples
	return couples
}

func (s *slicer) withOutputs(id expr.ID) expr.ID {
	var values []expr.ID
	for _, v := range s.cut.Outputs {
		values = append(values, s.Graph.Const(v))
	}
	return s.Graph.Replace(id, s.Called, values)
}

func (s *slicer) cutRules() {
	var kept []model.Constraint
	for _, row := range s.Point {
		switch {
		case !s.Graph.Depends(s.Called, row.Node):
			kept = append(kept, row)
		case !s.couples(row.Node):
			s.Rules = append(s.Rules, row)
		case s.cut.Outputs != nil:
			row.Node = s.withOutputs(row.Node)
			kept = append(kept, row)
		}
	}
	s.Point = kept
}

func (s *slicer) cutCost() (standIn expr.ID) {
	g, rest := s.Graph, expr.Zero
	for _, term := range g.Terms(s.Mayer) {
		if !g.Depends(s.Called, term) {
			rest = g.Add(rest, term)
		} else if s.Cost = g.Add(s.Cost, term); s.couples(term) && s.cut.Outputs != nil {
			standIn = g.Add(standIn, s.withOutputs(term))
		}
	}
	for i, at := range s.cut.At {
		switch input := s.Calling[i]; {
		case !s.Free[i]:
		case s.cut.Outputs != nil:
			s.Point = append(s.Point, model.Constraint{Name: "the input " + s.CallingNames[i], Node: input, Lower: at, Upper: at})
		default:
			standIn = g.Add(standIn, g.Scale(s.cut.Weights[i], g.Square(g.Sub(input, g.Const(at)))))
		}
	}
	s.Mayer = g.Add(rest, standIn)
	return standIn
}
