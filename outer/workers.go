package outer

import (
	"context"
	"errors"
	"sync"
)

var errExited = errors.New("the function ended its goroutine")

// callAll calls the function at every point, and records the outcomes in order.
func (g *Gate) callAll(xs [][]float64) {
	if g.relay != nil {
		g.relay(xs)
		return
	}
	if g.settings.Workers > 1 && len(xs) > 1 {
		g.callInParallel(xs)
		return
	}
	for _, x := range xs {
		if g.stop(g.ctx.Err()) != nil || !g.record(g.problem.evaluate(g.ctx, &g.lent, x)) {
			return
		}
	}
}

// callInParallel keeps the workers busy, and records each outcome on the
// calling goroutine as soon as all earlier ones are in. No call outlives it.
func (g *Gate) callInParallel(xs [][]float64) {
	var calls sync.WaitGroup
	defer calls.Wait()
	ctx, cancel := context.WithCancel(g.ctx)
	defer cancel()

	outcomes := make([]Point, len(xs))
	finished := make([]bool, len(xs))
	done := make(chan int, len(xs))
	started, running, recorded := 0, 0, 0
	for recorded < len(xs) {
		for started < len(xs) && running < g.settings.Workers && g.stop(g.ctx.Err()) == nil {
			i := started
			outcomes[i] = failedPoint(xs[i], errExited)
			calls.Go(func() {
				defer func() { done <- i }()
				outcomes[i] = g.problem.evaluate(ctx, nil, xs[i])
			})
			started++
			running++
		}
		if running == 0 {
			return
		}
		finished[<-done] = true
		running--
		for ; recorded < started && finished[recorded]; recorded++ {
			if !g.record(outcomes[recorded]) {
				return
			}
		}
	}
}
