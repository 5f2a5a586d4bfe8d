package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/plateau-opt/plateau/ocp"
)

// answer is what a solver knows when it stops.
type answer struct {
	// cost is +Inf without a feasible point, and bound is -Inf if there is none.
	cost, bound float64
	proved      bool
	elapsed     time.Duration
}

// cells returns the cost, a verdict, the gap and the time, for a row of the table.
func (a answer) cells(verdict string) string {
	cost, gap := "none", "unknown"
	if !math.IsInf(a.cost, 0) {
		cost = fmt.Sprintf("%.4f", a.cost)
		if !math.IsInf(a.bound, 0) {
			gap = fmt.Sprintf("%.2f%%", 100*max(0, a.cost-a.bound)/max(1, math.Abs(a.cost)))
		}
	}
	return fmt.Sprintf("%s | %s | %s | %s", cost, verdict, gap, milliseconds(a.elapsed))
}

// searchAnswer is Plateau's answer.
type searchAnswer struct {
	answer
	optimality ocp.Optimality
	peakHeap   uint64
}

// solvePlateau times the whole of ocp.Solve, from the text of the formulas.
func solvePlateau(p ocp.Problem, limit time.Duration) (searchAnswer, error) {
	runtime.GC()
	stop := watchHeap()
	began := time.Now()
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	s, err := ocp.Solve(ctx, p, &ocp.Settings{Workers: 1, MaxSolves: math.MaxInt32})
	elapsed := time.Since(began)
	a := searchAnswer{answer: answer{cost: math.Inf(1), bound: math.Inf(-1), elapsed: elapsed}, peakHeap: stop()}
	if err != nil {
		return a, err
	}
	a.optimality, a.proved = s.Optimality, s.Optimality == ocp.Proved
	if s.Feasible {
		a.cost = s.Cost
	}
	if s.Bound != nil {
		a.bound = *s.Bound
	}
	return a, nil
}

// watchHeap samples the bytes of heap objects, swept or not, until stop returns the most that it saw.
func watchHeap() (stop func() uint64) {
	done, result := make(chan struct{}), make(chan uint64)
	go func() {
		tick := time.NewTicker(2 * time.Millisecond)
		defer tick.Stop()
		sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
		var peak uint64
		for last := false; !last; {
			select {
			case <-tick.C:
			case <-done:
				last = true
			}
			metrics.Read(sample)
			peak = max(peak, sample[0].Value.Uint64())
		}
		result <- peak
	}()
	return func() uint64 {
		close(done)
		return <-result
	}
}

// contradiction reports a bound of one solver that the other has beaten.
func contradiction(peer, own answer) error {
	const slack = 1e-3
	switch {
	case peer.bound > own.cost+slack:
		return fmt.Errorf("the bound %v of CBC is above the cost %v of Plateau", peer.bound, own.cost)
	case own.bound > peer.cost+slack:
		return fmt.Errorf("the bound %v of Plateau is above the cost %v of CBC", own.bound, peer.cost)
	}
	return nil
}

// tally sums up the problems of one size.
type tally struct {
	problems, peerProofs, ownProofs, bothProofs int
	// These are sums of logarithms.
	peerTime, ownTime, heap, provedRatio float64
}

// race solves one problem both ways, and prints its row.
func (b bench) race(f family, times int, seed uint64, t *tally) error {
	in := f.generate(times, seed)
	peer, err := solveCBC(&in.program, b.limit)
	if err != nil {
		return err
	}
	own, err := solvePlateau(in.problem, b.limit)
	if err != nil {
		return err
	}
	proved, timeRatio, heap := "no", "", float64(own.peakHeap)/1e6
	if peer.proved {
		proved = "yes"
		t.peerProofs++
	}
	if own.proved {
		t.ownProofs++
	}
	if peer.proved && own.proved {
		timeRatio = fmt.Sprintf("%.3f", ratio(own.elapsed, peer.elapsed))
		t.bothProofs++
		t.provedRatio += math.Log(ratio(own.elapsed, peer.elapsed))
	}
	t.problems++
	t.peerTime += math.Log(float64(peer.elapsed))
	t.ownTime += math.Log(float64(own.elapsed))
	t.heap += math.Log(heap)
	b.printf("| %s | %d | %d | %s | %s | %.1f | %s |\n", f.name, times, seed,
		peer.cells(proved), own.cells(string(own.optimality)), heap, timeRatio)
	return contradiction(peer, own.answer)
}

// milp compares Plateau with CBC on a day, a week and a year of problems that are mixed-integer linear programs.
func (b bench) milp() error {
	if b.limit <= 0 {
		return fmt.Errorf("the time limit must be positive, not %v", b.limit)
	}
	b.printf("CBC %s. Each solver has one thread and %v. CBC proves to a relative gap of 1e-6, Plateau to 1e-4.\n", cbcVersion(), b.limit)
	b.printf("A ratio above 1 is a loss for Plateau. The means of times include the runs that the limit cut short.\n\n")
	b.printf("| Family | Times | Seed | CBC's cost | Proved | Gap | ms | Plateau's cost | Optimality | Gap | ms | Peak heap MB | Time over CBC's |\n")
	b.printf("|---|--:|--:|--:|---|--:|--:|--:|---|--:|--:|--:|--:|\n")
	for _, size := range []struct {
		times int
		seeds uint64
	}{{24, 2}, {168, 2}, {8760, 1}} {
		var t tally
		for _, f := range families {
			for k := range size.seeds {
				if err := b.race(f, size.times, b.seed+k, &t); err != nil {
					return fmt.Errorf("%s at %d times, seed %d: %w", f.name, size.times, b.seed+k, err)
				}
			}
		}
		mean := func(logs float64) float64 { return math.Exp(logs / float64(t.problems)) }
		meanTime := func(logs float64) string { return milliseconds(time.Duration(mean(logs))) }
		timeRatio := ""
		if t.bothProofs > 0 {
			timeRatio = fmt.Sprintf("%.3f on %d", math.Exp(t.provedRatio/float64(t.bothProofs)), t.bothProofs)
		}
		b.printf("| geometric mean | %d | | | %d of %d | | %s | | %d of %d proved | | %s | %.1f | %s |\n", size.times,
			t.peerProofs, t.problems, meanTime(t.peerTime), t.ownProofs, t.problems, meanTime(t.ownTime), mean(t.heap), timeRatio)
	}
	return nil
}
