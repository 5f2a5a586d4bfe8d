package ocp

import (
	"context"
	"errors"
	"io"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
)

// MILPSolver names an installed program that solves mixed-integer linear programs.
type MILPSolver string

// Each is looked for on the PATH, under this name.
const (
	HiGHS MILPSolver = "highs"
	CBC   MILPSolver = "cbc"
)

// WriteMPS writes a problem that is linear apart from its jumps as a mixed-integer linear program, in the free MPS format.
// For any other it writes nothing, and returns an error that names the term in the way.
//
// The column x@k is the state x on node k, or the control x on interval k, counted from 0. The file minimizes, so
// under Maximize its cost is the negative of the score.
func WriteMPS(ctx context.Context, w io.Writer, p Problem) error {
	switch {
	case ctx == nil:
		return errNoContext
	case w == nil:
		return errors.New("ocp: the writer is nil")
	case len(p.Uncertain) > 0:
		return errors.New("ocp: a linear program cannot hold a mean or a chance; export the nominal problem (--nominal), which has no uncertain constants")
	}
	job, err := p.job(Settings{})
	if err != nil {
		return err
	}
	return public(drive.WriteMPS(ctx, w, job))
}
