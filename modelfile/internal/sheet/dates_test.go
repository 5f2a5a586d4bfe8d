package sheet

import "testing"

func TestShortCutAgreesWithThePatterns(t *testing.T) {
	for _, cell := range []string{
		"2026-04-03 14:30", "2026-04-03T23:59:59", "2026-04-03T04:00Z", "2026-12-31T14:30:00+02:00", "0001-01-01 00:00-14:30",
	} {
		if _, ok := parseISO(cell); !ok {
			t.Errorf("%q misses the short cut", cell)
		}
		for i := range len(cell) + 1 {
			for _, c := range "0124569 :-+.,/TZzp" {
				head := cell[:i] + string(c)
				for _, changed := range []string{head, head + cell[i:], head + cell[min(i+1, len(cell)):]} {
					got, taken := parseISO(changed)
					if want, ok := parseSpelt(changed); taken && (!ok || got != want) {
						t.Errorf("%q is %+v, and by the patterns %+v (%v)", changed, got, want, ok)
					}
				}
			}
		}
	}
}
