package outer

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// Remote carries a request to a worker, and returns the reply. Package cluster has
// one. Requests hold only numbers, and the worker answers them from its own copy of
// the problem, through [Responder] or its namesake in package partition or ocp.
//
// It must be safe for concurrent use. An error fails the points of the request, or
// ends the run if it wraps [ErrAbort].
type Remote func(ctx context.Context, request []byte) (reply []byte, err error)

// Responder returns the worker's end of [Settings.Remote]. It calls the function
// only at points that the problem allows.
func Responder(problem Problem) (Remote, error) {
	space, err := newSpace(problem.Variables)
	if err = cmp.Or(problem.check(), err); err != nil {
		return nil, fmt.Errorf("outer: %w", err)
	}
	return func(ctx context.Context, request []byte) ([]byte, error) {
		r := wire.Read(request)
		r.Require(r.Text() == string(problem.shape()))
		points := make([]Point, r.Count())
		for i := range points {
			if x := r.Floats(); r.Require(len(x) == len(space.axes)) {
				allowed, ok := space.project(nil, x)
				points[i].X = allowed
				r.Require(ok && slices.Equal(allowed, x))
			}
		}
		if err := r.Close(); err != nil {
			return nil, err
		}
		var reply wire.Line
		for block := range slices.Chunk(points, problem.blockSize()) {
			problem.evaluateAll(ctx, block)
		}
		for _, p := range points {
			if halt.IsBroken(p.Err) {
				return nil, p.Err
			}
			reply = writeOutcome(reply, p)
		}
		return reply, ctx.Err()
	}, nil
}

// evaluateRemotely fills in points that have only X.
func (p *Problem) evaluateRemotely(ctx context.Context, remote Remote, points []Point) {
	request := wire.Line{}.Text(string(p.shape())).Int(len(points))
	for _, at := range points {
		request = request.Floats(at.X)
	}
	reply, err := remote(ctx, request)
	if err == nil {
		r := wire.Read(reply)
		for i, at := range points {
			points[i] = p.readOutcome(r, at.X)
		}
		if err = r.Close(); err == nil {
			return
		}
		err = halt.Abort(err)
	}
	for i, at := range points {
		points[i] = failedPoint(at.X, err)
	}
}
