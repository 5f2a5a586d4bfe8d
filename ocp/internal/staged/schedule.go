package staged

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Schedule holds the place of each choice's value on each interval, and the parameters.
type Schedule struct {
	Places     [][]int
	Parameters []float64

	// times holds the nodes of a schedule that is to go on another grid. Its changes at the times in moving may leave them, and those in staying may not.
	times, moving, staying []float64
}

// Weights returns what weight i of the choice of some number is on each interval.
func (s *Schedule) Weights(number int, ch *Choice, i int) []float64 {
	weights := make([]float64, len(s.Places[number]))
	for k, place := range s.Places[number] {
		weights[k] = ch.Weight(i, place)
	}
	return weights
}

// on returns the schedule on another grid, which has a node at each change.
func (s *Schedule) on(grid timeline.Grid) *Schedule {
	moved := &Schedule{Parameters: s.Parameters}
	for _, places := range s.Places {
		own := make([]int, grid.Intervals())
		for k := range own {
			if j, _ := slices.BinarySearch(s.times, (grid[k].Fixed+grid[k+1].Fixed)/2); grid.IsGate(k) {
				own[k] = own[k-1]
			} else {
				own[k] = places[min(max(j, 1), len(places))-1]
			}
		}
		moved.Places = append(moved.Places, own)
	}
	return moved
}

// addShares adds to each of some sums a factor times how much of that value a trajectory mixes on interval k.
func (ch *Choice) addShares(sums []float64, factor float64, tr *shooting.Trajectory, k int) {
	sums[0] += factor
	for i, c := range ch.Weights {
		sums[i+1], sums[0] = sums[i+1]+factor*tr.Controls[c][k], sums[0]-factor*tr.Controls[c][k]
	}
}

// Round makes each choice on each interval. With sumUp it takes the value that is most
// behind its share so far (Sager's sum-up rounding), once the dwell allows a change or the longest stay demands one.
func (p *Program) Round(tr *shooting.Trajectory, sumUp bool) *Schedule {
	if p.Options.Schedule != nil {
		return p.Options.Schedule.on(p.grid)
	}
	s := &Schedule{Parameters: tr.Parameters}
	for _, ch := range p.Choices {
		if ch.Stepped {
			s.Places = append(s.Places, p.roundSteps(ch, tr, sumUp))
			continue
		}
		places, behind, place, stay := make([]int, len(tr.Time)-1), make([]float64, len(ch.Values)), ch.Before, ch.First
		for k := range places {
			if places[k] = place; p.grid.IsGate(k) {
				continue
			}
			length := tr.Time[k+1] - tr.Time[k]
			if !sumUp {
				clear(behind)
				length = 1
			}
			for other := 0; other < len(behind) && (ch.forced != nil || ch.allowed != nil); other++ {
				if !p.Allows(ch, other, k) {
					behind[other] = -length
				}
			}
			ch.addShares(behind, length, tr, k)
			next, overdue := floats.MaxIdx(behind), sumUp && tr.Time[k+1] > stay.Due
			if overdue {
				next = p.relief(ch, behind, place, k)
			}
			if ch.forced != nil && ch.forced[k] >= 0 {
				next = ch.forced[k]
			}
			if next != place && (tr.Time[k] >= stay.Free || overdue || !sumUp || !p.Allows(ch, place, k)) {
				place, stay = next, p.Stay(ch, next, k)
			}
			places[k], behind[place] = place, behind[place]-length
		}
		s.Places = append(s.Places, places)
	}
	return s
}

// relief is the place of the value that is most behind, among those to which a choice may go from a place on interval k. Without one, it stays.
func (p *Program) relief(ch *Choice, behind []float64, place, k int) int {
	best := place
	for other := range behind {
		if other != place && p.Allows(ch, other, k) && (best == place || behind[other] > behind[best]) {
			best = other
		}
	}
	return best
}

// roundSteps rounds the one weight of a choice that is stepped. With sumUp it goes up or down as makes up for the rounding so far.
func (p *Program) roundSteps(ch *Choice, tr *shooting.Trajectory, sumUp bool) []int {
	places, place, behind := make([]int, len(tr.Time)-1), ch.Before, 0.0
	for k := range places {
		w, length := tr.Controls[ch.Weights[0]][k], tr.Time[k+1]-tr.Time[k]
		switch {
		case p.grid.IsGate(k) || !finite(w):
		case ch.forced != nil && ch.forced[k] >= 0:
			place = ch.forced[k]
		case sumUp && length > 0:
			place = int(min(max(math.Round(w+behind/length), math.Floor(w)), math.Ceil(w)))
			behind += length * (w - float64(place))
		default:
			place = int(math.Round(w))
		}
		places[k] = min(max(place, 0), len(ch.Values)-1)
	}
	return places
}

