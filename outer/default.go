package outer

// Default returns the method that a nil one stands for: cDSM with the search
// steps that measure best on smooth, kinked, noisy and constrained problems. It
// needs no tuning. The searches do most of the work, and the covering and the
// poll keep the guarantee of convergence.
func Default() DirectSearch {
	return DirectSearch{
		Searches: []Search{QuadraticSearch{}, QuasiNewtonSearch{}, NelderMeadSearch{}},
		Decrease: RelativeDecrease, Barrier: ProgressiveBarrier,
	}
}
