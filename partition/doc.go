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
package partition
