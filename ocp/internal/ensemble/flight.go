package ensemble

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/tape"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// flight is what all the runs of one plan share.
type flight struct {
	*Grid
	*form
	plan Plan
	// draws is nil for the nominal path, and spread before a survey.
	draws  *Draws
	spread *Spread
	// blurred says which form it is. With open, there is no feedback.
	blurred, open bool
	// first holds the first piece of each interval, and their number. Periods counts the draws of each constant.
	pieces         []piece
	first, periods []int
	// records has one for each piece.
	records, scored []float64
}

// piece is a part of an interval, between two shares of it.
type piece struct {
	interval int
	shares   [2]float64
	// drawn marks an end at which something is drawn afresh, and which so does not move with the nodes.
	drawn [2]bool
	// age is the time from the start by which its draws go.
	age float64
}

func (s *System) layRecords() {
	m := s.Model
	s.record = slices.Concat(s.planned, []expr.ID{s.from, s.span, s.length, s.early, s.late, s.middle, s.opening, s.closing, m.Phase}, s.limits)
	s.pointRecord = slices.Clone(s.planned[:len(s.globals)])
	for _, q := range m.Parameters {
		if !slices.Contains(s.planned, q.Node) {
			s.record, s.pointRecord = append(s.record, q.Node), append(s.pointRecord, q.Node)
		}
	}
	for _, r := range m.Readings {
		if r.Kind == model.Switches || r.Kind == model.Starts {
			s.pointRecord = append(s.pointRecord, r.Node)
		}
	}
	for _, a := range s.running.Arguments {
		s.record = append(s.record, a.Width)
	}
	for _, a := range s.fixed.Arguments {
		s.pointRecord = append(s.pointRecord, a.Width)
	}
}

func (g *Grid) newFlight(plan Plan, draws *Draws, spread *Spread, blurred bool) *flight {
	f := &flight{Grid: g, form: &g.exact, plan: plan, draws: draws, spread: spread, blurred: blurred}
	if blurred {
		f.form = &g.smooth
	}
	f.cut()
	f.records = make([]float64, 0, len(f.pieces)*len(g.record))
	for _, p := range f.pieces {
		f.records = f.appendRecord(f.records, p, plan.Node(p.interval))
	}
	f.scored = f.appendParameters(slices.Clone(plan.Node(0)[g.Globals:g.Lines]))
	for _, r := range g.Model.Readings {
		if r.Kind == model.Switches || r.Kind == model.Starts {
			f.scored = append(f.scored, g.count(r))
		}
	}
	for j, a := range g.fixed.Arguments {
		f.scored = append(f.scored, spread.width(a, false, j, 0))
	}
	if draws != nil {
		draws.reserve(f.periods)
	}
	return f
}

// cut makes the pieces.
func (f *flight) cut() {
	m, node, steps := f.Model, f.plan.Node(0), f.Steps
	var everies []float64
	if f.draws == nil {
		steps = f.Substeps
	}
	for _, u := range m.Uncertain {
		if u.Every > 0 && f.draws != nil && !m.Scheme.Discrete && !slices.Contains(everies, u.Every) {
			everies = append(everies, u.Every)
		}
	}
	for k := range f.Intervals {
		f.first = append(f.first, len(f.pieces))
		start := f.timeOf(k, node)
		f.cutInterval(k, start-f.base.Time[0], f.timeOf(k+1, node)-start, steps, everies)
	}
	f.first = append(f.first, len(f.pieces))
	for i := range m.Uncertain {
		f.periods = append(f.periods, 1+f.periodOf(i, f.pieces[len(f.pieces)-1]))
	}
}

// cutInterval ends a piece after each step, and wherever a multiple of some times has passed since the start.
func (f *flight) cutInterval(k int, age, length float64, steps int, everies []float64) {
	const near = 1e-6 // of an interval
	if f.base.IsGate(k) || !(length > 0) {
		steps, everies = 1, nil
	}
	p := piece{interval: k}
	for step := 1; step <= steps; {
		p.shares[1], p.drawn[1] = float64(step)/float64(steps), false
		for _, every := range everies {
			next := ((math.Floor((age+(p.shares[0]+near)*length)/every)+1)*every - age) / length
			if next < p.shares[1]-near && next > p.shares[0] {
				p.shares[1], p.drawn[1] = next, true
			}
		}
		if p.age = age + (p.shares[0]+p.shares[1])/2*length; f.Model.Scheme.Discrete {
			p.age = age + near*length
		}
		if f.pieces = append(f.pieces, p); !p.drawn[1] {
			step++
		}
		p.shares[0], p.drawn[0] = p.shares[1], p.drawn[1]
	}
}

