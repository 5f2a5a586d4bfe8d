package shooting

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/curvature"
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/algebra/polynomial"
)

// Convex reports whether the problem is convex by its form, so that a minimum is the only one.
func (t *Transcription) Convex() bool {
	if !t.judged {
		t.convex, t.judged = t.provedConvex(), true
	}
	return t.convex
}

func (t *Transcription) provedConvex() bool {
	m, f := t.model, t.form
	if m.FreeEnd || m.Clock != nil || slices.Min(t.scheme.Tableau.B) < 0 {
		return false
	}
	running := func(rates []expr.ID, rows []Constraint) bool {
		if !curvature.AllAffine(f.g, slices.Concat(m.Inputs()[1:], f.slackNodes()), slices.Concat(rates[:len(m.States)], m.Resets, m.nexts())...) {
			return false
		}
		for i, c := range m.Integral {
			c.Node = rates[len(m.States)+i]
			rows = append(rows, c)
		}
		rows = append(rows, Constraint{Node: rates[len(rates)-1], Lower: math.Inf(-1)})
		return ConvexRows(f.g, append(m.Inputs()[1:], f.slackNodes()...), f.ranges(functions(rows)...), rows)
	}
	if !running(slices.Concat(m.Rates, functions(m.Integral), []expr.ID{m.Lagrange}), slices.Clone(m.Path)) &&
		(len(f.slacks) == 0 || slices.ContainsFunc(f.slacks, func(s slack) bool { return s.sided }) || !running(f.rates, slices.Clone(t.rows))) {
		return false
	}
	rows := append(slices.Clone(m.Point), Constraint{Node: m.Mayer, Lower: math.Inf(-1)})
	for _, face := range slices.Concat(m.Peaks...) {
		rows = append(rows, Constraint{Node: face, Lower: math.Inf(-1)})
	}
	return ConvexRows(m.Graph, m.PointInputs(), interval.Over(m.Graph, m.PointInputs(), m.PointDomain(), functions(rows)...), rows)
}

// ConvexRows reports whether each row leaves a convex set of the variables.
func ConvexRows(g *expr.Graph, vars []expr.ID, ranges []interval.Interval, rows []Constraint) bool {
	for i, shape := range curvature.Of(g, vars, ranges, functions(rows)...) {
		if finite(rows[i].Upper) && !shape.Is(curvature.Convex) || finite(rows[i].Lower) && !shape.Is(curvature.Concave) {
			return false
		}
	}
	return true
}

// PointDomain returns the ranges of the PointInputs.
func (m *Model) PointDomain() []interval.Interval {
	domain := make([]interval.Interval, len(m.Samples)+len(m.Parameters))
	for i := range domain {
		v := m.PointVariable(i)
		if domain[i] = (interval.Interval{Lo: v.Lower, Hi: v.Upper}); v.Reach != nil && !domain[i].Meet(*v.Reach).Empty() {
			domain[i] = domain[i].Meet(*v.Reach)
		}
	}
	return domain
}

// Quadratic reports whether, by their form, the engines' cost is at most quadratic and all their rows are affine.
func (t *Transcription) Quadratic() bool {
	m, f, last := t.model, t.form, len(t.form.rates)-1
	running, points := slices.Concat(m.Inputs()[1:], f.slackNodes()), m.PointInputs()
	rows := slices.Concat(f.rates[:last], nodesOf(f.paths), nodesOf(f.spans), m.Resets, m.nexts())
	return !m.MovesInTime() && len(t.cones) == 0 && polynomial.Degree(f.g, running, rows...) <= 1 && polynomial.Degree(f.g, running, f.rates[last]) <= 2 &&
		polynomial.Degree(m.Graph, points, slices.Concat(functions(m.Point), slices.Concat(m.Peaks...))...) <= 1 && polynomial.Degree(m.Graph, points, m.Mayer) <= 2
}
