package formula

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
)

// Instance is a constraint at one value of the range that it may end with.
type Instance struct {
	parser *parser
	scope  Scope
	bound  []binding
	// end is the offset of what follows the body.
	end int
}

// Instances returns those of a constraint: one for each value of its range, or one alone
// if it has none. Any error is an [*Error].
func (s Scope) Instances(text string) (instances []Instance, err error) {
	p := &parser{Scope: s, text: text}
	defer p.catch(&err)
	p.begin()
	rangeAt, found := p.ranges[outermost]
	if !found {
		return []Instance{{p, s, nil, len(text)}}, nil
	}
	p.seek(rangeAt)
	p.loop(func() {
		if !p.skipping {
			instances = append(instances, Instance{p, s, slices.Clone(p.bound), rangeAt})
		}
		if most := cmp.Or(s.MostInstances, limit.Constraints); len(instances) > most {
			p.bound = nil
			fail(rangeAt, "the range makes more constraints than the limit of %d", most)
		}
	})
	p.finish()
	return instances, nil
}

// Name returns what stands for the instance in messages, such as "x[i] <= 1 for i = 3".
// A given name, unless it is empty, takes the place of the text.
func (in Instance) Name(given string) string {
	switch text := in.parser.text; {
	case given == "" && in.bound == nil:
		return text
	case given == "":
		given = strings.TrimSpace(text[:in.end])
	case in.bound == nil:
		return given
	}
	return given + " for " + describe(in.bound)
}

// Parse reads the instance as [Scope.Parse] reads a formula.
func (in Instance) Parse() (id expr.ID, err error) {
	err = in.read(func() { id = in.parser.disjunction() })
	return id, err
}

// Relations reads the instance as [Scope.ParseRelation] does, and also takes a <= x <= b
// and b >= x >= a. Those make two relations, each with x on the left.
func (in Instance) Relations() (relations []Relation, err error) {
	err = in.read(func() { relations = in.parser.relations() })
	return relations, err
}

func (in Instance) read(body func()) (err error) {
	p := in.parser
	defer p.catch(&err)
	p.Scope, p.bound, p.depth, p.skipping = in.scope, slices.Clone(in.bound), 0, false
	p.seek(0)
	if body(); p.token.offset != in.end {
		p.expected("an operator")
	}
	return nil
}

// Side returns the end of the name of one of the two relations of a <= x <= b.
func (r Relation) Side() string {
	if r.Lower == 0 {
		return " (lower limit)"
	}
	return " (upper limit)"
}

func (p *parser) relations() []Relation {
	start := p.token.offset
	first := p.relation(p.sum())
	if !p.atComparison() && !p.at("==") {
		return []Relation{first}
	}
	sign := p.token.offset
	second := p.relation(first.Right)
	if first.Lower == first.Upper || first.Lower != second.Lower || first.Upper != second.Upper {
		fail(sign, "two comparisons must both be <= or both be >=; write two constraints")
	}
	if p.atComparison() || p.at("==") {
		fail(p.token.offset, "a constraint has at most two comparisons; write two constraints")
	}
	turned := Relation{Left: first.Right, Right: first.Left, Lower: 0 - first.Upper, Upper: 0 - first.Lower, RightOffset: start}
	return []Relation{turned, second}
}

// relation reads a comparison and its right side.
func (p *parser) relation(left expr.ID) Relation {
	r := Relation{Left: left}
	switch sign := p.token; {
	case p.accept("<="):
		r.Lower = math.Inf(-1)
	case p.accept(">="):
		r.Upper = math.Inf(1)
	case p.accept("=="):
	case p.at("<"), p.at(">"):
		fail(sign.offset, "a constraint cannot be strict; write %s=", sign.text)
	default:
		p.expected("<=, >= or ==")
	}
	r.RightOffset = p.token.offset
	r.Right = p.sum()
	return r
}

// IsLogical reports whether the instance has a word that makes or joins conditions.
func (in Instance) IsLogical() bool {
	defer in.parser.catch(new(error)) // a text that cannot be scanned has none, and parsing it tells why
	var before token
	for t, next := scan(in.parser.text, 0); t.kind != end; t, next = scan(in.parser.text, next) {
		if t.kind == name && slices.Contains([]string{"not", "and", "or"}, t.text) || t.text == "(" && slices.Contains([]string{"inside", "any", "all"}, before.text) {
			return true
		}
		before = t
	}
	return false
}
