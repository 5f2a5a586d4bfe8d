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
//   - [Fixed] takes equal steps with any explicit [Tableau], so that its result
//     is a smooth function of the initial state.
//
// Time may run backwards. The right-hand side is called only with finite
// states, and a panic in it is returned as an error. All the methods are
// explicit, so a stiff problem ends at the step limit.
package integrators
