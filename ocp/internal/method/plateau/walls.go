package plateau

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/interval"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method/plateau/jumps"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// walls are the rows that keep a solve within some cells.
type walls struct {
	cells      []*jumps.Cell
	sizes      []float64 // of the leaves
	relaxation *jumps.Relaxation
	// convex says that the relaxation is, and proves that the rest of the problem is too.
	convex, proves bool
	values         *expr.Program
	inputs         []expr.ID
	// Each row is Node <= -margin, with a penalty for each unit beyond that. The
	// first ones are the relaxation's walls. The others are copies of the walls in
	// owner, which hold at the scored states moved by the user's margin.
	rows  []shooting.Constraint
	owner []int
	moves [][]float64 // of the copies
	size  []float64
	// fix is nil, or holds the value of each parameter that the walls leave only one, and otherwise NaN.
	fix   []float64
	model *shooting.Model
}

// firstMargin is the share of a wall's typical size by which a solve stays
// inside it. It covers the solver's tolerance.
const firstMargin = 1e-8

// AddHinges makes each hinge an elastic row of every solve, whose penalty is
// then the term itself.
func AddHinges(m *shooting.Model, l *jumps.Landscape) {
	m.Point = append(m.Point, hingeRows("the Mayer cost", l.Hinges)...)
}

func hingeRows(name string, hinges []jumps.Hinge) (rows []shooting.Constraint) {
	for _, h := range hinges {
		row := shooting.Constraint{Name: name, Node: h.Node, Lower: math.Inf(-1), Penalty: h.Price}
		if h.BothSides {
			row.Lower = 0
		}
		rows = append(rows, row)
	}
	return rows
}

// newWalls returns those of some cells, for a solve from a trial. Gain is the most that
// the cells could save, if that is known.
func (s *sparse) newWalls(tools search.Tools, cells []*jumps.Cell, from *search.Trial, gain float64) *walls {
	m, t, plateau := s.task.Score.Model, tools.Inner.Transcription(), s.landscape.Relax(cells)
	w := &walls{cells: cells, sizes: s.sizes, relaxation: plateau, inputs: m.PointInputs(), model: m}
	var nodes []expr.ID
	for _, wall := range plateau.Walls {
		nodes = append(nodes, wall.Node)
	}
	w.values = plateau.Graph.Program(w.inputs, nodes)
	w.values.Eval(nil, from.X)
	w.size = t.PointVariation(plateau.Graph, nodes...)

	// The penalty starts where staying put would cost ten times the gain.
	if !finite(gain) {
		if gain = t.CostScale(); finite(from.Mayer) {
			gain += math.Abs(from.Mayer - plateau.Constant)
		}
	}
	gain = max(gain, 1e-3*t.CostScale())
	for i, wall := range plateau.Walls {
		if !(w.size[i] > 0) {
			w.size[i] = 1
		}
		distance := 0.02 * w.size[i]
		if v := w.values.Out(i); v > distance && finite(v) {
			distance = v
		}
		row := shooting.Constraint{Name: fmt.Sprint(wall.Tag), Node: wall.Node, Lower: math.Inf(-1), Penalty: 10 * gain / distance}
		if wall.Jump {
			row.Upper = -firstMargin * w.size[i]
		}
		// A parameter can sit exactly on a value, so a plateau that is only that point counts.
		if q := wall.Input - len(m.Samples); q >= 0 && wall.Closed && !m.Parameters[q].Stepwise {
			facing := func(o jumps.Wall) bool {
				return o.Input == wall.Input && o.Upper != wall.Upper && o.Limit == wall.Limit && o.Closed
			}
			if v := m.Parameters[q]; wall.Upper && wall.Limit == v.Lower || !wall.Upper && wall.Limit == v.Upper || slices.ContainsFunc(plateau.Walls, facing) {
				if w.fix == nil {
					w.fix = slices.Repeat([]float64{math.NaN()}, len(m.Parameters))
				}
				w.fix[q], row.Upper = wall.Limit, w.size[i]
			}
		}
		// The row may have held an earlier solve, at a price that it should still
		// be able to pay. The price of a broken one is only its last penalty.
		if from.Missed(row.Name) <= 100*firstMargin*w.size[i] {
			row.Penalty = max(row.Penalty, 3*from.Multiplier(row.Name))
		}
		w.rows, w.owner = append(w.rows, row), append(w.owner, i)
	}
	if s.task.Margin > 0 {
		w.addCorners(from.X[:len(w.inputs)], s.task.Margin)
	}
	if s.convex || !s.curved {
		rows := slices.Concat(w.objective().Rows, []shooting.Constraint{{Node: plateau.Cost, Lower: math.Inf(-1)}})
		nodes = append(nodes[:0], plateau.Cost)
		for _, row := range rows {
			nodes = append(nodes, row.Node)
		}
		w.convex = shooting.ConvexRows(plateau.Graph, w.inputs, interval.Over(plateau.Graph, w.inputs, m.PointDomain(), nodes...), rows)
		w.proves = w.convex && s.convex
	}
	return w
}

