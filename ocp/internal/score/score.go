// Package score evaluates the Mayer cost of a model, with its jumps, at the model's PointInputs.
package score

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// Score is a compiled Mayer cost. It does not change.
type Score struct {
	Model *shooting.Model
	// Cost is the Mayer cost, and Node adds +Inf where a condition is broken.
	Cost, Node expr.ID
	// Jumps holds the terms of Node that jump, each with jumps of its own.
	Jumps []expr.ID
	// Conditions are the point constraints that jump.
	Conditions []shooting.Constraint
	// Opaque is set if Go code jumps.
	Opaque bool
	// Rough lists the inputs in which the score is not smooth, and Pinned those that a search moves.
	Rough, Pinned []int
	// Rest is the cost as the inner solver sees it, if it also reads inputs that are not pinned.
	Rest expr.ID
	// Holds is set if the search knows the edges of the jumps, so that a point may stand on one. It reports whether they
	// score no worse at a second point than at a first, and whether that is so to the bit. Accuracy is then the share of
	// an input's size within which it is on an edge.
	Holds    func(first, second, sizes []float64) (holds, exactly bool)
	Accuracy float64
}

// Searched reports whether there is more to do than one smooth solve.
func (s *Score) Searched() bool { return len(s.Pinned)+len(s.Model.Modes) > 0 }

// Smooth reports whether the score has no jump, no kink and no choice, and nothing is pinned.
func (s *Score) Smooth() bool { return !s.Searched() && len(s.Rough) == 0 }

// Index returns the pinned ones among the PointInputs.
func (s *Score) Index(x []float64) []float64 {
	index := make([]float64, len(s.Pinned))
	for j, i := range s.Pinned {
		index[j] = x[i]
	}
	return index
}

// Scorer evaluates a score for one goroutine.
type Scorer struct {
	score *Score
	// program computes Node, Cost and then each condition.
	program *expr.Program
	terms   []*term
	// tips is nil until it is needed.
	tips *tips
}

// NewScorer returns a scorer with memory of its own.
func (s *Score) NewScorer() *Scorer {
	outputs := []expr.ID{s.Node, s.Cost}
	for _, c := range s.Conditions {
		outputs = append(outputs, c.Node)
	}
	return &Scorer{score: s, program: s.Model.Graph.Program(s.Model.PointInputs(), outputs)}
}

// At is the score at x, or +Inf where a condition is broken.
func (s *Scorer) At(x []float64) float64 {
	s.program.Eval(nil, x)
	return s.program.Out(0)
}

// Footing says what a score rests on.
type Footing int

// A point is Firm if it has its score to the bit, and Leans if it has it only because it is taken to be on an
// edge. It is OffTip if it would have a better one on a plateau of no width, which it misses by rounding.
const (
	Firm Footing = iota
	Leans
	OffTip
)

// Near is [Scorer.At] for a point that a solve has found, whose inputs have some typical sizes. If the solve has
// left a violation, as a share of those, the point gets no credit for being past an edge by about that much.
func (s *Scorer) Near(x, sizes []float64, violation float64) (float64, Footing) {
	score, footing := s.near(x, sizes)
	if doubt := min(4*violation, 1e-6); doubt > s.score.Accuracy {
		if s.program.RunNear(floats.ScaleTo(make([]float64, len(sizes)), doubt, sizes)); s.program.Out(0) > score {
			return s.program.Out(0), Leans
		}
	}
	return score, footing
}

func (s *Scorer) near(x, sizes []float64) (float64, Footing) {
	exact, slack := s.At(x), floats.ScaleTo(make([]float64, len(sizes)), s.score.Accuracy, sizes)
	if !s.program.RunNear(slack) {
		return exact, Firm
	} else if s.tips == nil {
		s.tips = s.score.findTips()
	}
	near := s.program.Out(0)
	for _, side := range [2]float64{1, -1} {
		if off := s.tips.nudged(x, slack, side); s.tips.leanedOn(off, slack) && s.At(off) > near {
			return s.program.Out(0), OffTip
		}
	}
	if s.At(x); s.program.RunNear(slack) && near == exact {
		return exact, Firm
	}
	return near, Leans
}

// KnowsEdges reports whether [Scorer.Near] is the way to score a solve.
func (s *Scorer) KnowsEdges() bool { return s.score.Holds != nil }

