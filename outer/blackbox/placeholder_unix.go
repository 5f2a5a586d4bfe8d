//go:build unix

package blackbox

import (
	"regexp"
	"strings"
)

var (
	argument = regexp.MustCompile(`\$\{?[1@*]`)
	// rereads finds the ways in which a shell expands text that looks quoted.
	rereads = regexp.MustCompile(`(^|[\s;&|(])(eval|trap)\s|<<`)
)

// placesFile reports whether the shell expands its first argument in a line. A $1
// in single quotes, or after a backslash, belongs to another program such as awk.
func placesFile(line string) bool {
	// closers holds what ends each quote or bracket that is open, the innermost last.
	closers := []byte{0}
	// bare is what the shell itself reads.
	var bare strings.Builder
	for i := 0; i < len(line); i++ {
		c, closer := line[i], closers[len(closers)-1]
		switch quoted := closer == '"'; {
		case c == closer && len(closers) > 1:
			closers = closers[:len(closers)-1]
		case closer == '\'':
			continue
		case c == '\\':
			i++
		case c == '"', c == '`', c == '\'' && !quoted:
			closers = append(closers, c)
		case c == '(' && (!quoted || line[i-1] == '$'):
			closers = append(closers, ')')
		case c == '#' && !quoted && (i == 0 || strings.IndexByte(" \t\n;", line[i-1]) >= 0):
			comment, _, _ := strings.Cut(line[i:], "\n")
			i += len(comment) - 1
		}
		bare.WriteByte(c)
	}
	return argument.MatchString(bare.String()) || rereads.MatchString(bare.String()) && argument.MatchString(line)
}
