package recursion

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/audit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/search"
)

// This file makes a trajectory of a plan, and has it audited.

// Answer is a trajectory with its audit. Its methods take nil for none.
type Answer struct {
	Path  *model.Trajectory
	Audit audit.Report
	// Hamiltonian has a value for each interval.
	Hamiltonian []float64
	Warnings    []string
	// Strays is set if the controls miss the score when the dynamics are followed more closely.
	Strays bool

	plan  *plan
	store *store
	// offTip is set if the best plan has counted on a plateau of no width.
	offTip bool
	// size is that of the terms of the cost that the unknowns can change, and allowed the gap of a proof.
	size, allowed float64
}

// Feasible reports whether the answer has passed its audit.
func (a *Answer) Feasible() bool { return a != nil && a.Audit.Passed() && finite(a.Cost()) }

// Cost is the audit's.
func (a *Answer) Cost() float64 { return a.Audit.Mayer + a.Audit.Lagrange }

// Size is that of the terms of the cost that the unknowns can change.
func (a *Answer) Size() float64 { return a.size }

// Leans reports whether the answer stands on an edge that an error may cross.
func (a *Answer) Leans() bool { return a.plan.leans }

// OffTip reports whether a better cost lies on a plateau of no width.
func (a *Answer) OffTip() bool { return a.offTip }

// Allows reports whether a gap is that of a proof.
func (a *Answer) Allows(gap float64) bool { return gap <= a.allowed+1e-13*math.Abs(a.Cost()) }

func (a *Answer) within(bound float64) bool { return a.Feasible() && a.Allows(a.Cost()-bound) }

func (a *Answer) near(bound, gap float64) bool {
	return a.Feasible() && a.Cost()-bound <= gap*max(1, math.Abs(a.Cost()))
}

// vouch returns a bound less what the distance from the edges may have cost, or -Inf if the answer refutes it.
func (a *Answer) vouch(bound float64) float64 {
	if bound > a.Cost()+a.allowed+1e-12*math.Abs(a.Cost()) {
		return math.Inf(-1)
	}
	return min(bound, a.Cost()) - a.allowed/100
}

// Model is the one that the answer was audited against.
func (a *Answer) Model() *model.Model { return a.store.written }

// judge audits the plans of a store.
type judge struct {
	*store
	auditor, closer *audit.Auditor
	// step computes the states after a stage, then their rates and the running cost in its middle.
	step   *expr.Program
	inputs []expr.ID
	// tips is set if continuous controls may aim at a plateau of no width.
	tips bool
}

func newJudge(s *store) *judge {
	f, g := s.frame, s.Graph
	j := &judge{store: s, auditor: audit.New(s.written, f.Scheme.Substeps, len(f.times)-1), tips: len(s.variables) > 1 && hasTips(s.written)}
	j.inputs = append(f.Inputs(), f.length, f.lastLength, f.middle, f.first)
	middle, roots := point{time: f.Time, states: model.Nodes(f.States)}, slices.Clone(f.ends)
	if !f.Scheme.Discrete {
		middle = point{time: f.middle}
		for i, x := range f.States {
			middle.states = append(middle.states, g.Scale(0.5, g.Add(x.Node, f.ends[i])))
		}
	}
	for _, running := range append(slices.Clone(f.Rates), f.Lagrange) {
		roots = append(roots, f.at(middle, running))
	}
	j.step = g.Program(j.inputs, roots)
	return j
}

// load writes the inputs of stage k.
func (j *judge) load(in []float64, tr *model.Trajectory, k int) {
	tr.Load(in, k, 0)
	i := len(in) - 5
	j.clock(k, func(node expr.ID, value float64) {
		if i++; node == j.Time {
			in[0], i = value, i-1
		} else {
			in[i] = value
		}
	})
}

func (j *judge) examine(p *plan) *Answer {
	a := &Answer{plan: p, store: j.store}
	j.trace(a)
	claim := audit.Claim{Cost: p.cost, Tolerance: p.noise + 1e-12*math.Abs(p.cost)}
	if j.bent {
		claim.Cost = math.NaN()
	}
	if j.check(a, claim); !a.Audit.Passed() && !p.lost && j.state >= 0 && finite(claim.Cost) {
		// A planned store is rounded to the size of the sweep, which is all that there is of one that stays at zero.
		if followed := j.simulated(a, claim); finite(followed.Audit.Forgiven) {
			a = followed
		}
	}
	if j.tips && !j.bent && finite(a.Audit.Forgiven) {
		j.leaveTips(a, claim)
	}
	return a
}

// simulated returns an answer with the store that its controls give.
func (j *judge) simulated(a *Answer, claim audit.Claim) *Answer {
	p := *a.plan
	p.values, p.lost = slices.Clone(p.values), true
	p.values[0] = slices.Clone(p.values[0])
	followed := &Answer{plan: &p, store: a.store}
	j.trace(followed)
	j.check(followed, claim)
	return followed
}

