package modelfile

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Error is a fault in a model file or in a result file.
type Error struct {
	File string
	// Line and Column start at 1, and Column counts characters. Both are 0 if
	// the fault has no one place, as when a table is missing.
	Line, Column int
	Cause        string

	excerpt string
	kind    error
}

// A file that is given to the reader of the other kind makes an [*Error] that wraps one of these.
var (
	ErrControlModel = errors.New(`this is a control model, not a minimization problem; use "plateau solve"`)
	ErrMinimization = errors.New(`this is a minimization problem, not a control model; use "plateau minimize"`)
)

// Unwrap returns [ErrControlModel], [ErrMinimization] or nil.
func (e *Error) Unwrap() error { return e.kind }

func (s source) otherKind(kind error) error {
	return &Error{File: s.name, Cause: kind.Error(), kind: kind}
}

// Error gives "file:line:column: cause", and then the line with a caret.
func (e *Error) Error() string {
	if e.Line == 0 {
		return printable(fmt.Sprintf("%s: %s", e.File, e.Cause))
	}
	return printable(fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Cause)) + "\n" + e.excerpt
}

// source is the decoded text of a file.
type source struct {
	name, text string
	warnings   []string
}

// nowhere is the offset of a fault that has no one place.
const nowhere = -1

// errorAt places a cause at a byte offset of the text.
func (s source) errorAt(offset int, cause string) *Error {
	if offset == nowhere {
		return &Error{File: s.name, Cause: cause}
	}
	before, after := s.splitLine(offset)
	return &Error{
		File:    s.name,
		Line:    s.line(offset),
		Column:  utf8.RuneCountInString(before) + 1,
		Cause:   cause,
		excerpt: excerpt(before, after),
	}
}

func (s source) line(offset int) int {
	return strings.Count(s.text[:offset], "\n") + 1
}

// splitLine returns the line that holds offset, cut in two there.
func (s source) splitLine(offset int) (before, after string) {
	before = s.text[strings.LastIndexByte(s.text[:offset], '\n')+1 : offset]
	after, _, _ = strings.Cut(s.text[offset:], "\n")
	return before, after
}

// excerpt shows a line with a caret under the start of after. A long line is
// cut, since a caret under a line that wraps points at nothing.
func excerpt(before, after string) string {
	const keepBefore, keepAfter, indent = 64, 32, "    "
	tail := []rune(before[max(0, len(before)-utf8.UTFMax*(keepBefore+1)):])
	if len(tail) > keepBefore {
		before = "..." + string(tail[len(tail)-keepBefore:])
	}
	head := []rune(after[:min(len(after), utf8.UTFMax*(keepAfter+1))])
	if len(head) > keepAfter {
		after = string(head[:keepAfter]) + "..."
	}
	return indent + printable(before+after) + "\n" + indent + strings.Repeat(" ", cells(before)) + "^"
}

// cells is the width of text on a terminal.
func cells(text string) int {
	n := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// printable keeps the text of a file from acting as commands to a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case !unicode.IsGraphic(r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
