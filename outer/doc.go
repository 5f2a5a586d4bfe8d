// Package outer minimizes functions without derivatives. The function may
// jump, be undefined in places, or fail. Choose it for up to a few tens of
// variables; with more, see whether package partition applies.
//
// [Minimize] runs a [Method] on a [Problem]. The default method is the covering
// direct search, [DirectSearch], whose search steps, covering oracle and poll
// can each be replaced. The same loop gives [CoordinateSearch], [GPS], [LTMADS],
// [OrthoMADS] and [RDSM], treats constraints with either [Barrier], and can keep
// a [Clearance] from jumps.
//
// The folders of this package hold more methods, external programs (blackbox) and
// workers on other machines (cluster). A [Journal] lets any run resume.
//
// Every method evaluates through a [Gate], so these hold for all of them:
//
//   - The start is evaluated first, as given. The function is called only with
//     finite points, inside the bounds and on the grid of each stepped variable,
//     and never twice with the same one unless the problem is noisy.
//   - An error, a panic, NaN or -Inf makes a failed point, and the run goes on.
//   - The result is the best point that was evaluated, however the run ended,
//     unless the method says that it judges points otherwise. That of a noisy
//     problem holds the means of fresh samples: see [Estimate].
//   - The same seed gives the same bits, whatever the number of workers.
//
// There is no global state: runs may nest, and may share a problem, a method
// and settings across goroutines.
package outer
