package outer

import "errors"

// ErrConstrained is wrapped by the error of a method that cannot take the
// constraints of a problem. It comes before any evaluation.
var ErrConstrained = errors.New("cannot honour constraints; direct search can")

// ErrUnbounded is wrapped by the error of a method that needs a bounded problem.
// It comes before any evaluation.
var ErrUnbounded = errors.New("needs a min and a max for every variable")
