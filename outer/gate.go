package outer

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/plateau-opt/plateau/internal/halt"
)

var (
	errSpent       = errors.New("the budget of evaluations is spent")
	errEnded       = errors.New("outer: the run has ended")
	errNotFinite   = errors.New("the point is not finite")
	errUnevaluated = errors.New("no point was evaluated")
)

// Gate is a method's only way to the function. It owns what all methods share:
// the bounds and grids, the budget, the cache, the workers and the best point.
//
// Points are in the problem's own units and hold every variable. Offsets
// between points hold only the variables that are not fixed, each in units of
// its scale.
//
// An error from a gate means that the run is over, and every later evaluation
// repeats it: pass it on. A gate is made by [Minimize], and serves one
// goroutine at a time.
type Gate struct {
	ctx      context.Context
	problem  Problem
	settings Settings
	space    space
	rng      *rand.Rand

	history []Point
	cache   cache // the positions in history
	asked   int   // the length of history once the calls under way are recorded
	best    Point
	err     error

	// kept has room for the history, and lent for the arguments of the function.
	kept, lent arena
	positions  []int
	// known finds the points of the settings in knownPoints.
	known       cache
	knownPoints []Point

	// A noisy problem may be sampled again. Part of its budget is reserved for the estimate.
	repeats  repeats
	reserved int
	ledger   ledger
	estimate *Estimate
	// belief is the estimated value at the chosen point, if the method has one.
	belief *float64
	// constrained says that a constraint was ever other than 0, as that of a partition is on feasible slices.
	constrained bool

	// A gate made by Descend has a start of its own, and relays its calls.
	first []float64
	relay func(xs [][]float64)

	front         []Point
	lowerBound    *float64
	warnings      []string
	chosen        *Point  // the result, if it is not best
	suggestedStep float64 // the least since the direct search last cleared it
	mesh          lattice
	pursuit       *pursuit // of the direct search under way, or nil
}

func newGate(ctx context.Context, problem Problem, settings *Settings) (*Gate, error) {
	if ctx == nil {
		return nil, errors.New("the context is nil")
	}
	s, settingsErr := settings.withDefaults()
	space, spaceErr := newSpace(problem.Variables)
	if err := cmp.Or(problem.check(), spaceErr, settingsErr); err != nil {
		return nil, err
	}
	if problem.Noisy && (settings == nil || settings.MaxEvaluations == 0) {
		s.MaxEvaluations = noisyBudget * (len(space.free) + 1)
	}
	// ChaCha8 gives unrelated streams for the seeds 1, 2, 3 that people choose.
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], s.Seed)
	g := &Gate{
		ctx: ctx, problem: problem, settings: s, space: space,
		rng:  rand.New(rand.NewChaCha8(seed)),
		best: failedPoint(nil, errUnevaluated),
	}
	for i, x := range problem.Starts {
		if err := g.Check(x); err != nil {
			return nil, fmt.Errorf("the point Starts[%d]: %w", i, err)
		}
	}
	for _, p := range s.Known {
		if g.known.add(p.X) == len(g.knownPoints) {
			g.knownPoints = append(g.knownPoints, p)
		}
	}
	return g, s.Journal.file().Bind(problem.shape())
}

// Start returns the start of the problem, evaluating it if need be.
func (g *Gate) Start() (Point, error) {
	if len(g.history) == 0 {
		starts := [][]float64{g.startPoint()}
		if g.relay == nil {
			starts = append(starts, g.problem.Starts...)
		}
		if _, err := g.evaluate(starts); err != nil {
			return g.best, err
		}
	}
	return g.history[0], g.err
}

func (g *Gate) startPoint() []float64 {
	if g.first != nil {
		return g.first
	}
	return g.space.start()
}

// Evaluate evaluates the allowed point nearest to x, and does not keep x. A
// point that was seen before costs nothing. Failure of the function is not an
// error: it is in the Err field of the point. A point that is not finite fails
// without a call.
func (g *Gate) Evaluate(x []float64) (Point, error) {
	points, err := g.EvaluateAll([][]float64{x})
	if err != nil {
		return failedPoint(nil, err), err
	}
	return points[0], nil
}

// EvaluateAll is [Gate.Evaluate] for several points, which the workers share.
// They enter the history in the order given. If the run ends on the way, those
// already evaluated still count towards the result.
func (g *Gate) EvaluateAll(xs [][]float64) ([]Point, error) {
	if _, err := g.Start(); err != nil {
		return nil, err
	}
	return g.evaluate(xs)
}

