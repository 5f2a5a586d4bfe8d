package formula

import (
	"errors"
	"fmt"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

var functions = map[string]expr.Op{
	"sin": expr.Sin, "cos": expr.Cos, "tan": expr.Tan,
	"asin": expr.Asin, "acos": expr.Acos, "atan": expr.Atan, "atan2": expr.Atan2,
	"sinh": expr.Sinh, "cosh": expr.Cosh, "tanh": expr.Tanh,
	"exp": expr.Exp, "log": expr.Log, "sqrt": expr.Sqrt, "hypot": expr.Hypot,
	"abs": expr.Abs, "min": expr.Min, "max": expr.Max,
	"floor": expr.Floor, "ceil": expr.Ceil, "round": expr.Round, "sign": expr.Sign, "if": expr.If,
}

// synonyms gives our word for that of other languages.
var synonyms = map[string]string{"ln": "log", "time": "t", "end": "tf"}

func isKeyword(s string) bool { return s == "and" || s == "or" || s == "not" }

// CheckName says why a name cannot be given to a variable or a constant.
func CheckName(s string) error {
	if s == "" {
		return errors.New("the name is empty")
	}
	for i, r := range s {
		if !continuesName(r) || i == 0 && !startsName(r) {
			return fmt.Errorf("%q is not a valid name: use letters, digits and _, and start with a letter", s)
		}
	}
	if _, taken := functions[s]; taken || isKeyword(s) || s == "pi" {
		return fmt.Errorf("the name %q is built into formulas; choose another", s)
	}
	return nil
}

// Nearest returns the valid name that a misspelt one most likely means.
func Nearest(misspelt string, valid []string) (string, bool) {
	const longest = 100 // the distance is quadratic in the length
	a := []rune(strings.ToLower(misspelt))
	if len(a) > longest {
		return "", false
	}
	best, least := "", 2+len(a)/4
	for _, candidate := range valid {
		b := []rune(strings.ToLower(candidate))
		if len(b) > longest {
			continue
		}
		if d := distance(a, b); d < least && d < max(len(a), len(b)) {
			best, least = candidate, d
		}
	}
	return best, best != ""
}

// distance counts the insertions, deletions, changes and swaps that turn a into b.
func distance(a, b []rune) int {
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, row[j]+1, last[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], before[j-1]+1)
			}
		}
		before, last, row = last, row, before
	}
	return last[len(b)]
}
