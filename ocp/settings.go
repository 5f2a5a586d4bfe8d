package ocp

import "fmt"

// Settings adjust a solve. The zero value, or nil, gives the defaults.
type Settings struct {
	// Seed starts the random numbers of the direct search. The same seed
	// gives the same bits.
	Seed uint64
	// MaxSolves limits the number of inner solves. The default is 5000.
	MaxSolves int
	// Workers limits the goroutines that work at once; the result does not
	// depend on it. The default is one for each processor, but 1 if the problem
	// has Go code. With more, that code must be safe for concurrent use.
	Workers int
	// Inner is the engine of the smooth solves. By default it is [Riccati], and
	// [Gonum] gets a try where that fails numerically.
	Inner Engine
	// Refine, if positive, splits the intervals whose estimated error is above
	// it, and solves again, until none is or the grid has grown a hundredfold.
	Refine float64
	// Guess starts the solve from an earlier solution, on any grid. Variables are
	// matched by name; the others keep the guesses of the problem.
	Guess *Solution
	// Progress is called after each inner solve, never by two goroutines at once.
	Progress func(Progress)
}

func (s Settings) check() error {
	switch {
	case s.MaxSolves < 0:
		return fmt.Errorf("ocp: MaxSolves is %d, and must not be negative", s.MaxSolves)
	case s.Workers < 0:
		return fmt.Errorf("ocp: Workers is %d, and must not be negative", s.Workers)
	case s.Inner != "" && s.Inner != Riccati && s.Inner != Gonum:
		return fmt.Errorf("ocp: Inner is %q, and must be %q or %q", s.Inner, Riccati, Gonum)
	case s.Refine < 0 || !finite(s.Refine):
		return fmt.Errorf("ocp: Refine is %v, and must be finite and not negative", s.Refine)
	}
	return nil
}

// Engine names a solver of smooth problems.
type Engine string

const (
	// Riccati is a primal-dual interior-point method with second derivatives.
	Riccati Engine = "riccati"
	// Gonum is an augmented Lagrangian method over gonum/optimize, which needs
	// only first derivatives.
	Gonum Engine = "gonum"
)

// Progress is the state of a search after an inner solve.
type Progress struct {
	// InnerSolves counts the inner solves so far.
	InnerSolves int
	// Cost is the best cost so far, or NaN before the first feasible trajectory.
	Cost float64
}
