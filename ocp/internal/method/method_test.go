package method_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
)

func TestEachSearchOfTheStatesFindsTheBonus(t *testing.T) {
	for name, tolerance := range map[method.Name]float64{method.Default: 1e-6, method.Opaque: 1e-3, method.Pinned: 1e-2} {
		p := fixture.Problem(t, fixture.Line("if(x(tf) >= 0.3, -1, 0)"), name)
		task, inner := fixture.Task(t, p)
		fixture.Must(p.Search(t.Context(), task, inner))(t)
		fixture.Within(t, fmt.Sprintf("the cost under %q", name), task.Judge.BestCost(), 0.09-1, tolerance)
	}
}

func TestSearchMovesOnlyWhatTheJumpsRead(t *testing.T) {
	for mayer, want := range map[string][]string{"x(tf)^2": nil, "x(tf)^2 + floor(x(0.5))": {"x(0.5)"}} {
		p := fixture.Problem(t, fixture.Line(mayer), method.Default)
		var got []string
		for _, i := range p.Score.Pinned {
			got = append(got, p.PointName(i))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: it moves %v, want %v", mayer, got, want)
		}
	}
}

func TestOtherMethodsRefuseChoices(t *testing.T) {
	program := fixture.Must(staged.Lower(fixture.Prepared(t, fixture.OnOff("")), staged.Options{}))(t)
	if _, err := method.Write(program, method.Opaque); err == nil || !strings.Contains(err.Error(), "need the default method") {
		t.Errorf("the error is %v", err)
	}
}
