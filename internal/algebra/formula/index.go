package formula

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/limit"
)

// This file reads the items of lists, and indexed names. A scope holds T[3] under that
// very key, and T is called its family.

// Indexed returns the name of a member of a family, such as T[3].
func Indexed(family string, index int) string { return family + "[" + strconv.Itoa(index) + "]" }

// Family returns a name without its index, and whether it had one.
func Family(name string) (family string, isIndexed bool) {
	family, _, isIndexed = strings.Cut(name, "[")
	return family, isIndexed
}

// indexOf returns the index of a name that is spelt as [Indexed] spells it.
func indexOf(name string) (index int, ok bool) {
	family, _ := Family(name)
	index, err := strconv.Atoi(strings.Trim(name[len(family):], "[]"))
	return index, err == nil && name == Indexed(family, index)
}

// CheckIndexedName is [CheckName] for a name that may have an index, as T[3] does.
func CheckIndexedName(s string) error {
	family, isIndexed := Family(s)
	if _, ok := indexOf(s); isIndexed && (!ok || family == "") {
		return fmt.Errorf("%q is not a valid name: an index is a whole number after a name, as in T[3]", s)
	}
	return CheckName(family)
}

// whole reads a constant that is a whole number.
func (p *parser) whole(what string) int {
	// A formula such as 0.3 / 0.1 misses its whole number by a rounding error.
	const slack = 1e-12
	start := p.token.offset
	v := p.constant(what)
	switch whole := math.Round(v); {
	case p.skipping:
		return 0
	case math.Abs(v-whole) > slack*max(1, math.Abs(whole)):
		fail(start, "%s must be a whole number, not %v", what, v)
	case math.Abs(whole) > limit.Index:
		fail(start, "%s is %v; the limit is ±%d", what, v, limit.Index)
	}
	return int(math.Round(v))
}

// indexed reads the square brackets after a name, and the time after them if there is one.
func (p *parser) indexed(family token) expr.ID {
	open := p.token
	p.checkNoRange(open)
	p.advance()
	start := p.token.offset
	_, isFunction := p.Functions[family.text]
	if _, isBound := p.boundValue("t"); (isFunction || p.has(family.text)) && p.at("t") && p.has("t") && !isBound && !p.skipping {
		fail(open.offset, "%s takes no index; use round brackets", family.text)
	}
	index := p.whole("an index")
	switch {
	case p.token.kind == end:
		fail(open.offset, "this bracket is never closed")
	case p.at(","):
		fail(p.token.offset, "a name takes one index")
	case !p.accept("]"):
		p.expected(`"]"`)
	}
	list, isList := p.Lists[family.text]
	switch {
	case p.skipping:
		if open := p.token; !isList && p.accept("(") {
			p.disjunction()
			p.closeBracket(open, `")"`)
		}
		return p.nothing()
	case isList && (index < 1 || index > len(list)):
		fail(start, "%s is out of range: the list runs from 1 to %d", Indexed(family.text, index), len(list))
	case isList:
		return p.Graph.Const(list[index-1])
	}
	member := family
	if member.text = Indexed(family.text, index); !p.has(member.text) {
		p.unknownMember(family, member.text, start)
	}
	return p.named(member)
}

func (p *parser) has(name string) bool {
	_, isName := p.Names[name]
	_, isSeries := p.Series[name]
	return isName || isSeries
}

// indices returns those that the members of a family have, in order.
func (p *parser) indices(family string) (indices []int) {
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(p.Names)), maps.Keys(p.Series)) {
		if index, ok := indexOf(name); ok && name == Indexed(family, index) {
			indices = append(indices, index)
		}
	}
	slices.Sort(indices)
	return indices
}

func (p *parser) unknownMember(family token, member string, indexAt int) {
	p.checkBarred(member, family.offset)
	if indices := p.indices(family.text); len(indices) > 0 {
		fail(indexAt, "%s is out of range: the first is %s and the last %s",
			member, Indexed(family.text, indices[0]), Indexed(family.text, indices[len(indices)-1]))
	}
	_, isBound := p.boundValue(family.text)
	if _, isFunction := functions[family.text]; isFunction || isBound || p.has(family.text) {
		fail(family.offset+len(family.text), "%s takes no index; use round brackets", family.text)
	}
	valid := slices.Collect(maps.Keys(p.Lists))
	for name := range p.Names {
		if other, isIndexed := Family(name); isIndexed {
			valid = append(valid, other)
		}
	}
	p.unknown(family, "name", valid)
}

// checkNeedsIndex reports a list or a family that stands without an index.
func (p *parser) checkNeedsIndex(t token) {
	if _, isList := p.Lists[t.text]; isList {
		fail(t.offset, "%s is a list, and needs an index here, as in %[1]s[1]", t.text)
	}
	if indices := p.indices(t.text); len(indices) > 0 {
		fail(t.offset, "%s needs an index, as in %s", t.text, Indexed(t.text, indices[0]))
	}
}

// namedList reads the name of a list.
func (p *parser) namedList(usage string) []float64 {
	t := p.token
	list, isList := p.Lists[t.text]
	if !isList {
		if t.kind == name && !p.has(t.text) && len(p.indices(t.text)) == 0 {
			p.unknown(t, "list", slices.Collect(maps.Keys(p.Lists)))
		}
		fail(t.offset, "expected a list in square brackets, or the name of one, found %v; write %s", t, usage)
	}
	p.advance()
	return list
}

// length reads the rest of len(list).
func (p *parser) length() expr.ID {
	if t := p.token; t.kind != name || p.has(t.text) || p.Lists[t.text] == nil && len(p.indices(t.text)) > 0 {
		fail(t.offset, "len takes the name of a list of constants, and %v is not one", t)
	}
	return p.Graph.Const(float64(len(p.namedList("len(list)"))))
}
