package mean

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file solves known worlds that stand in for the uncertain one. They make the choices that a descent cannot.

var errSpent = errors.New("the budget is spent")

func (s *search) budget() int { return cmp.Or(s.MaxSolves, drive.DefaultMaxSolves) }

func (s *search) left() int { return s.budget() + s.known - s.work.Solves }

// isDear reports whether the nominal search was too long to be made again for a small gain.
func (s *search) isDear() bool { return s.nominal.Work.Iterations > 10_000 }

// solveKnown gives a solve a third of the time that is left, since a search among choices may take all that it gets.
func (s *search) solveKnown(ctx context.Context, job drive.Job) (*drive.Result, error) {
	if deadline, limited := ctx.Deadline(); limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/3)
		defer cancel()
	}
	if job.Progress = nil; s.MaxSolves > 0 {
		job.MaxSolves = max(1, (s.MaxSolves-s.work.Solves)/2)
	}
	result, err := drive.Solve(ctx, job)
	if err != nil {
		return nil, err
	}
	if s.work, s.open = s.work.Plus(result.Work), s.open || result.Status == status.Budget; s.MaxSolves == 0 {
		s.known += result.Work.Solves
	}
	return result, nil
}

// standIn solves a model that has been made of the uncertain one, from the plan of a candidate. Its result is nil if the solver refuses it.
func (s *search) standIn(ctx context.Context, m *model.Model, from *candidate, adjust func(*drive.Job)) (*drive.Result, error) {
	if ctx.Err() != nil || s.left() <= 0 {
		return nil, errSpent
	}
	job := s.Job.Job
	job.Model, job.Journal, job.Remote, job.Starts = m.Nominal(), nil, nil, 0
	job.Guess, _ = from.grid.Trajectory(from.plan)
	if adjust != nil {
		adjust(&job)
	}
	result, err := s.solveKnown(ctx, job)
	if err != nil {
		s.open = true
	}
	return result, nil
}

// sure returns the nominal model without what only holds by chance. It reads running jumps as a run does.
func (s *search) sure() *model.Model {
	if s.audited != nil {
		return s.audited
	}
	m := s.Written()
	for _, row := range s.Rows {
		if row.Kind == ensemble.Inequality && row.Noisy {
			switch row.Origin {
			case ensemble.FromBound:
				x := &m.States[row.Index]
				x.Lower, x.Upper, x.Within = math.Inf(-1), math.Inf(1), nil
			case ensemble.FromPath, ensemble.FromPoint, ensemble.FromIntegral:
				*constraintOf(m, row) = model.Constraint{Node: expr.Zero, Upper: 1}
			}
		}
	}
	m, _ = rewrite.Prepare(m.Nominal()) // the nominal solve has met any fault
	m.Literal = slices.DeleteFunc(m.Jumps(m.Running()...), func(id expr.ID) bool { return m.Held(m.Graph.Argument(id)) })
	s.audited = m
	return m
}

func constraintOf(m *model.Model, row ensemble.Row) *model.Constraint {
	return &map[ensemble.Origin][]model.Constraint{ensemble.FromPath: m.Path, ensemble.FromPoint: m.Point, ensemble.FromIntegral: m.Integral}[row.Origin][row.Index]
}

// expect puts the means of the uncertain constants in the cost of a model.
func expect(m *model.Model) *model.Model {
	var means []expr.ID
	for _, u := range m.Uncertain {
		means = append(means, m.Graph.Const(u.Mean))
	}
	m.Lagrange, m.Mayer = m.Graph.Replace(m.Lagrange, m.UncertainNodes(), means), m.Graph.Replace(m.Mayer, m.UncertainNodes(), means)
	return m
}

// room says how far a nominal path keeps from each inequality: by the shift of its mean, and by a number of its deviations.
type room struct {
	from       *candidate
	nominal    *ensemble.Spread
	deviations []float64
	// arrivals is nil, unless some point constraint is made of conditions.
	arrivals *arrivals
}

// roomOf returns the room that would just meet the chances of a candidate, if its runs kept their spread.
func (s *search) roomOf(ctx context.Context, c *candidate) room {
	r := room{from: c, nominal: c.grid.Survey(ctx, c.plan, nil), deviations: make([]float64, len(s.Rows))}
	if slices.ContainsFunc(s.Rows, byEdges) {
		r.arrivals = s.arrivalsOf(ctx, c)
	}
	usual := distuv.UnitNormal.Quantile(min(s.target, 1-1e-4))
	for i, places := range c.spread.Rows {
		nearest := math.Inf(1)
		for _, m := range places {
			if m.SD > 0 {
				nearest = min(nearest, -m.Mean/m.SD)
			}
		}
		if r.deviations[i] = usual; !byEdges(s.Rows[i]) && c.excesses[i] > -3 && finite(nearest) {
			r.deviations[i] = min(nearest+c.excesses[i]+2*fineSlack, 3*usual+3)
		}
	}
	return r
}

// byEdges reports whether room from a row means room from the edges of its comparisons.
func byEdges(row ensemble.Row) bool {
	return row.Kind == ensemble.Inequality && row.Noisy && row.Origin == ensemble.FromPoint && (row.Flat || row.IsCondition())
}

