package blackbox

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/storage/fortran"
)

// Of what a program prints, this many bytes are kept of both the start and the end.
const mostOutput, mostErrors = 1 << 20, 4 << 10

// Printed is what a call printed. Of a very long output it has only the start and the end.
type Printed struct {
	output, errors *capture
	// lost is set if the scratch folder went during the call. A program may remove
	// it, so that matters only if the call fails.
	lost error
}

// Lines returns the words of each line that is not blank.
func (p Printed) Lines() (lines [][]string) {
	for line := range strings.FieldsFuncSeq(p.output.text(), func(r rune) bool { return r == '\n' || r == '\r' }) {
		if words := strings.Fields(line); len(words) > 0 {
			lines = append(lines, words)
		}
	}
	return lines
}

// Numbers returns the given count of outputs: all that was printed, or else the last line.
func (p Printed) Numbers(count int) ([]float64, error) {
	lines := p.Lines()
	if len(lines) == 0 {
		return nil, p.explain("the program printed nothing")
	}
	if all := strings.Fields(p.output.text()); len(all) == count {
		if numbers, err := parseAll(all); err == nil {
			return numbers, nil
		}
	}
	last := lines[len(lines)-1]
	numbers, err := parseAll(last)
	switch line := strings.Join(last, " "); {
	case err != nil:
		return nil, p.explain("in the program's last line, %.80q, %v", line, err)
	case len(last) != count:
		return nil, p.explain("the program's last line, %.80q, has %d numbers, not %d", line, len(last), count)
	}
	return numbers, nil
}

func parseAll(words []string) (numbers []float64, err error) {
	numbers = make([]float64, len(words))
	for i := 0; i < len(words) && err == nil; i++ {
		numbers[i], err = fortran.ParseFloat(words[i])
	}
	return numbers, err
}

// Blame adds the last lines of standard error to an error about the output, which may be nil.
func (p Printed) Blame(cause error) error {
	const mostLines, mostBytes = 3, 400
	if cause != nil && p.lost != nil {
		return halt.Broken(p.lost)
	}
	last := strings.TrimSpace(p.errors.text())
	if cause == nil || last == "" {
		return cause
	}
	lines := strings.Split(strings.ReplaceAll(last, "\r", ""), "\n")
	last = strings.Join(lines[max(0, len(lines)-mostLines):], " | ")
	return fmt.Errorf("%w; its standard error ends: %s", cause, strings.ToValidUTF8(last[max(0, len(last)-mostBytes):], "?"))
}

func (p Printed) explain(format string, args ...any) error {
	return p.Blame(fmt.Errorf(format, args...))
}

func (p Printed) fromFile(path string) (Printed, error) {
	p.output = &capture{limit: mostOutput}
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return p, p.explain("the program wrote no output file")
	} else if err == nil {
		defer file.Close()
		_, err = io.Copy(p.output, file)
	}
	if err != nil {
		return p, halt.Broken(fmt.Errorf("cannot read the program's output file: %w", err))
	}
	return p, nil
}

// capture keeps the start and the end of a stream.
type capture struct {
	limit      int
	head, tail []byte
	cut        bool
}

func (c *capture) Write(data []byte) (int, error) {
	room := min(len(data), c.limit-len(c.head))
	c.head, c.tail = append(c.head, data[:room]...), append(c.tail, data[room:]...)
	if len(c.tail) > 2*c.limit {
		c.tail, c.cut = c.tail[:copy(c.tail, c.tail[len(c.tail)-c.limit:])], true
	}
	return len(data), nil
}

// text marks a cut by dots, so that half a number cannot pass for a whole one.
func (c *capture) text() string {
	if c == nil {
		return ""
	}
	mark := ""
	if c.cut {
		mark = "..."
	}
	return string(bytes.TrimPrefix(c.head, []byte("\uFEFF"))) + mark + string(c.tail)
}
