package formula

import (
	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/polygon"
)

// This file reads the functions that take lists. Their names are not reserved:
// a variable called step hides the function.

// step reads the rest of step(x, [edges], [values]).
func (p *parser) step() expr.ID {
	const usage = "step(x, [edges], [values])"
	g, x := p.Graph, p.disjunction()
	p.comma(usage)
	var rising []float64
	edges := p.items(usage, p.edge, func(start int, id expr.ID) {
		edge, _ := p.nominal(id)
		if n := len(rising); n > 0 && edge <= rising[n-1] && !p.skipping {
			fail(start, "the edges must rise, but %v follows %v", edge, rising[n-1])
		}
		rising = append(rising, edge)
	})
	p.comma(usage)
	start := p.token.offset
	values := p.items(usage, p.disjunction, func(int, expr.ID) {})
	if len(values) != len(edges)+1 {
		fail(start, "step needs one more value than edges: %d, not %d", len(edges)+1, len(values))
	}
	var tier func(first, last int) expr.ID
	tier = func(first, last int) expr.ID {
		if first == last {
			return values[first]
		}
		middle := (first + last) / 2
		return g.If(g.Binary(expr.Less, x, edges[middle]), tier(first, middle), tier(middle+1, last))
	}
	return tier(0, len(edges))
}

// inside reads the rest of inside(x, y, [[x1, y1], ...]).
func (p *parser) inside() expr.ID {
	const usage = "inside(x, y, [[x1, y1], [x2, y2], ...])"
	x := p.disjunction()
	p.comma(usage)
	y := p.disjunction()
	p.comma(usage)
	var corners [][2]float64
	start := p.token.offset
	p.list(usage, func() {
		var corner []float64
		at := p.token.offset
		if p.list(usage, func() { corner = append(corner, p.constant("a corner")) }); len(corner) != 2 {
			fail(at, "a corner has 2 coordinates, not %d", len(corner))
		}
		corners = append(corners, [2]float64(corner))
	})
	if p.skipping {
		return p.nothing()
	}
	corners, err := polygon.Clean(corners)
	if err != nil {
		fail(start, "%v", err)
	}
	condition := polygon.Condition(p.Graph, corners, x, y)
	if p.Polygon != nil {
		p.Polygon(condition)
	}
	return condition
}

func (p *parser) comma(usage string) {
	if !p.accept(",") {
		fail(p.token.offset, "expected a comma, found %v; write %s", p.token, usage)
	}
}

// items reads a list in square brackets, or the name of one. It shows each item, with
// its offset, to check.
func (p *parser) items(usage string, item func() expr.ID, check func(start int, id expr.ID)) (ids []expr.ID) {
	add := func(start int, id expr.ID) {
		check(start, id)
		ids = append(ids, id)
	}
	if p.at("[") {
		p.list(usage, func() {
			start := p.token.offset
			add(start, item())
		})
		return ids
	}
	start := p.token.offset
	for _, v := range p.namedList(usage) {
		p.spend(len("0,"))
		add(start, p.Graph.Const(v))
	}
	return ids
}

// list reads items in square brackets. A comma may follow the last.
func (p *parser) list(usage string, item func()) {
	if !p.accept("[") {
		fail(p.token.offset, "expected a list in square brackets, found %v; write %s", p.token, usage)
	}
	for !p.accept("]") {
		if item(); !p.at("]") && !p.accept(",") {
			p.expected(`"," or "]"`)
		}
	}
}

// edge reads one of a step. It may be uncertain.
func (p *parser) edge() expr.ID {
	start := p.token.offset
	id := p.folded(p.sum())
	if _, ok := p.nominal(id); p.skipping {
		return p.nothing()
	} else if !ok {
		fail(start, "an edge must be a finite constant")
	}
	return id
}

// nominal returns the value of a formula of constants, certain or not, if that is finite.
func (p *parser) nominal(id expr.ID) (float64, bool) {
	if _, constant := p.Graph.Value(id); !constant && p.Nominal != nil {
		id = p.folded(p.Nominal(id))
	}
	v, ok := p.Graph.Value(id)
	return v, ok && v-v == 0
}

func (p *parser) constant(what string) float64 {
	start := p.token.offset
	id := p.folded(p.sum())
	v, certain := p.Graph.Value(id)
	if _, ok := p.nominal(id); !ok && !p.skipping {
		fail(start, "%s must be a finite constant", what)
	} else if !certain && !p.skipping {
		fail(start, "%s cannot be uncertain", what)
	}
	return v
}
