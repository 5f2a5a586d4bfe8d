package modelfile

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// overridden checks that each override names a constant, and indexes them.
func (r *reader) overridden(entries []*node, overrides []ocp.Definition) map[string]string {
	formulas := make(map[string]string)
	for _, o := range overrides {
		formulas[o.Name] = o.Formula
		if len(entries) == 0 {
			r.fail(nowhere, fmt.Sprintf("cannot set %q: the model has no [constants]", o.Name))
		} else if r.root.get("constants").byKey[o.Name] == nil {
			names := make([]string, len(entries))
			for i, entry := range entries {
				names[i] = entry.key
			}
			r.fail(nowhere, fmt.Sprintf("cannot set %q: it is not in [constants]%s", o.Name, advice(o.Name, names)))
		}
	}
	return formulas
}

// readConstants evaluates [constants], and leaves them in r.constants with tf
// if the end is fixed.
//
// The end may read constants and constants may read tf. So a first pass takes
// those that do without tf, which must suffice for the end, and a second pass
// takes them all.
func (r *reader) readConstants(end *node, overrides []ocp.Definition) (values []ocp.Value, lists []ocp.Series) {
	entries := r.entries(r.root.get("constants"))
	set := r.overridden(entries, overrides)
	for _, entry := range entries {
		if err := formula.CheckName(entry.key); err != nil {
			r.fail(entry.keyAt, err.Error())
		} else if isControlModel(r.root) && (entry.key == "t" || entry.key == "tf") {
			r.fail(entry.keyAt, fmt.Sprintf("%q is reserved for time; choose another name", entry.key))
		} else if _, isSet := set[entry.key]; isSet && holdsList(entry) {
			r.fail(nowhere, fmt.Sprintf("cannot set %q: it is a list; set a constant that its items read", entry.key))
		}
	}

	r.constants = newScope(r.root)
	var early map[string][]float64 // kept, so that a file is read once
	if end != nil && !end.isTable() {
		waiting := map[string]bool{"tf": true}
		waits := func(text string) (waits bool) {
			r.constants.nominally(func() { waits = waiting[r.constants.firstMissing(text)] })
			return waits
		}
		for _, entry := range entries {
			switch {
			case r.err == nil && slices.ContainsFunc(formulasOf(entry, set), waits):
				waiting[entry.key] = true
			case holdsList(entry):
				r.constants.defineList(entry.key, r.constantList(entry))
			default:
				r.defineConstant(entry, set)
			}
		}
		early = r.constants.parser.Lists
		tf := r.number(end)
		r.constants = newScope(r.root)
		r.constants.define("tf", tf)
	}

	for _, entry := range entries {
		if holdsList(entry) {
			list, done := early[entry.key]
			if !done {
				list = r.constantList(entry)
			}
			r.constants.defineList(entry.key, list)
			lists = append(lists, ocp.Series{Name: entry.key, Values: list})
			continue
		}
		if value, derived := r.defineConstant(entry, set); derived {
			r.derived = append(r.derived, ocp.Definition{Name: entry.key, Formula: formulasOf(entry, set)[0]})
		} else {
			values = append(values, ocp.Value{Name: entry.key, Value: value})
		}
	}
	return values, lists
}

func holdsList(entry *node) bool { return entry.isList() || entry.isTable() }

// constantList evaluates an entry of [constants] that holds a list, or names a column of a file.
func (r *reader) constantList(entry *node) []float64 {
	switch {
	case r.err != nil:
		return nil
	case entry.isTable():
		return r.column(entry)
	}
	return each(entry.children, r.number)
}

// formulasOf returns the formulas that give a constant, or the items of a list.
func formulasOf(entry *node, set map[string]string) (texts []string) {
	if text, isSet := set[entry.key]; isSet {
		return []string{text}
	}
	for _, item := range entry.items() {
		if item.isString() {
			texts = append(texts, item.text)
		}
	}
	return texts
}

// constant evaluates an entry of [constants], or the formula set in its place.
func (r *reader) constant(entry *node, set map[string]string) float64 {
	text, isSet := set[entry.key]
	if !isSet || r.err != nil {
		return r.number(entry)
	}
	value, err := r.constants.evaluate(text)
	if err != nil {
		_, cause := explain(err)
		r.fail(nowhere, fmt.Sprintf("cannot set %s to %q: %s", entry.key, text, cause))
	} else if !isFinite(value) {
		r.fail(nowhere, fmt.Sprintf("cannot set %s to %q: it is not a finite number", entry.key, text))
	}
	return value
}
