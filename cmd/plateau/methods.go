package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/plateau-opt/plateau/internal/formula"
	"github.com/plateau-opt/plateau/outer"
)

// defaultMethod names the method that the library chooses.
const defaultMethod = "default"

// namedMethod is a derivative-free method as the command line offers it.
type namedMethod struct {
	name        string
	description string
	build       func() outer.Method
}

// methods is in the order of the listing.
var methods = []namedMethod{
	{defaultMethod, "covering direct search with its search steps; needs no tuning", func() outer.Method { return nil }},
	{"cdsm", "covering direct search alone, for functions that jump", func() outer.Method { return outer.DirectSearch{} }},
}

// methodNamed returns the method of that name, which is nil for the default.
func methodNamed(name string) (outer.Method, error) {
	var names []string
	for _, m := range methods {
		if m.name == name {
			return m.build(), nil
		}
		names = append(names, m.name)
	}
	if nearest, ok := formula.Nearest(name, names); ok {
		return nil, fmt.Errorf("unknown method %q; did you mean %q?", name, nearest)
	}
	return nil, fmt.Errorf("unknown method %q; the methods are %s", name, strings.Join(names, ", "))
}

// listMethods prints each method with its description.
func listMethods(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, m := range methods {
		if _, err := fmt.Fprintf(table, "%s\t%s\n", m.name, m.description); err != nil {
			return err
		}
	}
	return table.Flush()
}
