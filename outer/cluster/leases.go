package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plateau-opt/plateau/internal/halt"
)

// hear answers a worker's message about one request.
func (q *Queue) hear(m *nats.Msg) string {
	worker, step := m.Header.Get(workerHeader), m.Header.Get(stepHeader)
	if m.Header.Get(problemHeader) != q.problem {
		q.notify("a worker has another problem, and was turned away")
		return otherProblem
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	name := m.Subject[strings.LastIndexByte(m.Subject, '.')+1:]
	r, verdict := q.requests[name], q.weigh(name, worker, step, m.Data)
	switch q.heard = time.Now(); {
	case verdict != "":
		return verdict
	case r == nil:
		return unwanted
	case step == reply:
		q.finish(name, outcome{reply: m.Data})
	case step == refuse:
		q.finish(name, outcome{err: halt.Abort(errors.New("a worker could not answer: " + string(m.Data)))})
	case r.worker != "" && r.worker != worker:
		return taken
	case step == giveBack:
		r.worker = ""
	default:
		r.worker, r.since = worker, q.heard
	}
	return goOn
}

func (q *Queue) finish(name string, o outcome) {
	q.requests[name].done <- o
	delete(q.requests, name)
}

// abort ends the run for every request that waits.
func (q *Queue) abort(cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for name := range q.requests {
		q.finish(name, outcome{err: halt.Abort(cause)})
	}
}

// watch takes requests back from lost workers, and fills the queue again after an outage.
func (q *Queue) watch() {
	ticker := time.NewTicker(min(q.Lease/10, 200*time.Millisecond))
	defer ticker.Stop()
	reconnects, declared, waiting := q.conn.Stats().Reconnects, time.Now(), false
	for last := time.Now(); !q.conn.IsClosed(); last = time.Now() {
		select {
		case <-q.open.Done():
			return
		case <-ticker.C:
		}
		if !q.conn.IsConnected() {
			continue
		}
		if err := q.denied(); err != nil {
			q.abort(err)
		}
		// A coordinator that was cut off or suspended has no right to call a worker lost.
		now, wanted := q.conn.Stats().Reconnects, q.idle()
		outage := now != reconnects || time.Since(last) > q.Lease/2 || q.streamGone.Swap(false)
		if outage || wanted > q.Lease/2 && time.Since(declared) > q.Lease {
			ctx, cancel := context.WithTimeout(q.open, q.Lease)
			err := q.declare(ctx)
			if cancel(); err != nil {
				if isRefusal(err) {
					q.abort(fmt.Errorf("cannot make the queue again: %w", err))
				}
				continue // the server may still be starting
			}
			reconnects, declared = now, time.Now()
		}
		q.requeue(outage)
		if !waiting && wanted > q.Lease/2 {
			q.notify("waiting for a worker on the queue %q", q.Queue)
		}
		waiting = wanted > q.Lease/2
	}
	q.close()
}

// idle is for how long requests have waited without a word from any worker.
func (q *Queue) idle() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.requests) == 0 {
		q.heard = time.Now()
	}
	return time.Since(q.heard)
}

func (q *Queue) requeue(outage bool) {
	lost := 0
	q.mu.Lock()
	for name, r := range q.requests {
		switch {
		case outage && r.worker != "":
			r.since = time.Now()
			continue
		case !outage && time.Since(r.since) < q.Lease:
			continue
		case r.worker != "":
			r.worker, r.lost, lost = "", r.lost+1, lost+1
		}
		if r.lost >= q.Deliveries {
			q.finish(name, outcome{err: fmt.Errorf("%d workers in a row were lost while they worked on it", r.lost)})
			continue
		}
		r.since = time.Now()
		q.publish(name, r)
	}
	q.mu.Unlock()
	if lost > 0 {
		q.notify("a worker was lost; %d of its requests are taken back", lost)
	}
}
