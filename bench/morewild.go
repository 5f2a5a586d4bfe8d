package bench

import (
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/outer"
)

// Problem is a member of a set of test problems.
type Problem struct {
	// Index is the problem's number in its set, from 1.
	Index int
	// Name is that of the function, which several problems may share.
	Name string
	// Variant says how the objective is formed. With Index, it identifies the
	// problem when runs are compared.
	Variant Variant
	Problem outer.Problem
}

// MoreWild returns the 53 unconstrained problems, of 2 to 12 variables, from
// Moré and Wild, "Benchmarking Derivative-Free Optimization Algorithms", SIAM
// Journal on Optimization 20(1), 2009.
//
// The seed chooses the noise of the random variants, and the others ignore it.
// Noise is a fixed function of the point, so a run can be repeated, and every
// function is safe for concurrent use. A value may be +Inf or NaN.
func MoreWild(variant Variant, seed uint64) ([]Problem, error) {
	form, err := variant.form()
	if err != nil {
		return nil, err
	}
	var set []Problem
	for _, f := range moreWildFunctions() {
		for _, scale := range f.scales {
			variables := make([]outer.Variable, len(f.base))
			for j, v := range f.base {
				variables[j] = outer.Variable{Name: fmt.Sprintf("x%d", j+1), Start: scale * v}
			}
			set = append(set, Problem{
				Index:   len(set) + 1,
				Name:    f.name,
				Variant: variant,
				Problem: outer.Problem{Variables: variables, Func: func(x []float64) float64 { return form(f, seed, x) }},
			})
		}
	}
	return set, nil
}

// vectorFunction is a function of the set at one size.
type vectorFunction struct {
	name      string
	residuals func(r, x []float64)
	m         int
	// Each of the scales makes one problem, which starts at base times that scale.
	scales []float64
	base   []float64
	// clipped makes the Nondiff variant read negative components as zero.
	clipped bool
}

func moreWildFunctions() []vectorFunction {
	near, both := []float64{1}, []float64{1, 10}
	all := func(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }
	return []vectorFunction{
		{"linear-full-rank", linearFullRank, 45, both, all(9, 1), false},
		{"linear-rank-1", linearRank1, 35, both, all(7, 1), false},
		{"linear-rank-1-zero", linearRank1Zero, 35, both, all(7, 1), false},
		{"rosenbrock", rosenbrock, 2, both, []float64{-1.2, 1}, false},
		{"helical-valley", helicalValley, 3, both, []float64{-1, 0, 0}, false},
		{"powell-singular", powellSingular, 4, both, []float64{3, -1, 0, 1}, false},
		{"freudenstein-roth", freudensteinRoth, 2, both, []float64{0.5, -2}, false},
		{"bard", bard, 15, both, all(3, 1), true},
		{"kowalik-osborne", kowalikOsborne, 11, near, []float64{0.25, 0.39, 0.415, 0.39}, true},
		{"meyer", meyer, 16, near, []float64{0.02, 4000, 250}, false},
		{"watson", watson, 31, both, all(6, 0.5), false},
		{"watson", watson, 31, both, all(9, 0.5), false},
		{"watson", watson, 31, both, all(12, 0.5), false},
		{"box-3d", box3D, 10, near, []float64{0, 10, 20}, false},
		{"jennrich-sampson", jennrichSampson, 10, near, []float64{0.3, 0.4}, true},
		{"brown-dennis", brownDennis, 20, both, []float64{25, 5, -5, -1}, false},
		{"chebyquad", chebyquad, 6, near, chebyquadStart(6), false},
		{"chebyquad", chebyquad, 7, near, chebyquadStart(7), false},
		{"chebyquad", chebyquad, 8, near, chebyquadStart(8), false},
		{"chebyquad", chebyquad, 9, near, chebyquadStart(9), false},
		{"chebyquad", chebyquad, 10, near, chebyquadStart(10), false},
		{"chebyquad", chebyquad, 11, near, chebyquadStart(11), false},
		{"brown-almost-linear", brownAlmostLinear, 10, near, all(10, 0.5), true},
		{"osborne-1", osborne1, 33, near, []float64{0.5, 1.5, 1, 0.01, 0.02}, true},
		{"osborne-2", osborne2, 65, both, []float64{1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5}, true},
		{"bdqrtic", bdqrtic, 8, near, all(8, 1), false},
		{"bdqrtic", bdqrtic, 12, near, all(10, 1), false},
		{"bdqrtic", bdqrtic, 14, near, all(11, 1), false},
		{"bdqrtic", bdqrtic, 16, near, all(12, 1), false},
		{"cube", cube, 5, near, all(5, 0.5), false},
		{"cube", cube, 6, near, all(6, 0.5), false},
		{"cube", cube, 8, near, all(8, 0.5), false},
		{"mancino", mancino, 5, both, mancinoStart(5), false},
		{"mancino", mancino, 8, near, mancinoStart(8), false},
		{"mancino", mancino, 10, near, mancinoStart(10), false},
		{"mancino", mancino, 12, both, mancinoStart(12), false},
		{"heart8", heart8, 8, both, []float64{-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5}, false},
	}
}