// check audits an answer, and measures it if it passes.
func (j *judge) check(a *Answer, claim audit.Claim) {
	claim.Stations, claim.Sharp = j.stations, len(j.variables) > 1
	a.Audit = *j.auditor.Check(a.Path, claim)
	a.Audit.Points, a.Audit.Sizes, a.Audit.Intervals = slices.Clone(a.Audit.Points), slices.Clone(a.Audit.Sizes), nil
	if a.Warnings = j.auditor.Extrapolations(); a.Feasible() {
		var least float64
		if a.size, least = j.measure(a); a.size > 1e-9*least {
			least = 0
		}
		a.allowed = search.Gap * max(a.size, least)
	}
}

// trace gives an answer its trajectory. The states other than the store follow from the controls.
func (j *judge) trace(a *Answer) {
	s, p, n := a.store, a.plan, len(j.times)-1
	tr := &model.Trajectory{Origin: j.Origin, Time: j.times, Parameters: s.parameters, Ends: []float64{j.written.Last().End}, Controls: make([][]float64, len(j.Controls))}
	for v, control := range s.controls[1:] {
		tr.Controls[control] = p.values[1+v]
	}
	for i, m := range s.machines {
		tr.Controls[m.control] = make([]float64, n)
		for k, option := range p.options[i] {
			tr.Controls[m.control][k] = m.Values[option]
		}
	}
	j.FillPrevious(tr)
	for i, x := range j.States {
		tr.States, tr.Costates = append(tr.States, make([]float64, n+1)), append(tr.Costates, make([]float64, n+1))
		if tr.States[i][0] = x.Initial; i == s.state {
			tr.States[i], tr.Costates[i] = p.values[0], p.slopes
		}
		copy(tr.Costates[i][1:], s.rates[i])
		copy(tr.Costates[i][:1], s.rates[i])
	}
	slack := make([]float64, len(j.inputs))
	for v, values := range p.values {
		if i := slices.Index(j.inputs, s.variables[v].Node); i >= 0 {
			slack[i] = audit.Rounding * kernel.MaxAbs(values)
		}
	}
	a.Path, a.Hamiltonian = tr, make([]float64, n)
	rough := len(j.Choices(j.Rates...)) > 0
	for k := range n {
		if j.load(j.step.In(), tr, k); rough {
			j.step.RunNear(slack)
		} else {
			j.step.Run()
		}
		a.Hamiltonian[k] = j.step.Out(2 * len(j.States))
		for i, x := range tr.States {
			if i != s.state || p.lost {
				x[k+1] = j.step.Out(i)
			}
			a.Hamiltonian[k] += tr.Costates[i][k+1] * j.step.Out(len(j.States)+i)
		}
	}
}

// replay follows the controls by far shorter steps. If they then miss their score, it returns the share of
// their sizes by which the states may be off.
func (j *judge) replay(a *Answer) (doubt float64) {
	const shorter = 8
	m := j.written
	if m.Scheme.Discrete || len(m.Graph.Rough(m.PointInputs(), m.Points()...)) == 0 || a.Audit.Drift.Share < 1e-14 {
		return 0
	} else if j.closer == nil {
		j.closer = audit.New(m, shorter*m.Scheme.Substeps, len(j.times)-1)
	}
	followed := a.Path.Clone()
	j.closer.Follow(followed)
	points := j.closer.Check(followed, audit.Claim{Stations: j.stations, Cost: math.NaN()}).Points
	if a.Strays = j.jumpsUp(a, points); !a.Strays {
		return 0
	}
	for i, x := range followed.States {
		for k := range x {
			if off := math.Abs(x[k]-a.Path.States[i][k]) / a.Audit.Sizes[i]; off > doubt {
				doubt = off
			}
		}
	}
	return min(3*max(doubt, a.Audit.Drift.Share), 1)
}

// Idle returns the answer whose controls all stay as they are, for want of any other.
func (p *Problem) Idle() *Answer { return newJudge(p.leading).idle() }

func (j *judge) idle() *Answer {
	s, n := j.store, j.intervals()
	idle := &plan{cost: math.NaN(), slopes: make([]float64, n+1), lost: true}
	for i, v := range s.variables {
		value := min(max(0, v.Lo), v.Hi)
		if i == 0 {
			value = min(max(0, s.bounds.Lo), s.bounds.Hi)
		}
		idle.values = append(idle.values, slices.Repeat([]float64{value}, n+1-min(i, 1)))
	}
	if finite(s.initial) {
		idle.values[0][0] = s.initial
	}
	for _, m := range s.machines {
		idle.options = append(idle.options, slices.Repeat([]int{slices.Index(m.Values, m.Earlier())}, n))
	}
	return j.examine(idle)
}

// Adopt returns a guess as an answer, or nil unless it is on the grid. One that lacks states is simulated.
func (p *Problem) Adopt(guess *model.Trajectory) *Answer {
	s, err := p.under(guess.Parameters)
	if err != nil {
		return nil
	}
	j := newJudge(s)
	given, simulated := guess.WithStates(s.written)
	a := &Answer{Path: j.idle().Path.Adopting(given, s.written), plan: &plan{}, store: s}
	if a.Path == nil {
		return nil
	} else if simulated {
		j.auditor.Follow(a.Path)
	}
	j.check(a, audit.Claim{Cost: math.NaN()})
	return a
}
