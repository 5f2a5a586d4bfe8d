package ocp

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/inner/shooting"
	"github.com/plateau-opt/plateau/internal/expr"
	"github.com/plateau-opt/plateau/internal/jumps"
)

// walls are the rows that keep a solve on a plateau.
type walls struct {
	plateau *jumps.Plateau
	values  *expr.Program
	// Each row is Node <= -margin, with a penalty for each unit beyond that.
	rows []shooting.Constraint
	size []float64
	fix  []float64
}

// firstMargin is the share of a wall's typical size by which a solve stays
// inside it. It covers the solver's tolerance.
const firstMargin = 1e-8

// addHinges makes each hinge an elastic row of every solve, whose penalty is
// then the term itself.
func (c *compiled) addHinges() {
	for _, h := range c.score.landscape.Hinges {
		row := shooting.Constraint{Name: "the Mayer cost", Node: h.Node, Lower: math.Inf(-1), Penalty: h.Price}
		if h.BothSides {
			row.Lower = 0
		}
		c.Point = append(c.Point, row)
	}
}

func (s *plateauSearch) newWalls(plateau *jumps.Plateau, from *trial) *walls {
	w := &walls{plateau: plateau}
	var nodes []expr.ID
	for _, wall := range plateau.Walls {
		nodes = append(nodes, wall.Node)
	}
	w.values = plateau.Graph.Program(s.PointInputs(), nodes)
	w.values.Eval(nil, from.x)
	w.size = s.transcription.PointVariation(plateau.Graph, nodes...)

	// The penalty starts where staying put would cost ten times what the plateau may gain.
	gain := s.bestCost() - s.planner.Floor - s.planner.Lowest(plateau.Levels)
	if !finite(gain) {
		gain = s.transcription.CostScale()
		if finite(s.best.mayer) {
			gain += math.Abs(s.best.mayer)
		}
	}
	gain = max(gain, 1e-3*s.transcription.CostScale())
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
		// A parameter can sit exactly on its bound, so a plateau that is only that point counts.
		if q := wall.Input - len(s.Samples); q >= 0 && wall.Jump {
			if v := s.Parameters[q]; wall.Upper && wall.Limit == v.Lower || !wall.Upper && wall.Limit == v.Upper {
				if w.fix == nil {
					w.fix = slices.Repeat([]float64{math.NaN()}, len(s.Parameters))
				}
				w.fix[q], row.Upper = wall.Limit, w.size[i]
			}
		}
		// The row may have held an earlier solve, at a price that it should still
		// be able to pay. The price of a broken one is only its last penalty.
		if !slices.ContainsFunc(from.Excess, func(e float64) bool { return e > 100*firstMargin*w.size[i] }) {
			row.Penalty = max(row.Penalty, 3*from.Multiplier(row.Name))
		}
		w.rows = append(w.rows, row)
	}
	return w
}

func (w *walls) objective() shooting.Objective {
	return shooting.Objective{Graph: w.plateau.Graph.Clone(), Cost: w.plateau.Cost, Rows: w.rows, Fix: w.fix}
}

func (w *walls) broken(excess []float64) []bool {
	broken := make([]bool, len(excess))
	for i, e := range excess {
		broken[i] = e > firstMargin/2*w.size[i]
	}
	return broken
}

// touched reports whether a solve missed no more than the margins.
func (w *walls) touched(excess []float64) bool {
	for i, e := range excess {
		if e > 4*firstMargin*w.size[i] {
			return false
		}
	}
	return true
}

// pinched reports whether a point sits exactly on two jumps at once. Its score
// then hangs on the last bit, which no other integrator would reproduce.
func (w *walls) pinched(x []float64) bool {
	w.values.Eval(nil, x)
	count := 0
	for i, row := range w.rows {
		if row.Upper < 0 && math.Abs(w.values.Out(i)) < 1e-12*w.size[i] {
			count++
		}
	}
	return count > 1
}

func (w *walls) stiffen(broken []bool) {
	for i := range w.rows {
		if broken[i] {
			w.rows[i].Penalty *= 10
		}
	}
}

// widen makes each margin cover the distance by which the replay was nearer
// to its wall than the solve.
func (w *walls) widen(solved, replayed []float64) {
	before := make([]float64, len(w.rows))
	w.values.Eval(before, solved)
	w.values.Eval(nil, replayed)
	for i := range w.rows {
		if row := &w.rows[i]; row.Upper < 0 && w.values.Out(i) >= row.Upper/2 {
			row.Upper = min(1.5*row.Upper, 1.05*(before[i]-w.values.Out(i))-firstMargin*w.size[i])
		}
	}
}
