package plots

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
	"pgregory.net/rapid"
)

func tickLabels(a axis, length vg.Length) string {
	var labels []string
	for _, t := range a.ticks(length, func(string) vg.Length { return labelType.size }) {
		labels = append(labels, t.label)
	}
	return strings.Join(labels, " ")
}

func TestTicksAreTidy(t *testing.T) {
	for want, a := range map[string]axis{
		"−0.2 0.0 0.2 0.4 0.6": {span: span{-0.25, 0.65}},
		"−300 −200 −100 0":     {span: span{-340, 10}},
		"1.000 1.005 1.010":    {span: span{0.999, 1.0128}},
		"0 1e−7 2e−7 3e−7":     {span: span{-1e-8, 3.3e-7}},
		"0 5e5 1e6 1.5e6":      {span: span{0, 1.6e6}},
		"1 2":                  {span: span{0.9, 2.1}, whole: true},
		"0.1 1 10":             {span: span{-1.2, 1.2}, decades: true},
	} {
		if got := tickLabels(a, 80); got != want {
			t.Errorf("ticks of %v are %q, want %q", a.span, got, want)
		}
	}
}

func TestAnyDataGetAScale(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		number := rapid.Float64()
		data := spanOf(number.Draw(t, "a"), number.Draw(t, "b"))
		bounds := boundsOf(new(number.Draw(t, "min")), new(number.Draw(t, "max")))
		a := axis{span: viewOf(data, bounds, 0.5).padded(0.09)}
		if !data.empty() && (!a.holds(data.lo) || !a.holds(data.hi)) {
			t.Fatalf("%v does not hold the data", a.span)
		}
		labels := strings.Fields(tickLabels(a, 50))
		if len(labels) < 2 || labels[0] == labels[1] {
			t.Fatalf("%v has the ticks %q", a.span, labels)
		}
	})
}

func TestSolverNoiseIsNotMagnified(t *testing.T) {
	if view := viewOf(span{1e-10, 3e-9}, span{0, 1}, 0.5); view.width() < 1 {
		t.Errorf("a control at rest on its bound is shown on %v", view)
	}
	if view := viewOf(span{1e-10, 3e-9}, everything(), 0.5); view.width() > 1e-8 {
		t.Errorf("a small quantity is shown on %v", view)
	}
}

func TestFormatNumber(t *testing.T) {
	for want, v := range map[string]float64{
		"0": math.Copysign(0, -1), "0.1241": 0.124144, "−8.334": -8.334327, "123457": 123456.7, "2.5e−9": 2.5e-9, "NaN": math.NaN(),
	} {
		if got := formatNumber(v, 4); got != want {
			t.Errorf("%g is written %q, want %q", v, got, want)
		}
	}
}
