package course

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file turns the trajectory of a route into one of the model as it was written, and audits that.

// Answer is a trajectory with its audit.
type Answer struct {
	Path  *model.Trajectory
	Audit audit.Report
	// Cost is the audit's, to be minimized.
	Cost     float64
	Passings []Passing
	// Kept is set if the solver was told to keep its reply. Whole is set if that reply is for a relaxation of the whole model, on its own grid.
	Kept, Whole bool
	substeps    int
}

// Passing is a time at which the answer passes a target.
type Passing struct {
	Name string
	Time float64
}

// offer takes the trajectory of a node that has made all its choices, if it is the best. While that cuts into an obstacle between its nodes, the node keeps more room.
func (s *search) offer(ctx context.Context, n *node) error {
	const mostWidenings = 5
	a := s.answerOf(n)
	for range mostWidenings {
		roomier := s.roomier(n, a.Path)
		if roomier == nil || ctx.Err() != nil {
			break
		} else if err := s.solveAll(ctx, []*node{roomier}, math.MaxFloat64); err != nil {
			return err
		} else if !finite(roomier.cost) {
			break
		}
		n, a = roomier, s.answerOf(roomier)
	}
	if !a.Audit.Passed() || !(a.Cost <= n.cost+s.slack(n)) {
		s.doubt(n)
	}
	if a.Audit.Passed() && finite(a.Cost) && (s.Answer == nil || a.Cost < s.Cost || n.final || !s.Kept && a.Cost <= s.Cost+s.slack(n)) {
		s.Answer, s.best, a.Kept = a, n, true
		n.solved.Keep()
		s.report()
	}
	return nil
}

// polish solves the best node once more, on the finer grid that the settings want.
func (s *search) polish(ctx context.Context) error {
	n := s.best.child(s.best.track)
	n.final, n.aside = true, true
	if err := s.solveAll(ctx, []*node{n}, math.MaxFloat64); err != nil || !finite(n.cost) {
		return err
	}
	return s.offer(ctx, n)
}

// adopt takes a guess for the answer, if it has about as many intervals as the model and passes the audit as it stands.
func (s *search) adopt(guess *model.Trajectory) {
	const coarse = 1e-4
	m, n := s.Written, len(guess.Time)-1
	if guess.Phases != nil {
		n -= guess.CountGates()
	}
	given, lacked := guess.WithStates(m)
	path := given.Gated(m)
	if own := s.intervals(); path == nil || n != own && (s.onGrid || 2*n < own || n > own+own/4+2) {
		return
	} else if lacked {
		audit.New(m, m.Scheme.Substeps, len(path.Time)-1).Follow(path)
	}
	a := &Answer{Path: path}
	if s.examine(a, audit.Claim{Cost: math.NaN()}); !a.Audit.Passed() || !finite(a.Cost) || a.Audit.Drift.Share > coarse {
		return
	}
	t, _ := s.guessedTrack(s.trackOf(path, s.ends(), nil))
	t = s.passed(t)
	for _, q := range t.points {
		if q.kind == passed && !s.misses(q.index, t) {
			a.Passings = append(a.Passings, Passing{s.time(q.index).Name, q.time})
		}
	}
	s.Answer = a
}

// Levels returns the values that the jumps of the score have in an answer. They tell its plateau from others of the model.
func (p *Problem) Levels(a *Answer) []float64 {
	m := p.Written
	jumps := slices.DeleteFunc(m.Graph.Rough(m.PointInputs(), m.Mayer), func(id expr.ID) bool { return !m.Graph.Node(id).Op.Jumps() })
	levels := make([]float64, len(jumps))
	m.Graph.Program(m.PointInputs(), jumps).Eval(levels, a.Audit.Points)
	return levels
}

// ends lists the marks of those of the phases.
func (p *Problem) ends() (marks []mark) {
	for i := range p.base.Phases {
		marks = append(marks, mark{phaseEnd, i})
	}
	return marks
}

