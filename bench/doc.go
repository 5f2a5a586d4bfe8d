// Package bench compares derivative-free methods on standard test problems.
// Use it to choose a method, or to see what a change to one is worth.
//
// [MoreWild] gives the 53 problems of Moré and Wild, smooth, kinked or noisy.
// A [Solver] makes runs on them, [Peers] holds recorded runs of other software,
// and [Compare] turns runs into data, performance and robustness profiles.
//
// [Bouchet] gives problems whose difficulty lies in a few indices, for package partition,
// and [Guettal] and [Jones] give problems with several minima.
package bench
