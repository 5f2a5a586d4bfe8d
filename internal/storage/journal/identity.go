package journal

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
)

// Renamed returns an identity that stands for current, and also opens the journals that
// were begun under former. Neither may hold a NUL. Callers may add text around it.
func Renamed(current, former string) string { return "\x00(" + current + "\x00|" + former + "\x00)" }

var renamed = regexp.MustCompile(`\x00\(([^\x00]*)\x00\|([^\x00]*)\x00\)`)

// Current returns an identity without its former spelling. Two problems are the same if this is.
func Current(identity string) string { return renamed.ReplaceAllString(identity, "$1") }

func former(identity string) string { return renamed.ReplaceAllString(identity, "$2") }

func fingerprint(identity string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(identity))) }

// problemQuestion is answered by the current fingerprint, in a journal whose header has a
// former one. It overrules the header, which is never written twice.
const problemQuestion = "problem"

// checkProblem refuses the journal of another problem, once it is loaded.
func (j *File) checkProblem(identity string) error {
	known, current := string(j.Lookup([]byte(problemQuestion))), fingerprint(Current(identity))
	switch {
	case j.end == 0, known == current, known == "" && j.begunAs == current:
		return j.err
	case known == "" && j.begunAs == fingerprint(former(identity)):
		j.owed += record(problemQuestion, current)
		return j.err
	}
	return errors.New("it belongs to another problem; name another file")
}
