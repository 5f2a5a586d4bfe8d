package model

import (
	"errors"
	"fmt"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
)

// Place says where something stands in the source.
type Place struct {
	// Field and Index name a field of the problem, as an [Error] does.
	Field string
	Index int
	// Site is the place within its formula. The offset is -1 for the field as a whole.
	formula.Site
}

// Field is the place of a whole field. The index is -1 for one that is no list.
func Field(name string, index int) Place { return Place{name, index, formula.Site{Offset: -1}} }

// In is the place of the same field of a phase.
func (p Place) In(phase int) Place {
	if head, _, _ := strings.Cut(p.Field, "."); p.Index >= 0 {
		p.Field = fmt.Sprintf("%s[%d]%s", head, p.Index, p.Field[len(head):])
	}
	return Place{"Phases." + p.Field, phase, p.Site}
}

// Errorf returns an [*Error] at the place.
func (p Place) Errorf(format string, args ...any) error {
	cause := fmt.Sprintf(format, args...)
	if p.For != "" {
		cause += " (for " + p.For + ")"
	}
	return &Error{p.Field, p.Index, p.Offset, cause}
}

// locate gives the error of a formula this place.
func (p Place) locate(err error) error {
	if e, ok := errors.AsType[*formula.Error](err); ok {
		return &Error{p.Field, p.Index, e.Offset, e.Cause}
	}
	return err
}

// Error is a fault of the model. Package ocp shows it as a ProblemError, which has the same fields.
type Error struct {
	Field         string
	Index, Offset int
	Cause         string
}

func (e *Error) Error() string { return e.Field + ": " + e.Cause }

// LongError is the refusal of a score that reads or constrains too many times for a program in stages.
type LongError struct{ Err error }

func (e *LongError) Error() string { return e.Err.Error() }
func (e *LongError) Unwrap() error { return e.Err }
