package modelfile

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/storage/journal"
)

// identity stands for what a file means, and also opens the journals of its literal spelling.
// It must give the same text in every version.
func identity(root *node, overrides Overrides, data []extract) string {
	var columns []string
	for _, e := range data {
		columns = append(columns, fmt.Sprintf("%q%q%s", e.File, e.Columns, digest([]extract{e})))
	}
	slices.Sort(columns)
	meaning := fmt.Append(nil, canonical(root, ""), identify(nil, overrides), columns)
	return journal.Renamed(fmt.Sprintf("canonical %x", sha256.Sum256(meaning)), identify(root, overrides)+digest(data))
}

// canonical spells a value in a way that the order and the case of the format's keys do not
// change. The key is the one of the format under which the value stands, if any.
func canonical(n *node, key string) string {
	switch {
	case n == nil:
		return ""
	case n.isNumber():
		return fmt.Sprintf("=%v", n.literal())
	case n.isList():
		return fmt.Sprint(each(n.children, func(item *node) string { return canonical(item, "") }))
	case !n.isTable():
		return fmt.Sprintf("=%q", n.text)
	}
	// These tables hold the user's own names. The order of the first kind decides what each
	// number of a record means.
	ordered := slices.Contains([]string{"variables", "partition", "states", "controls", "parameters", "algebraic", "phases", "define"}, key)
	named := ordered || key == "constants" || key == "data"
	var entries []string
	for _, entry := range n.children {
		switch word := strings.ToLower(entry.key); {
		case named:
			entries = append(entries, fmt.Sprintf("%q%s", entry.key, canonical(entry, "")))
		case word == "title", key == "blackbox" && word != "command" && word != "inputs" && word != "outputs":
		default:
			entries = append(entries, fmt.Sprintf("%q%s", word, canonical(entry, word)))
		}
	}
	if !ordered {
		slices.Sort(entries)
	}
	return "(" + strings.Join(entries, "") + ")"
}
