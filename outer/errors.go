package outer

import (
	"errors"

	"github.com/plateau-opt/plateau/internal/halt"
)

// ErrStop ends the run with status [Budget] when the function or a search step
// returns it, wrapped or not. The call that returns it does not count as an
// evaluation, and its value is ignored.
var ErrStop = halt.ErrStop

// ErrAbort works as [ErrStop] does, but the status is [Failed]. It is for a fault
// that would spoil every later call too.
var ErrAbort = halt.ErrAbort

// ErrConstrained is wrapped by the error of a method that cannot take the
// constraints of a problem. It comes before any evaluation.
var ErrConstrained = errors.New("cannot honour constraints; direct search can")

// ErrUnbounded is wrapped by the error of a method that needs a bounded problem.
// It comes before any evaluation.
var ErrUnbounded = errors.New("needs a min and a max for every variable")
