package replan

import (
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// meter is the whole model, for measuring along a plan. The constants that can change with no new parse are its knobs.
type meter struct {
	*model.Model
	// times holds those at which a value is read.
	times   []model.Moment
	tallies []tally
	// auditor takes one interval. Its readings are the tallies and then the integrals of the constraints, each between its stations.
	auditor  *audit.Auditor
	stations [][2]int
	// timeless is set if the model reads the time only where the grid supplies it, so that its tapes serve a sliding horizon.
	timeless bool
}

// tally is an integral or a peak that the score reads.
type tally struct {
	from, to model.Moment
	peak     bool
}

func newMeter(parsed *model.Model) (*meter, error) {
	m, err := rewrite.Eliminate(parsed.Bind(rewrite.Changeable(parsed)))
	if err != nil {
		return nil, err
	}
	own, sums := &meter{Model: m, timeless: isTimeless(m)}, rewrite.Aimless(m)
	sums.Lagrange, sums.Point, sums.Readings = m.Lagrange, nil, nil
	for _, r := range m.Readings {
		from, to, err := m.Times(r)
		switch {
		case err != nil:
			return nil, err
		case !foreseen(from) || !foreseen(to):
			return nil, errors.New("ocp: a time that moves with a free end and comes before it, such as tf / 2, cannot be planned again, since it is not known when it has passed")
		case r.Kind == model.Integral || r.Kind == model.Peak:
			own.tallies, sums.Readings = append(own.tallies, tally{from, to, r.Kind == model.Peak}), append(sums.Readings, r)
		case r.Kind == model.At:
			own.times = append(own.times, from)
		}
	}
	for _, row := range m.Integral {
		sums.Readings = append(sums.Readings, model.Reading{Kind: model.Integral, Node: m.Graph.Var(), Of: row.Node, From: m.Graph.Const(m.Start), To: m.Last().Node})
	}
	own.stations = slices.Repeat([][2]int{{0, 1}}, len(sums.Readings))
	for i, t := range own.tallies {
		if t.instant() {
			own.stations[i][1] = 0
		}
	}
	own.auditor = audit.New(rewrite.Depart(rewrite.Classify(rewrite.Compare(sums), true)), m.Scheme.Substeps, 1)
	return own, nil
}

// foreseen reports whether a time is known by when it comes: it is fixed, or a free end, or a while after one.
func foreseen(t model.Moment) bool {
	return t.Multiples == nil || len(t.Multiples) == 1 && t.Multiples[0].Factor == 1 && t.Fixed >= 0
}

// instant reports whether the window has no length.
func (t tally) instant() bool { return t.from.Fixed == t.to.Fixed && t.from.MovesAs(t.to) }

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
	return m.Phased || len(m.tallies)+len(m.Integral)+len(m.Parameters) > 0 ||
		slices.ContainsFunc(m.times, func(t model.Moment) bool { return t.Multiples == nil && t.Fixed != m.Last().End }) ||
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
