package ensemble

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file takes more than their outcomes off a few runs.

// visit flies the blocks of some draws one after the other, or the nominal path if those are nil. It flies the first even if the context has ended.
func (g *Grid) visit(ctx context.Context, plan Plan, draws *Draws, spread *Spread, see func(w *worker, f *flight, b *block)) {
	f, w := g.newFlight(plan, draws, spread, false), g.workers[0]
	for i := 0; i == 0 || draws != nil && i*lanes < draws.Runs && ctx.Err() == nil; i++ {
		w.own.begin(f, i)
		w.fly(f, &w.own)
		see(w, f, &w.own)
	}
}

// Inputs returns, for each of the model's point inputs and then for each uncertain constant, its value in each run.
func (g *Grid) Inputs(ctx context.Context, plan Plan, draws *Draws, spread *Spread) [][]float64 {
	all := make([][]float64, len(g.pointInputs.roots))
	values := make([]float64, len(all)*lanes)
	g.visit(ctx, plan, draws, spread, func(w *worker, f *flight, b *block) {
		w.tapAll(f, b, false)
		w.compute(g.pointInputs, values)
		for i := range all {
			all[i] = append(all[i], column(values, i)[:b.count]...)
		}
	})
	return all
}

// Noisy reports whether a point formula of the model can differ between runs.
func (s *System) Noisy(id expr.ID) bool {
	m := s.Model
	for i, read := range m.Graph.Reads(m.PointInputs()[:len(m.Readings)], id) {
		if read && s.isNoisy(s.readings[i]) {
			return true
		}
	}
	return s.isNoisy(id)
}

// Times returns those of the places of a running row.
func (g *Grid) Times(row int, plan Plan) (times []float64) {
	for _, p := range g.watches[len(g.taps)+row].places {
		times = append(times, g.base.Origin+g.timeOf(p.node(), plan.Node(0)))
	}
	return times
}

// Sketch is what a picture shows of the runs.
type Sketch struct {
	// Lower and Upper have, for each state, the values at each node that 5% of the runs are below, and 5% above.
	Lower, Upper [][]float64
	Arrivals     []Arrival
}

// Arrival has, for each state, its value in some runs at a time that a point formula reads.
type Arrival struct {
	Time   float64
	States [][]float64
	// node is that of the time. Watch, unless it is -1, is a least(...) that each run has its own time for.
	node, watch int
}

// SketchRuns is how many are enough for a sketch. A long horizon gets fewer.
func (g *Grid) SketchRuns() int {
	return min(1024, max(lanes, 20_000_000/((g.Intervals+1)*max(1, g.States))))
}

// Sketch flies some runs for their pictures.
func (g *Grid) Sketch(ctx context.Context, plan Plan, draws *Draws, spread *Spread) Sketch {
	const tail, mostRuns = 0.05, 320
	s, values := Sketch{Arrivals: g.arrivals(plan, spread)}, make([][]float64, g.States*(g.Intervals+1))
	g.visit(ctx, plan, draws, spread, func(w *worker, f *flight, b *block) {
		for k := range g.Intervals + 1 {
			for i := range g.States {
				own := &values[i*(g.Intervals+1)+k]
				*own = append(slices.Grow(*own, draws.Runs-len(*own)), column(b.statesAt(f, f.first[k]), i)[:b.count]...)
			}
		}
		for i := 0; i < len(s.Arrivals) && b.first < mostRuns; i++ {
			w.arrive(f, b, &s.Arrivals[i])
		}
	})
	s.Lower, s.Upper = table[float64](g.States, g.Intervals+1), table[float64](g.States, g.Intervals+1)
	for j, own := range values {
		i, k := j/(g.Intervals+1), j%(g.Intervals+1)
		if own = slices.DeleteFunc(own, func(v float64) bool { return !finite(v) }); len(own) == 0 {
			own = append(own, math.NaN())
		}
		slices.Sort(own)
		s.Lower[i][k], s.Upper[i][k] = own[int(tail*float64(len(own)))], own[len(own)-1-int(tail*float64(len(own)))]
	}
	return s
}

// OwnNodes returns a sketch whose bands have only the nodes of the plan as it was given, which are at some times.
func (g *Grid) OwnNodes(s Sketch, times []float64) Sketch {
	lower, upper := table[float64](g.States, len(times)), table[float64](g.States, len(times))
	for k, node := 0, 0; k < len(times); k++ {
		if node++; k == 0 || times[k] > times[k-1] {
			node = g.base.NodeAt(times[k])
		}
		for i := range lower {
			lower[i][k], upper[i][k] = s.Lower[i][min(node, g.Intervals)], s.Upper[i][min(node, g.Intervals)]
		}
	}
	s.Lower, s.Upper = lower, upper
	return s
}

