package plots

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestCurvesNameAxesAndCurves(t *testing.T) {
	curves := []Curve{
		{"fast", []float64{1, 10, 1000}, []float64{100, 1, 0}},
		{"slow", []float64{1, 1000}, []float64{100, math.NaN()}},
		{"empty", nil, nil},
	}
	f, err := Curves("Race", "calls", "value", curves, &CurveOptions{Subtitle: "one seed", LogX: true, LogY: true})
	if err != nil {
		t.Fatal(err)
	}
	wantTexts(t, f, "Race", "one seed", "calls", "value", "fast", "slow", "1000")
	if curves[0].X[2] != 1000 {
		t.Error("the curves were written to")
	}
}

func TestCurvesDrawOnePoint(t *testing.T) {
	for _, options := range []*CurveOptions{nil, {LogX: true, LogY: true}} {
		f, err := Curves("", "", "", []Curve{{"dot", []float64{1}, []float64{3}}}, options)
		if err != nil {
			t.Fatal(err)
		}
		wantTexts(t, f, "dot")
	}
}

func TestCurvesRefuseBadInput(t *testing.T) {
	for want, c := range map[string]Curve{
		"Y has 1":          {"c", []float64{1, 2}, []float64{1}},
		"X[1] is 1":        {"c", []float64{2, 1}, []float64{1, 1}},
		"X[0] is +Inf":     {"c", []float64{math.Inf(1)}, []float64{1}},
		"must be positive": {"c", []float64{0}, []float64{1}},
	} {
		if _, err := Curves("", "", "", []Curve{c}, &CurveOptions{LogX: true}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Curves("", "", "", nil, nil); !errors.Is(err, ErrNothingToDraw) {
		t.Errorf("no curves: got %v", err)
	}
}
