package recursion

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file says which models the recursion takes.

// Problem is a model that the recursion accepts.
type Problem struct {
	written *model.Model
	// leading is its store under the first values of the parameters.
	leading *store
}

// These limit the modes, the choices of one stage, and the stages times the choices under all the values of the parameters.
const mostModes, mostChoices, mostWork = 4096, 512, 50_000_000

// fewChoices is the number up to which a branch and bound is quicker than a sweep that is not exact.
const fewChoices = 12

// Accept returns the problem of a model that is prepared, or says in words for the user why the recursion does not take it.
func Accept(written *model.Model) (_ *Problem, err error) {
	if err := cmp.Or(frame.Check(written), checkParameters(written)); err != nil {
		return nil, err
	} else if !written.Chooses() && len(written.Roughness()) == 0 {
		return nil, errSmooth
	}
	// Workers that solve for a search must find the graph as this process has it, and they never come here.
	written = written.Clone()
	if written.Graph = written.Graph.Clone(); !written.HasChoices() {
		return nil, errSmooth
	}
	if roles := rolesOf(written); len(withRole(roles, isStore)) > 1 {
		return nil, twoStores(written.States[withRole(roles, isStore)[0]].Name, written.States[withRole(roles, isStore)[1]].Name)
	}
	p := &Problem{written: written}
	if p.leading, err = p.under(p.parameters(0)); err != nil {
		return nil, err
	}
	return p, p.checkSize()
}

// under reads the model with its parameters fixed. A jump that reads only those and the time is then one in time, and gets a node.
func (p *Problem) under(parameters []float64) (*store, error) {
	f, err := frame.Lay(rewrite.FixParameters(p.written, parameters))
	if err != nil {
		return nil, err
	}
	return read(f, parameters)
}

func twoStores(a, b string) error { return fmt.Errorf("both %s and %s carry the past along", a, b) }

func checkParameters(m *model.Model) error {
	for _, q := range m.Parameters {
		if q.Values == nil && q.Lower < q.Upper {
			return fmt.Errorf("the parameter %s is continuous", q.Name)
		}
	}
	return nil
}

var errSmooth = errors.New("the model has nothing to choose")

// combinations counts those of the values of the parameters.
func (p *Problem) combinations() int {
	count := 1.0
	for _, q := range p.written.Parameters {
		count *= float64(max(1, len(q.Values)))
	}
	return int(min(count, math.MaxInt32))
}

// parameters returns one of them.
func (p *Problem) parameters(combination int) (values []float64) {
	for _, q := range p.written.Parameters {
		if values = append(values, q.Lower); q.Values != nil {
			values[len(values)-1], combination = q.Values[combination%len(q.Values)], combination/len(q.Values)
		}
	}
	return values
}

var errManyChoices = errors.New("there are too many combinations of discrete values")

func (p *Problem) checkSize() error {
	// Reading the model under one set of parameters takes as long as so many stages.
	const overhead = 150
	s := p.leading
	modes, choices := s.count()
	switch work := float64(p.combinations()) * float64(s.Stages()+overhead) * choices; {
	case modes > mostModes:
		return fmt.Errorf("the machines have more than %d modes together", mostModes)
	case choices > mostChoices:
		return fmt.Errorf("an interval has more than %d combinations of discrete values", mostChoices)
	case work > mostWork || p.combinations() > 1 && (work > mostWork/10 || s.bent && work > mostWork/500):
		return errManyChoices
	case !s.bent:
		return nil
	}
	count := len(s.Graph.Rough(s.PointInputs(), s.Points()...))
	if len(s.machines) > 0 || s.Choices(s.Running()...) != nil {
		count += s.Stages()
	}
	if count <= fewChoices {
		return errors.New("the model is not linear, and has few choices")
	}
	return nil
}

// Exact reports whether the model is piecewise linear.
func (p *Problem) Exact() bool { return !p.leading.bent }

// Polishable reports whether a smooth solve may better a schedule of the recursion.
func (p *Problem) Polishable() bool {
	return p.leading.bent && (len(p.leading.variables) > 1 || math.IsNaN(p.leading.initial))
}

// Times returns the nodes of the grid, which other values of the parameters may change.
func (p *Problem) Times() []float64 { return p.leading.Moments() }
