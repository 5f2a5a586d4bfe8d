// Package partition minimizes a function of many variables whose difficulty
// lies in a few combinations of them (Bouchet, PhD thesis, Polytechnique
// Montréal, 2023).
//
// Three things define the split of an objective phi(y):
//
//   - The index x = chi(y) holds the few combinations. The points that share
//     an index form a slice.
//   - The oracle gamma(x) returns the best y of the slice x. Choose this
//     package when that is easy: by a formula, or by a smooth solver.
//   - The reformulation Phi(x) = phi(gamma(x)) has the same least value as phi,
//     in few enough variables for a method of package outer.
//
// [Minimize] minimizes the reformulation, and returns the best index with its y.
//
// The oracle may be left out if the objective is smooth on each slice. A
// numerical one then solves each slice with package inner, from the nearest
// slice already solved, and scores the y that it finds by the objective itself.
// A slice with no feasible point reports its violation to the method.
package partition
