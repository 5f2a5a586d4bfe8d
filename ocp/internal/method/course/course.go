// Package course solves a problem whose targets may be passed at any time, or whose path must find its way round obstacles.
//
// Its hard choices are few: which targets to pass, in which order, and on which side to pass each obstacle. A branch and
// bound makes them one at a time, and leaves out what it has not chosen yet. Each node is an ordinary model whose horizon
// is cut into legs. A leg ends where the path passes a target, rounds a corner or crosses into a zone, and a straight line
// keeps it off each convex piece of an obstacle.
package course

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Problem is a model taken apart for the search.
type Problem struct {
	// Written is the model that an answer is audited against.
	Written *model.Model
	// base is that model without the constraints of its regions, and with a parameter for the time of each passing.
	base *model.Model
	// box encloses the point inputs of base.
	box      []interval.Interval
	passings []passing
	regions  []region
	// foreign lists the path constraints that have no regions.
	foreign []int
	// named holds the fixed times at which the score reads the states, if they are few. A passing lies before or after each.
	named []float64
	// counts holds the intervals of each phase. [Problem.Check] finds them.
	counts []int
	// onGrid is set if an answer must keep the nodes of the model.
	onGrid bool
}

// fewIntervals is the number up to which a search over the choices of each interval does better with what counts only on the nodes.
const fewIntervals = 30

// Accept takes a prepared model apart. It returns nil unless that is a course.
func Accept(written *model.Model) *Problem {
	if len(written.Readings)+len(written.Path) == 0 && len(written.States) < 2 || written.PinTexts != nil || written.Calling != nil || written.Watched != nil {
		return nil
	}
	p := &Problem{Written: written, base: written, onGrid: written.KeepsGrid()}
	needed := slices.ContainsFunc(written.Readings, func(r model.Reading) bool { return written.Chosen(r.From, r.To) || r.Between }) ||
		slices.ContainsFunc(written.Path, func(row model.Constraint) bool { return row.Solid })
	fine := needed || written.Intervals == 0 || written.Intervals > fewIntervals
	p.findRegions(fine, needed)
	p.findPassings(fine)
	if p.passings == nil && p.regions == nil {
		return nil
	}
	p.onGrid = p.onGrid || !needed && p.passings != nil && !p.hasZones()
	p.findNamedTimes()
	p.classify()
	return p
}

// edit readies the base to be changed. Most models are no course, and never pay for that.
func (p *Problem) edit() *model.Model {
	if p.base == p.Written {
		p.base = p.Written.Clone()
	}
	return p.base
}

// Smooth reports whether the only choices are the sides of discs, so that a usual solve can take the model as it stands.
func (p *Problem) Smooth() bool {
	return p.passings == nil && !slices.ContainsFunc(p.regions, func(r region) bool { return r.rim == expr.Zero || r.zone != expr.Zero })
}

func (p *Problem) hasZones() bool {
	return slices.ContainsFunc(p.regions, func(r region) bool { return r.zone != expr.Zero })
}

// Touches reports whether a trajectory comes near the rim of a disc.
func (p *Problem) Touches(tr *model.Trajectory) bool {
	const near = 1.01
	for k := range tr.Time {
		if slices.ContainsFunc(p.regions, func(r region) bool { return r.ellipse.Reach(r.at(tr, k)) < near }) {
			return true
		}
	}
	return false
}

func (p *Problem) findNamedTimes() {
	const most = 12
	m := p.base
	latest := m.Ranges()[len(m.Phases)-1].Hi
	for _, r := range m.Readings {
		when, _, err := m.Times(r)
		isEnd := slices.ContainsFunc(m.Phases, func(ph model.Phase) bool { return !ph.Free && ph.End == when.Fixed })
		if err == nil && r.Kind == model.At && when.Multiples == nil && !isEnd && when.Fixed > m.Start && when.Fixed < latest {
			p.named = append(p.named, when.Fixed)
		}
	}
	slices.Sort(p.named)
	if p.named = slices.Compact(p.named); len(p.named) > most || len(m.Phases) > 1 && m.FreeEnds() != nil { // which phase holds one is then open
		p.named = nil
	}
}

var inf = math.Inf(1)

func finite(x float64) bool { return x-x == 0 }
