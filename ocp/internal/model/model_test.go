package model_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

func TestReadingsAreTypedAndShared(t *testing.T) {
	m := fixture.Job(t, fixture.OnOff("peak(x) + floor(peak(x)) + x(0.5) * u(0.5) + integral(u, 0, 0.5) + starts(u) + switches(u)")).Model
	var kinds []model.Kind
	for _, r := range m.Readings {
		kinds = append(kinds, r.Kind)
	}
	if want := []model.Kind{model.Peak, model.At, model.At, model.Integral, model.Starts, model.Switches}; !slices.Equal(kinds, want) {
		t.Errorf("the readings are %v, want %v", kinds, want)
	}
	if len(m.States) != 1 || len(m.Controls) != 1 {
		t.Errorf("parsing has added variables: %v", model.Names(m.Variables()))
	}
}

func TestBindingLeavesTheParsedModelAlone(t *testing.T) {
	s := fixture.Line("")
	s.Constants, s.Rates[0] = []model.Constant{{Name: "gain", Value: 3}}, fixture.Running("gain * u")
	parsed := fixture.Job(t, s).Model
	first := parsed.Bind(nil)
	parsed.Constants[0].Value = 5
	second := parsed.Bind(nil)
	fixture.Within(t, "the first rate", fixture.At(first, first.Rates[0], 0, 0, 2), 6, 0)
	fixture.Within(t, "the second rate", fixture.At(second, second.Rates[0], 0, 0, 2), 10, 0)
}

func TestFaultHasItsPlace(t *testing.T) {
	s := fixture.Line("")
	s.Rates[0].Usual = model.Formula{Text: "u + speed", Place: model.Field("States.Rate", 0)}
	_, err := model.Parse(s)
	if e, ok := errors.AsType[*model.Error](err); !ok || e.Field != "States.Rate" || e.Index != 0 || e.Offset != 4 || !strings.Contains(e.Cause, "speed") {
		t.Errorf("the error is %#v", err)
	}
}

func TestBoxHoldsWhatTheRatesCanReach(t *testing.T) {
	s := fixture.Line("")
	s.States[0].Upper, s.Path = 0.5, []model.Rule{{Formula: fixture.Formula("u >= -1")}}
	m := fixture.Prepared(t, s)
	atNodes, between := m.Box()[1], m.BoxBetween()[1]
	fixture.Within(t, "the least state", atNodes.Lo, -1, 1e-12)
	fixture.Within(t, "the greatest at a node", atNodes.Hi, 0.5, 1e-12)
	fixture.Within(t, "the greatest between two", between.Hi, 2, 1e-12)
}

func TestFlowFollowsTheDynamicsBetweenNodes(t *testing.T) {
	s := fixture.Line("")
	s.Rates[0] = fixture.Running("u - x")
	flow := model.Flow{Model: fixture.Prepared(t, s), Trajectory: fixture.Path(1), Sizes: []float64{1}}
	fixture.Within(t, "the state", flow.StateAt(0, 0.3)[0], 1-math.Exp(-0.3), 1e-9)
}
