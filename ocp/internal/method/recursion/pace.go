package recursion

import (
	"context"
	"time"
)

// pace has a sweep that would miss its deadline keep fewer pieces. One that is cut short has no schedule at all.
type pace struct {
	// most is 0, or the number of pieces that a function may have.
	most int
	// The stretch at hand began at a time, with so many nodes left and so many pieces made.
	began        time.Time
	left, pieces int
}

// check is told the time, the nodes that are left, and the pieces that were made so far for a number of modes.
func (p *pace) check(ctx context.Context, now time.Time, left, pieces, modes int) {
	const share, fewest = 0.6, 16
	deadline, timed := ctx.Deadline()
	if done := p.left - left; timed && done > 0 {
		speedup := now.Sub(p.began).Seconds() / float64(done) * float64(left) / (share * deadline.Sub(now).Seconds())
		if usual := float64(pieces-p.pieces) / float64(done*modes); speedup > 1 {
			p.most = max(fewest, int(usual/speedup))
		} else if speedup < 0.7 {
			p.most = min(2*p.most, 1<<20)
		}
	}
	p.began, p.left, p.pieces = now, left, pieces
}