// slack is the tolerance of a node's cost.
func (s *search) slack(n *node) float64 { return 1e-6*n.solved.Scale + 1e-12*math.Abs(n.cost) }

// answerOf audits the trajectory of a node, which need not pass.
func (s *search) answerOf(n *node) *Answer {
	m, r, own := s.Written, n.solved.route, n.solved.Path
	path := new(*own)
	path.Parameters, path.Ends = slices.Clone(n.track.parameters), nil
	owners := make([]int, len(r.marks))
	for leg, end := range r.marks {
		if owners[leg] = len(path.Ends); end.kind == phaseEnd {
			path.Ends = append(path.Ends, own.Ends[leg])
		}
	}
	path.Phases = nil
	for _, leg := range own.Phases {
		path.Phases = append(path.Phases, owners[leg])
	}
	a := &Answer{Path: path, substeps: n.solved.Substeps, Whole: !slices.Contains(n.active, true) && len(n.fates) == 0 && !s.hasZones()}
	for _, q := range n.track.points {
		if q.kind == passed && n.fates[q.index] == placed && finite(n.cost) {
			a.Passings = append(a.Passings, Passing{s.time(q.index).Name, path.Parameters[s.passings[q.index].parameter]})
		}
	}
	s.placeSkipped(n, path)
	path.Parameters = path.Parameters[:len(m.Parameters)]
	s.examine(a, audit.Claim{Cost: n.cost, Tolerance: s.slack(n), Least: n.solved.Least})
	return a
}

// examine audits an answer, and forgives what rounding does at the edges only if it would otherwise cost more than a claim.
func (p *Problem) examine(a *Answer, claim audit.Claim) {
	m := p.Written
	auditor, cost := audit.New(m, max(m.Scheme.Substeps, a.substeps), len(a.Path.Time)-1), claim.Cost
	claim.Stations, claim.Cost = m.Stations(a.Path), math.NaN()
	a.Audit = *auditor.Check(a.Path, claim)
	if claim.Cost = cost; finite(cost) && (!a.Audit.Passed() || a.Audit.Mayer+a.Audit.Lagrange > cost+claim.Tolerance) {
		a.Audit = *auditor.Check(a.Path, claim)
	}
	if m.Opaque != nil { // only a search may call such code
		a.Audit.Mayer = cost - a.Audit.Lagrange
	}
	a.Cost = a.Audit.Mayer + a.Audit.Lagrange
}

// placeSkipped puts the time of each passing that a node leaves out on a node of its trajectory. That is where the path comes
// nearest to the target, among those that break the constraints on the times least.
func (s *search) placeSkipped(n *node, tr *model.Trajectory) {
	m := s.base
	inputs := m.PointInputs()[len(m.Readings):]
	rows := slices.DeleteFunc(slices.Clone(m.Point), func(row model.Constraint) bool { return m.Graph.Depends(m.PointInputs()[:len(m.Readings)], row.Node) })
	program := m.Graph.Program(inputs, model.Functions(rows))
	for i, own := range s.passings {
		if n.fates[i].timed() {
			continue
		}
		g, v, best := s.targetOf(i, 0, n.track), s.time(i), [3]float64{inf}
		planned, matters := tr.Parameters[own.parameter], slices.Contains(n.solved.route.parameters, own.parameter)
		chosen := planned
		for k, q := range n.track.points {
			tr.Parameters[own.parameter] = tr.When(tr.NodeAt(q.time), 0)
			program.Eval(nil, slices.Concat(tr.Parameters, tr.Ends))
			rank := [3]float64{math.Abs(v.Clamp(q.time) - q.time), truth(matters) * math.Abs(q.time-planned), g.shortfalls[k]}
			for j, row := range rows {
				rank[0] += max(0, row.Lower-program.Out(j), program.Out(j)-row.Upper)
			}
			if slices.Compare(rank[:], best[:]) < 0 {
				best, chosen = rank, tr.Parameters[own.parameter]
			}
		}
		tr.Parameters[own.parameter] = chosen
	}
}
