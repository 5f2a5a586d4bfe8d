package ocp

import (
	"errors"
	"fmt"
	"strings"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// ProblemError says which part of a [Problem] is wrong, and why.
type ProblemError struct {
	// Field is the path of the Go field without its index, such as "End",
	// "States.Rate", "Mayer.Formula" or "Path.Formula".
	Field string
	// Index is the position in the slice that Field starts with, or -1.
	Index int
	// Offset is the byte offset of the fault in a formula, or -1.
	Offset int
	// Cause is a sentence that makes sense without the fields above.
	Cause string
}

func (e *ProblemError) Error() string {
	where := e.Field
	if e.Index >= 0 {
		head, _, _ := strings.Cut(where, ".")
		where = fmt.Sprintf("%s[%d]%s", head, e.Index, where[len(head):])
	}
	if e.Offset >= 0 {
		where += fmt.Sprintf(", at offset %d", e.Offset)
	}
	return fmt.Sprintf("ocp: %s: %s", where, e.Cause)
}

func fault(field string, index int, format string, args ...any) error {
	return &ProblemError{Field: field, Index: index, Offset: -1, Cause: fmt.Sprintf(format, args...)}
}

// public turns a fault of a model into one of its problem.
func public(err error) error {
	if e, ok := errors.AsType[*model.Error](err); ok {
		return (*ProblemError)(e)
	}
	return err
}
