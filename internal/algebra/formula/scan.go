package formula

import (
	"errors"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type kind uint8

const (
	end kind = iota
	number
	name
	symbol
)

type token struct {
	kind   kind
	text   string // for a symbol, its plain spelling
	value  float64
	offset int
}

func (t token) String() string {
	if t.kind == end {
		return "the end of the formula"
	}
	return strconv.Quote(t.text)
}

// symbols pairs each spelling with its plain form, longest first. The signs
// outside ASCII are those that word processors and papers use.
var symbols = [...][2]string{
	{"**", "^"}, {"..", ".."}, {"<=", "<="}, {">=", ">="}, {"==", "=="},
	{"+", "+"}, {"-", "-"}, {"*", "*"}, {"/", "/"}, {"^", "^"}, {"(", "("}, {")", ")"}, {",", ","},
	{"<", "<"}, {">", ">"}, {"[", "["}, {"]", "]"},
	{"−", "-"}, {"–", "-"}, {"×", "*"}, {"·", "*"}, {"⋅", "*"}, {"≤", "<="}, {"≥", ">="},
}

// hints say what to write for the signs of other languages.
var hints = map[rune]string{
	'=': "; write == for an equation, or <= or >=",
	'&': "; write and", '|': "; write or, or abs(...)", '!': "; write not",
	'{': "; use round brackets", '?': "; write if(condition, a, b)",
	'%': "; write 0.05 for 5%, or a - b * floor(a / b) for a remainder",
	'²': "; write ^2", '³': "; write ^3",
}

// scan reads the token that starts at or after the offset.
func scan(text string, offset int) (t token, next int) {
	rest := strings.TrimLeftFunc(text[offset:], isBlank)
	t.offset = len(text) - len(rest)
	if rest == "" {
		return t, len(text)
	}
	first, _ := utf8.DecodeRuneInString(rest)
	switch {
	case isDigit(rest, 0) || first == '.' && isDigit(rest, 1):
		t.kind, t.text = number, rest[:numberLength(rest)]
		var err error
		if t.value, err = strconv.ParseFloat(t.text, 64); errors.Is(err, strconv.ErrRange) {
			fail(t.offset, "the number %s is too large", t.text)
		}
		return t, t.offset + len(t.text)
	case startsName(first):
		t.kind = name
		t.text = rest[:len(rest)-len(strings.TrimLeftFunc(rest, continuesName))]
		return t, t.offset + len(t.text)
	}
	for _, s := range symbols {
		if strings.HasPrefix(rest, s[0]) {
			t.kind, t.text = symbol, s[1]
			return t, t.offset + len(s[0])
		}
	}
	fail(t.offset, "unexpected character %q%s", first, hints[first])
	return t, 0
}

func numberLength(s string) int {
	digits := func(i int) int {
		for isDigit(s, i) {
			i++
		}
		return i
	}
	n := digits(0)
	if strings.HasPrefix(s[n:], ".") && !strings.HasPrefix(s[n:], "..") { // 1..3 is a range
		n = digits(n + 1)
	}
	if n < len(s) && (s[n] == 'e' || s[n] == 'E') {
		exponent := n + 1
		if exponent < len(s) && (s[exponent] == '+' || s[exponent] == '-') {
			exponent++
		}
		if isDigit(s, exponent) {
			n = digits(exponent)
		}
	}
	return n
}

func isDigit(s string, i int) bool { return i < len(s) && '0' <= s[i] && s[i] <= '9' }
func isBlank(r rune) bool          { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }
func startsName(r rune) bool       { return r == '_' || unicode.IsLetter(r) }

func continuesName(r rune) bool {
	return startsName(r) || unicode.IsDigit(r) || unicode.IsMark(r) || '₀' <= r && r <= '₉'
}
