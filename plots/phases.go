package plots

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp"
)

// instant is the share of the horizon below which a phase or an interval takes no time.
// A solver leaves about that much of a phase that it has no use for.
const instant = 1e-7

// phase is a stretch of a solution.
type phase struct {
	name string
	span
}

// loadPhases comes after the variables, whose bounds and controls it completes.
func (r *result) loadPhases(p ocp.Problem, s *ocp.Solution) error {
	if len(p.Phases) > 0 && len(p.Phases) != len(s.Phases) {
		return fmt.Errorf("plots: the solution has %d phases, but the problem has %d", len(s.Phases), len(p.Phases))
	}
	before := r.time.extent.lo
	for i, ph := range s.Phases {
		if len(p.Phases) > 0 && p.Phases[i].Name != ph.Name {
			return fmt.Errorf("plots: phase %d is %q in the solution, but %q in the problem", i+1, ph.Name, p.Phases[i].Name)
		}
		if !(before <= ph.End && r.time.extent.padded(1e-9).holds(ph.End)) {
			return fmt.Errorf("plots: phases must end in order and within the horizon, but %q ends at %g", ph.Name, ph.End)
		}
		r.phases, before = append(r.phases, phase{ph.Name, span{before, ph.End}}), ph.End
	}
	if len(r.phases) == 0 {
		return nil
	} else if r.takesTime(span{before, r.time.extent.hi}) {
		return fmt.Errorf("plots: the last phase ends at %g, but the solution at %g", before, r.time.extent.hi)
	}
	for i := range r.states {
		r.states[i].boundBy(p.Phases, func(ph ocp.Phase) (lo, hi *float64) {
			if j := slices.IndexFunc(ph.States, func(x ocp.PhaseState) bool { return x.Name == r.states[i].name }); j >= 0 {
				x := ph.States[j]
				return openIfSized(x.Min, x.MinFormula, -1), openIfSized(x.Max, x.MaxFormula, 1)
			}
			return nil, nil
		})
	}
	for i := range r.controls {
		r.controls[i].boundBy(p.Phases, func(ph ocp.Phase) (lo, hi *float64) {
			if j := slices.IndexFunc(ph.Controls, func(u ocp.Control) bool { return u.Name == r.controls[i].name }); j >= 0 {
				u := ph.Controls[j]
				return openIfSized(u.Min, u.MinFormula, -1), openIfSized(u.Max, u.MaxFormula, 1)
			}
			return nil, nil
		})
		r.dropIdleValues(&r.controls[i])
	}
	return nil
}

// openIfSized returns a bound of a phase. One that is a formula is not drawn, and nor is the number that it replaces.
func openIfSized(number *float64, formula string, side int) *float64 {
	if formula != "" {
		return new(math.Inf(side))
	}
	return number
}

// boundBy gives a variable the bounds of each phase. Its own become the widest of them.
func (v *variable) boundBy(phases []ocp.Phase, own func(ocp.Phase) (lo, hi *float64)) {
	for _, ph := range phases {
		lo, hi := own(ph)
		v.phaseBounds = append(v.phaseBounds, boundsOf(cmp.Or(lo, &v.bounds.lo), cmp.Or(hi, &v.bounds.hi)))
	}
	for i, b := range v.phaseBounds {
		if i == 0 {
			v.bounds = b
		}
		v.bounds = span{min(v.bounds.lo, b.lo), max(v.bounds.hi, b.hi)}
	}
}

func (r *result) takesTime(s span) bool { return s.width() > instant*r.time.extent.width() }

// dropIdleValues replaces the values of a control that act for no time by a neighbour.
// They are arbitrary, and would be drawn as spikes.
func (r *result) dropIdleValues(u *variable) {
	grid, values := r.time.values, slices.Clone(u.values)
	acts := func(k int) bool {
		from := k
		if len(values) == len(grid) {
			from = max(0, k-1)
		}
		return r.takesTime(span{grid[from], grid[min(k+1, len(grid)-1)]})
	}
	last := 0
	for last < len(values)-1 && !acts(last) {
		last++
	}
	for k := range values {
		if acts(k) {
			last = k
		}
		values[k] = values[last]
	}
	u.values, u.extent = values, spanOf(values...)
}

// phaseAt is the place of the phase that holds a time. An end belongs to the next.
func (r *result) phaseAt(t float64) int {
	i, _ := slices.BinarySearchFunc(r.phases[:max(0, len(r.phases)-1)], t, func(ph phase, t float64) int { return cmp.Or(cmp.Compare(ph.hi, t), -1) })
	return i
}

// timeAt is the time of a node. That of one before a reset lies just inside its phase.
func (r *result) timeAt(node int) float64 {
	grid := r.time.values
	if len(r.phases) > 0 && node+1 < len(grid) && grid[node] == grid[node+1] {
		return math.Nextafter(grid[node], math.Inf(-1))
	}
	return grid[node]
}

