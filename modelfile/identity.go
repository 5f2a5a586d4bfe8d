package modelfile

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// Identity is a text that stands for the model in a journal or a cluster. It follows
// every value of the file, the numbers that it reads from CSV files and each constant
// that is set, but not the title, the comments or the layout. Journals and clusters also pass
// over the order of keys where it means nothing, though the text itself shows it.
func (m *Model) Identity() string { return identity(m.root, m.overrides, m.data) }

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

// digest stands for the numbers that came from files, however those spell them. It is
// empty if there are none, and like identify must never change.
func digest(data []extract) string {
	if len(data) == 0 {
		return ""
	}
	hash := sha256.New()
	for _, e := range data {
		fmt.Fprint(hash, e.Timed)
		for _, xs := range append(slices.Clone(e.At), e.Values) {
			fmt.Fprintf(hash, "(%d)", len(xs))
			_ = binary.Write(hash, binary.LittleEndian, []float64(xs)) // a hash cannot fail
		}
	}
	return fmt.Sprintf(" data=%x", hash.Sum(nil))
}

// identify spells a file in its own order, without the inputs of its program. It must give
// the same text in every version, or the journals that were begun under it would no longer open.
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
