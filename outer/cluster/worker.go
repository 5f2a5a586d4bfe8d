package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/outer"
)

// Serve answers requests until ctx ends, for one coordinator after another, and then
// returns nil. Work that it has begun is given back. It returns an error if the
// connection is closed, if its login may not use the queue, if a coordinator has a
// problem with another identity, or if this machine cannot run a program, as with a full disk.
func Serve(ctx context.Context, conn *nats.Conn, identity string, respond outer.Remote, settings *Settings) error {
	p, err := newParty(conn, identity, settings)
	if err != nil {
		return err
	}
	if respond == nil {
		return errors.New("cluster: the responder is nil")
	}
	js, err := jetstream.New(conn)
	if err = errors.Join(err, p.checkCoordinator()); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	w := worker{party: p, js: js, respond: respond, id: rand.Text()}
	for range p.Workers {
		group.Go(func() error { return w.serve(ctx) })
	}
	return group.Wait()
}

type worker struct {
	party
	js      jetstream.JetStream
	respond outer.Remote
	id      string
}

// patience limits each wait for the server, after which the worker asks again.
const patience = time.Second

func (w worker) serve(ctx context.Context) error {
	var source jetstream.Consumer
	for ctx.Err() == nil {
		var m jetstream.Msg
		var err error
		wait, cancel := context.WithTimeout(ctx, patience)
		if source == nil {
			source, err = w.js.Consumer(wait, w.stream(), consumer)
		} else {
			m, err = source.Next(jetstream.FetchContext(wait))
		}
		cancel()
		switch {
		case w.conn.IsClosed():
			return fmt.Errorf("cluster: %w", errors.Join(nats.ErrConnectionClosed, w.conn.LastError()))
		case w.denied() != nil:
			return fmt.Errorf("cluster: %w", w.denied())
		case m != nil:
			if err := w.take(ctx, m); err != nil {
				return err
			}
		case err != nil && !errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, nats.ErrTimeout):
			source = nil // no coordinator has made the queue yet, or the server has restarted
			pause(ctx, patience/10)
		}
	}
	return nil
}

// job is a request that a worker has taken.
type job struct {
	worker
	jetstream.Msg
	name  string // of the worker, for this request alone
	lease time.Duration
}

// take sees a request through. An acknowledgement that gets lost only brings the
// request round again, where the coordinator turns it down.
func (w worker) take(ctx context.Context, m jetstream.Msg) error {
	j := job{worker: w, Msg: m, name: w.id + "." + rand.Text(), lease: w.Lease}
	if lease, err := time.ParseDuration(m.Headers().Get(leaseHeader)); err == nil && lease >= time.Millisecond {
		j.lease = lease
	}
	switch answer, _ := j.tell(claim, nil); answer {
	case otherProblem:
		_ = m.Nak()
		return errors.Join(w.mismatch(), w.conn.FlushTimeout(patience))
	case taken:
		_ = m.NakWithDelay(j.lease / 4)
	case rest:
		j.rest(ctx)
	case goOn:
		return j.finish(ctx)
	default: // it is not wanted, or its coordinator is gone and will queue it again if it returns
		_ = m.Ack()
	}
	return nil
}

// finish works on a request that was granted. An error says that this machine is broken.
func (j job) finish(ctx context.Context) error {
	switch answer, broken := j.work(ctx); {
	case answer == rest:
		j.rest(ctx)
	case answer == "" && (broken != nil || ctx.Err() != nil):
		var why []byte
		if broken != nil {
			why = fmt.Appendf(nil, "%.500v", broken)
		}
		_, _ = j.tell(giveBack, why)
		_ = j.Nak()
		_ = j.conn.FlushTimeout(patience)
		return broken
	default:
		_ = j.Ack()
	}
	return nil
}

func (j job) rest(ctx context.Context) {
	_ = j.Nak()
	pause(ctx, restOf(j.lease))
}

// work returns the coordinator's answer to the reply, or none if no reply reached it.
func (j job) work(ctx context.Context) (answer string, broken error) {
	wanted, drop := context.WithCancel(ctx)
	renewing := make(chan struct{})
	go func() {
		defer close(renewing)
		j.keepAlive(wanted)
		drop()
	}()
	defer func() { drop(); <-renewing }()

	step := reply
	data, err := j.call(wanted)
	if wanted.Err() != nil {
		return "", nil
	} else if halt.IsBroken(err) {
		return "", err
	}
	if err == nil {
		err = j.checkSize("reply", data)
	}
	if err != nil {
		step, data = refuse, fmt.Appendf(nil, "%.500v", err)
		j.notify("cannot answer a request: %v", err)
	}
	for answer, err = j.tell(step, data); err != nil && pause(wanted, j.lease/20); {
		answer, err = j.tell(step, data)
	}
	return answer, nil
}

func (j job) call(ctx context.Context) (data []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the responder panicked: %v", cause)
		}
	}()
	return j.respond(ctx, j.Data())
}

// keepAlive returns when the request is no longer wanted. A server that is down may
// come back, but a coordinator that a working server cannot find for long will not.
func (j job) keepAlive(ctx context.Context) {
	const beatsInALease, mostMissed = 4, 24
	for missed := 0; missed < mostMissed && !j.conn.IsClosed() && pause(ctx, j.lease/beatsInALease); {
		_ = j.InProgress()
		switch answer, err := j.tell(renew, nil); {
		case answer == unwanted, errors.Is(err, nats.ErrNoResponders) && j.superseded():
			return
		case errors.Is(err, nats.ErrNoResponders):
			missed++
		case err == nil:
			missed = 0
		}
	}
}

// superseded reports whether another coordinator is there while the request's own is not.
func (j job) superseded() bool {
	if _, err := j.conn.Request(j.subject("who"), nil, patience); err != nil {
		return false
	}
	_, err := j.tell(renew, nil)
	return errors.Is(err, nats.ErrNoResponders)
}

// tell sends one step to the request's coordinator, and returns its answer.
func (j job) tell(step string, data []byte) (string, error) {
	answer, err := j.conn.RequestMsg(&nats.Msg{
		Subject: j.subject("talk.") + strings.TrimPrefix(j.Subject(), j.subject("request.")), Data: data,
		Header: nats.Header{stepHeader: {step}, workerHeader: {j.name}, problemHeader: {j.problem}},
	}, min(j.lease/2, 5*patience))
	if err != nil {
		return "", err
	}
	return string(answer.Data), nil
}

// pause reports whether ctx outlasted the wait.
func pause(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return false
	case <-timer.C:
		return true
	}
}
