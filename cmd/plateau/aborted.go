package main

import (
	"errors"
	"strings"

	"github.com/plateau-opt/plateau/outer"
)

// aborted returns an error if the message of a result says that the machine, and not
// the problem, ended the search. The command has then not done its work.
func aborted(message string) error {
	if strings.HasPrefix(message, outer.ErrAbort.Error()) {
		return errors.New(message)
	}
	return nil
}
