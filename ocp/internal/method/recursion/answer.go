package recursion

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/method/answer"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file makes a trajectory of a plan, and has it audited.

// planned is an answer with the plan that it has come from. The zero value is none.
type planned struct {
	*answer.Answer
	plan  *plan
	judge *judge
}

// judge audits the plans of a store.
type judge struct {
	*answer.Judge
	tracer
	// tips is set if continuous controls may aim at a plateau of no width.
	tips bool
}

func newJudge(s *store) *judge {
	return &judge{answer.NewJudge(s.Frame), newTracer(s), len(s.variables) > 1 && hasTips(s.Written)}
}

func (j *judge) examine(p *plan) planned {
	claim := audit.Claim{Cost: p.cost, Tolerance: p.noise + 1e-12*math.Abs(p.cost)}
	if j.bent {
		claim.Cost = math.NaN()
	}
	a := j.Examine(j.trace(p), claim)
	if !a.Audit.Passed() && !p.lost && j.state >= 0 && finite(claim.Cost) {
		// A planned store is rounded to the size of the sweep, which is all that there is of one that stays at zero.
		if followed := j.simulated(p, claim); finite(followed.Audit.Forgiven) {
			a = followed
		}
	}
	if j.tips && !j.bent && finite(a.Audit.Forgiven) {
		a = j.leaveTips(a, claim)
	}
	a.Leans = p.leans
	return planned{a, p, j}
}

// simulated returns an answer with the store that the controls of a plan give.
func (j *judge) simulated(p *plan, claim audit.Claim) *answer.Answer {
	followed := *p
	followed.values, followed.lost = slices.Clone(p.values), true
	followed.values[0] = slices.Clone(p.values[0])
	return j.Examine(j.trace(&followed), claim)
}

// tracer makes trajectories of the plans of a store.
type tracer struct {
	*store
	// step computes the states after a stage.
	step *expr.Program
}

func newTracer(s *store) tracer { return tracer{s, s.Graph.Program(s.StageInputs(), s.After)} }

// trace has the states other than the store follow from the controls.
func (t tracer) trace(p *plan) *model.Trajectory {
	tr := t.Blank()
	tr.Parameters = t.parameters
	for v, control := range t.controls[1:] {
		tr.Controls[control] = p.values[1+v]
	}
	for i, m := range t.machines {
		for k, option := range p.options[i] {
			tr.Controls[m.control][k] = m.Values[option]
		}
	}
	t.FillPrevious(tr)
	for i, x := range t.States {
		if tr.States[i][0] = x.Initial; i == t.state {
			tr.States[i], tr.Costates[i] = p.values[0], p.slopes
		}
		copy(tr.Costates[i][1:], t.rates[i])
		copy(tr.Costates[i][:1], t.rates[i])
	}
	inputs := t.StageInputs()
	slack := make([]float64, len(inputs))
	for v, values := range p.values {
		if i := slices.Index(inputs, t.variables[v].Node); i >= 0 {
			slack[i] = audit.Rounding * kernel.MaxAbs(values)
		}
	}
	rough, settled := len(t.Choices(t.Rates...)) > 0, len(t.States) == 0 || len(t.States) == 1 && t.state == 0 && !p.lost
	for k := 0; k < t.Stages() && !settled; k++ {
		if t.Load(t.step.In(), tr, k); rough {
			t.step.RunNear(slack)
		} else {
			t.step.Run()
		}
		for i, x := range tr.States {
			if i != t.state || p.lost {
				x[k+1] = t.step.Out(i)
			}
		}
	}
	return tr
}

// Idle returns the answer whose controls all stay as they are, for want of any other.
func (p *Problem) Idle() *answer.Answer { return answer.NewJudge(p.leading.Frame).Idle() }

// Adopt returns a guess as an answer, or nil unless it is on the grid.
func (p *Problem) Adopt(guess *model.Trajectory) *answer.Answer {
	s, err := p.under(guess.Parameters)
	if err != nil {
		return nil
	}
	return answer.NewJudge(s.Frame).Adopt(guess)
}
