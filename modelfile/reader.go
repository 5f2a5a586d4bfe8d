package modelfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// reader takes typed values out of a document. It keeps the first fault and
// returns zero values from then on, so that the code that reads a table is a
// plain list of its keys. A nil node is a key that the file leaves out.
type reader struct {
	// home is where the program of a model is looked for.
	home folder
	source
	root *node
	// constants are the values that formulas may read so far.
	constants *scope
	// derived holds the constants that read an uncertain one. They are formulas of the problem.
	derived []ocp.Definition
	// states holds their names, once they are read.
	states []string
	files  dataFiles
	err    error
}

func (r *reader) fail(offset int, cause string) {
	if r.err == nil {
		r.err = r.errorAt(offset, cause)
	}
}

func (r *reader) wrongKind(n *node, expected string) {
	r.fail(n.at, fmt.Sprintf("%q must be %s, not %s", n.key, expected, n.describe()))
}

// get follows keys of the format, in any letter case, down from n.
func (n *node) get(keys ...string) *node {
	for _, key := range keys {
		if !n.isTable() {
			return nil
		}
		i := slices.IndexFunc(n.children, func(child *node) bool { return strings.EqualFold(child.key, key) })
		if i < 0 {
			return nil
		}
		n = n.children[i]
	}
	return n
}

// entries returns the entries of a table whose keys are the user's own names.
func (r *reader) entries(table *node) []*node {
	if table == nil || r.err != nil {
		return nil
	}
	if !table.isTable() {
		r.wrongKind(table, fmt.Sprintf("a table that starts with [%s]", table.key))
		return nil
	}
	return table.children
}

// atMost refuses a table or a list that is too long, before any of it is read.
func (r *reader) atMost(most int, what string, n *node) {
	if n != nil && len(n.children) > most {
		r.fail(n.keyAt, fmt.Sprintf("there are %d %s; the limit is %d", len(n.children), what, most))
	}
}

// checkKeys makes sure that n is a table with none but the valid keys.
func (r *reader) checkKeys(n *node, valid ...string) {
	if n == nil || r.err != nil {
		return
	}
	if !n.isTable() {
		r.wrongKind(n, "a table with "+list(valid, "or"))
		return
	}
	for _, entry := range n.children {
		if !slices.ContainsFunc(valid, func(key string) bool { return strings.EqualFold(entry.key, key) }) {
			cure := advice(strings.ToLower(entry.key), valid)
			if strings.EqualFold(entry.key, "noisy") {
				cure = "; it stands under [objective] in a problem file, and under [cost] in a model"
			}
			r.fail(entry.keyAt, fmt.Sprintf("unknown key %q%s", entry.key, cure))
			return
		}
		if first := n.get(entry.key); first != entry {
			r.err = r.repeated(entry, first)
			return
		}
	}
}

// require returns a key of a table that cannot do without it.
func (r *reader) require(table *node, key string) *node {
	n := table.get(key)
	switch {
	case n != nil || table == nil:
	case table == r.root:
		r.fail(nowhere, fmt.Sprintf("the table [%s] is missing", key))
	default:
		r.fail(table.keyAt, fmt.Sprintf("%q lacks the key %q", table.key, key))
	}
	return n
}

func (r *reader) string(n *node) string {
	if n == nil {
		return ""
	}
	if !n.isString() {
		r.wrongKind(n, "text in quotes")
	}
	return n.text
}

// choice returns which of the valid words n holds. The first is the default.
func (r *reader) choice(n *node, valid ...string) string {
	if n == nil {
		return valid[0]
	}
	word := strings.ToLower(strings.TrimSpace(r.string(n)))
	if !slices.Contains(valid, word) {
		r.fail(n.at, fmt.Sprintf("unknown %s %q%s", n.key, n.text, advice(word, valid)))
	}
	return word
}

// items returns the items of a list. A lone value is a list of one.
func (n *node) items() []*node {
	switch {
	case n == nil:
		return nil
	case n.isList():
		return n.children
	}
	return []*node{n}
}

// advice ends a message about a wrong name with the right ones.
func advice(name string, valid []string) string {
	const mostListed = 14 // the tables of a model
	text := ""
	if len(valid) <= mostListed {
		text = "; expected " + list(valid, "or")
	}
	if nearest, ok := formula.Nearest(name, valid); ok {
		text += fmt.Sprintf("; did you mean %q?", nearest)
	}
	return text
}

func list(words []string, conjunction string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}
