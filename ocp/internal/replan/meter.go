package replan

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// meter is the model with its constants as knobs, for measuring along a plan.
type meter struct {
	*model.Model
	// times holds the fixed ones at which a value is read.
	times   []float64
	tallies []tally
	// program computes the rates, the running cost, the tallies and the integrands of the constraints.
	program *expr.Program
	outputs int
	// timeless is set if the model reads the time only where the grid supplies it, so that its tapes serve a sliding horizon.
	timeless bool
}

// tally is an integral or a peak that the score reads.
type tally struct {
	from, to model.Moment
	peak     bool
}

func newMeter(parsed *model.Model) (*meter, error) {
	m, err := rewrite.Eliminate(parsed.Bind(slices.Repeat([]bool{true}, len(parsed.Constants))))
	if err != nil {
		return nil, err
	}
	own, outputs := &meter{Model: m, timeless: isTimeless(m)}, append(slices.Clone(m.Rates), m.Graph.Scale(m.Sign, m.Lagrange))
	for _, r := range m.Readings {
		from, to, err := m.Times(r)
		switch {
		case err != nil:
			return nil, err
		case r.Kind == model.Integral || r.Kind == model.Peak:
			own.tallies, outputs = append(own.tallies, tally{from, to, r.Kind == model.Peak}), append(outputs, r.Of)
		case r.Kind == model.At && from.Multiples == nil:
			own.times = append(own.times, from.Fixed)
		}
	}
	outputs = append(outputs, model.Functions(m.Integral)...)
	own.program, own.outputs = m.Graph.Program(m.Inputs(), outputs), len(outputs)
	return own, nil
}

func isTimeless(m *model.Model) bool {
	g := m.Graph
	timed := func(ids ...expr.ID) bool { return g.Depends([]expr.ID{m.Time}, ids...) }
	return !g.Depends(m.Ends(), m.Formulas()...) && !timed(model.Functions(m.Path)...) &&
		!slices.ContainsFunc(m.Readings, func(r model.Reading) bool { return timed(r.Of) }) &&
		!slices.ContainsFunc(m.Lookups, func(l model.Lookup) bool { return timed(l.Argument) && m.Tables[l.Table].Degree < 3 }) &&
		(!timed(m.Running()...) || len(g.Rough(m.Inputs(), m.Running()...)) == 0)
}

// remembers reports whether the rest of the problem depends on more than the present states.
func (m *meter) remembers() bool {
	return len(m.tallies)+len(m.Integral)+len(m.Parameters) > 0 || slices.ContainsFunc(m.times, func(t float64) bool { return t != m.Last().End }) ||
		slices.ContainsFunc(m.Controls, func(u model.Control) bool { return u.Values != nil || u.Slew != nil || u.Previous })
}

// isSized reports whether the initial value of state i is a formula of the parameters.
func (m *meter) isSized(i int) bool {
	return slices.ContainsFunc(m.Point, func(row model.Constraint) bool { return m.Started(row) == i })
}

// followed lists the controls whose previous values a model reads.
func followed(m *model.Model) (controls []int) {
	for _, u := range m.Controls[len(m.OwnControls()):] {
		controls = append(controls, u.Of)
	}
	return controls
}

// at returns the outputs at a share of interval k of a trajectory, with other states.
func (m *meter) at(tr *model.Trajectory, k int, share float64, states []float64) []float64 {
	out := make([]float64, m.outputs)
	tr.Load(m.program.In(), k, share)
	copy(m.program.In()[1:], states)
	m.program.Eval(out, nil)
	return out
}
