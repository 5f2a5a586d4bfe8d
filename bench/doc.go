// Package bench compares derivative-free methods on standard test problems.
// Use it to choose a method, or to see what a change to one is worth.
//
// [MoreWild] gives the 53 problems of Moré and Wild, smooth, kinked or noisy.
package bench
