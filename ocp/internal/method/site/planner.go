package site

import (
	"context"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/linear"
	"github.com/plateau-opt/plateau/ocp/internal/method/labels"
	"github.com/plateau-opt/plateau/ocp/internal/method/recursion"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file makes a model of one block. It pays prices for its columns and, if it is mixed, a share of the shared costs and a
// fine on the shared constraints, with the other blocks held as they are.

type planner struct {
	*frame.Frame
	// states and controls hold the places of its own in the whole model.
	states, controls []int
	// prices holds a feed for each of its series, and held one for each variable of another block that it reads.
	prices []priced
	held   []held
	// share is the feed of the share, and fines holds one for each shared path constraint and then for each shared peak. Ceilings limit those peaks.
	share           []float64
	fines, ceilings [][]float64

	recursion *recursion.Planner
	labels    *labels.Sweeper
}

type priced struct {
	linear.Series
	values []float64
	// first is nil unless the series is that of a state, whose other values are for the nodes after the stages.
	first []float64
}

type held struct {
	variable int
	values   []float64
}

// mostMeters is the number of the controls of no block that each block may set. More would make its stages slow.
const mostMeters = 3

func (s *search) newPlanner(b *block, mixed bool) *planner {
	p := &planner{states: b.states, controls: b.controls}
	if mixed && len(s.parts.meters) <= mostMeters {
		p.controls = slices.Sorted(slices.Values(slices.Concat(b.controls, s.parts.meters)))
	}
	p.Frame = s.frameOf(b, p.controls)
	p.addPrices(s, slices.Index(s.parts.blocks, b))
	if mixed {
		p.addShared(s)
	}
	roots, own := append(p.Running(), p.Surcharge), p.Unknowns()
	for _, v := range expr.Marked(p.Graph.Reads(s.Unknowns(), roots...)) {
		if node := s.Unknowns()[v]; !slices.Contains(own, node) {
			p.held = append(p.held, held{v, p.feed(node)})
		}
	}
	var err error
	if p.recursion, err = recursion.NewPlanner(p.Frame); err != nil && mixed {
		p.labels = labels.New(p.Frame)
	}
	return p
}

// frameOf returns that of a block with some controls, in a graph of its own.
func (s *search) frameOf(b *block, controls []int) *frame.Frame {
	m := &model.Model{Graph: s.plain.Clone(), Declarations: s.Declarations, Time: s.Time, Phase: s.Phase, Continuous: s.Continuous}
	m.States, m.Controls, m.Parameters, m.Algebraic = nil, nil, nil, nil
	for _, i := range b.states {
		m.States, m.Rates = append(m.States, s.States[i]), append(m.Rates, s.Rates[i])
	}
	for _, i := range controls {
		u := s.Controls[i]
		if u.Previous {
			u.Of = slices.Index(controls, u.Of)
		}
		m.Controls = append(m.Controls, u)
	}
	for _, t := range b.terms {
		switch t.kind {
		case lagrange:
			m.Lagrange = m.Graph.Add(m.Lagrange, t.node)
		case mayer:
			m.Mayer = m.Graph.Add(m.Mayer, t.node)
		case path:
			m.Path = append(m.Path, s.Model.Path[t.index])
		case point:
			m.Point = append(m.Point, s.Point[t.index])
		case integral:
			m.Integral = append(m.Integral, s.Integral[t.index])
		}
	}
	var stations [][2]int
	for _, i := range expr.Marked(m.Graph.Reads(s.PointInputs()[:len(s.Readings)], m.Points()...)) {
		m.Readings, stations = append(m.Readings, s.Readings[i]), append(stations, s.Stations[i])
	}
	return frame.New(m, s.Grid, stations)
}

func (p *planner) feed(node expr.ID) []float64 {
	p.Feeds = append(p.Feeds, frame.Feed{Node: node, Values: make([]float64, p.Stages())})
	return p.Feeds[len(p.Feeds)-1].Values
}

// charge adds a new feed times a formula to the cost of each stage.
func (p *planner) charge(formula expr.ID) []float64 {
	node := p.Graph.Var()
	p.Surcharge = p.Graph.AddMul(p.Surcharge, node, formula)
	return p.feed(node)
}

// addPrices leaves out the states that nothing shared reads, since those may be mere sums.
func (p *planner) addPrices(s *search, own int) {
	for _, series := range s.program.Series {
		if i := slices.Index(p.states, series.Variable); i >= 0 && slices.Contains(s.shared[series.First:][:series.Count], true) {
			p.prices = append(p.prices, priced{series, p.charge(p.After[i]), p.charge(p.States[i].Node)})
		} else if i < 0 && s.parts.owners[series.Variable] == own {
			p.prices = append(p.prices, priced{series, p.charge(series.Formula(p.Graph)), nil})
		}
	}
}

func (p *planner) addShared(s *search) {
	g := p.Graph
	beyond := func(f, limit expr.ID) expr.ID { return g.Binary(expr.Max, expr.Zero, g.Sub(f, limit)) }
	own := func(id expr.ID) expr.ID {
		if id = p.AtStage(id); !g.Depends(p.Unknowns(), id) {
			return expr.Zero
		}
		return id
	}
	p.share = p.charge(g.Mul(p.Length, own(s.parts.Lagrange[1])))
	for _, i := range expr.Marked(s.parts.Path) {
		c, excess := s.Model.Path[i], expr.Zero
		if f := own(c.Node); f != expr.Zero && finite(c.Upper) {
			excess = beyond(f, g.Const(c.Upper))
		}
		if f := own(c.Node); f != expr.Zero && finite(c.Lower) {
			excess = g.Add(excess, beyond(g.Const(c.Lower), f))
		}
		p.fines = append(p.fines, p.charge(excess))
	}
	for _, lane := range s.peaks {
		ceiling := g.Var()
		p.ceilings, p.fines = append(p.ceilings, p.feed(ceiling)), append(p.fines, p.charge(beyond(own(lane.of), ceiling)))
	}
}

// setPrices takes a multiple of those of all the columns.
func (p *planner) setPrices(prices []float64, multiple float64) {
	for _, own := range p.prices {
		columns := prices[own.First:][:own.Count]
		if own.first != nil {
			own.first[0], columns = multiple*columns[0], columns[1:]
		}
		for k, price := range columns {
			own.values[k] = multiple * price
		}
	}
}

func (p *planner) hold(tr *model.Trajectory) {
	for _, h := range p.held {
		if values := tr.Values(h.variable); copy(h.values, values) == 1 {
			for k := range h.values {
				h.values[k] = values[0]
			}
		}
	}
}

// replan puts its best plan into a trajectory of the whole model, and returns its work.
func (p *planner) replan(ctx context.Context, tr *model.Trajectory) (work float64) {
	const width = 300
	var own *model.Trajectory
	if p.hold(tr); p.recursion != nil {
		own, work = p.recursion.Plan(ctx)
	} else if p.labels != nil {
		guide := p.Blank()
		for i, state := range p.states {
			guide.States[i], guide.Costates[i] = tr.States[state], tr.Costates[state]
		}
		for i, control := range p.controls {
			guide.Controls[i] = tr.Controls[control]
		}
		o := p.labels.Sweep(ctx, guide, labels.Settings{Width: width})
		if work = o.Work; o.Found != nil {
			own = o.Found[0].Path
		}
	}
	for i := 0; own != nil && i < len(p.states); i++ {
		tr.States[p.states[i]] = own.States[i]
	}
	for i := 0; own != nil && i < len(p.controls); i++ {
		tr.Controls[p.controls[i]] = own.Controls[i]
	}
	return work
}