// Best returns the feasible point of least value so far or, if there is none,
// the least violating one. Of equal points it is the earliest.
func (g *Gate) Best() Point { return g.best }

// History returns every evaluation so far, in order. It must not be changed.
func (g *Gate) History() []Point { return slices.Clip(g.history) }

// Rand returns the random numbers of the run, which follow from [Settings.Seed].
func (g *Gate) Rand() *rand.Rand { return g.rng }

// Dim returns the length of an offset: the number of variables not fixed.
func (g *Gate) Dim() int { return len(g.space.free) }

// Move writes to dst the allowed point nearest to x plus the offset d.
// While a direct search has a [Mesh], only the points of the mesh are allowed.
func (g *Gate) Move(dst, x, d []float64) {
	g.space.move(dst, x, d)
	g.mesh.round(dst, &g.space)
}

// Offset writes to dst the offset that leads from one point to another.
func (g *Gate) Offset(dst, from, to []float64) { g.space.offset(dst, from, to) }

// stop ends the run, unless it has ended, and returns the first reason given.
// A nil reason only asks.
func (g *Gate) stop(reason error) error {
	if g.err == nil {
		g.err = reason
	}
	return g.err
}

// evaluate decides which points need a call before it makes any, so that the
// outcome cannot depend on the order in which workers finish.
func (g *Gate) evaluate(xs [][]float64) ([]Point, error) {
	if err := g.stop(g.ctx.Err()); err != nil {
		return nil, err
	}
	points := make([]Point, len(xs))
	g.positions = slices.Grow(g.positions[:0], len(xs))
	positions := g.positions[:len(xs)]
	for i, x := range xs {
		if len(x) != len(g.space.axes) {
			return nil, g.stop(fmt.Errorf("a trial point has %d values for %d variables", len(x), len(g.space.axes)))
		}
		x, ok := g.space.project(&g.kept, x)
		if !ok {
			points[i], positions[i] = failedPoint(x, errNotFinite), -1
			continue
		}
		g.roundNew(x)
		// A position that is never filled is never read, as the run then ends.
		positions[i] = g.enter(x)
	}

	fresh := g.cache.points[len(g.history):]
	if len(g.history)+len(fresh) > cap(g.history) {
		g.history = slices.Grow(g.history, max(len(fresh), len(g.history), 64))
	}
	affordable := g.affordable(fresh)
	g.asked = len(g.history) + affordable
	g.callAll(fresh[:affordable])
	if g.err != nil || affordable < len(fresh) {
		return nil, g.stop(errSpent)
	}
	for i, position := range positions {
		if position >= 0 {
			points[i] = g.history[position]
		}
	}
	return points, nil
}

// record enters the outcome of a call. It reports whether the outcomes of
// later calls are still wanted. After ErrStop they are not, since one worker
// would never have made them; after the context ends they are, since they are
// paid for and the moment of the end is not reproducible anyway.
func (g *Gate) record(p Point) bool {
	switch {
	case halt.Is(p.Err):
		g.err = cmp.Or(g.err, g.ctx.Err(), p.Err)
		return false
	case p.Err != nil && g.ctx.Err() != nil:
		g.err = cmp.Or(g.err, g.ctx.Err())
		return true
	}
	improved := len(g.history) == 0 || p.better(g.best)
	g.history = append(g.history, p)
	if g.problem.Noisy {
		g.reserveFor(p)
	}
	if improved {
		g.best = p
	}
	return g.settings.Progress == nil && g.settings.Stop == nil || g.report(improved)
}

// report tells the user of the last evaluation, and returns whether the run goes on.
func (g *Gate) report(improved bool) bool {
	n := len(g.history)
	progress := Progress{Evaluations: g.evaluations(), Last: g.history[n-1], Best: g.best, Improved: improved, Pending: g.asked - n}
	if g.problem.Noisy {
		progress.Estimate = g.presentEstimate()
	}
	if g.settings.Progress != nil {
		g.settings.Progress(progress)
	}
	if g.settings.Stop != nil {
		if reason := g.settings.Stop(progress); reason != nil {
			_ = g.stop(halt.As(ErrStop, reason.Error()))
			return false
		}
	}
	return true
}
