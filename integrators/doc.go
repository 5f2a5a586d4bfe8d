// Package integrators solves initial value problems x' = f(t, x) by
// Runge-Kutta methods.
//
// Choose by what is needed:
//
//   - [Solve] meets a tolerance with the Dormand-Prince 5(4) pair, and gives
//     the state at any time.
//   - [Adaptive] takes the same steps but keeps only the last state, and does
//     not allocate. It suits many short calls, such as one for each interval of
//     a piecewise-constant control.
//   - [Fixed] takes equal steps with any [Tableau], explicit or implicit, so
//     that its result is a smooth function of the initial state.
//
// A problem is stiff if it has modes that die away much faster than the
// solution changes. Explicit methods must then take tiny steps. Set Stiff in
// the [Settings] to have Solve and Adaptive use Radau IIA of order 5, or give
// Fixed a tableau such as [Radau5]. Implicit methods take the Jacobian by finite
// differences and factor it as a dense matrix, at a cost that is cubic in the
// number of states.
//
// Time may run backwards. The right-hand side is called only with finite
// states, and a panic in it is returned as an error.
package integrators
