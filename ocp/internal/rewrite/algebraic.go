package rewrite

import (
	"fmt"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/implicit"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Eliminate solves the equations of the algebraic variables, so that all else sees only formulas
// of states and controls. Their bounds become path constraints. It is exact.
func Eliminate(m *model.Model) (*model.Model, error) {
	g, system := m.Graph, implicit.System{Graph: m.Graph, Time: m.Phase}
	var nodes []expr.ID
	for _, z := range m.Algebraic {
		system.Unknowns = append(system.Unknowns, implicit.Unknown{Node: z.Node, Guess: z.Start, Lower: z.Lower, Upper: z.Upper})
		nodes, system.Residuals = append(nodes, z.Node), append(system.Residuals, z.Residual)
	}
	if m.Eliminated {
		return m, nil
	}
	if m = m.Clone(); nodes != nil {
		for i := range m.Phases {
			system.Spans = append(system.Spans, interval.Point(float64(i)))
		}
		if !m.Phased {
			system.Time, system.Spans[0] = m.Time, interval.Interval{Lo: m.Start, Hi: m.Last().End}
		}
		roots, defect := system.Eliminate()
		if defect != nil {
			return nil, refuseEquations(m, defect)
		}
		for i, z := range m.Algebraic {
			m.Algebraic[i].Residual, m.Algebraic[i].Root = expr.Zero, z.Node
		}
		m = m.Replaced(nodes, roots)
	}
	warnOfFixedControls(g, m)
	for _, z := range m.Algebraic {
		if finite(z.Lower) || finite(z.Upper) {
			m.Path = append(m.Path, model.Constraint{Name: "the bounds of " + z.Name, Node: z.Root, Lower: z.Lower, Upper: z.Upper})
		}
	}
	m.Eliminated = true
	return m, nil
}

// refuseEquations points at the last of the equations at fault.
func refuseEquations(m *model.Model, f *implicit.Fault) error {
	const advice = ", so the index is above 1; differentiate an equation in time, and put in the rates, until it fixes an algebraic variable"
	equations, unknowns, where := algebraicNames(m, f.Equations), algebraicNames(m, f.Unknowns), ""
	if m.Phased {
		where = " of the phase " + m.Phases[f.Span].Name
	}
	var cause string
	switch {
	case f.Defect == implicit.TooLarge:
		cause = fmt.Sprintf("the equations of %s must be solved together, and read so much else that the roots have more second derivatives than the limit of %d", equations, implicit.MostDerivatives)
	case len(f.Unknowns) == 0:
		cause = fmt.Sprintf("the equation of %s reads no algebraic variable%s", equations, advice)
	case f.Defect == implicit.Overdetermined:
		cause = fmt.Sprintf("the %d equations of %s read only %s of the algebraic variables%s", len(f.Equations), equations, unknowns, advice)
	case len(f.Equations) == 1:
		cause = fmt.Sprintf("the equation of %s has no slope in %s at any time%s%s", equations, unknowns, where, advice)
	default:
		cause = fmt.Sprintf("the equations of %s have a Jacobian in %s that is singular at every time%s%s", equations, unknowns, where, advice)
	}
	return model.Field("Algebraic.Equation", slices.Max(f.Equations)).Errorf("%s", cause)
}

func algebraicNames(m *model.Model, places []int) string {
	const most = 6
	var names []string
	for _, i := range places[:min(len(places), most)] {
		names = append(names, m.Algebraic[i].Name)
	}
	if len(places) > most {
		names = append(names, fmt.Sprintf("%d more", len(places)-most))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}

// warnOfFixedControls points out path equations that make a control follow the states, as an algebraic
// variable would. They hold only at the nodes, and a solver gains from what the control does in between.
func warnOfFixedControls(g *expr.Graph, m *model.Model) {
	var controls []model.Variable
	for _, u := range m.OwnControls() {
		if u.Values == nil {
			controls = append(controls, u.Variable)
		}
	}
	var names []string
	var reads [][]int
	for _, row := range m.Path {
		if row.Lower == row.Upper && row.Names == nil && !row.Code && !m.Scheme.Discrete && g.Depends(model.Nodes(m.States), row.Node) {
			names, reads = append(names, row.Name), append(reads, expr.Marked(g.Reads(model.Nodes(controls), row.Node)))
		}
	}
	fixing := implicit.Fixing(reads, len(controls))
	if j := slices.IndexFunc(fixing, func(i int) bool { return i >= 0 }); j >= 0 {
		m.Warnings = append(m.Warnings, fmt.Sprintf(
			"the path constraint %q fixes the control %s only at the nodes, so the cost may be far off; move both to [algebraic], where the equation holds at every instant", names[fixing[j]], controls[j].Name))
	}
}