// arrivals lists the first few times at which a formula reads something that differs between runs.
func (g *Grid) arrivals(plan Plan, spread *Spread) (all []Arrival) {
	const most = 12
	for i, t := range g.taps {
		if t.reading < 0 || spread.Taps[i].SD == 0 {
			continue
		}
		own := Arrival{node: g.stations[t.reading][0], watch: -1, States: make([][]float64, g.States)}
		if r := g.Model.Readings[t.reading]; r.Between {
			own.watch = i
			g.visit(context.Background(), plan, nil, spread, func(w *worker, f *flight, b *block) {
				at, share := w.nearest(f, b, i)
				own.node = f.watches[i].places[at[0].place].node() + int(math.Round(share[0]))
			})
		} else if r.Kind != model.At {
			continue
		}
		if own.Time = g.base.Origin + g.timeOf(own.node, plan.Node(0)); !slices.ContainsFunc(all, func(a Arrival) bool { return a.node == own.node && a.watch == own.watch }) {
			all = append(all, own)
		}
	}
	slices.SortStableFunc(all, func(a, b Arrival) int { return cmp.Compare(a.node, b.node) })
	return all[max(0, len(all)-most):]
}

// nearest returns the spot at which each run has the peak of a watch, and the share of its piece.
func (w *worker) nearest(f *flight, b *block, watch int) (spots [lanes]spot, shares [lanes]float64) {
	var highest [lanes]float64
	w.highest(f, b, watch, highest[:], 0, true)
	for lane := range b.count {
		spots[lane] = w.spots[max(0, slices.IndexFunc(w.spots, func(s spot) bool { return w.valuesAt(s)[lane] == highest[lane] }))]
		if spots[lane].between {
			shares[lane] = column(w.values, spots[lane].values+1)[lane]
		}
	}
	return spots, shares
}

func (w *worker) arrive(f *flight, b *block, a *Arrival) {
	var spots [lanes]spot
	var shares [lanes]float64
	if a.watch >= 0 {
		spots, shares = w.nearest(f, b, a.watch)
	}
	for lane, at := range spots[:b.count] {
		piece := f.first[a.node]
		if a.watch >= 0 {
			piece = f.first[f.watches[a.watch].places[at.place].node()] + at.piece*int(truth(at.between))
		}
		for i := range a.States {
			x := column(b.statesAt(f, piece), i)[lane]
			if shares[lane] > 0 {
				x += shares[lane] * (column(b.statesAt(f, piece+1), i)[lane] - x)
			}
			a.States[i] = append(a.States[i], x)
		}
	}
}

// ChooseSteps doubles those of a run until that changes most runs by little beside their spread.
// A scheme of low order is chosen for its own sake, and keeps its steps.
func (g *Grid) ChooseSteps(ctx context.Context, plan Plan, draws *Draws) {
	const mostSteps, enough = 256, 0.01
	if g.Model.Scheme.Tableau.Order < 4 {
		return
	}
	flown := func() (nodes [][]float64) {
		f, w := g.newFlight(plan, draws, nil, false), g.workers[0]
		w.own.begin(f, 0)
		w.fly(f, &w.own)
		for i := range g.States + len(g.sums) {
			for k := range g.Intervals + 1 {
				nodes = append(nodes, slices.Clone(column(w.own.statesAt(f, f.first[k]), i)[:w.count]))
			}
		}
		return nodes
	}
	coarse, least, best := flown(), math.Inf(1), g.Steps
	for g.Steps <= max(mostSteps/2, g.Substeps) && ctx.Err() == nil {
		g.Steps *= 2
		fine := flown()
		change := largestChange(coarse, fine, g.Intervals+1)
		if change < 0.8*least {
			least, best = change, g.Steps/2
		}
		if coarse = fine; change <= enough || g.Steps >= 8*best && least < 1 {
			break
		}
	}
	g.Steps, g.Accurate = best, least <= enough || ctx.Err() != nil
}

// largestChange compares two flights, which have a list of runs for each variable at each of some nodes. A change is
// the mean of the runs that have a value in both, in units of the variable's widest deviation in the tamer flight.
func largestChange(coarse, fine [][]float64, nodes int) (largest float64) {
	const ofSize = 0.01 // counts as the deviation of what has none
	for first := 0; first < len(fine); first += nodes {
		change, widest, size := 0.0, 0.0, 0.0
		for k, values := range fine[first:][:nodes] {
			var gaps, kept, others []float64
			for lane, v := range values {
				if gap := math.Abs(v - coarse[first+k][lane]); finite(gap) {
					gaps, kept, others = append(gaps, gap), append(kept, v), append(others, coarse[first+k][lane])
				}
			}
			if len(kept) <= len(values)/2 {
				return math.MaxFloat64
			}
			mean, deviation := stat.PopMeanStdDev(kept, nil)
			change, widest, size = max(change, stat.Mean(gaps, nil)), max(widest, min(deviation, stat.PopStdDev(others, nil))), max(size, math.Abs(mean))
		}
		if widest <= 1e-9*size {
			widest = ofSize * size
		}
		if change > 1e-12*size && widest > 0 {
			largest = max(largest, change/widest)
		}
	}
	return largest
}
