// Package site schedules a model that is linear apart from its jumps, and is too much for the recursion.
//
// A linear program gives a bound, prices for what the stores share, and their costates. From those come schedules:
// store by store (blocks), or by a sweep forward through a few states together (labels). A linear program then finds the best
// continuous controls under each schedule, and a branch and bound frees one window of time after another.
package site

import (
	"errors"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/cells"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit/memory"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Problem is a model that looks linear. Only a solve finds out for sure.
type Problem struct {
	*frame.Frame
	parts *partition
}

// errSmall is the refusal of a model for which the general search is as good.
var errSmall = errors.New("the model has few choices and few stores")

// These are the number of choices up to which the general search is as quick, and the number of parts from which a smooth solve is slower.
const fewChoices, manyParts = 12, 6

// Accept returns the problem of a model that is prepared, or says in words for the user why this method does not take it.
// Unless it must, it leaves what is small to the general search.
func Accept(written *model.Model, must bool) (*Problem, error) {
	if err := frame.Check(written); err != nil {
		return nil, err
	} else if !must && len(written.States) < manyParts && !written.Chooses() && len(written.Roughness()) == 0 {
		return nil, errSmall
	}
	squares, linear := shapeOf(written)
	if !must && !linear {
		return nil, errors.New("the model is not linear")
	}
	// Workers that solve for a search must find the graph as this process has it, and they never come here.
	written = written.Clone()
	written.Graph = written.Graph.Clone()
	f, err := frame.Lay(written)
	if err != nil {
		return nil, err
	}
	// A column takes about a kilobyte, with its rows and their factors.
	if err := memory.Check(1e3 * float64(f.Stages()*(len(f.States)+len(f.Controls)+len(f.Path)))); err != nil {
		return nil, fmt.Errorf("its columns and rows need %w", err)
	}
	p := &Problem{f, divide(f)}
	if choices := countChoices(f); !must && len(p.parts.blocks) < manyParts && (choices <= fewChoices || squares && (len(p.parts.blocks) < 2 || choices < f.Stages())) {
		return nil, errSmall
	}
	return p, nil
}

// shapeOf reports whether all the smooth operations on continuous unknowns are squares, and whether there is one.
func shapeOf(m *model.Model) (squares, linear bool) {
	g, continuous := m.Graph, m.ContinuousNodes()
	costs, others := []expr.ID{m.Lagrange, m.Mayer}, slices.Concat(m.Rates, model.Functions(m.Path), model.Functions(m.Integral), model.Functions(m.Point))
	for _, r := range m.Readings {
		costs = append(costs, r.Of)
	}
	if _, bent := cells.Shapes(g, continuous, others...); bent != nil {
		return false, false
	}
	shapes, bent := cells.Shapes(g, continuous, costs...)
	return bent != nil, !slices.Contains(shapes, cells.Opaque) && !slices.ContainsFunc(bent, func(id expr.ID) bool { return g.Node(id).Op != expr.Mul || g.Node(id).A != g.Node(id).B })
}

// countChoices is about the number of whole columns.
func countChoices(f *frame.Frame) (count int) {
	for _, id := range f.Graph.Rough(f.PointInputs(), f.Points()...) {
		if f.Graph.Node(id).Op.Jumps() {
			count++
		}
	}
	for _, q := range f.Parameters {
		count += min(len(q.Values), 1)
	}
	if running := len(f.DiscreteControls()) + len(f.Choices(f.Running()...)); running > 0 || f.BendsDown() {
		count += f.Stages() * max(running, 1)
	}
	return count
}

func finite(x float64) bool { return x-x == 0 }