// keep tightens the inequalities of a model. It returns the widest room that a condition needs, which only a margin can give.
func (r room) keep(m *model.Model, rows []ensemble.Row) (margin float64) {
	g, written := m.Graph, m.Clone()
	for i, row := range rows {
		if row.Kind != ensemble.Inequality || !row.Noisy || row.Origin == ensemble.FromSlew {
			continue
		}
		var gaps []float64
		for j, own := range r.from.spread.Rows[i] {
			gaps = append(gaps, max(0, own.Mean-r.nominal.Rows[i][j].Mean+r.deviations[i]*own.SD))
		}
		c := model.Constraint{Name: row.Name}
		if row.Origin == ensemble.FromBound {
			c.Node, c.Lower, c.Upper = m.States[row.Index].Node, m.States[row.Index].Lower, m.States[row.Index].Upper
		} else {
			c = *constraintOf(written, row)
		}
		limit := map[float64]float64{-1: c.Lower, 1: c.Upper}[row.Sign]
		switch {
		case byEdges(row) && c.Condition:
			constraintOf(m, row).Node = r.arrivals.stricter(g, c.Node, r.deviations[i])
		case byEdges(row):
			constraintOf(m, row).Node = r.arrivals.stricter(g, constraintOf(m, row).Node, -row.Sign*r.deviations[i])
		case len(gaps) == 0 || row.Flat:
		case c.Condition && r.from.excesses[i] > nearlyMet:
			margin = max(margin, slices.Max(gaps))
		case c.Condition || !finite(limit):
		case row.Running:
			gap := g.Const(gaps[r.nearest(i, gaps)])
			if !r.from.grid.Moves() { // a solve would stall at the corners of a table, if its nodes could pass them
				gap = along(m, r.from.grid.Times(i, r.from.plan), gaps)
			}
			excess := g.Add(g.Scale(row.Sign, g.Sub(c.Node, g.Const(limit))), gap)
			tightened := model.Constraint{Name: row.Name, Node: excess, Lower: math.Inf(-1), Code: c.Code}
			if row.Phase >= 0 {
				tightened = tightened.Unless(g, m.PerPhase(len(m.Phases), func(phase int) float64 { return math.Min(1, math.Abs(float64(phase-row.Phase))) }))
			}
			m.Path = append(m.Path, tightened)
		case row.Sign > 0:
			constraintOf(m, row).Upper = max(limit-gaps[0], constraintOf(m, row).Lower)
		default:
			constraintOf(m, row).Lower = min(limit+gaps[0], c.Upper)
		}
	}
	return margin
}

// nearest returns the place at which the nominal path has least of the gaps that it needs from a row.
func (r room) nearest(row int, gaps []float64) int {
	lacks := slices.Clone(gaps)
	for j, nominal := range r.nominal.Rows[row] {
		lacks[j] += nominal.Mean
	}
	return floats.MaxIdx(lacks)
}

// along returns the running formula that goes straight from one value to the next at some times, and is level beyond them.
func along(m *model.Model, times, values []float64) expr.ID {
	span := max(1, times[len(times)-1]-times[0])
	at, own := []float64{times[0] - span}, []float64{values[0]}
	for k, t := range times {
		if t > at[len(at)-1] {
			at, own = append(at, t), append(own, values[k])
		}
		own[len(own)-1] = max(own[len(own)-1], values[k])
	}
	table, _ := expr.NewTable([][]float64{append(at, at[len(at)-1]+span)}, append(own, own[len(own)-1]), 1) // only a spline can fail
	return m.Graph.Read(table, m.Time, expr.Zero)
}

// keepRoom solves with the inequalities tightened, if the model has choices that rest on them or a descent has not met them well.
func (s *search) keepRoom(ctx context.Context) error {
	const mostSolves, step = 5, 0.03
	binds := func(c *candidate) bool {
		return slices.ContainsFunc(c.excesses, func(e float64) bool { return e > nearlyMet || s.Chooses() && e > -1 })
	}
	from, before, share := s.lead, []float64(nil), 1.0
	if s.first != nil && from.descent != nil && from.descent.Jammed() && binds(s.first) {
		from = s.first
	}
	if s.open = s.open || s.Chooses(); !binds(from) && (!s.Chooses() || !s.isSkewed()) {
		return nil
	} else if s.isDear() && s.lead.nearlyMeets() {
		return nil
	}
	for range mostSolves {
		m, r := expect(s.Written()), s.roomOf(ctx, from)
		for i, kept := range before {
			if byEdges(s.Rows[i]) && s.Links == nil {
				r.deviations[i] = max(0, kept/share+max(from.excesses[i], -1)+step)
			}
		}
		if floats.Scale(share, r.deviations); before != nil && floats.EqualApprox(r.deviations, before, step/2) {
			return nil
		}
		margin := r.keep(m, s.Rows)
		result, err := s.standIn(ctx, m, from, func(job *drive.Job) { job.Margin = margin })
		if err != nil || result == nil || !result.Feasible && (s.lead.met() || share < 0.3) {
			return err
		} else if !result.Feasible { // a descent may yet find the rest of the room, or else this comes nearest
			share, before = share/2, nil
			continue
		}
		c, err := s.lay(result, nil)
		if c == nil || err != nil {
			return err
		}
		if from, before = s.improve(ctx, c), r.deviations; from == nil || !s.Chooses() && !binds(s.lead) {
			return nil
		}
	}
	return nil
}

// isSkewed reports whether some constant has a mean other than its nominal value.
func (s *search) isSkewed() bool {
	return slices.ContainsFunc(s.Model.Uncertain, func(u model.Uncertain) bool { return math.Abs(u.Mean-u.Nominal) > 0.01*u.SD })
}
