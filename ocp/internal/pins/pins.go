// Package pins holds the inputs of a score at a target, and lets an outer method move them.
package pins

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/stage"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/score"
	"github.com/plateau-opt/plateau/ocp/internal/search"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// Pins holds the pinned inputs at a target. Pins are elastic: a trial gets as
// near to them as is worth a penalty. An index holds those inputs, each over its unit.
type Pins struct {
	task  *search.Task
	tools search.Tools
	// Unit, Lower and Upper describe an index.
	Unit, Lower, Upper []float64
	// reference holds the inputs at which an index is scored, for those not pinned.
	reference []float64
	scored    []float64
	// withRest adds to each solve the part of the score that is not pinned.
	withRest bool
	// Size is that of a change in the cost that matters.
	Size float64
	// penalty is the cost of missing a pin by its unit.
	penalty float64
	// recent holds the last outcomes, as warm starts.
	recent []*search.Trial
}

// New returns the pins of a task, around a first trial.
func New(task *search.Task, first *search.Trial) *Pins {
	p := &Pins{task: task, tools: task.Tools(), withRest: task.Score.Rest != expr.Zero, scored: slices.Clone(first.X), Unit: task.Score.Index(task.Inner.Transcription().PointScales()), reference: slices.Clone(first.X)}
	floats.Scale(0.25, p.Unit)
	for j, i := range task.Score.Pinned {
		v := task.Score.Model.PointVariable(i)
		p.Lower, p.Upper = append(p.Lower, v.Lower/p.Unit[j]), append(p.Upper, v.Upper/p.Unit[j])
	}
	p.Size = p.stake(p.Scaled(first.X))
	p.penalty = 4 * p.Size
	return p
}

// stake is how much the score changes within a unit of an index, or else the size of the smooth cost.
func (p *Pins) stake(index []float64) float64 {
	least, most, at := math.Inf(1), math.Inf(-1), make([]float64, len(index))
	for range 64 {
		for i := range at {
			at[i] = index[i] + 2*p.task.Rand.Float64() - 1
		}
		if v := p.ScoreAt(at); finite(v) {
			least, most = min(least, v), max(most, v)
		}
	}
	if most > least {
		return most - least
	}
	return p.task.Inner.Transcription().CostScale()
}

// Scaled returns the index of some PointInputs.
func (p *Pins) Scaled(x []float64) []float64 {
	index := p.task.Score.Index(x)
	floats.Div(index, p.Unit)
	return index
}

// ScoreAt is the score at an index, moved inside the bounds.
func (p *Pins) ScoreAt(index []float64) float64 {
	in := p.scored
	copy(in, p.reference)
	for j, i := range p.task.Score.Pinned {
		in[i] = min(max(index[j], p.Lower[j]), p.Upper[j]) * p.Unit[j]
	}
	if v := p.tools.Scorer.At(in); finite(v) {
		return v
	}
	return math.Inf(1)
}

// SolveAt solves with the pins at an index. It starts from the guess or, if that
// is nil, from the nearest trial.
func (p *Pins) SolveAt(ctx context.Context, index []float64, guess *shooting.Trajectory) *search.Trial {
	from := slices.MinFunc(append(slices.Clone(p.recent), p.task.Judge.Best()), func(a, b *search.Trial) int {
		return int(math.Copysign(1, floats.Distance(p.Scaled(a.X), index, 2)-floats.Distance(p.Scaled(b.X), index, 2)))
	})
	targets := pinTargets{withRest: p.withRest}
	for j, unit := range p.Unit {
		targets.at, targets.penalties = append(targets.at, index[j]*unit), append(targets.penalties, p.penalty/unit)
	}
	if targets.withRest {
		targets.level = p.ScoreAt(index)
	}
	return search.Measure(p.tools.Scorer, p.tools.Inner.Solve(ctx, targets.objective(p.task.Score), from.Outcome, guess))
}

// pinTargets says where the pins are, and what it costs to miss each by one.
type pinTargets struct {
	at, penalties []float64
	// withRest adds the part of the score that is not pinned, less its level.
	withRest bool
	level    float64
}

func (targets pinTargets) objective(s *score.Score) shooting.Objective {
	g, inputs := s.Model.Graph.Clone(), s.Model.PointInputs()
	o, values := shooting.Objective{Graph: g, Encoded: targets.encode()}, slices.Clone(inputs)
	for j, i := range s.Pinned {
		at := targets.at[j]
		values[i] = g.Const(at)
		o.Rows = append(o.Rows, shooting.Constraint{Name: fmt.Sprint("pin ", i), Node: inputs[i], Lower: at, Upper: at, Penalty: targets.penalties[j]})
	}
	if targets.withRest {
		if o.Cost = g.Template(s.Rest).With(inputs, values)[0]; finite(targets.level) {
			o.Cost = g.Sub(o.Cost, g.Const(targets.level))
		}
	}
	return o
}

// Miss is the distance, in units, by which a trial misses its pins.
func (p *Pins) Miss(t *search.Trial) (distance float64) {
	for j, excess := range t.Excess {
		distance = math.Hypot(distance, excess/p.Unit[j])
	}
	return distance
}

// Stiffen makes a miss dearer.
func (p *Pins) Stiffen() { p.penalty = min(4*p.penalty, 1e9*p.Size) }

// Remember keeps a trial as a warm start.
func (p *Pins) Remember(t *search.Trial) {
	const kept = 8
	if t.Status == stage.Converged {
		p.recent = append(p.recent[max(0, len(p.recent)-kept+1):], t)
	}
}

// Margins gives the margin of each pinned input in its unit. A parameter has none.
func (p *Pins) Margins() []float64 {
	margins := make([]float64, len(p.Unit))
	for j, i := range p.task.Score.Pinned {
		if p.task.Score.Model.Shaky(i) {
			margins[j] = p.task.Margin / p.Unit[j]
		}
	}
	return margins
}

func (targets pinTargets) encode() wire.Line {
	return wire.Line("pins").Floats(targets.at).Floats(targets.penalties).Bool(targets.withRest).Float(targets.level)
}

// Decode rebuilds an objective from the words after the first of its numbers.
func Decode(s *score.Score, r *wire.Reader) shooting.Objective {
	return pinTargets{r.Floats(), r.Floats(), r.Bool(), r.Float()}.objective(s)
}

func finite(x float64) bool { return x-x == 0 }
