package modelfile

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// readCategory reads a variable that has a list of values.
func (r *reader) readCategory(n *node) outer.Variable {
	for _, key := range []string{"min", "max", "step", "scale"} {
		r.unsupported(n.get(key), fmt.Sprintf("%q has values, and so takes no %s; remove one of the two", n.key, key))
	}
	list := n.get("values")
	if r.root.get("partition") != nil {
		r.unsupported(list, fmt.Sprintf("%q has values, which the smooth solver of a partition cannot keep; remove them or [partition]", n.key))
	}
	values := r.numbers(list)
	v := outer.Variable{Name: n.key, Values: &values}
	if r.err != nil || len(values) == 0 {
		return v
	}
	if len(slices.Compact(slices.Sorted(slices.Values(values)))) < len(values) {
		r.fail(list.at, fmt.Sprintf("%q has one of its values twice", n.key))
	}
	v.Start = values[0]
	if start := n.get("start"); start != nil {
		if v.Start = r.number(start); !slices.Contains(values, v.Start) {
			r.fail(start.at, fmt.Sprintf("%q starts at %g, which is not one of its values", n.key, v.Start))
		}
	}
	return v
}