// periodOf numbers the draw of a constant that holds on a piece.
func (f *flight) periodOf(law int, p piece) int {
	if every := f.Model.Uncertain[law].Every; every > 0 && f.draws != nil {
		return int(max(0, p.age/every))
	}
	return 0
}

// appendRecord adds that of a piece, for some values of the node at the start of its interval.
func (f *flight) appendRecord(dst []float64, p piece, node []float64) []float64 {
	tr, k := f.base, p.interval
	start := f.timeOf(k, node)
	length, middle := f.timeOf(k+1, node)-start, k-int(truth(tr.IsGate(k)))
	whole := length
	if !f.Model.Scheme.LinearControls { // a slew knows only the plan's own intervals
		first, last := k, k+1
		for f.joined[first] {
			first--
		}
		for f.joined[last] {
			last++
		}
		whole = f.timeOf(last, node) - f.timeOf(first, node)
	}
	dst = append(append(dst, node[f.Carried:]...),
		tr.Origin+(start+p.shares[0]*length), (p.shares[1]-p.shares[0])*length, whole, p.shares[0], p.shares[1],
		tr.Origin+(f.timeOf(middle, node)+f.timeOf(middle+1, node))/2,
		truth(!slices.Contains(f.joined[1:k+1], false)), truth(p.shares[1] == 1 && !f.joined[k+1]), float64(tr.PhaseAt(k)))
	for _, i := range f.fed {
		lower, upper := f.controlBounds(i, k)
		dst = append(dst, lower, upper)
	}
	dst = f.appendParameters(dst)
	for j, a := range f.running.Arguments {
		dst = append(dst, f.spread.width(a, true, j, k))
	}
	return dst
}

// appendParameters adds those that are no globals.
func (f *flight) appendParameters(dst []float64) []float64 {
	for i, q := range f.Model.Parameters {
		if q.Values != nil || q.Lower == q.Upper {
			dst = append(dst, f.base.Parameters[i])
		}
	}
	return dst
}

// lanes is the number of runs in a block. A column holds one number for each.
const lanes = 64

// column returns number i of a table of them.
func column(table []float64, i int) []float64 { return table[i*lanes:][:lanes:lanes] }

// block holds some runs of a flight.
type block struct {
	first, count int
	// states has what they carry at the start of each piece and at the end. Offsets has the feedback on each interval, and draws each constant in each period.
	states, offsets []float64
	draws           [][]float64
	numbers         [lanes]float64
	// taps and points hold the inputs and the outputs of the point formulas.
	taps, points []float64
	// touches are kept for a gradient, and arena holds their columns.
	touches []touch
	arena   []float64
}

func sized(data []float64, columns int) []float64 {
	if cap(data) < columns*lanes {
		return make([]float64, columns*lanes)
	}
	return data[:columns*lanes]
}

// begin makes room for block number index, and draws.
func (b *block) begin(f *flight, index int) {
	if b.first, b.count = index*lanes, 1; f.draws != nil {
		b.count = min(lanes, f.draws.Runs-b.first)
	}
	b.states, b.offsets = sized(b.states, (len(f.pieces)+1)*f.Carried), sized(b.offsets, f.Intervals*len(f.fed))
	b.taps, b.points, b.touches, b.arena = sized(b.taps, len(f.taps)), sized(b.points, len(f.point.roots)), b.touches[:0], b.arena[:0]
	for l := range b.numbers {
		b.numbers[l] = float64(b.first + l)
	}
	if b.draws == nil {
		b.draws = make([][]float64, len(f.periods))
	}
	for i, periods := range f.periods {
		if b.draws[i] = sized(b.draws[i], periods); f.draws != nil {
			f.draws.fill(b.draws[i], i, index)
		} else {
			fill(b.draws[i], f.Model.Uncertain[i].Nominal)
		}
	}
}

func fill(dst []float64, value float64) {
	for i := range dst {
		dst[i] = value
	}
}

func (b *block) statesAt(f *flight, piece int) []float64 { return b.states[piece*f.Carried*lanes:] }
func (b *block) offsetsAt(f *flight, k int) []float64 {
	return b.offsets[k*len(f.fed)*lanes:][:len(f.fed)*lanes]
}

// leg is one interval of a block, as the tapes read it.
type leg struct {
	pieces []piece
	// The records follow one another piece by piece, at a distance. A stride of 0 gives all the lanes the numbers of the first.
	states, records tape.Array
	distance        int
	offsets         []float64
	draws           [][]float64
}

func (b *block) leg(f *flight, k int) leg {
	first := f.first[k]
	return leg{
		pieces: f.pieces[first:f.first[k+1]], states: tape.Array{Data: b.statesAt(f, first), Stride: 1},
		records: tape.Array{Data: f.records[first*len(f.record):]}, distance: len(f.record), offsets: b.offsetsAt(f, k), draws: b.draws,
	}
}