// Observe gives each jump and each kink in a schedule the values that it really has on a trajectory, under the choices before it.
func (p *Program) Observe(tr *shooting.Trajectory, s *Schedule) *Schedule {
	tr = tr.Clone()
	for number, ch := range p.Choices {
		if ch.Control < 0 {
			program := p.Graph.Program(p.Inputs(), []expr.ID{ch.level})
			for k := range s.Places[number] {
				tr.Load(program.In(), k)
				for i := 0; i < len(tr.States) && ch.departs; i++ { // a little on, it has left an edge that it starts on
					program.In()[1+i] += (tr.States[i][k+1] - tr.States[i][k]) / 100
				}
				for i := 0; i < len(tr.States) && ch.Inexact && k == len(tr.Time)-2; i++ { // no later node could take a crossing within the last interval
					program.In()[1+i] = tr.States[i][k+1]
				}
				program.In()[0] += p.Moment()
				if program.Run(); finite(program.Out(0)) && p.Allows(ch, model.Nearest(ch.Values, program.Out(0)), k) {
					s.Places[number][k] = model.Nearest(ch.Values, program.Out(0))
				}
			}
		}
		for i, c := range ch.Weights {
			tr.Controls[c] = s.Weights(number, ch, i)
		}
		if p.Written.ReadsPrevious() { // the next jump may read the lags of this choice
			p.Complete(tr)
		}
	}
	return s
}

// Following returns a trajectory with the choices of a schedule.
func (p *Program) Following(relaxed *shooting.Trajectory, s *Schedule) *shooting.Trajectory {
	tr := relaxed.Clone()
	for number, ch := range p.Choices {
		for i, c := range ch.Weights {
			tr.Controls[c] = s.Weights(number, ch, i)
		}
	}
	for i, q := range p.Written.Parameters {
		if q.Values != nil {
			tr.Parameters[i] = q.Values[model.Nearest(q.Values, tr.Parameters[i])]
		}
	}
	if p.Complete != nil {
		p.Complete(tr)
	}
	return tr
}

// Loosened returns the options under which the changes of a schedule leave the grid: each ends a leg whose length is free.
// Those of the jumps along the path may move, and those of the controls if asked. The trajectory has the schedule.
func (p *Program) Loosened(s *Schedule, tr *model.Trajectory, controls bool) Options {
	placed := &Schedule{Places: s.Places, Parameters: s.Parameters, times: tr.Time, moving: []float64{}}
	for number, ch := range p.Choices {
		for k, places := 1, s.Places[number]; k < len(places); k++ {
			switch {
			case places[k] == places[k-1]:
			case ch.Inexact || ch.Control >= 0 && controls && ch.dwell == nil:
				placed.moving = append(placed.moving, tr.Time[k])
			default:
				placed.staying = append(placed.staying, tr.Time[k])
			}
		}
	}
	return Options{Searched: true, Crossing: p.Options.Crossing, Ends: tr.Ends, Schedule: placed}
}

// Overdetermined reports whether there are more equations than continuous unknowns, so that a schedule on the grid meets them only by design or luck.
func (p *Program) Overdetermined() bool {
	m := p.Written
	if len(p.Modes) == 0 || p.Choices == nil || slices.ContainsFunc(m.Controls, func(u model.Control) bool { return u.Values == nil && u.Lower < u.Upper }) {
		return false
	}
	spare := len(m.Parameters)
	for i, ph := range m.Phases {
		if ph.Free && (i == len(m.Phases)-1 || !m.Phases[i+1].Continues) { // the end of a leg is held by what it passes
			spare++
		}
	}
	for _, x := range m.States {
		if math.IsNaN(x.Initial) {
			spare++
		}
		if finite(x.Final) {
			spare--
		}
	}
	for _, row := range slices.Concat(m.Point, m.Integral) {
		if row.Lower == row.Upper && !slices.ContainsFunc(m.Readings, func(r model.Reading) bool { return r.Kind > model.Peak && m.Graph.Depends([]expr.ID{r.Node}, row.Node) }) {
			spare--
		}
	}
	return spare < 0
}

// Continuous reports whether the model has an unknown that is.
func (p *Program) Continuous() bool {
	m := p.Written
	return m.FreeEnds() != nil || slices.ContainsFunc(m.States, func(x model.Variable) bool { return math.IsNaN(x.Initial) }) ||
		slices.ContainsFunc(m.OwnControls(), func(u model.Control) bool { return u.Values == nil }) ||
		slices.ContainsFunc(m.Parameters, func(q model.Parameter) bool { return q.Values == nil && q.Lower < q.Upper })
}

// EndOf is the nominal time at which the interval of a slot ends. That of a parameter is the whole horizon.
func (p *Program) EndOf(slot shooting.Slot) float64 {
	if slot.Variable < len(p.States)+len(p.Parameters) {
		return p.End
	}
	return p.grid[slot.Stage+1].At(p.End)
}
