package modelfile

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const unicodeMinus = '\u2212'

// standardize rewrites what people type or paste outside strings and comments
// and TOML forbids: a letter such as θ in a bare key, a non-breaking space, a
// typographic minus. Every byte keeps its offset, so the parser's positions
// hold in the source.
func standardize(text string) []byte {
	out := []byte(text)
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case r == '#':
			comment, _, _ := strings.Cut(text[i:], "\n")
			size = len(comment)
		case r == '"' || r == '\'':
			size = stringLength(text[i:])
		case r < utf8.RuneSelf:
		case r == unicodeMinus && i > 1 && strings.ContainsRune("eE", rune(text[i-1])) && unicode.IsDigit(rune(text[i-2])):
			copy(out[i:], "-00") // an exponent admits leading zeros, but no spaces
		case r == unicodeMinus:
			copy(out[i:], "  -")
		case unicode.IsSpace(r):
			copy(out[i:], strings.Repeat(" ", size))
		case unicode.In(r, unicode.Letter, unicode.Mark, unicode.Number):
			copy(out[i:], strings.Repeat("z", size))
		}
		i += size
	}
	return out
}

// openingQuote returns the delimiter of the TOML string that starts text.
func openingQuote(text string) string {
	if triple := strings.Repeat(text[:1], 3); strings.HasPrefix(text, triple) {
		return triple
	}
	return text[:1]
}

// stringLength measures the TOML string that starts text, with its quotes.
func stringLength(text string) int {
	quote := openingQuote(text)
	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\\' && quote[0] == '"':
			i++
		case strings.HasPrefix(text[i:], quote):
			// A multi-line string may end in quotes of its own.
			for len(quote) == 3 && strings.HasPrefix(text[i+1:], quote) {
				i++
			}
			return i + len(quote)
		}
	}
	return len(text)
}

// offsetIn finds in the source the byte that is at offset in the content of
// the string n. Quotes, escapes and joined lines make the two differ.
func (s source) offsetIn(n *node, offset int) int {
	if !n.isString() || offset < 0 {
		return n.at
	}
	quote := openingQuote(s.text[n.at:])
	at := n.at + len(quote)
	if len(quote) == 3 && s.text[at] == '\n' {
		at++
	}
	for done := 0; ; {
		escaped := quote[0] == '"' && s.text[at] == '\\'
		switch {
		case escaped && strings.ContainsRune(" \t\n", rune(s.text[at+1])):
			at = len(s.text) - len(strings.TrimLeft(s.text[at+1:], " \t\n"))
		case done >= min(offset, len(n.text)):
			return at
		case escaped:
			_, size := utf8.DecodeRuneInString(n.text[done:])
			at, done = at+escapeLength(s.text[at+1]), done+size
		default:
			at, done = at+1, done+1
		}
	}
}

func escapeLength(letter byte) int {
	switch letter {
	case 'x':
		return len(`\xHH`)
	case 'u':
		return len(`\uHHHH`)
	case 'U':
		return len(`\UHHHHHHHH`)
	}
	return len(`\n`)
}

// syntaxError says how to mend the usual slips, for which the parser's own
// message describes only where it gave up.
func syntaxError(src source, offset int, message string) error {
	before, after := src.splitLine(offset)
	if strings.TrimSpace(src.text[:offset]) == "" && strings.HasPrefix(after, "{") {
		return src.errorAt(offset, "this looks like JSON, and a model is written in TOML")
	}
	if before == "" && strings.HasPrefix(after, "```") {
		return src.errorAt(offset, "this is a Markdown code fence; remove the lines that start with ```")
	}
	next, _ := utf8.DecodeRuneInString(after)
	if strings.ContainsRune("“”„‘’«»", next) {
		return src.errorAt(offset, fmt.Sprintf(`%c is a typographic quote; write "`, next))
	}
	// Patterns are compiled here so that a correct model never pays for them.
	if key := regexp.MustCompile(`^\s*([\pL_][\pL\pN_]*\[\w+\])\s*=`).FindStringSubmatch(before + after); key != nil && next == '[' && !strings.Contains(before, "=") {
		return src.errorAt(offset, fmt.Sprintf("a name with an index needs quotes; write %q", key[1]))
	}
	comma := regexp.MustCompile(`=\s*([-+]?\d+),(\d+)\s*`)
	for _, m := range comma.FindAllStringSubmatchIndex(before+after, -1) {
		if m[0] <= len(before) && len(before) <= m[1] {
			whole, fraction := (before + after)[m[2]:m[3]], (before + after)[m[4]:m[5]]
			return src.errorAt(offset-len(before)+m[3], fmt.Sprintf(
				"a number cannot hold a comma; write %s.%s or %[1]s%[2]s, whichever is meant", whole, fraction))
		}
	}
	unquoted := regexp.MustCompile(`^(?:[^"']|"[^"]*"|'[^']*')*=\s*(?:\[\s*)?([^"'={}\[\],]*)$`)
	if m := unquoted.FindStringSubmatch(before); m != nil && strings.TrimSpace(m[1]+after) != "" && next != '"' {
		if key := regexp.MustCompile(`^\s*\w+\s*=`); m[1] == "" || !key.MatchString(after) {
			return src.errorAt(offset-len(m[1]), `expected a number such as 0.5, or a formula in quotes such as "2 * pi"`)
		}
	}
	if next >= utf8.RuneSelf && after != "" { // the parser would name its first byte alone
		message = fmt.Sprintf("unexpected character %#U", next)
	}
	return src.errorAt(offset, "not valid TOML: "+message)
}
