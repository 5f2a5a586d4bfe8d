package bench_test

import (
	"context"
	"fmt"
	"log"

	"github.com/plateau-opt/plateau/bench"
)

// To enter a method of your own, append the runs from [bench.Solver.Run] to those of the peers.
func ExampleCompare() {
	set, err := bench.MoreWild(bench.Nondiff, 0)
	if err != nil {
		log.Fatal(err)
	}
	runs, err := bench.Peers(set)
	if err != nil {
		log.Fatal(err)
	}
	comparison, err := bench.Compare(context.Background(), set, runs)
	if err != nil {
		log.Fatal(err)
	}
	profile, err := comparison.DataProfile(1e-3)
	if err != nil {
		log.Fatal(err)
	}
	for s, share := range profile.At(100) {
		fmt.Printf("%s solves %.0f%%\n", profile.Solvers[s], 100*share)
	}
	// Output:
	// nomad solves 72%
	// prima-newuoa solves 47%
	// prima-uobyqa solves 55%
	// nlopt-sbplx solves 43%
	// scipy-nelder-mead solves 64%
}
