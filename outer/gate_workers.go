package outer

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/repeat"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

var errExited = errors.New("the function ended its goroutine")

// callAll finds the outcome at every point, and records them in order.
func (g *Gate) callAll(xs [][]float64) {
	s := &g.settings
	switch size := g.problem.blockSize(); {
	case g.relay != nil:
		g.relay(xs)
	case s.Workers > 1 && len(xs) > size:
		g.callInParallel(slices.Collect(slices.Chunk(xs, size)))
	case s.Journal == nil && s.Remote == nil && s.Known == nil && g.problem.Block == nil && !g.problem.Noisy:
		for _, x := range xs { // the short way, for functions that take less time than the long one
			if g.stop(g.ctx.Err()) != nil || !g.record(g.problem.evaluate(g.ctx, &g.lent, x)) {
				return
			}
		}
	default:
		for block := range slices.Chunk(xs, size) {
			if g.stop(g.ctx.Err()) != nil || !g.recordAll(g.call(g.ctx, block)) {
				return
			}
		}
	}
}

func (g *Gate) recordAll(points []Point) (wanted bool) {
	for _, p := range points {
		if !g.record(p) {
			return false
		}
	}
	return true
}

// callInParallel keeps the workers busy, and records each outcome on the
// calling goroutine as soon as all earlier ones are in. No call outlives it.
func (g *Gate) callInParallel(blocks [][][]float64) {
	var calls sync.WaitGroup
	defer calls.Wait()
	ctx, cancel := context.WithCancel(g.ctx)
	defer cancel()

	outcomes := make([][]Point, len(blocks))
	finished := make([]bool, len(blocks))
	done := make(chan int, len(blocks))
	started, running, recorded := 0, 0, 0
	for recorded < len(blocks) {
		for started < len(blocks) && running < g.settings.Workers && g.stop(g.ctx.Err()) == nil {
			i := started
			for _, x := range blocks[i] {
				outcomes[i] = append(outcomes[i], failedPoint(x, errExited))
			}
			calls.Go(func() {
				defer func() { done <- i }()
				outcomes[i] = g.call(ctx, blocks[i])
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
			if !g.recordAll(outcomes[recorded]) {
				return
			}
		}
	}
}

// call finds the outcomes of one block, and pays only for those that are not known.
// It may run beside other calls. Each enters the journal as soon as it ends, so a
// crash loses none that is waiting for an earlier one.
func (g *Gate) call(ctx context.Context, xs [][]float64) []Point {
	points, journal := make([]Point, len(xs)), g.settings.Journal.file()
	var fresh []Point
	for i, x := range xs {
		if points[i] = g.recall(x); points[i].X == nil {
			fresh = append(fresh, Point{X: x})
		}
	}
	if g.problem.Noisy {
		ctx = repeat.With(ctx, g.repeats.of(xs[0])) // for package partition, whose blocks are single points
	}
	began := time.Now()
	switch err := journal.Err(); {
	case len(fresh) == 0:
	case err != nil:
		for i := range fresh {
			fresh[i] = failedPoint(fresh[i].X, halt.Abort(err))
		}
	case g.settings.Remote != nil:
		g.problem.evaluateRemotely(ctx, g.settings.Remote, fresh)
	default:
		g.problem.evaluateAll(ctx, fresh)
	}
	took := time.Since(began)
	for i := range points {
		if points[i].X != nil {
			continue
		}
		p := fresh[0]
		points[i], fresh = p, fresh[1:]
		if journal != nil && halt.Final(ctx, p.Err) {
			// The last of a block bears its cost, so that one sync covers them all.
			journal.Append(repeat.Question(wire.Point(p.X), g.repeats.of(p.X)), writeOutcome(nil, p), took*time.Duration(max(0, 1-len(fresh))))
		}
	}
	return points
}

// recall returns an earlier outcome at x, or a point without X.
func (g *Gate) recall(x []float64) Point {
	if i := g.known.find(x); i >= 0 && g.repeats.of(x) == 0 {
		p := g.knownPoints[i]
		p.X = x
		return g.problem.judge(p)
	}
	if journal := g.settings.Journal.file(); journal != nil {
		if answer := journal.Lookup(repeat.Question(wire.Point(x), g.repeats.of(x))); answer != nil {
			r := wire.Read(answer)
			if p := g.problem.readOutcome(r, x); r.Close() == nil {
				return p
			}
		}
	}
	return Point{}
}
