package sheet

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// stamp is a date, a time of day or both, as a cell spells it.
type stamp struct {
	dated, zoned bool
	// open says that day and month may be the other way round.
	open             bool
	year, month, day int
	clock            time.Duration
	// offset is in seconds east of UTC.
	offset int
}

var (
	datePattern = regexp.MustCompile(`^(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d{1,2}|[a-z]{3,9})(?:[-/. ]|,) ?(\d{1,4})(?:$|t|,? )`)
	// The groups are hour, minute, second, am or pm, the zone, and the sign, hours and minutes of its offset.
	clockPattern = regexp.MustCompile(`^(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?((?:z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?)$`)
)

func parseStamp(cell string) (s stamp, ok bool) {
	if s, ok = parseISO(cell); ok {
		return s, true
	}
	return parseSpelt(cell)
}

// parseISO is a short cut for what programs write, such as 2026-04-03 14:30 and
// 2026-04-03T14:30:00+02:00. Where it succeeds it agrees with parseSpelt, whose
// patterns would take most of the time of reading a long file.
func parseISO(cell string) (s stamp, ok bool) {
	if !fits(cell, "0000-00-00T00:00") && !fits(cell, "0000-00-00 00:00") {
		return s, false
	}
	hour, minute, second, rest := whole(cell[11:13]), whole(cell[14:16]), 0, cell[16:]
	if fits(rest, ":00") {
		second, rest = whole(rest[1:3]), rest[3:]
	}
	s = stamp{
		dated: true, zoned: rest != "", year: whole(cell[:4]), month: whole(cell[5:7]), day: whole(cell[8:10]),
		clock: time.Duration(hour*3600+minute*60+second) * time.Second,
	}
	ok = hour < 24 && minute < 60 && second < 60
	if len(rest) != len("+00:00") || !fits(rest, "+00:00") && !fits(rest, "-00:00") {
		return s, ok && (rest == "" || rest == "Z")
	}
	hour, minute = whole(rest[1:3]), whole(rest[4:])
	if s.offset = hour*3600 + minute*60; rest[0] == '-' {
		s.offset = -s.offset
	}
	return s, ok && hour < 15 && minute < 60
}

// fits reports whether a text starts with a shape, in which 0 stands for any digit.
func fits(text, shape string) bool {
	if len(text) < len(shape) {
		return false
	}
	for i := range len(shape) {
		if c := text[i]; c != shape[i] && (shape[i] != '0' || c < '0' || c > '9') {
			return false
		}
	}
	return true
}

func parseSpelt(cell string) (s stamp, ok bool) {
	text := strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(cell, "\u2212", "-")), " "))
	if m := datePattern.FindStringSubmatch(text); m != nil {
		if !s.setDate(m[1], m[2], m[3], m[4]) {
			return s, false
		}
		if text = text[len(m[0]):]; text == "" {
			return s, true
		}
	}
	m := clockPattern.FindStringSubmatch(text)
	if m == nil {
		return s, false
	}
	hour, minute := whole(m[1]), whole(m[2])
	second, _ := strconv.ParseFloat("0"+strings.Replace(m[3], ",", ".", 1), 64)
	if m[4] != "" {
		if hour > 12 {
			return s, false
		}
		if hour %= 12; m[4] == "pm" {
			hour += 12
		}
	}
	s.clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(second*1e9+0.5)
	s.zoned, s.offset = m[5] != "", whole(m[7])*3600+whole(m[8])*60
	if m[6] == "-" {
		s.offset = -s.offset
	}
	return s, minute < 60 && second < 60 && whole(m[7]) < 15 && whole(m[8]) < 60 && (!s.dated || s.clock <= 24*time.Hour)
}

// whole is 0 for a text that is no number.
func whole(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// monthOf reads a number or an English name, and is 0 for anything else.
func monthOf(text string) int {
	if !isWord(text) {
		return whole(text)
	}
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), text) {
			return int(m)
		}
	}
	return 0
}

func isWord(text string) bool { return text[0] >= 'a' }

func (s *stamp) setDate(first, mark, second, third string) bool {
	s.dated = true
	switch {
	case isWord(first):
		first, second = second, first
	case len(first) == 4:
		s.year, s.month, s.day = whole(first), monthOf(second), whole(third)
		return true
	}
	// Nobody writes the month first with dots.
	s.open = mark != "." && !isWord(second)
	s.year, s.month, s.day = whole(third), monthOf(second), whole(first)
	if len(third) == 2 && !s.open {
		const pivot = 69 // as in POSIX
		s.year = 1900 + pivot + (s.year+100-pivot)%100
		return true
	}
	return len(third) == 4
}

// instant takes a stamp without an offset as UTC, whose clock never changes.
func (s stamp) instant() (t time.Time, exists bool) {
	if !s.dated {
		s.year, s.month, s.day = 1970, 1, 1
	}
	zone := time.UTC
	if s.offset != 0 {
		zone = time.FixedZone("", s.offset)
	}
	t = time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, zone)
	return t.Add(s.clock), t.Day() == s.day && int(t.Month()) == s.month && t.Add(s.clock).Year() <= 9999
}
