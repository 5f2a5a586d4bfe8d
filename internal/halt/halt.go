// Package halt holds the errors by which a function ends a run, for the packages
// that must tell them from the failure of one point.
package halt

import (
	"context"
	"errors"
	"fmt"
)

// Package outer exports and describes these.
var (
	ErrStop  = errors.New("the run was asked to stop")
	ErrAbort = errors.New("the run cannot go on")
)

// Is reports whether an error ends the run.
func Is(err error) bool { return err != nil && (errors.Is(err, ErrStop) || errors.Is(err, ErrAbort)) }

// Final reports whether a call that returned err has had its say, so that it need never be made again.
func Final(ctx context.Context, err error) bool { return err == nil || !Is(err) && ctx.Err() == nil }

// Abort makes a cause end the run as a failure.
func Abort(cause error) error { return fmt.Errorf("%w: %w", ErrAbort, cause) }

// errMachine is the kind of ErrAbort that another machine need not share.
var errMachine = fmt.Errorf("%w", ErrAbort)

// Broken is [Abort] for a fault of this machine, such as a full disk. It says nothing
// of the point, so a worker gives its request back.
func Broken(cause error) error { return fmt.Errorf("%w: %w", errMachine, cause) }

// IsBroken reports whether an error comes from [Broken].
func IsBroken(err error) bool { return errors.Is(err, errMachine) }

// As returns an error of a kind that has only the given text.
func As(kind error, text string) error { return wordedError{kind, text} }

type wordedError struct {
	kind error
	text string
}

func (e wordedError) Error() string { return e.text }
func (e wordedError) Unwrap() error { return e.kind }