// settled returns a problem with the same score and constraints, whose phases end when those
// of the solution do. Its formulas read real times, and no variable that the solution lacks.
// It has no dynamics, and its phases replace only definitions.
func (r *result) settled(p ocp.Problem) ocp.Problem {
	if len(p.Phases) == 0 {
		return p
	}
	q := r.unphased(p)
	q.Mayer, q.Path = p.Mayer, p.Path
	if q.Mayer.Times = r.realTimes(p, p.Mayer.Times); len(q.Mayer.Times) < len(p.Mayer.Times) {
		q.Mayer = ocp.Mayer{}
	}
	for i, ph := range r.phases {
		if r.takesTime(ph.span) {
			q.Phases = append(q.Phases, ocp.Phase{Name: ph.name, End: &ph.hi, Definitions: p.Phases[i].Definitions})
		} else {
			q.Constants = append(q.Constants, ocp.Value{Name: ph.name, Value: ph.hi})
		}
	}
	q.Phases[len(q.Phases)-1].End = nil
	return q
}

// during returns a problem without phases that has the definitions, the running cost and
// the own path constraints of one phase.
func (r *result) during(p ocp.Problem, i int) ocp.Problem {
	q, own := r.unphased(p), p.Phases[i]
	for _, ph := range r.phases {
		q.Constants = append(q.Constants, ocp.Value{Name: ph.name, Value: ph.hi})
	}
	q.Definitions, q.Path = slices.Clone(p.Definitions), own.Path
	for _, d := range own.Definitions {
		if j := slices.IndexFunc(q.Definitions, func(usual ocp.Definition) bool { return usual.Name == d.Name }); j >= 0 {
			q.Definitions[j] = d
		}
	}
	if q.Lagrange, q.LagrangeFormula = own.Lagrange, own.LagrangeFormula; own.Lagrange == nil && own.LagrangeFormula == "" {
		q.Lagrange, q.LagrangeFormula = p.Lagrange, p.LagrangeFormula
	}
	return q
}

// unphased keeps the names that formulas read, other than those of phases, on the horizon of the solution.
func (r *result) unphased(p ocp.Problem) ocp.Problem {
	q := ocp.Problem{
		Start: r.time.extent.lo, End: r.time.extent.hi, Maximize: p.Maximize,
		Constants: slices.Clone(p.Constants), Parameters: slices.Clone(p.Parameters), Lists: p.Lists, Data: p.Data, Definitions: p.Definitions,
	}
	for _, x := range r.states {
		q.States = append(q.States, ocp.State{Name: x.name, Rate: "0", Min: &x.bounds.lo, Max: &x.bounds.hi})
	}
	for _, u := range r.controls {
		q.Controls = append(q.Controls, ocp.Control{Name: u.name, Min: &u.bounds.lo, Max: &u.bounds.hi})
	}
	if p.FreeEnd != nil { // Go code finds a free final time after the parameters
		q.Parameters = append(q.Parameters, ocp.Parameter{Name: "_final_time_"})
	}
	return q
}

// realTimes moves the times of a Mayer cost in Go code, each of which keeps its share of its
// phase. It returns nil if that share is unknown, because an end has no guess.
func (r *result) realTimes(p ocp.Problem, guessed []float64) (times []float64) {
	for _, t := range guessed {
		nominal := span{p.Start, p.Start}
		for i, ph := range p.Phases {
			last := i == len(p.Phases)-1
			if ph.End == nil && !last && t < p.End {
				return nil
			}
			if nominal = (span{nominal.hi, *cmp.Or(ph.End, &p.End)}); last || t <= nominal.hi && t < p.End {
				moved := r.phases[i].hi
				if t < nominal.hi {
					moved = r.phases[i].at((t - nominal.lo) / nominal.width())
				}
				times = append(times, moved)
				break
			}
		}
	}
	return times
}

// inPhase ends the name of a path constraint of a phase.
func inPhase(ph ocp.Phase) string { return " in " + ph.Name }

// ownPaths returns the path constraints of the phases. Each has no value outside its phase.
func (r *result) ownPaths(p ocp.Problem) (all []ocp.Constraint) {
	for i, ph := range p.Phases {
		if len(ph.Path) == 0 || !r.takesTime(r.phases[i].span) {
			continue
		}
		funcs, _ := relaxed(r.during(p, i)).PathFuncs() // a fault only loses the decoration
		for _, k := range funcs {
			value := k.Func
			k.Name += inPhase(ph)
			k.Func = func(t float64, x, u []float64) float64 {
				if r.phaseAt(t) != i {
					return math.NaN()
				}
				return value(t, x, u)
			}
			all = append(all, k)
		}
	}
	return all
}

// runningCosts returns the Lagrange cost of each phase, or of a problem without any.
// It is nil if there is none at all, or one that cannot be turned into Go code.
func (r *result) runningCosts(p ocp.Problem) (costs []runningCost) {
	if len(p.Phases) == 0 {
		if cost := runningCostOf(p); cost != nil {
			return slices.Repeat([]runningCost{cost}, max(1, len(r.phases)))
		}
		return nil
	}
	some := false
	for i := range p.Phases {
		q, cost := r.during(p, i), runningCost(func(float64, []float64, []float64) float64 { return 0 })
		if q.Lagrange != nil || q.LagrangeFormula != "" {
			if some, cost = true, runningCostOf(q); cost == nil {
				return nil
			}
		}
		costs = append(costs, cost)
	}
	if !some {
		return nil
	}
	return costs
}
