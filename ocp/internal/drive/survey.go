package drive

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// This file reports what the jumps of the score read, and how near to them the answer is.

// survey adds to a result its distance from the nearest jump, and the runners-up.
func (r *run) survey(s *Result, t *search.Trial) {
	const defaultRunnersUp = 3
	forgiven := r.audit.Forgiven > audit.Rounding && finite(r.audit.Forgiven)
	if r.judge.Record().Noisy || t.Leans || forgiven {
		s.JumpDistance = 0
		if forgiven || t.Leans && len(r.problem.Modes) == 0 && slices.ContainsFunc(r.problem.Score.Rough, r.problem.Shaky) {
			r.judge.Warn(onTheEdge)
		}
	} else if len(r.problem.Score.Rough) > 0 {
		s.JumpDistance, _ = r.judge.Scorer().NearestJump(t.X, 4*max(r.Margin, slices.Max(r.inner.Transcription().PointScales())), r.Seed)
	}
	searched := cmp.Or(r.plan.searched, r)
	p := searched.problem
	if r.judge.Record().Noisy || len(p.Score.Rough)+len(p.Modes) == 0 {
		return
	}
	r.measureLeeway(s, t)
	for _, v := range searched.judge.RunnersUp(searched.judge.Answer().X, cmp.Or(r.RunnersUp, defaultRunnersUp)) {
		next := RunnerUp{Mayer: r.written.Sign*v.Mayer + 0, Lagrange: r.written.Sign*v.Lagrange + 0}
		for i := range len(p.Samples) + len(p.Parameters) {
			if !p.Hidden(i) && (slices.Contains(p.Score.Rough, i) || p.PointVariable(i).Stepwise) {
				next.At = append(next.At, Value{p.PointName(i), p.Shown(i, v.X[i])})
			}
		}
		s.RunnersUp = append(s.RunnersUp, next)
	}
}

// measureLeeway says how near the parameters and the free ends are to a jump. A margin
// is in the units of the states, so it does not hold for them.
func (r *run) measureLeeway(s *Result, t *search.Trial) {
	p, scales := r.problem, r.inner.Transcription().PointScales()
	for _, i := range p.Score.Rough {
		if p.Shaky(i) || p.Hidden(i) || p.PointVariable(i).Stepwise {
			continue
		}
		leeway := r.judge.Scorer().Leeway(t.X, i, 4*scales[i])
		if !finite(leeway) {
			continue
		}
		if s.Leeway = append(s.Leeway, Value{p.PointName(i), leeway}); leeway < r.Margin {
			r.judge.Warn("the margin is for states alone, and %s is %.2g from a worse plateau; to allow for an error in it, move the edge in the formula", p.PointName(i), leeway)
		}
	}
}

// showPins lists the pins of the model, if it has any. Otherwise it lists the states that the search moved, and the fixed final ones.
func (r *run) showPins(s *Result, t *search.Trial) {
	p, sign, last := r.problem, r.written.Sign, len(r.path.Time)-1
	for _, row := range p.PinRows {
		if s.Feasible {
			s.Pins = append(s.Pins, Pin{Gradient: sign*t.PointGradient(row) + 0})
			continue
		}
		miss := []float64{0}
		p.Graph.Program(p.PointInputs(), []expr.ID{p.Point[row].Node}).Eval(miss, t.X)
		s.Pins = append(s.Pins, Pin{Miss: miss[0]})
	}
	if !s.Feasible || r.adopted || r.Method == method.Through || r.Method == method.Controls {
		return
	}
	var gradient []float64
	for _, i := range p.Score.Pinned {
		if gradient == nil {
			gradient = t.Gradient()
		}
		if i < len(p.Samples) && !p.Hidden(i) {
			time := r.path.When(r.plan.grid.Node(p.Samples[i].Time, p.End), 0)
			s.Pins = append(s.Pins, Pin{State: p.PointVariable(i).Name, Time: time, Value: p.Shown(i, t.X[i]), Gradient: sign*gradient[i] + 0})
		}
	}
	for i, v := range p.Written.States {
		if !math.IsNaN(v.Final) {
			s.Pins = append(s.Pins, Pin{State: v.Name, Time: r.path.When(last, 0), Value: v.Final, Gradient: sign*t.FinalGradient(i) + 0})
		}
	}
}

// explainMiss names the pin that is farthest out of reach.
func (r *run) explainMiss(s *Result, t *search.Trial) {
	p := r.problem
	if p.PinRows == nil || s.Status != status.Infeasible || t.Status != stage.Infeasible {
		return
	}
	scales, worst := t.Instance.Transcription().PointScales(), audit.Tolerance
	for i, row := range p.PinRows {
		if input, miss := p.PinInput(row), math.Abs(s.Pins[i].Miss); miss > worst*scales[input] {
			worst = miss / scales[input]
			s.Message = fmt.Sprintf("the pins are out of reach: the nearest trajectory found misses %s by %.3g", p.PointName(input), miss)
		}
	}
}
