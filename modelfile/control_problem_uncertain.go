package modelfile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// This file reads [uncertain], and keeps its constants out of the numbers that must be known.

func (r *reader) readUncertain(n *node) (u ocp.Uncertain) {
	if n.isTable() && n.byKey["mean"] != nil {
		r.fail(n.byKey["mean"].at, fmt.Sprintf("the mean of a normal distribution is the value of %s under [constants]", n.key))
	}
	r.checkKeys(n, "sd", "min", "max", "values", "weights", "every")
	u = ocp.Uncertain{Name: n.key, Every: r.positive(n.get("every"))}
	r.constants.nominally(func() {
		u.SD, u.Min, u.Max = r.optional(n.get("sd")), r.optional(n.get("min")), r.optional(n.get("max"))
		u.Values, u.Weights = r.numbers(n.get("values")), r.numbers(n.get("weights"))
	})
	return u
}

func (r *reader) chance(n *node) float64 {
	chance := r.number(n)
	if n != nil && !(chance > 0 && chance <= 1) {
		r.fail(n.at, fmt.Sprintf("the chance is a share of the runs, above 0 and at most 1, such as 0.95; this one is %v", chance))
	}
	return chance
}

// feedback returns the names of some states. That of a family stands for all its members, and an index may be a formula.
func (r *reader) feedback(n *node) (names []string) {
	for _, item := range n.items() {
		name := strings.TrimSpace(r.string(item))
		family, index, indexed := strings.Cut(name, "[")
		if index, closed := strings.CutSuffix(index, "]"); closed && r.err == nil {
			if i, err := r.constants.evaluate(index + r.constants.binding); err == nil && i == float64(int(i)) {
				name = formula.Indexed(family, int(i))
			}
		}
		members := slices.DeleteFunc(slices.Clone(r.states), func(state string) bool { return indexed || !strings.HasPrefix(state, name+"[") })
		if len(members) == 0 {
			members = []string{name}
		}
		names = append(names, members...)
	}
	return names
}

// nominal is number for a guess, which may read the nominal values.
func (r *reader) nominal(n *node) (value float64) {
	r.constants.nominally(func() { value = r.number(n) })
	return value
}

// defineConstant evaluates an entry of [constants] that holds a number, and reports whether it reads an uncertain one.
func (r *reader) defineConstant(entry *node, set map[string]string) (value float64, derived bool) {
	s, table := r.constants, r.root.get("uncertain")
	drawn := table.isTable() && table.byKey[entry.key] != nil
	derived = slices.ContainsFunc(formulasOf(entry, set), s.isUncertain)
	s.nominally(func() { value = r.constant(entry, set) })
	switch {
	case drawn && derived:
		r.fail(entry.at, fmt.Sprintf("%s has a distribution of its own, so it cannot also read an uncertain constant; add the two up under [define]", entry.key))
	case drawn || derived:
		s.uncertain[entry.key] = value
	default:
		s.define(entry.key, value)
	}
	return value, derived
}

func (s *scope) hasUncertain(name string) bool {
	_, has := s.uncertain[name]
	return has
}

// isUncertain reports whether the first name in a formula that has no value is an uncertain constant.
func (s *scope) isUncertain(text string) bool {
	return len(s.uncertain) > 0 && s.hasUncertain(s.firstMissing(text))
}

// nominally lets some formulas read the nominal values.
func (s *scope) nominally(read func()) {
	for _, name := range slices.Sorted(maps.Keys(s.uncertain)) {
		s.parser.Names[name] = s.parser.Graph.Const(s.uncertain[name])
	}
	read()
	for name := range s.uncertain {
		delete(s.parser.Names, name)
	}
}

// derives reports whether an entry of [constants] reads an uncertain one, and so is among the first definitions of the problem.
func (m *Model) derives(entry *node) bool {
	return len(m.Problem.Uncertain) > 0 && !holdsList(entry) && !slices.ContainsFunc(m.Problem.Constants, func(k ocp.Value) bool { return k.Name == entry.key })
}

// derived lists those entries.
func (m *Model) derived() []*node {
	constants := m.root.get("constants")
	if constants == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(constants.children), func(entry *node) bool { return !m.derives(entry) })
}
