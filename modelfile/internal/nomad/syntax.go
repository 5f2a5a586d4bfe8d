// Package nomad reads the parameter files of NOMAD 4, runs the programs that they
// name, and writes NOMAD's history, solution, statistics and cache files.
package nomad

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Error is a fault at a byte offset of the text, which is -1 if it has no one place.
type Error struct {
	Offset int
	Cause  string
}

func (e *Error) Error() string { return e.Cause }

// Is tells a parameter file from TOML, by a keyword that begins a line.
func Is(text string) bool {
	return regexp.MustCompile(`(?im)^[\pZ\t]*(DIMENSION|BB_EXE|BB_OUTPUT_TYPE)\b`).MatchString(text) &&
		!regexp.MustCompile(`(?m)^[\pZ\t]*\[`).MatchString(text)
}

// word is a value or a keyword, without its quotes.
type word struct {
	text string
	at   int
}

func (w word) is(text string) bool { return strings.EqualFold(w.text, text) }

// setting is one line.
type setting struct {
	// keyword is in capitals.
	keyword word
	values  []word
}

// split returns the settings of a text, in order.
func split(text string) (settings []setting, err *Error) {
	offset := 0
	for line := range strings.Lines(text) {
		words, err := wordsOf(line, offset)
		if offset += len(line); err != nil {
			return nil, err
		}
		if len(words) == 0 {
			continue
		}
		s := setting{word{strings.ToUpper(words[0].text), words[0].at}, words[1:]}
		switch {
		case strings.Contains(s.keyword.text, "=") || len(s.values) > 0 && strings.HasPrefix(s.values[0].text, "="):
			return nil, &Error{s.keyword.at, "a NOMAD file has no = between a keyword and its value"}
		case len(s.values) == 0:
			return nil, &Error{s.keyword.at, fmt.Sprintf("%.40s has no value; a setting takes one line", s.keyword.text)}
		}
		settings = append(settings, s)
	}
	return settings, nil
}

// wordsOf makes a word of each parenthesis that opens or closes another word.
func wordsOf(line string, offset int) (words []word, err *Error) {
	for rest := line; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		at := offset + len(line) - len(rest)
		first, _ := utf8.DecodeRuneInString(rest)
		var text string
		switch {
		case rest == "" || first == '#':
			return words, nil
		case strings.ContainsRune("“”„‘’«»", first):
			return nil, &Error{at, fmt.Sprintf(`%c is a typographic quote; write "`, first)}
		case first == '"' || first == '\'':
			var closed bool
			if text, rest, closed = strings.Cut(rest[1:], rest[:1]); !closed {
				return nil, &Error{at, "this quote is not closed"}
			}
		case first == '(' || first == ')':
			text, rest = rest[:1], rest[1:]
		default:
			end := strings.IndexFunc(rest, unicode.IsSpace)
			if end < 0 {
				end = len(rest)
			}
			if rest[end-1] == ')' && !strings.Contains(rest[:end], "(") {
				end--
			}
			text, rest = rest[:end], rest[end:]
		}
		words = append(words, word{text, at})
	}
}
