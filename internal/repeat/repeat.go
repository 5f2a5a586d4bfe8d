// Package repeat tells the samples of one noisy point apart, so that a journal
// can keep an answer for each.
package repeat

import (
	"context"

	"github.com/plateau-opt/plateau/internal/storage/wire"
)

type key struct{}

// With returns the context of a call that has k earlier calls at the same point.
func With(ctx context.Context, k int) context.Context { return context.WithValue(ctx, key{}, k) }

// Of returns the number given to [With], or 0.
func Of(ctx context.Context) int {
	k, _ := ctx.Value(key{}).(int)
	return k
}

// Question returns what a journal files repeat k of a question under. The first
// sample is the question itself, as it is without noise.
func Question(question wire.Line, k int) wire.Line {
	if k == 0 {
		return question
	}
	return question.Int(k)
}
