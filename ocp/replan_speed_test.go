package ocp_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

// At full speed, 0.2 of time brings x down by 0.2.
func TestReplanComesNearAGoalJustOutOfReach(t *testing.T) {
	s := planner(t, model(t, "end = 2; intervals = 20", `x = { rate = "u", initial = 1, final = 0 }`, "u = { min = -1, max = 1 }", `lagrange = "u^2"`), nil)
	where := func(time, x float64) ocp.Report { return ocp.Report{Time: time, States: map[string]float64{"x": x}} }
	replanned(t, s, ocp.Report{})
	a, err := s.Replan(t.Context(), where(1.8, 0.23))
	if err != nil || a.Status != ocp.Infeasible || !a.Fresh || a.Plan.Feasible || !strings.Contains(a.Message, "the final value of x") {
		t.Fatalf("the answer is %+v (%v)", a, err)
	}
	agree(t, "the control", a.Apply[0].Value, -1, 1e-6)
	agree(t, "the miss", a.Plan.States[0].Values[2], 0.03, 1e-6)
	agree(t, "the control once the goal is in reach again", replanned(t, s, where(1.9, 0.05)).Apply[0].Value, -0.5, 1e-6)
}

// The report is 0.05 above the bound, and one interval of 0.1 must mend that.
func TestReplanMendsABoundWithTheTapesThatItHas(t *testing.T) {
	s := planner(t, model(t, "end = 2; intervals = 20", `x = { rate = "u", initial = 1, max = 1 }`, "u = {}", `lagrange = "u^2 - x"`), nil)
	replanned(t, s, ocp.Report{})
	a := replanned(t, s, ocp.Report{Time: 0.5, States: map[string]float64{"x": 1.05}})
	if agree(t, "the control", a.Apply[0].Value, -0.5, 1e-6); a.Plan.States[0].Values[0] != 1.05 || a.Stats.InnerSolves != 1 ||
		!slices.Contains(a.Warnings, "the reported states break the bounds of x; the plan mends that by t = 0.6") {
		t.Errorf("the answer is %+v", a)
	}
}

// Each plan has a new table and a new weight, and takes over the tapes of the one before. The best control is half their product.
func TestKeptTapesReadNewDataAndConstants(t *testing.T) {
	p := model(t, "end = 2; intervals = 20", `x = { rate = "u", initial = 0 }`, "u = {}",
		`lagrange = "u^2 - w * pay(t) * u"; mayer = "floor(x(tf) / 100)";[constants]; w = 1;[data]; pay = { at = [0, 2], values = [1, 1], between = "linear" }`)
	s := planner(t, p, nil)
	for k := range 8 {
		now, w, first, last := float64(k)/10, 1+0.1*float64(k), 2+math.Sin(float64(k)), 2+math.Cos(float64(k))
		p.Data, p.Constants = slices.Clone(p.Data), slices.Clone(p.Constants)
		p.Data[0].Values, p.Constants[0].Value = []float64{first, last}, w
		a := replanned(t, s, ocp.Report{Time: now, States: map[string]float64{"x": 1 + now}, Problem: &p})
		agree(t, "the control", a.Apply[0].Value, w*(first+(last-first)*(now+0.05)/2)/2, 1e-5)
	}
}
