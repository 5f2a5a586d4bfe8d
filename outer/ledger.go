package outer

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// ledger recalls the estimates with which earlier runs of a noisy problem ended. A run
// with a larger budget takes the same samples and searches on, so it seldom asks for
// theirs. They were paid for, and count against its budget all the same.
type ledger struct {
	journal   *journal.File
	estimates []pastEstimate // by rising length of the search
	// aside holds the samples of those that the search has passed, until it asks for them.
	aside samplesAt
	// own holds the samples that the estimate of this run paid for.
	own samplesAt
}

// pastEstimate followed a search of so many evaluations, the last of them at a point.
type pastEstimate struct {
	searched int
	last     []float64
	paid     samplesAt
}

// samplesAt counts samples, and for the first few points those at each. An estimate has
// more points only if no two of its samples share one.
type samplesAt struct {
	total  int
	points [][]float64
	counts []int
}

func (s *samplesAt) find(x []float64) int {
	return slices.IndexFunc(s.points, func(p []float64) bool { return slices.Equal(p, x) })
}

func (s *samplesAt) at(x []float64) int {
	if i := s.find(x); i >= 0 {
		return s.counts[i]
	}
	return 0
}

// change adds to the count at a point, and not to the total.
func (s *samplesAt) change(x []float64, count int) {
	if i := s.find(x); i >= 0 {
		s.counts[i] += count
	} else {
		s.points, s.counts = append(s.points, x), append(s.counts, count)
	}
}

func openLedger(file *journal.File) ledger {
	l := ledger{journal: file}
	r := wire.Read(file.Lookup([]byte(journal.EstimatesQuestion)))
	for r.More() {
		e := pastEstimate{searched: r.Int(), last: r.Floats(), paid: samplesAt{total: r.Int()}}
		left := e.paid.total
		for range r.Count() {
			x, count := r.Floats(), r.Int()
			left -= count
			r.Require(count > 0 && left >= 0)
			e.paid.change(x, count)
		}
		r.Require(left >= 0)
		l.estimates = append(l.estimates, e)
	}
	if r.Close() != nil {
		l.estimates = nil
	}
	return l
}

// after returns the samples of the estimate that followed a search, if there was one.
func (l *ledger) after(searched int, last []float64) samplesAt {
	for _, e := range l.estimates {
		if e.searched == searched && slices.Equal(e.last, last) {
			return e.paid
		}
	}
	return samplesAt{}
}

// close records the estimate of this run, unless that came before a known one. The run of
// that would have to pay for it when it is made again, and could no longer end where it did.
func (l *ledger) close(searched int, last []float64) {
	later := func(known pastEstimate) bool { return known.searched > searched }
	if l.journal == nil || l.after(searched, last).total >= l.own.total || slices.ContainsFunc(l.estimates, later) {
		return
	}
	var line wire.Line
	earlier := slices.DeleteFunc(l.estimates, func(known pastEstimate) bool { return known.searched == searched })
	for _, e := range append(earlier, pastEstimate{searched, last, l.own}) {
		line = line.Int(e.searched).Floats(e.last).Int(e.paid.total).Int(len(e.paid.points))
		for i, x := range e.paid.points {
			line = line.Floats(x).Int(e.paid.counts[i])
		}
	}
	l.journal.Append([]byte(journal.EstimatesQuestion), line, 0)
}

// affordable returns how many of the next calls the budget pays for. If it leaves no room to
// search beyond an earlier estimate, the search ends there, and the run adds to that estimate.
func (g *Gate) affordable(xs [][]float64) int {
	const mostPoints = 10
	l, searching := &g.ledger, g.reserved > 0
	if l.journal == nil {
		return min(len(xs), g.Budget())
	}
	for i, x := range xs {
		if before := len(g.history) + i; searching && before > 0 {
			paid := l.after(before, g.cache.points[before-1])
			if paid.total > 0 && i+paid.total >= g.Budget() {
				return i
			}
			l.aside.total += paid.total
			for k, p := range paid.points {
				l.aside.change(p, paid.counts[k])
			}
		}
		switch {
		case l.aside.at(x) > 0:
			l.aside.total--
			l.aside.change(x, -1)
		case i >= g.Budget():
			return i
		case !searching:
			if l.own.total++; len(l.own.points) < mostPoints || l.own.at(x) > 0 {
				l.own.change(x, 1)
			}
		}
	}
	return len(xs)
}

// evaluations counts the calls that the run stands on.
func (g *Gate) evaluations() int { return len(g.history) + g.ledger.aside.total }
