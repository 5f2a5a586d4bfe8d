package modelfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Identity is a text that stands for the model in a journal or a cluster. It follows
// every value of the file and each constant that is set, but not the title, the
// comments or the layout.
func (m *Model) Identity() string { return identify(m.root, m.overrides) }

// Identity is as [Model.Identity]. It leaves out how a program is launched and the
// problem searched, and knows nothing of what is inside a program.
func (m *Minimization) Identity() string { return m.identity }

// Responder returns the worker's end of [outer.Settings.Remote] for [Minimization.Minimize].
func (m *Minimization) Responder() (outer.Remote, error) {
	if err := m.checkProgram(); err != nil {
		return nil, err
	}
	if m.Partition != nil {
		return partition.Responder(*m.Partition)
	}
	return outer.Responder(m.Problem)
}

// identify must give the same text in every version, or journals would no longer open.
func identify(root *node, overrides Overrides) string {
	var text strings.Builder
	var spell func(n *node)
	spell = func(n *node) {
		switch {
		case n.isTable() || n.isList():
			text.WriteString("(")
			for _, child := range n.children {
				fmt.Fprintf(&text, "%q", child.key)
				spell(child)
			}
			text.WriteString(")")
		case n.isNumber():
			fmt.Fprintf(&text, "=%v", n.literal())
		default:
			fmt.Fprintf(&text, "=%q", n.text)
		}
	}
	for _, table := range cmp.Or(root, &node{}).children {
		switch key := strings.ToLower(table.key); key {
		case "title":
		case "blackbox":
			spell(table.get("command"))
			spell(table.get("outputs"))
		default:
			text.WriteString(key)
			spell(table)
		}
	}
	set := map[string]string{}
	for _, c := range overrides.Constants {
		set[c.Name] = strings.TrimSpace(c.Formula)
	}
	for _, name := range slices.Sorted(maps.Keys(set)) {
		fmt.Fprintf(&text, " %q=%q", name, set[name])
	}
	return text.String()
}