// addCorners makes each jump's wall hold at the corners of the margin's box,
// which is enough if the wall is convex. A wall that reads many states gets only
// the corner that is worst near x.
func (w *walls) addCorners(x []float64, margin float64) {
	const mostStates = 4
	for i, wall := range w.relaxation.Walls {
		read := slices.DeleteFunc(expr.Marked(w.relaxation.Graph.Reads(w.inputs, wall.Node)), func(j int) bool { return !w.model.Shaky(j) })
		if !wall.Jump || len(read) == 0 {
			continue
		}
		move := make([]float64, len(x))
		if len(read) > mostStates {
			for _, j := range read {
				at := slices.Clone(x)
				w.values.Eval(nil, at)
				before := w.values.Out(i)
				at[j] += margin
				w.values.Eval(nil, at)
				move[j] = math.Copysign(margin, w.values.Out(i)-before)
			}
			w.addMoved(i, move)
			continue
		}
		for corner := range 1 << len(read) {
			for bit, j := range read {
				move[j] = margin * float64(1-corner>>bit&1*2)
			}
			w.addMoved(i, move)
		}
	}
	w.compile()
}

// addMoved makes wall i hold at the inputs plus a move too.
func (w *walls) addMoved(i int, move []float64) {
	g, moved, row := w.relaxation.Graph, slices.Clone(w.inputs), w.rows[i]
	for j, d := range move[:len(moved)] {
		moved[j] = g.Add(moved[j], g.Const(d))
	}
	row.Name, row.Node = fmt.Sprint(row.Name, move), g.Template(row.Node).With(w.inputs, moved)[0]
	w.rows, w.owner, w.size = append(w.rows, row), append(w.owner, i), append(w.size, w.size[i])
	w.moves = append(w.moves, slices.Clone(move))
}

func (w *walls) compile() {
	nodes := make([]expr.ID, len(w.rows))
	for i, row := range w.rows {
		nodes[i] = row.Node
	}
	w.values = w.relaxation.Graph.Program(w.inputs, nodes)
}

func (w *walls) objective() shooting.Objective {
	return shooting.Objective{
		Graph: w.relaxation.Graph.Clone(), Cost: w.relaxation.Cost, Rows: slices.Concat(w.rows, hingeRows("an envelope", w.relaxation.Hinges)), Holds: w.holds(),
		Tight: slices.ContainsFunc(w.relaxation.Walls, func(wall jumps.Wall) bool { return wall.Jump }), Encoded: w.encode(),
	}
}

func (w *walls) broken(excess []float64) []bool {
	broken := make([]bool, len(w.relaxation.Walls))
	for i, e := range excess[:len(w.rows)] {
		broken[w.owner[i]] = broken[w.owner[i]] || e > firstMargin/2*w.size[i]
	}
	return broken
}

// touched reports whether a solve missed no more than the margins.
func (w *walls) touched(excess []float64) bool {
	for i, e := range excess[:len(w.rows)] {
		if e > 4*firstMargin*w.size[i] {
			return false
		}
	}
	return true
}

func (w *walls) stiffen(broken []bool) {
	for i := range w.rows {
		if broken[w.owner[i]] {
			w.rows[i].Penalty *= 30
		}
	}
}

// widen makes each margin cover the distance by which the replay was nearer
// to its wall than the solve, and makes the walls hold under a move that broke
// the user's margin. It reports whether another solve may fare better.
func (w *walls) widen(solved, replayed, breach []float64) bool {
	changed := false
	before := make([]float64, len(w.rows))
	w.values.Eval(before, solved)
	w.values.Eval(nil, replayed)
	for i := range w.rows {
		if row := &w.rows[i]; row.Upper < 0 && w.values.Out(i) >= row.Upper/2 {
			row.Upper = min(1.5*row.Upper, 1.05*(before[i]-w.values.Out(i))-firstMargin*w.size[i])
			changed = true
		}
	}
	if breach == nil {
		return changed
	}
	floats.Scale(1.001, breach)
	w.values.Eval(nil, floats.AddTo(make([]float64, len(solved)), solved, breach))
	for i, wall := range w.relaxation.Walls {
		if wall.Jump && w.values.Out(i) >= 0 && !changed {
			w.addMoved(i, breach)
			w.compile()
			return true
		}
	}
	return changed
}

