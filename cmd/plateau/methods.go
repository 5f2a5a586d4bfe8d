package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/plateau-opt/plateau/internal/formula"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/simplex"
	"github.com/plateau-opt/plateau/outer/uobyqa"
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
	{"rdsm", "direct search that tries a random nearby point at each iteration, for functions that jump", func() outer.Method { return outer.RDSM() }},
	{"orthomads", "mesh adaptive direct search, polling 2n orthogonal directions", func() outer.Method { return outer.OrthoMADS() }},
	{"orthomads-n+1", "orthomads with n+1 directions", func() outer.Method { return polling(outer.OrthoMADS(), outer.OrthogonalPoll{Minimal: true}) }},
	{"ltmads", "mesh adaptive direct search, polling 2n random directions", func() outer.Method { return outer.LTMADS() }},
	{"ltmads-n+1", "ltmads with n+1 directions", func() outer.Method { return polling(outer.LTMADS(), outer.LTPoll{Minimal: true}) }},
	{"gps", "generalized pattern search, for smooth functions", func() outer.Method { return outer.GPS() }},
	{"coordinate", "coordinate search, the simplest baseline", func() outer.Method { return outer.CoordinateSearch() }},
	{"ego", "cdsm with a search on a kriging model, for few and dear evaluations", func() outer.Method { return outer.DirectSearch{Searches: []outer.Search{outer.EGOSearch{}}} }},
	{"robust-mads", "mesh adaptive direct search on smoothed values, for noisy functions", func() outer.Method { return outer.RobustMads{} }},
	{"nelder-mead", "the simplex method, for continuous functions of a few variables", func() outer.Method { return simplex.NelderMead{} }},
	{"uobyqa", "trust region on a quadratic model, for smooth functions of a few variables", func() outer.Method { return uobyqa.Method{} }},
}

func polling(method outer.DirectSearch, poll outer.Poll) outer.Method {
	method.Poll = poll
	return method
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

// withTolerance returns the method with its last step set, if it has one.
func withTolerance(method outer.Method, tolerance float64) (outer.Method, bool) {
	switch m := method.(type) {
	case nil:
		return withTolerance(outer.Default(), tolerance)
	case outer.DirectSearch:
		m.LeastStep = tolerance
		return m, true
	case outer.RobustMads:
		m.LeastStep = tolerance
		return m, true
	case simplex.NelderMead:
		m.LeastStep = tolerance
		return m, true
	case uobyqa.Method:
		m.LeastStep = tolerance
		return m, true
	}
	return nil, false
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
