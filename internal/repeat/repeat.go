// Package repeat tells the samples of one noisy point apart, so that a journal
// can keep an answer for each. It is what a noisy search and a partition, which
// keeps the journal for it, tell each other.
package repeat

import (
	"context"

	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// key holds a number or a journal, so that a call never inherits the journal of its search.
type key struct{}

// With returns the context of a call that has k earlier calls at the same point.
func With(ctx context.Context, k int) context.Context { return context.WithValue(ctx, key{}, k) }

// Of returns the number given to [With], or 0.
func Of(ctx context.Context) int {
	k, _ := ctx.Value(key{}).(int)
	return k
}

// WithJournal returns the context of a search whose function keeps its own answers in a journal.
func WithJournal(ctx context.Context, file *journal.File) context.Context {
	return context.WithValue(ctx, key{}, file)
}

// Journal returns the one given to [WithJournal], or nil.
func Journal(ctx context.Context) *journal.File {
	file, _ := ctx.Value(key{}).(*journal.File)
	return file
}

// Question returns what a journal files repeat k of a question under. The first
// sample is the question itself, as it is without noise.
func Question(question wire.Line, k int) wire.Line {
	if k == 0 {
		return question
	}
	return question.Int(k)
}
