package site

import (
	"fmt"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/integrators"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

func formula(text string) model.Formula {
	return model.Formula{Text: text, Place: model.Field("Formula", -1)}
}

// plant has a store that charge fills, a tank that heat fills, a generator with its switch, and a meter.
func plant(t *testing.T, paths ...string) *Problem {
	t.Helper()
	variable := func(name string, initial float64) model.Variable {
		return model.Variable{Name: name, Upper: 4, Initial: initial, Final: math.NaN()}
	}
	s := &model.Source{Lagrange: model.Phased{Usual: formula("(2 + sin(t)) * (buy + 0.5 * made) + on")}}
	s.Declarations = model.Declarations{Phases: []model.Phase{{End: 24}}, Intervals: 24, Sign: 1, Scheme: model.Scheme{Tableau: integrators.RK4(), Substeps: 1}}
	s.States, s.Rates = []model.Variable{variable("store", 2), variable("tank", 2)}, []model.Phased{{Usual: formula("charge - 1")}, {Usual: formula("heat - 1")}}
	for _, name := range []string{"charge", "heat", "made", "buy", "on"} {
		s.Controls = append(s.Controls, model.Control{Variable: variable(name, math.NaN()), Before: math.NaN(), Since: math.Inf(-1)})
	}
	s.Controls[4].Upper, s.Controls[4].Values = 1, []float64{0, 1}
	for _, text := range paths {
		s.Path = append(s.Path, model.Rule{Formula: formula(text)})
	}
	m, err := model.Parse(s)
	if err == nil {
		m, err = rewrite.Prepare(m.Bind(nil))
	}
	if err != nil {
		t.Fatal(err)
	}
	p, err := Accept(m, false)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestEachStoreAndEachMachineIsABlock(t *testing.T) {
	parts := plant(t, "made <= 4 * on", "buy + made == charge + heat", "heat <= 0 or heat >= 2").parts
	if got, want := fmt.Sprint(parts.owners, parts.meters, parts.Path), "[0 1 0 1 2 -1 2] [3] [false true false]"; got != want {
		t.Errorf("the owners, the meters and the shared rows are %s, want %s", got, want)
	}
}

// The heater's least load does not show in the relaxation, which mixes off and on. With nothing shared but the price, the blocks are exact.
func TestThePricesOfTheBlocksRaiseTheBound(t *testing.T) {
	p := plant(t, "made <= 0", "buy + made == charge + heat", "heat <= 0 or heat >= 3.5", "charge <= 0")
	p.States[0].Initial, p.States[0].Upper = 24, 24
	s, err := p.newSearch(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	root, _ := s.relax(t.Context(), s.program.Columns, math.Inf(-1))
	s.regions = []*region{root}
	s.measure(root.relaxed.x)
	s.findWorths()
	for range 4 {
		s.planBlocks(t.Context(), root)
	}
	relaxed := root.bound
	if !s.Feasible() {
		t.Fatal("the blocks have no schedule")
	}
	for range 30 {
		s.raiseBound(t.Context(), root)
	}
	if gap := s.Cost() - root.bound; gap < -1e-6 || gap > (s.Cost()-relaxed)/2 {
		t.Errorf("the cost is %v, and the bound has gone from %v to %v", s.Cost(), relaxed, root.bound)
	}
}
