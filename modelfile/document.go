package modelfile

import (
	"errors"
	"fmt"

	"github.com/pelletier/go-toml/v2/unstable"
)

// node is a TOML value with its place in the file. Decoding into maps would
// lose that, and the order of the keys, which is the order of the variables.
type node struct {
	// kind is Table or InlineTable, Array, or the kind of a scalar.
	kind unstable.Kind
	// key is the name under which the value stands; an item has that of its list.
	key string
	// keyAt and at are the byte offsets of the key and of the value.
	keyAt, at int
	// text is the content of a string, or the spelling of another scalar.
	text string
	// children are the entries of a table or the items of a list, in file order.
	children []*node
	byKey    map[string]*node
	// hasHeader is set once a [header] has named this very table.
	hasHeader bool
}

func (n *node) isTable() bool {
	return n != nil && (n.kind == unstable.Table || n.kind == unstable.InlineTable)
}

func (n *node) isList() bool   { return n.kind == unstable.Array }
func (n *node) isString() bool { return n.kind == unstable.String }
func (n *node) isNumber() bool { return n.kind == unstable.Integer || n.kind == unstable.Float }

// describe names the kind of a value for a message.
func (n *node) describe() string {
	switch {
	case n.isTable():
		return "a table"
	case n.isList():
		return "a list"
	case n.isString():
		return "text"
	case n.isNumber():
		return "a number"
	case n.kind == unstable.Bool:
		return n.text
	}
	return "a date or a time of day"
}

func (n *node) add(child *node) {
	if n.byKey == nil {
		n.byKey = make(map[string]*node)
	}
	n.byKey[child.key] = child
	n.children = append(n.children, child)
}

// parseDocument returns the top table of a TOML text.
func parseDocument(src source) (*node, error) {
	var parser unstable.Parser
	parser.Reset(standardize(src.text))
	root := &node{kind: unstable.Table, keyAt: nowhere, at: nowhere}
	tree := treeBuilder{src}

	for table := root; parser.NextExpression(); {
		var err error
		if expression := parser.Expression(); expression.Kind == unstable.KeyValue {
			err = tree.assign(table, expression)
		} else {
			table, err = tree.open(root, expression)
		}
		if err != nil {
			return nil, err
		}
	}
	if e, ok := errors.AsType[*unstable.ParserError](parser.Error()); ok {
		// The highlight is a subslice of the data, so the capacities give its offset.
		offset := min(cap(parser.Data())-cap(e.Highlight), len(src.text))
		return nil, syntaxError(src, offset, e.Message)
	}
	return root, parser.Error()
}

// treeBuilder gathers the parser's expressions into nodes. The parser checks
// syntax alone, so keys given twice are caught here.
type treeBuilder struct {
	source
}

// open returns the table that a [header] names.
func (b treeBuilder) open(root *node, header *unstable.Node) (*node, error) {
	parent, table, err := b.descend(root, header)
	if err != nil {
		return nil, err
	}
	if header.Kind == unstable.ArrayTable {
		return nil, b.errorAt(table.keyAt, "a table name stands in single brackets, such as [states]")
	}
	switch old := parent.byKey[table.key]; {
	case old == nil:
		parent.add(table)
	case old.kind == unstable.Table && !old.hasHeader:
		table = old
	default:
		return nil, b.repeated(table, old)
	}
	table.hasHeader = true
	return table, nil
}

// assign adds a key = value pair to a table.
func (b treeBuilder) assign(table *node, pair *unstable.Node) error {
	parent, entry, err := b.descend(table, pair)
	if err != nil {
		return err
	}
	if old := parent.byKey[entry.key]; old != nil {
		return b.repeated(entry, old)
	}
	parent.add(entry)
	return b.fill(entry, pair.Value())
}

// descend follows a dotted key from a table. It returns an empty table for the
// last part, not yet added to its parent.
func (b treeBuilder) descend(table *node, keyed *unstable.Node) (parent, last *node, err error) {
	const mostParts = 16 // each part costs a table, and the format needs three
	for count, parts := 0, keyed.Key(); parts.Next(); count++ {
		if count == mostParts {
			return nil, nil, b.errorAt(last.keyAt, fmt.Sprintf("a dotted key has at most %d parts", mostParts))
		}
		if last != nil {
			switch old := table.byKey[last.key]; {
			case old == nil:
				table.add(last)
				table = last
			case old.kind == unstable.Table:
				table = old
			default:
				return nil, nil, b.repeated(last, old)
			}
		}
		at := int(parts.Node().Raw.Offset)
		last = &node{kind: unstable.Table, key: b.keyText(parts.Node()), keyAt: at, at: at}
	}
	return table, last, nil
}

// keyText takes a bare key from the source, since the parser saw its letters
// outside ASCII masked.
func (b treeBuilder) keyText(key *unstable.Node) string {
	raw := b.text[key.Raw.Offset:][:key.Raw.Length]
	if raw[0] == '"' || raw[0] == '\'' {
		return string(key.Data)
	}
	return raw
}

func (b treeBuilder) fill(n *node, value *unstable.Node) error {
	n.kind, n.text = value.Kind, string(value.Data)
	if value.Raw.Length > 0 { // the parser gives no place for a list
		n.at = int(value.Raw.Offset)
	}
	for children := value.Children(); children.Next(); {
		var err error
		if n.isTable() {
			err = b.assign(n, children.Node())
		} else {
			item := &node{key: n.key, keyAt: n.keyAt, at: n.at}
			n.children = append(n.children, item)
			err = b.fill(item, children.Node())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s source) repeated(again, first *node) error {
	return s.errorAt(again.keyAt, fmt.Sprintf("%q is already given on line %d", again.key, s.line(first.keyAt)))
}
