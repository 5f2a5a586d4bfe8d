package outer

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// ledger recalls the estimates with which earlier runs of a noisy problem ended. A run
// with a larger budget takes the same samples and searches on, so it never asks for
// theirs. They were paid for, and count against its budget all the same.
type ledger struct {
	journal   *journal.File
	estimates []pastEstimate // by rising length of the search
	// setAside counts the samples of those that the search has passed.
	setAside int
}

// pastEstimate followed a search of so many evaluations, the last of them at a point.
type pastEstimate struct {
	searched, samples int
	last              []float64
}

func openLedger(file *journal.File) ledger {
	l := ledger{journal: file}
	r := wire.Read(file.Lookup([]byte(journal.EstimatesQuestion)))
	for r.More() {
		l.estimates = append(l.estimates, pastEstimate{searched: r.Int(), samples: r.Int(), last: r.Floats()})
	}
	if r.Close() != nil {
		l.estimates = nil
	}
	return l
}

// after returns the samples of the estimate that followed a search, or 0.
func (l *ledger) after(searched int, last []float64) int {
	for _, e := range l.estimates {
		if e.searched == searched && slices.Equal(e.last, last) {
			return max(e.samples, 0)
		}
	}
	return 0
}

// add leaves out an estimate that came before a known one. That run would have to pay
// for it when it is made again, and could no longer end where it did.
func (l *ledger) add(e pastEstimate) {
	if l.journal == nil || l.after(e.searched, e.last) >= e.samples ||
		slices.ContainsFunc(l.estimates, func(known pastEstimate) bool { return known.searched > e.searched }) {
		return
	}
	var line wire.Line
	for _, e := range append(slices.DeleteFunc(l.estimates, func(known pastEstimate) bool { return known.searched == e.searched }), e) {
		line = line.Int(e.searched).Int(e.samples).Floats(e.last)
	}
	l.journal.Append([]byte(journal.EstimatesQuestion), line, 0)
}

// affordable returns how many of the points that come next the budget pays for. If it
// leaves no room to search beyond an earlier estimate, the search ends there, and adds to that.
func (g *Gate) affordable(count int) int {
	for i := 0; i < min(count, g.Budget()) && g.reserved > 0 && g.ledger.estimates != nil; i++ {
		searched := len(g.history) + i
		if searched == 0 {
			continue
		}
		if samples := g.ledger.after(searched, g.cache.points[searched-1]); i+samples < g.Budget() {
			g.ledger.setAside += samples
		} else {
			g.reserved += g.Budget() - i
		}
	}
	return min(count, g.Budget())
}

// evaluations counts the calls that the run stands on.
func (g *Gate) evaluations() int { return len(g.history) + g.ledger.setAside }
