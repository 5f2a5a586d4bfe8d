package plateau

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/activeset"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
)

// diver searches the tree under one node of a condensed problem, depth first.
type diver struct {
	dense  *dense
	solver activeset.Solver
	cells  []*jumps.Cell
	// values holds the leaves at the last solve.
	values []float64
	// trimmed holds the cells that were narrowed on the way down, to be put back.
	trimmed []change

	cost, cutoff float64
	leaves       []float64
	learnt       []gain
	// open holds the nodes that the dive had no time for.
	open   []*node
	stuck  float64
	solves int
	// switches counts those of the parts that have been split, other than lines.
	switches int
}

type change struct {
	part int
	cell *jumps.Cell
}

// work is that of the dive so far, in inner solves of about 0.6 ms.
func (v *diver) work() float64 {
	rows, leaves := float64(len(v.dense.Start)), float64(len(v.values))
	return (float64(v.solver.Pivots)*rows*(rows/6+16) + float64(v.solves)*(500+10*rows+40*leaves) + 300*float64(v.switches) + rows*rows/4) / 6e5
}

// diveWork is how long a dive goes on before the tree hears of it.
const diveWork = 4

func (v *diver) dive(ctx context.Context, n *node) {
	d := v.dense
	v.solver.Pivots, v.solves, v.switches, v.open, v.stuck = 0, 0, 0, v.open[:0], math.Inf(1)
	v.cost, v.cutoff, v.cells = d.cost, cutoffAt(d.sparse.task, d.cost), append(v.cells[:0], n.cells...)
	v.learnt = append(v.learnt[:0], make([]gain, len(d.gains))...)
	v.restart()
	if bound := v.solve(n.bound); bound < v.cutoff {
		v.descend(ctx, bound, n.depth, n.depth+4*len(v.cells))
	}
}

// restart takes the solver back to the root, and gives it the cells.
func (v *diver) restart() {
	v.solver.CopyFrom(v.dense.root)
	for part, c := range v.cells {
		v.set(part, c)
	}
}

func (v *diver) set(part int, c *jumps.Cell) {
	v.cells[part] = c
	for i, curve := range c.Curves {
		v.solver.Set(v.dense.sparse.landscape.Parts[part].First+i, curve)
	}
}

// solve returns the bound of the cells, which is +Inf if they cannot win.
func (v *diver) solve(parent float64) float64 {
	level := 0.0
	for _, c := range v.cells {
		level += c.Level
	}
	v.solves++
	bound, status := v.solver.Solve(min(v.cutoff-level, math.MaxFloat64))
	if v.solver.Worn() {
		v.restart()
		bound, status = v.solver.Solve(min(v.cutoff-level, math.MaxFloat64))
		if status == activeset.Beyond && v.solver.Worn() { // a node is never dropped on the word of such a solve
			status = activeset.Stuck
		}
	}
	if status == activeset.Stuck {
		v.stuck = min(v.stuck, parent)
	}
	if status != activeset.Solved {
		return math.Inf(1)
	}
	return bound + level
}

// descend searches under the cells that were just solved. Once its time is up, it only goes on down to a depth.
func (v *diver) descend(ctx context.Context, bound float64, depth, deepest int) {
	part, wrong := v.inspect(bound)
	if part < 0 || bound >= v.cutoff {
		return
	}
	whole := v.cells[part]
	halves, ok := whole.Split(v.values)
	if !ok {
		v.stuck = min(v.stuck, bound)
		return
	}
	if p := v.dense.sparse.landscape.Parts[part]; !p.Line && p.Choice == nil {
		v.switches += p.Switches()
	}
	mark := len(v.trimmed)
	v.trim(part, bound)
	bounds := [2]float64{math.Inf(1), math.Inf(1)}
	for i, half := range halves {
		if half != nil {
			v.set(part, half)
			bounds[i] = v.solve(bound)
		}
	}
	v.learn(part, wrong, bound, bounds)
	first := 1
	if bounds[0] < bounds[1] {
		first = 0
	}
	for turn, i := range [2]int{first, 1 - first} {
		if bounds[i] >= v.cutoff {
			continue
		}
		late := v.work() > diveWork && (turn == 1 || depth >= deepest) || depth%64 == 0 && ctx.Err() != nil
		if late {
			v.open = append(v.open, &node{cells: slices.Clone(v.cells), bound: bounds[i], depth: depth + 1})
			v.open[len(v.open)-1].cells[part] = halves[i]
			continue
		}
		if turn == 1 || v.cells[part] != halves[i] {
			v.set(part, halves[i])
			bounds[i] = v.solve(bound)
		}
		if bounds[i] < v.cutoff {
			v.descend(ctx, bounds[i], depth+1, deepest)
		}
	}
	for v.set(part, whole); len(v.trimmed) > mark; v.trimmed = v.trimmed[:len(v.trimmed)-1] {
		last := v.trimmed[len(v.trimmed)-1]
		v.set(last.part, last.cell)
	}
}

// inspect scores the last solution truly, and returns the part to split with its error, or -1.
// That is the one whose error has so far been worth the most to the bound.
func (v *diver) inspect(bound float64) (part int, wrong float64) {
	for i := range v.values {
		v.values[i], _ = v.solver.Row(i)
	}
	part = -1
	cost, most, noise := bound, 0.0, 1e-9*min(math.Abs(bound), v.dense.sparse.task.Judge.Size())+1e-15*math.Abs(bound)
	if !finite(noise) {
		noise = 0
	}
	for i, c := range v.cells {
		e := jumps.Strict(c.Error(v.values), 1.5*activeset.Tolerance)
		if cost += max(e, 0); e <= noise {
			continue
		}
		e = jumps.Doubt(e)
		worth := math.MaxFloat64 / 2 // until it has been tried
		if old, recent := v.dense.gains[i], v.learnt[i]; old.error+recent.error > 0 && finite(c.Level) {
			worth = e * (old.rise + recent.rise) / (old.error + recent.error)
		}
		if worth > most || part < 0 || worth == most && e > wrong {
			part, most, wrong = i, worth, e
		}
	}
	if cost < v.cost && finite(bound) && !jumps.Broken(cost-bound) {
		v.cost, v.cutoff, v.leaves = cost, cutoffAt(v.dense.sparse.task, cost), append(v.leaves[:0], v.values...)
	}
	return part, wrong
}

// learn notes the geometric mean of the two rises, since a split is only as good as its weaker half.
func (v *diver) learn(part int, wrong, bound float64, bounds [2]float64) {
	room := min(v.cutoff-bound, 4*(min(bounds[0], bounds[1])-bound)+v.dense.sparse.task.Inner.Transcription().CostScale())
	a, b := min(bounds[0]-bound, room), min(bounds[1]-bound, room)
	if rise := math.Sqrt(max(a, b/100) * max(b, a/100)); finite(rise) && a+b < 1e100 {
		v.learnt[part] = gain{v.learnt[part].rise + rise, v.learnt[part].error + wrong}
	}
}

// trim drops, from each line but one, a piece that its multiplier prices out.
func (v *diver) trim(except int, bound float64) {
	mark, parts := len(v.trimmed), v.dense.sparse.landscape.Parts
	for part, c := range v.cells {
		if _, y := v.solver.Row(parts[part].First); part != except {
			if narrow := c.Trim(y, v.cutoff-bound); narrow != c {
				v.trimmed, v.cells[part] = append(v.trimmed, change{part, c}), narrow
			}
		}
	}
	for _, c := range v.trimmed[mark:] {
		v.set(c.part, v.cells[c.part])
	}
}
