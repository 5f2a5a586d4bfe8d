package sheet

import (
	"regexp"
	"strconv"
	"strings"
)

// marks is a set of the two signs that may part decimals or thousands.
type marks uint8

const (
	point marks = 1 << iota
	comma
)

func (m marks) other() marks { return m ^ (point | comma) }

func (m marks) sign() string {
	if m == comma {
		return ","
	}
	return "."
}

// spelling is what a cell shows of how its column writes numbers. At most one of
// decimal and unsure is set.
type spelling struct {
	// decimal is the decimal mark that the cell proves.
	decimal marks
	// grouped says that it proves the other mark to part thousands.
	grouped bool
	// unsure is the mark of a number such as 1,234, which proves nothing.
	unsure marks
}

// spell finds nothing in a cell that is no number.
func spell(cell string) spelling {
	digits := strings.TrimLeft(cell, "+-\u2212")
	last := strings.LastIndexAny(digits, ".,")
	if last < 0 || strings.ContainsFunc(digits, isForeign) {
		return spelling{}
	}
	mark := point
	if digits[last] == ',' {
		mark = comma
	}
	before, after := digits[:last], digits[last+1:]
	switch {
	case strings.Contains(before, mark.sign()):
		if len(after) != 3 { // a date
			return spelling{}
		}
		return spelling{decimal: mark.other(), grouped: true}
	case strings.Contains(before, mark.other().sign()):
		return spelling{decimal: mark, grouped: true}
	case len(after) == 3 && len(before) >= 1 && len(before) <= 3 && before[0] != '0' && !strings.ContainsAny(after, "eE"):
		return spelling{unsure: mark}
	}
	return spelling{decimal: mark}
}

// isForeign reports whether no spelling of a number has the character.
func isForeign(r rune) bool {
	return (r < '0' || r > '9') && !strings.ContainsRune(".,eE+-\u2212"+spacers, r)
}

// spacers part thousands, and never decimals.
const spacers = " '\u2019\u00A0\u202F\u2009"

var thousands = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(?:[.,` + spacers + `]\d{3})+$`)

// Numbers reads the column as finite numbers.
func (c *Column) Numbers() ([]float64, error) {
	decimal, err := c.decimalMark()
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(c.cells))
	for row, cell := range c.cells {
		var ok bool
		if values[row], ok = parseNumber(cell, decimal); !ok {
			return nil, c.Fault(row, "the column %q needs a finite number here, without a unit, and %.40q is not one", c.name, cell)
		}
	}
	return values, nil
}

// decimalMark settles the mark by the column, or else by the rest of the file.
func (c *Column) decimalMark() (marks, error) {
	var decimal marks
	grouped, witness := false, ""
	for row, cell := range c.cells {
		s := spell(cell)
		if decimal == 0 {
			decimal, witness = s.decimal, cell
		} else if s.decimal == decimal.other() {
			return 0, c.Fault(row, "the column %q has both %.40q and %.40q; use one decimal mark", c.name, witness, cell)
		}
		grouped = grouped || s.grouped
	}
	switch s := c.sheet; {
	case decimal != 0:
	case s.marks == point, s.marks == comma:
		decimal = s.marks
	case s.separator != ';': // semicolons are a sign of a country where 1.234 is whole
		decimal = point
	}
	for row, cell := range c.cells {
		if mark := spell(cell).unsure; mark != 0 && mark != decimal && !grouped {
			return 0, c.Fault(row, "%[1]q may be %[2]s or have three decimals; write it as %[2]s, or with a fourth decimal", cell, strings.Replace(cell, mark.sign(), "", 1))
		}
	}
	return max(decimal, point), nil
}

func parseNumber(cell string, decimal marks) (float64, bool) {
	text := strings.ReplaceAll(cell, "\u2212", "-")
	whole, fraction, parted := strings.Cut(text, decimal.sign())
	if strings.ContainsAny(whole, ".,"+spacers) {
		if !thousands.MatchString(whole) {
			return 0, false
		}
		whole = strings.Map(func(r rune) rune {
			if strings.ContainsRune(".,"+spacers, r) {
				return -1
			}
			return r
		}, whole)
	}
	if text = whole; parted {
		text += "." + fraction
	}
	// ParseFloat also takes NaN, Inf and hexadecimals.
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && strings.Trim(text, "0123456789.eE+-") == ""
}
