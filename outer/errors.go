package outer

import "errors"

// ErrConstrained is wrapped by the error of a method that cannot take the
// constraints of a problem. It comes before any evaluation.
var ErrConstrained = errors.New("cannot honour constraints; direct search can")
