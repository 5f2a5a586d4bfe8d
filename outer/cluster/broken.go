package cluster

import (
	"slices"
	"strings"
	"time"

	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// A program that is broken on one machine fails every point at once, and would use up
// the budget. So a failure counts only if its worker has had a success lately, or else
// once other workers have had their chance at the request.

// trustedFailures is how many failures in a row are believed after a success.
const trustedFailures = 2

// standing is what the coordinator knows of a worker.
type standing struct {
	heard time.Time
	// credit is how many more of its failures are believed.
	credit int
	// shown says that the user was told of it.
	shown bool
}

// doubt is a failure that waits for another worker's opinion.
type doubt struct {
	reply   []byte
	workers []*standing
	since   time.Time
}

// restOf is how long a worker stays away from the queue, to let an idle one take its request.
func restOf(lease time.Duration) time.Duration { return lease / 10 }

// weigh hears a step of a request before it takes effect. It returns the answer to the
// worker, or nothing if the step is to be taken as it is.
func (q *Queue) weigh(name, worker, step string, data []byte) string {
	r, w := q.requests[name], q.standingOf(worker)
	if r == nil {
		return ""
	}
	switch tried := slices.Contains(r.doubt.workers, w); {
	case step == reply && !wire.Failed(data):
		w.credit, w.shown = trustedFailures, false
		q.expose(r.doubt)
	case step == reply && tried: // it has missed the answer
		return rest
	case step == reply && w.credit > 0:
		w.credit--
	case step == reply && q.alone != w && len(r.doubt.workers)+1 < q.Deliveries:
		r.worker, r.doubt = "", doubt{data, append(r.doubt.workers, w), time.Now()}
		return rest
	case step == claim && tried && r.worker == "":
		if time.Since(r.doubt.since) < restOf(q.Lease) || q.hasOthers(r.doubt.workers) {
			return rest
		}
		if len(r.doubt.workers) == 1 {
			q.alone = w
		}
		q.finish(name, outcome{reply: r.doubt.reply})
		return unwanted
	case step == giveBack && len(data) > 0:
		q.notify("a worker is broken, and has left: %.500s", data)
	}
	return ""
}

// standingOf notes a sign of life. A worker's names for its requests share their first part.
func (q *Queue) standingOf(worker string) *standing {
	name, _, _ := strings.Cut(worker, ".")
	w := q.workers[name]
	if w == nil {
		w = &standing{}
		q.workers[name] = w
	}
	if w.heard = time.Now(); q.alone != w {
		q.alone = nil
	}
	return w
}

// hasOthers reports whether a worker that is not among the given ones is at work.
func (q *Queue) hasOthers(tried []*standing) bool {
	for _, w := range q.workers {
		if time.Since(w.heard) < q.Lease/2 && !slices.Contains(tried, w) {
			return true
		}
	}
	return false
}

// expose tells the user of workers that failed where another has succeeded.
func (q *Queue) expose(d doubt) {
	for _, w := range d.workers {
		if !w.shown {
			w.shown = true
			q.notify("a worker fails where another succeeds, so its points go to the others: %.500v", wire.Read(d.reply).Outcome())
		}
	}
}
