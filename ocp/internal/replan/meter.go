package replan

import (
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/course"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// meter is the whole model, for measuring along a plan. The constants that can change with no new parse are its knobs.
type meter struct {
	*model.Model
	// times holds those at which a value is read.
	times   []model.Moment
	tallies []tally
	// chosen holds the readings whose times the solver chooses, and course is nil unless there are any. Those times are the last plan's.
	chosen []model.Reading
	course *course.Problem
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

// newMeter takes the parameters of the last plan, or nil.
func newMeter(parsed *model.Model, parameters []float64) (*meter, error) {
	m, err := rewrite.Eliminate(parsed.Bind(rewrite.Changeable(parsed)))
	if err != nil {
		return nil, err
	}
	own, sums := &meter{Model: m, timeless: isTimeless(m)}, rewrite.Aimless(m)
	sums.Lagrange, sums.Point, sums.Readings = m.Lagrange, nil, nil
	for _, r := range m.Readings {
		if m.Chosen(r.From, r.To) {
			own.chosen = append(own.chosen, r)
		}
		if r.Kind == model.Integral || r.Kind == model.Peak {
			sums.Readings = append(sums.Readings, r)
		}
	}
	if own.chosen != nil {
		prepared, err := rewrite.Prepare(parsed.Bind(nil))
		if err != nil {
			return nil, err
		}
		own.course = course.Accept(prepared)
	}
	if parameters == nil { // any will do that put a time after the end that it follows
		for j := range m.Parameters {
			parameters = append(parameters, m.Parameters[j].Clamp(0))
		}
	}
	if err := own.findTimes(parameters); err != nil {
		return nil, err
	}
	for _, row := range m.Integral {
		sums.Readings = append(sums.Readings, model.Reading{Kind: model.Integral, Node: m.Graph.Var(), Of: row.Node, From: m.Graph.Const(m.Start), To: m.Last().Node})
	}
	own.stations = slices.Repeat([][2]int{{0, 1}}, len(sums.Readings))
	for i, t := range own.tallies {
		if r := sums.Readings[i]; t.instant() && !m.Chosen(r.From, r.To) {
			own.stations[i][1] = 0
		}
	}
	own.auditor = audit.New(rewrite.Depart(rewrite.Classify(rewrite.Compare(sums), true)), m.Scheme.Substeps, 1)
	return own, nil
}

// findTimes lists the times and the tallies under some values of the parameters.
func (m *meter) findTimes(parameters []float64) error {
	m.times, m.tallies = nil, nil
	for _, r := range m.Readings {
		from, to, err := m.Times(rewrite.Timed(m.Model, r, parameters))
		switch {
		case err != nil:
			return err
		case !foreseen(from) || !foreseen(to):
			return errors.New("ocp: a time that moves with a free end and comes before it, such as tf / 2, cannot be planned again, since it is not known when it has passed")
		case r.Kind == model.Integral || r.Kind == model.Peak:
			m.tallies = append(m.tallies, tally{from, to, r.Kind == model.Peak})
		case r.Kind == model.At:
			m.times = append(m.times, from)
		}
	}
	return nil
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
