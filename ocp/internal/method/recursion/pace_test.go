package recursion

import (
	"context"
	"testing"
	"time"
)

// A hundred nodes of 400 pieces take a second. The other thousand would take ten, of which a deadline in 8 s allows 4.8.
func TestASweepHurriesOnlyIfItWouldBeLate(t *testing.T) {
	start := time.Now()
	for seconds, want := range map[int]int{9: 192, 2: 24, 100: 0} {
		ctx, cancel := context.WithDeadline(t.Context(), start.Add(time.Duration(seconds)*time.Second))
		var p pace
		p.check(ctx, start, 1100, 0, 2)
		p.check(ctx, start.Add(time.Second), 1000, 100*2*400, 2)
		if cancel(); p.most < want-1 || p.most > want {
			t.Errorf("within %d s a function may have %d pieces, want %d", seconds, p.most, want)
		}
	}
}