func (w *walls) encode() wire.Line {
	line := wire.Line("walls").Packed(w.sizes)
	for _, c := range w.cells {
		line = c.Encode(line)
	}
	line = line.Packed(w.fix).Int(len(w.moves))
	for k, move := range w.moves {
		line = line.Int(w.owner[len(w.relaxation.Walls)+k]).Floats(move)
	}
	for _, row := range w.rows {
		line = line.Float(row.Upper).Float(row.Penalty)
	}
	return line
}

// Decode rebuilds an objective from the words after the first of its numbers.
func Decode(m *shooting.Model, l *jumps.Landscape, r *wire.Reader) shooting.Objective {
	w := &walls{sizes: r.Packed(), inputs: m.PointInputs(), model: m}
	w.cells = l.Decode(w.sizes, r)
	w.relaxation, w.fix = l.Relax(w.cells), r.Packed()
	for i, wall := range w.relaxation.Walls {
		w.rows = append(w.rows, shooting.Constraint{Node: wall.Node, Lower: math.Inf(-1)})
		w.owner, w.size = append(w.owner, i), append(w.size, 1)
	}
	for range r.Count() {
		w.addMoved(r.Int(), r.Floats())
	}
	for i := range w.rows {
		w.rows[i].Upper, w.rows[i].Penalty = r.Float(), r.Float()
	}
	return w.objective()
}

// holds returns the bounds that the choices and the fixed parameters come to.
func (w *walls) holds() (holds []shooting.Hold) {
	for _, h := range w.relaxation.Holds {
		holds = append(holds, shooting.Hold{Slot: w.model.Modes[h.Number].Slot, Lower: h.Lower, Upper: h.Upper})
	}
	for q, value := range w.fix {
		if !math.IsNaN(value) {
			holds = append(holds, shooting.Hold{Slot: shooting.Slot{Variable: len(w.model.States) + q}, Lower: value, Upper: value})
		}
	}
	return holds
}

// yield takes the margin off each closed wall that a solve could meet only without it. It reports whether there was one.
func (w *walls) yield(t *search.Trial) (yielded bool) {
	w.values.Eval(nil, t.X)
	for i, e := range t.Excess[:len(w.rows)] {
		margin := firstMargin * w.size[i]
		if e > margin/2 && e <= 4*margin && w.rows[i].Upper == -margin && w.relaxation.Walls[w.owner[i]].Closed {
			yielded = true
		}
	}
	for i := 0; i < len(w.rows) && yielded; i++ { // the wall that faces it may be as near
		if row := &w.rows[i]; row.Upper == -firstMargin*w.size[i] && w.relaxation.Walls[w.owner[i]].Closed && w.near(i) {
			row.Upper = 0
		}
	}
	return yielded
}

// near reports whether row i was within a few margins of its edge when the values were last computed.
func (w *walls) near(i int) bool { return w.values.Out(i) > -4*firstMargin*w.size[i] }

// hopeless reports whether stiffer walls have brought a solve no nearer, although they charge far more than any cost comes to.
func (w *walls) hopeless(before, after *search.Trial) bool {
	const dear = 1e4
	var was, is float64
	for i, row := range w.rows {
		was, is = was+row.Penalty*before.Excess[i], is+row.Penalty*after.Excess[i]
	}
	return is > 0.999*was && is > dear*after.Instance.Transcription().CostScale()
}

// marginCost is the most that the first margins of the closed walls add to the value of a solve that keeps those
// walls. It is no part of a bound, and under stiff walls it is not small.
func (w *walls) marginCost(t *search.Trial) (cost float64) {
	for i, row := range w.rows {
		if row.Upper < 0 && w.relaxation.Walls[w.owner[i]].Closed {
			cost += row.Penalty*t.Excess[i] + min(t.Multiplier(row.Name), row.Penalty)*firstMargin*w.size[i]
		}
	}
	return cost
}
