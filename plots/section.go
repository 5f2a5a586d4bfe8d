package plots

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

// timeIndex stands for time where the index of a state is expected.
const timeIndex = -1

// section is the Mayer cost as a function of two states at one of its times,
// with all else held at the solution.
type section struct {
	*result
	// k is the index of the Mayer time.
	k int
	// across and up are the states on the two axes.
	across, up int
	// held is the argument of the Mayer cost at the solution.
	held [][]float64
}

func (r *result) variable(index int) variable {
	if index == timeIndex {
		return r.time
	}
	return r.states[index]
}

func (r *result) newSection(k int) *section {
	s := &section{result: r, k: k}
	for _, t := range r.mayer.Times {
		var x []float64
		for _, state := range r.states {
			x = append(x, r.at(state, t))
		}
		s.held = append(s.held, append(x, r.constants...))
	}
	// A Go function reads all states unless it says otherwise, so ask it.
	reads := r.reads(k)
	if len(reads) > 2 {
		effect := make([]float64, len(r.states))
		for _, i := range reads {
			effect[i] = s.effectOf(i)
		}
		slices.SortStableFunc(reads, func(i, j int) int { return cmp.Compare(effect[j], effect[i]) })
	}
	s.across, s.up = r.pair(reads)
	return s
}

// pair chooses two axes: the wanted states, then those read at any time, then
// those of the zones, or of the first path constraint that reads several, then those that move.
func (r *result) pair(wanted []int) (across, up int) {
	if len(r.states) == 1 {
		return timeIndex, 0
	}
	for k := range r.mayer.Times {
		wanted = append(wanted, r.reads(k)...)
	}
	wanted = append(wanted, r.zoneStates()...)
	if i := slices.IndexFunc(r.constraints, func(c *constraint) bool { return len(c.states) > 1 }); i >= 0 {
		wanted = append(wanted, r.constraints[i].states...)
	}
	for i, x := range r.states {
		if x.extent.width() > 0 {
			wanted = append(wanted, i)
		}
	}
	wanted = append(wanted, 0, 1)
	first := wanted[0]
	second := wanted[slices.IndexFunc(wanted, func(i int) bool { return i != first })]
	return min(first, second), max(first, second)
}

// effectOf returns how much the cost changes as one state sweeps its range.
func (s *section) effectOf(state int) float64 {
	const steps = 64
	x := s.states[state]
	sweep := x.planeView().padded(0.25)
	defer s.restore(state, s.held[s.k][state])
	costs := make([]float64, steps+1)
	for i := range costs {
		s.held[s.k][state] = x.bounds.clamp(sweep.at(float64(i) / steps))
		costs[i] = s.evaluate()
	}
	return max(0, spanOf(costs...).width())
}

func (s *section) restore(state int, value float64) { s.held[s.k][state] = value }

// cost returns the cost at a point of the plane, moved inside the bounds: the
// user's function need not be defined beyond them.
func (s *section) cost(x, y float64) float64 {
	if s.across != timeIndex {
		s.held[s.k][s.across] = s.states[s.across].bounds.clamp(x)
	}
	s.held[s.k][s.up] = s.states[s.up].bounds.clamp(y)
	return s.evaluate()
}

// evaluate counts a panic as no value, since the picture asks for the cost
// at places where the solver never went.
func (s *section) evaluate() (cost float64) {
	defer func() {
		if recover() != nil {
			cost = math.NaN()
		}
	}()
	return s.mayer.Cost(s.held)
}

// view returns the spans of the axes: the path, some room around its scored
// point, and the best plateau if that is near.
func (s *section) view() (x, y span) {
	const room = 0.15
	across, up := s.variable(s.across), s.variable(s.up)
	scored := r2.Vec{X: s.at(across, s.mayer.Times[s.k]), Y: s.at(up, s.mayer.Times[s.k])}
	x, y = across.planeView(), up.planeView()
	bestX, bestY := s.bestPlateau(x.padded(0.6).within(across.bounds), y.padded(0.6).within(up.bounds))
	widen := func(view span, v variable, at float64, best span) span {
		for _, wanted := range []float64{at - room*view.width(), at + room*view.width(), best.lo, best.hi} {
			if drawable(wanted) {
				view = view.with(v.bounds.clamp(wanted))
			}
		}
		return view
	}
	if s.across != timeIndex {
		x = widen(x, across, scored.X, bestX)
	}
	return x, widen(y, up, scored.Y, bestY)
}

// bestPlateau returns the extent of the best value in a box. An end is infinite
// if the plateau goes on beyond the box.
func (s *section) bestPlateau(x, y span) (bestX, bestY span) {
	const steps = 48
	if s.mayer.Smooth || x.empty() || y.empty() {
		return everything(), everything()
	}
	best, columns, rows := math.Inf(1), spanOf(), spanOf()
	for i := range steps + 1 {
		for j := range steps + 1 {
			u, v := float64(i)/steps, float64(j)/steps
			cost := s.cost(x.at(u), y.at(v))
			if s.maximize {
				cost = -cost
			}
			if cost < best {
				best, columns, rows = cost, spanOf(), spanOf()
			}
			if cost == best {
				columns, rows = columns.with(u), rows.with(v)
			}
		}
	}
	ends := func(box, shares span) span {
		found := everything()
		// A sliver at the rim is only the next of endless steps.
		if inner := (span{0.1, 0.9}); !shares.within(inner).empty() {
			if shares.lo > 0 {
				found.lo = box.at(shares.lo - 1.0/steps)
			}
			if shares.hi < 1 {
				found.hi = box.at(shares.hi + 1.0/steps)
			}
		}
		return found
	}
	return ends(x, columns), ends(y, rows)
}
