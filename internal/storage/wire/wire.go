// Package wire writes numbers and text as one line of words, and reads them back
// with every bit. Journals and the messages of a cluster are made of such lines.
package wire

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/halt"
)

// Line is a line being written.
type Line []byte

// Word adds a word, which must hold no white space.
func (l Line) Word(word string) Line { return append(l.next(), word...) }

// Int adds an integer.
func (l Line) Int(n int) Line { return strconv.AppendInt(l.next(), int64(n), 10) }

// Bool adds 1 or 0.
func (l Line) Bool(b bool) Line { return l.Word(map[bool]string{false: "0", true: "1"}[b]) }

// Float adds the shortest decimal that reads back as x.
func (l Line) Float(x float64) Line { return strconv.AppendFloat(l.next(), x, 'g', -1, 64) }

// Floats adds a count and then each number.
func (l Line) Floats(xs []float64) Line {
	l = l.Int(len(xs))
	for _, x := range xs {
		l = l.Float(x)
	}
	return l
}

// Packed adds a long list as one word: "-" if it is nil, or else "b" and the
// base64 of its little-endian bits.
func (l Line) Packed(xs []float64) Line {
	if xs == nil {
		return l.Word("-")
	}
	bits := make([]byte, 0, 8*len(xs))
	for _, x := range xs {
		bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(x))
	}
	return base64.StdEncoding.AppendEncode(l.Word("b"), bits)
}

// Text adds any text, in quotes.
func (l Line) Text(text string) Line { return strconv.AppendQuote(l.next(), text) }

func (l Line) next() Line {
	if len(l) == 0 {
		return l
	}
	return append(l, ' ')
}

// ErrMalformed says that a line does not hold what its reader expects.
var ErrMalformed = errors.New("a record or a message is malformed, or is from another kind of problem")

// Reader takes words off a line. After a fault it returns zero values.
type Reader struct {
	rest   string
	failed bool
}

// Read begins to read a line.
func Read(line []byte) *Reader { return &Reader{rest: string(line)} }

// Require notes a fault unless a condition holds, and reports whether all is well.
func (r *Reader) Require(ok bool) bool {
	if !ok {
		r.rest, r.failed = "", true
	}
	return !r.failed
}

// More reports whether any of the line is left.
func (r *Reader) More() bool { return r.rest != "" }

// Close returns [ErrMalformed] if there was a fault, or if words are left.
func (r *Reader) Close() error {
	if !r.Require(r.rest == "") {
		return ErrMalformed
	}
	return nil
}

// Word reads a word.
func (r *Reader) Word() (word string) {
	word, r.rest, _ = strings.Cut(r.rest, " ")
	r.Require(word != "")
	return word
}

// Int reads an integer.
func (r *Reader) Int() int {
	n, err := strconv.Atoi(r.Word())
	if !r.Require(err == nil) {
		return 0
	}
	return n
}

// Count reads the number of the items that follow, which the line must have room for.
func (r *Reader) Count() int {
	if n := r.Int(); r.Require(n >= 0 && n <= len(r.rest)) {
		return n
	}
	return 0
}

// Bool reads what [Line.Bool] wrote.
func (r *Reader) Bool() bool { return r.Int() != 0 }

// Float reads a number.
func (r *Reader) Float() float64 {
	x, err := strconv.ParseFloat(r.Word(), 64)
	r.Require(err == nil)
	return x
}

// Floats reads what [Line.Floats] wrote.
func (r *Reader) Floats() []float64 {
	xs := make([]float64, r.Count())
	for i := range xs {
		xs[i] = r.Float()
	}
	return xs
}

// Packed reads what [Line.Packed] wrote.
func (r *Reader) Packed() []float64 {
	word := r.Word()
	if word == "-" {
		return nil
	}
	word, marked := strings.CutPrefix(word, "b")
	bits, err := base64.StdEncoding.DecodeString(word)
	if !r.Require(marked && err == nil && len(bits)%8 == 0) {
		return nil
	}
	xs := make([]float64, len(bits)/8)
	for i := range xs {
		xs[i] = math.Float64frombits(binary.LittleEndian.Uint64(bits[8*i:]))
	}
	return xs
}

// Text reads what [Line.Text] wrote.
func (r *Reader) Text() string {
	quoted, err := strconv.QuotedPrefix(r.rest)
	if !r.Require(err == nil) {
		return ""
	}
	r.rest = strings.TrimPrefix(r.rest[len(quoted):], " ")
	text, _ := strconv.Unquote(quoted) // QuotedPrefix has checked it
	return text
}

// Outcome adds "ok", or else the kind and the text of an error.
func (l Line) Outcome(err error) Line {
	switch {
	case err == nil:
		return l.Word("ok")
	case errors.Is(err, halt.ErrStop):
		l = l.Word("stop")
	case errors.Is(err, halt.ErrAbort):
		l = l.Word("abort")
	default:
		l = l.Word("failed")
	}
	return l.Text(err.Error())
}

// Failed reports whether a line starts with the outcome of a failed point.
func Failed(line []byte) bool { return bytes.HasPrefix(line, []byte("failed ")) }

// Outcome reads what [Line.Outcome] wrote.
func (r *Reader) Outcome() error {
	switch kind := r.Word(); kind {
	case "ok":
		return nil
	case "stop":
		return halt.As(halt.ErrStop, r.Text())
	case "abort":
		return halt.As(halt.ErrAbort, r.Text())
	default:
		r.Require(kind == "failed")
		return errors.New(r.Text())
	}
}

// Point is the question that a journal files the outcome at x under.
func Point(x []float64) Line { return Line("point").Floats(x) }
