package ocp

// Settings adjust a solve. The zero value, or nil, gives the defaults.
type Settings struct {
	// Seed starts the random numbers of the direct search. The same seed
	// gives the same bits.
	Seed uint64
	// MaxSolves limits the number of inner solves. The default is 5000.
	MaxSolves int
	// Workers limits the goroutines that work at once. The default is one for
	// each processor. The result does not depend on it.
	Workers int
	// Progress is called after each inner solve, never by two goroutines at once.
	Progress func(Progress)
}

// Progress is the state of a search after an inner solve.
type Progress struct {
	// InnerSolves counts the inner solves so far.
	InnerSolves int
	// Cost is the best cost so far, or NaN before the first feasible trajectory.
	Cost float64
}
