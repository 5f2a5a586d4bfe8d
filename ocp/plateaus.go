package ocp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner/shooting"
	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/jumps"
	"github.com/plateau-opt/plateau/internal/stage"
	"github.com/plateau-opt/plateau/outer"
)

// plateauSearch minimizes a Mayer formula with jumps. The slice of an index is
// the whole plateau that holds it, so one inner solve settles all its points.
type plateauSearch struct {
	*run
	planner *jumps.Planner
	// proposed is the trial that the search step is passing through the gate.
	proposed *trial
	// recent holds the last outcomes, as warm starts.
	recent []*trial
	// unsettled holds the plateaus on which the inner solver failed.
	unsettled []jumps.Box
}

// searchPlateaus is cDSM with the planner as its search step.
func (r *run) searchPlateaus(ctx context.Context) error {
	first := r.measure(r.solveFirst(ctx))
	if first.Status == stage.Infeasible || first.Status == stage.Undefined {
		r.offer(first)
		return nil
	}
	if first.Status != stage.Converged { // the smooth part alone may have no minimum
		first.x, first.cost = r.transcription.PointValues(r.guess), math.Inf(1)
	}
	s := &plateauSearch{run: r, planner: jumps.NewPlanner(r.score.landscape, first.x), proposed: first}
	if first.Status == stage.Converged {
		s.planner.Floor = first.Value
	}
	s.confirm(ctx, first)
	s.record(first)

	method := outer.DirectSearch{Searches: []outer.Search{outer.SearchFunc(s.search)}, LeastStep: 1e-3, Radius: 1}
	err := r.minimize(ctx, first, method, s.oracle)
	s.warnOfUnsettled()
	return err
}

// search tries the plateaus that the planner proposes, until it has no more.
func (s *plateauSearch) search(ctx context.Context, gate *outer.Gate, _ outer.Iteration) error {
	for plateau := s.planner.Next(); plateau != nil; plateau = s.planner.Next() {
		t, err := s.visit(ctx, plateau)
		if err != nil {
			return err
		}
		if finite(t.cost) {
			s.proposed = t
			if _, err := gate.Evaluate(s.index(t.x)); err != nil {
				return err
			}
			s.proposed = nil
		}
	}
	return nil
}

// oracle returns the best trial on the plateau at x, or nil if that is known
// to be no better than the best so far.
func (s *plateauSearch) oracle(ctx context.Context, x []float64) (*trial, error) {
	if t := s.proposed; t != nil {
		s.proposed = nil
		return t, nil
	}
	if plateau := s.planner.Claim(x); plateau != nil {
		return s.visit(ctx, plateau)
	}
	return nil, nil //nolint:nilnil // no trial is an answer
}

// visit solves on one plateau. Its walls are elastic, so that a plateau out of
// reach costs one ordinary solve: they stiffen until they hold, or until the
// cost shows that the plateau cannot win. Then they move in until the replay
// stays inside.
func (s *plateauSearch) visit(ctx context.Context, plateau *jumps.Plateau) (*trial, error) {
	const mostStiffenings, mostWidenings = 7, 6
	from := s.nearest(plateau)
	w := s.newWalls(plateau, from.x)
	for stiffened, widened := 0, 0; ; {
		if err := s.mayGoOn(ctx); err != nil {
			return nil, err
		}
		t := s.measure(s.solve(ctx, w.objective(), from.Outcome))
		replayed := s.confirm(ctx, t)
		s.record(t)
		if t.Status != stage.Converged {
			s.unsettled = append(s.unsettled, plateau.Levels)
			return t, ctx.Err()
		}
		report := jumps.Report{X: t.x, Value: t.Value, Prices: t.Multipliers, Broken: w.broken(t.Excess)}
		canWin, broken := t.Value < s.bestCost(), slices.Contains(report.Broken, true)
		switch {
		case canWin && broken && stiffened < mostStiffenings:
			stiffened++
			w.stiffen(report.Broken)
		case canWin && !broken && replayed != nil && widened < mostWidenings:
			widened++
			w.widen(t.x, replayed)
		default:
			if canWin && broken {
				report.Value = math.Inf(1)
			} else if canWin && !finite(t.cost) {
				s.unsettled = append(s.unsettled, plateau.Levels)
			}
			s.planner.Learn(plateau, report)
			return t, nil
		}
		from = t
	}
}

// confirm replays a trial that would be the best, and takes its cost away if
// the replay leaves its plateau. It then returns where the replay went.
func (s *plateauSearch) confirm(ctx context.Context, t *trial) (replayed []float64) {
	if t.cost >= s.bestCost() {
		return nil
	}
	x, err := s.replay(ctx, t)
	if err == nil && s.planner.Holds(t.x, x) {
		return nil
	}
	s.keepUnconfirmed(t)
	t.cost = math.Inf(1)
	return x
}

