package partition

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/plateau-opt/plateau/inner"
	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/repeat"
	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/outer"
)

// Responder returns the worker's end of [outer.Settings.Remote], for a partitioned problem.
func Responder(problem Problem) (outer.Remote, error) {
	phi, err := newReformulation(context.Background(), problem)
	if err != nil {
		return nil, fmt.Errorf("partition: %w", err)
	}
	return func(ctx context.Context, request []byte) ([]byte, error) {
		r := wire.Read(request)
		r.Require(r.Text() == string(phi.shape()))
		x, guess := r.Floats(), phi.readWarm(r)
		r.Require(len(x) == len(problem.Indices) && (guess != nil) == (phi.numerical != nil))
		for i := 0; i < len(x) && i < len(problem.Indices); i++ {
			lower, upper := limits(problem.Indices[i].Min, problem.Indices[i].Max)
			r.Require(finite(x[i]) && lower <= x[i] && x[i] <= upper)
		}
		if err := r.Close(); err != nil {
			return nil, err
		}
		a := phi.ask(ctx, x, guess)
		if halt.IsBroken(a.err) {
			return nil, a.err
		}
		return a.line(), ctx.Err()
	}, nil
}

// takeOver moves the journal and the remote from the search to the oracle, since
// an answer is more than the value that the search sees.
func (r *reformulation) takeOver(s *outer.Settings) error {
	if s.Known != nil {
		return errors.New("the Known points would lack their Y; use a Journal")
	}
	if s.Remote != nil && s.Workers == 0 {
		s.Workers = math.MaxInt
	}
	r.journal, r.remote, s.Journal, s.Remote = (*journal.File)(s.Journal), s.Remote, nil, nil
	return r.journal.Bind(r.shape())
}

func (r *reformulation) shape() wire.Line {
	return wire.Line("slices").Int(len(r.problem.Indices)).Int(len(r.problem.Variables)).Int(len(r.problem.Constraints))
}

// obtain finds an answer in the journal, or else has it made and records it.
func (r *reformulation) obtain(ctx context.Context, x []float64) (a answer) {
	var question wire.Line
	if r.journal != nil {
		question = repeat.Question(wire.Line("slice").Floats(x), r.problem.repeatOf(ctx))
		if a, err := r.readAnswer(r.journal.Lookup(question)); err == nil {
			return a
		}
		if err := r.journal.Err(); err != nil {
			return answer{err: halt.Abort(err)}
		}
	}
	var guess *inner.Result
	if r.numerical != nil {
		guess = r.numerical.guess(x)
	}
	began := time.Now()
	if r.remote == nil {
		a = r.ask(ctx, x, guess)
	} else if reply, err := r.remote(ctx, writeWarm(wire.Line{}.Text(string(r.shape())).Floats(x), guess)); err != nil {
		a.err = err
	} else if a, err = r.readAnswer(reply); err != nil {
		a.err = halt.Abort(err)
	}
	if r.journal != nil && halt.Final(ctx, a.err) {
		r.journal.Append(question, a.line(), time.Since(began))
	}
	return a
}

func (a answer) line() wire.Line {
	line := wire.Line{}.Outcome(a.err)
	if a.err != nil {
		return line
	}
	return writeWarm(line.Float(a.value).Float(a.violation).Packed(a.y), a.warm)
}

func (r *reformulation) readAnswer(line []byte) (a answer, malformed error) {
	words := wire.Read(line)
	if a.err = words.Outcome(); a.err == nil {
		a.value, a.violation, a.y, a.warm = words.Float(), words.Float(), words.Packed(), r.readWarm(words)
	}
	return a, words.Close()
}

// writeWarm adds what a solve needs of the result that it starts from, which may be nil.
func writeWarm(line wire.Line, warm *inner.Result) wire.Line {
	if warm == nil {
		return line.Packed(nil)
	}
	return line.Packed(warm.X).Packed(warm.Multipliers).Packed(warm.BoundMultipliers)
}

func (r *reformulation) readWarm(words *wire.Reader) *inner.Result {
	y := words.Packed()
	if y == nil {
		return nil
	}
	words.Require(len(y) == len(r.problem.Variables))
	return &inner.Result{X: y, Multipliers: words.Packed(), BoundMultipliers: words.Packed()}
}