// Chosen reports whether each mode has one of its values at x.
func (s *Scorer) Chosen(x []float64) bool { return s.score.Model.Chosen(x) }

// Cost is the Mayer cost at the point last scored, whatever the conditions.
func (s *Scorer) Cost() float64 { return s.program.Out(1) }

// Broken returns by how much the point last scored breaks the conditions, and the name of one of them.
func (s *Scorer) Broken() (violation float64, name string) {
	for i, c := range s.score.Conditions {
		v := s.program.Out(2 + i)
		if !(v >= c.Lower && v <= c.Upper) {
			excess := max(c.Lower-v, v-c.Upper)
			if !finite(excess) {
				excess = 1e9
			}
			violation, name = violation+excess, c.Name
		}
	}
	return violation, name
}

// Noisy reports whether the score differs between calls at one point.
func (s *Scorer) Noisy(x []float64) bool {
	first := s.At(x)
	for range 4 {
		if again := s.At(x); again != first && finite(again-first) {
			return true
		}
	}
	return false
}

// term is one of the score's Jumps, as a function of the inputs that it reads.
type term struct {
	score   *Score
	program *expr.Program
	reads   []int
}

func (s *Scorer) jumps() []*term {
	m := s.score.Model
	inputs := m.PointInputs()
	for _, id := range s.score.Jumps[len(s.terms):] {
		t := &term{score: s.score, reads: expr.Marked(m.Graph.Reads(inputs, id))}
		t.program = m.Graph.Program(pick(inputs, t.reads), []expr.ID{id})
		s.terms = append(s.terms, t)
	}
	return s.terms
}

func pick[T any](all []T, places []int) []T {
	some := make([]T, len(places))
	for j, i := range places {
		some[j] = all[i]
	}
	return some
}

// at shows Go code no state beyond its bounds.
func (t *term) at(x []float64) float64 {
	in := t.program.In()
	copy(in, x)
	for j := 0; j < len(in) && t.score.Opaque; j++ {
		v := t.score.Model.PointVariable(t.reads[j])
		in[j] = min(max(in[j], v.Lower), v.Upper)
	}
	if t.program.Run(); finite(t.program.Out(0)) {
		return t.program.Out(0)
	}
	return math.Inf(1)
}

// NearestJump returns how far each scored state may move from x before a term of the
// score jumps for the worse, and the direction of that move among the PointInputs.
func (s *Scorer) NearestJump(x []float64, limit float64, seed uint64) (distance float64, direction []float64) {
	return s.nearestJump(x, limit, seed, func(i int) bool {
		_, rough := slices.BinarySearch(s.score.Rough, i)
		return rough && s.score.Model.Shaky(i)
	})
}

// Leeway is the distance of [Scorer.NearestJump] when one of the PointInputs moves alone.
func (s *Scorer) Leeway(x []float64, input int, limit float64) float64 {
	distance, _ := s.nearestJump(x, limit, 0, func(i int) bool { return i == input })
	return distance
}

func (s *Scorer) nearestJump(x []float64, limit float64, seed uint64, moves func(input int) bool) (distance float64, direction []float64) {
	distance, direction = math.Inf(1), make([]float64, len(x))
	for _, t := range s.jumps() {
		var moved []int
		for j, i := range t.reads {
			if moves(i) {
				moved = append(moved, j)
			}
		}
		at := pick(x, t.reads)
		d, way := nearestRise(func(y []float64) float64 {
			for k, j := range moved {
				at[j] = y[k]
			}
			return t.at(at)
		}, pick(at, moved), limit, rand.New(rand.NewPCG(seed, 1)))
		if d < distance {
			clear(direction)
			for k, w := range way {
				direction[t.reads[moved[k]]] = w
			}
			distance = d
		}
	}
	return distance, direction
}

// SamePlateau reports whether the score has no jump between two points.
func (s *Scorer) SamePlateau(x, y []float64) bool {
	modes := len(x) - len(s.score.Model.Modes)
	return slices.Equal(x[modes:], y[modes:]) && !slices.ContainsFunc(s.jumps(), func(t *term) bool {
		a, b := pick(x, t.reads), pick(y, t.reads)
		if t.at(a) > t.at(b) {
			a, b = b, a
		}
		_, jumps := rise(t.at, a, b)
		return jumps
	})
}

func finite(x float64) bool { return x-x == 0 }
