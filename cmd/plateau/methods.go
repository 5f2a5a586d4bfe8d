package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/alienor"
	"github.com/plateau-opt/plateau/outer/direct"
	"github.com/plateau-opt/plateau/outer/interval"
	"github.com/plateau-opt/plateau/outer/lipschitz"
	"github.com/plateau-opt/plateau/outer/multistart"
	"github.com/plateau-opt/plateau/outer/pareto"
	"github.com/plateau-opt/plateau/outer/simplex"
	"github.com/plateau-opt/plateau/outer/stochastic"
	"github.com/plateau-opt/plateau/outer/uobyqa"
)

// defaultMethod names the method that the library chooses.
const defaultMethod = "default"

// namedMethod is a derivative-free method as the command line offers it.
type namedMethod struct {
	name        string
	description string
	method      outer.Method
}

// methods is in the order of the listing.
var methods = []namedMethod{
	{defaultMethod, "covering direct search with its search steps; needs no tuning", nil},
	{"cdsm", "covering direct search alone, for functions that jump", outer.DirectSearch{}},
	{"rdsm", "direct search that tries a random nearby point at each iteration, for functions that jump", outer.RDSM()},
	{"orthomads", "mesh adaptive direct search, polling 2n orthogonal directions", outer.OrthoMADS()},
	{"orthomads-n+1", "orthomads with n+1 directions", polling(outer.OrthoMADS(), outer.OrthogonalPoll{Minimal: true})},
	{"ltmads", "mesh adaptive direct search, polling 2n random directions", outer.LTMADS()},
	{"ltmads-n+1", "ltmads with n+1 directions", polling(outer.LTMADS(), outer.LTPoll{Minimal: true})},
	{"gps", "generalized pattern search, for smooth functions", outer.GPS()},
	{"coordinate", "coordinate search, the simplest baseline", outer.CoordinateSearch()},
	{"ego", "cdsm with a search on a kriging model, for few and dear evaluations", outer.DirectSearch{Searches: []outer.Search{outer.EGOSearch{}}}},
	{"robust-mads", "mesh adaptive direct search on smoothed values, for noisy functions", outer.RobustMads{}},
	{"nelder-mead", "the simplex method, for continuous functions of a few variables", simplex.NelderMead{}},
	{"uobyqa", "trust region on a quadratic model, for smooth functions of a few variables", uobyqa.Method{}},

	{"direct", "global: dividing rectangles, for a box of a few variables", direct.Method{}},
	{"direct-l", "direct, locally biased, for few minima", direct.Method{LocallyBiased: true}},
	{"direct-offset", "direct, blind to a constant added to the objective", direct.Method{OffsetInvariant: true}},
	{"multistart", "global: local searches from random starts", multistart.Uniform{}},
	{"clustering", "global: one local search for each cluster of good samples", multistart.Clustering{}},
	{"tunneling", "global: local searches, each from a point below the last minimum", multistart.Tunneling{}},
	{"random", "global: uniform random points, a baseline", stochastic.RandomSearch{}},
	{"annealing", "global: simulated annealing", stochastic.Annealing{}},
	{"genetic", "global: a genetic algorithm on real numbers", stochastic.Genetic{}},
	{"genetic-bits", "genetic on bit strings", stochastic.Genetic{Coding: stochastic.Bits}},
	{"genetic-permutation", "genetic on the orders of the start values", stochastic.Genetic{Coding: stochastic.Permutation}},
	{"cma-es", "global: the evolution strategy with covariance adaptation", stochastic.CMAES{}},
	{"cma-es-gonum", "cma-es as gonum has it, for comparison", stochastic.CMAES{Gonum: true}},

	{"interval", "with a bound: interval arithmetic, which proves its answer", interval.Method{}},
	{"piyavskii", "with a bound: the saw-tooth, or boxes by their centres; needs lipschitz", lipschitz.Centres{}},
	{"diagonal", "with a bound: boxes by their diagonals; needs lipschitz", lipschitz.Diagonal{}},
	{"brent", "with a bound: parabolas in one variable; needs curvature", lipschitz.Brent{}},
	{"alienor", "with a bound: the saw-tooth along a cosine curve; needs lipschitz", alienor.Method{}},
	{"alienor-zigzag", "alienor along a zig-zag", alienor.Method{Curve: alienor.ZigZag{}}},
	{"alienor-spiral", "alienor along a spiral, in two variables", alienor.Method{Curve: alienor.Spiral{}}},

	{"nsga2", "several objectives: NSGA-II with local searches, their default", pareto.NSGA2{}},
	{"weighted-sums", "several objectives: a local search for each of a range of weights", pareto.WeightedSums{}},
}

// smoothMethod is a method with derivatives, which only minimize offers.
type smoothMethod struct {
	name        string
	description string
	method      inner.Method
}

var smoothMethods = []smoothMethod{
	{"interior-point", "smooth: second derivatives, bounds and constraints", inner.InteriorPoint{}},
	{"multipliers", "smooth: the augmented Lagrangian, with first derivatives", inner.AugmentedLagrangian{}},
	{"penalty", "smooth: quadratic penalties on the constraints", inner.Penalty{}},
	{"uzawa", "smooth: ascent on the multipliers, for convex problems", inner.Uzawa{}},
	{"projected-gradient", "smooth: bounds, but no constraints", inner.ProjectedGradient{}},
	{"bisection", "smooth: one variable", inner.Bisection{}},
	{"newton", "smooth and free: Newton's method", inner.Newton{}},
	{"bfgs", "smooth and free: quasi-Newton", inner.QuasiNewton{}},
	{"conjugate-gradient", "smooth and free: conjugate gradient", inner.ConjugateGradient{}},
	{"gradient", "smooth and free: steepest descent, with the optimal step or a fixed --step", inner.Gradient{}},
}

// smoothMethodNamed returns nil if no smooth method has the name.
func smoothMethodNamed(name string) inner.Method {
	for _, m := range smoothMethods {
		if m.name == name {
			return m.method
		}
	}
	return nil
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
			return m.method, nil
		}
		names = append(names, m.name)
	}
	if smoothMethodNamed(name) != nil {
		return nil, fmt.Errorf("the method %s needs derivatives, which only plateau minimize has", name)
	}
	for _, m := range smoothMethods {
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
		fmt.Fprintf(table, "%s\t%s\n", m.name, m.description)
	}
	for _, m := range smoothMethods {
		fmt.Fprintf(table, "%s\t%s\n", m.name, m.description)
	}
	return table.Flush()
}