func (s *plateauSearch) record(t *trial) {
	const kept = 8
	s.offer(t)
	if t.Status == stage.Converged {
		s.planner.Reached(t.x, t.cost)
	}
	if t.Status == stage.Converged || len(s.recent) == 0 {
		s.recent = append(s.recent[max(0, len(s.recent)-kept+1):], t)
	}
}

// nearest chooses the trial from which to solve on a plateau.
func (s *plateauSearch) nearest(plateau *jumps.Plateau) *trial {
	best, least := s.recent[0], math.Inf(1)
	for _, t := range append(slices.Clone(s.recent), s.best) {
		if d := plateau.Levels.Distance(s.planner.Locate(t.x)); d <= least && t.Status == stage.Converged {
			best, least = t, d
		}
	}
	return best
}

func (s *plateauSearch) warnOfUnsettled() {
	open := slices.DeleteFunc(s.unsettled, func(levels jumps.Box) bool { return s.planner.Bound(levels) >= s.bestCost() })
	if len(open) > 0 {
		s.warnings = append(s.warnings, fmt.Sprintf("no trajectory was confirmed on %d of the plateaus that might be better", len(open)))
	}
}

// walls are the rows that keep a solve on a plateau.
type walls struct {
	plateau *jumps.Plateau
	values  *expr.Program
	// Each row is Node <= -margin, with a penalty for each unit beyond that.
	rows []shooting.Constraint
	size []float64
	fix  []float64
}

// firstMargin is the share of a wall's typical size by which a solve stays
// inside it. It covers the solver's tolerance.
const firstMargin = 1e-8

func (s *plateauSearch) newWalls(plateau *jumps.Plateau, from []float64) *walls {
	w := &walls{plateau: plateau}
	var nodes []expr.ID
	for _, wall := range plateau.Walls {
		nodes = append(nodes, wall.Node)
	}
	w.values = plateau.Graph.Program(s.PointInputs(), nodes)
	w.values.Eval(nil, from)
	w.size = s.transcription.PointVariation(plateau.Graph, nodes...)

	// The penalty starts where staying put would cost ten times what the plateau may gain.
	gain := s.bestCost() - s.planner.Bound(plateau.Levels)
	if !finite(gain) {
		gain = s.transcription.CostScale() + math.Abs(s.best.mayer)
	}
	gain = max(gain, 1e-3*s.transcription.CostScale())
	for i, wall := range plateau.Walls {
		if !(w.size[i] > 0) {
			w.size[i] = 1
		}
		distance := 0.02 * w.size[i]
		if v := w.values.Out(i); v > distance && finite(v) {
			distance = v
		}
		row := shooting.Constraint{Name: fmt.Sprint(wall.Tag), Node: wall.Node, Lower: math.Inf(-1), Penalty: 10 * gain / distance}
		if wall.Jump {
			row.Upper = -firstMargin * w.size[i]
		}
		// A parameter can sit exactly on its bound, so a plateau that is only that point counts.
		if q := wall.Input - len(s.Samples); q >= 0 && wall.Jump {
			if v := s.Parameters[q]; wall.Upper && wall.Limit == v.Lower || !wall.Upper && wall.Limit == v.Upper {
				if w.fix == nil {
					w.fix = slices.Repeat([]float64{math.NaN()}, len(s.Parameters))
				}
				w.fix[q], row.Upper = wall.Limit, w.size[i]
			}
		}
		w.rows = append(w.rows, row)
	}
	return w
}

func (w *walls) objective() shooting.Objective {
	return shooting.Objective{Graph: w.plateau.Graph.Clone(), Cost: w.plateau.Cost, Rows: w.rows, Fix: w.fix}
}

func (w *walls) broken(excess []float64) []bool {
	broken := make([]bool, len(excess))
	for i, e := range excess {
		broken[i] = e > firstMargin/2*w.size[i]
	}
	return broken
}

func (w *walls) stiffen(broken []bool) {
	for i := range w.rows {
		if broken[i] {
			w.rows[i].Penalty *= 10
		}
	}
}

// widen makes each margin cover the distance by which the replay was nearer
// to its wall than the solve.
func (w *walls) widen(solved, replayed []float64) {
	before := make([]float64, len(w.rows))
	w.values.Eval(before, solved)
	w.values.Eval(nil, replayed)
	for i := range w.rows {
		if row := &w.rows[i]; row.Upper < 0 && w.values.Out(i) >= row.Upper/2 {
			row.Upper = min(1.5*row.Upper, 1.05*(before[i]-w.values.Out(i))-firstMargin*w.size[i])
		}
	}
}
