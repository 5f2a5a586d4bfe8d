package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plateau-opt/plateau/internal/halt"
)

// Queue is the coordinator's end of a cluster. It is safe for concurrent use.
type Queue struct {
	party
	js            jetstream.JetStream
	run           string // tells this coordinator's requests from those of others
	receipts      string // starts the subjects on which the server says what became of a request
	streamGone    atomic.Bool
	subscriptions []*nats.Subscription
	// open lasts until the queue or its connection is closed.
	open    context.Context
	close   context.CancelFunc
	watcher sync.WaitGroup

	mu       sync.Mutex
	requests map[string]*request // those still wanted, by name
	count    int
	heard    time.Time // from a worker
	workers  map[string]*standing
	alone    *standing // the worker that was found to have no other beside it
}

type request struct {
	data []byte
	// worker holds it, or is empty. since is the worker's last sign of life, or
	// else when the request was last queued.
	worker string
	since  time.Time
	lost   int
	doubt  doubt
	done   chan outcome
}

type outcome struct {
	reply []byte
	err   error
}

// Open makes the queue on the server, if need be, and removes those that dead
// coordinators have left. The identity is any text that
// changes whenever the problem does; only workers with the same one get work.
func Open(ctx context.Context, conn *nats.Conn, identity string, settings *Settings) (*Queue, error) {
	p, err := newParty(conn, identity, settings)
	if err != nil {
		return nil, err
	}
	if err := p.checkCoordinator(); err != nil {
		return nil, err
	}
	q := &Queue{party: p, run: rand.Text(), receipts: conn.NewInbox() + ".", requests: map[string]*request{}, workers: map[string]*standing{}, heard: time.Now()}
	if q.js, err = jetstream.New(conn); err != nil {
		return nil, fmt.Errorf("cluster: %w", err)
	}
	q.sweep(ctx)
	// It listens first, or another coordinator would take the new stream for abandoned.
	if err = q.listen(); err == nil {
		err = q.declare(ctx)
	}
	if err != nil {
		q.unsubscribe()
		if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
			return nil, errors.New("cluster: the server has no JetStream; start it with -js")
		}
		return nil, fmt.Errorf("cluster: cannot make the queue: %w", cmp.Or(q.denied(), err))
	}
	q.open, q.close = context.WithCancel(context.WithoutCancel(ctx))
	q.watcher.Go(q.watch)
	return q, nil
}

func (q *Queue) listen() error {
	// A worker that misses an answer asks again.
	for subject, handle := range map[string]nats.MsgHandler{
		q.subject("talk." + q.run + ".*"): func(m *nats.Msg) { _ = m.Respond([]byte(q.hear(m))) },
		q.subject("who"):                  func(m *nats.Msg) { _ = m.Respond([]byte(q.problem)) },
		q.receipts + "*":                  q.readReceipt,
	} {
		subscription, err := q.conn.Subscribe(subject, handle)
		if err != nil {
			return err
		}
		q.subscriptions = append(q.subscriptions, subscription)
	}
	return cmp.Or(q.conn.Flush(), q.denied())
}

func (q *Queue) unsubscribe() {
	for _, subscription := range q.subscriptions {
		_ = subscription.Unsubscribe() // it fails only if the connection is gone
	}
}

// Call has a worker answer a request, and waits for as long as that takes. It is an outer.Remote.
func (q *Queue) Call(ctx context.Context, data []byte) ([]byte, error) {
	if err := q.checkSize("request", data); err != nil {
		return nil, halt.Abort(err)
	}
	r := &request{data: data, since: time.Now(), done: make(chan outcome, 1)}
	q.mu.Lock()
	q.count++
	name := strconv.Itoa(q.count)
	q.requests[name] = r
	q.mu.Unlock()
	defer func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		delete(q.requests, name)
	}()

	q.publish(name, r)
	select {
	case o := <-r.done:
		return o.reply, o.err
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-q.open.Done():
		return nil, halt.Abort(errors.New("the connection to the cluster is closed"))
	}
}

// Close takes this coordinator's requests out of the queue, and removes the queue from the
// server unless another coordinator uses it. The connection stays open.
func (q *Queue) Close() error {
	q.close()
	q.watcher.Wait()
	q.unsubscribe()
	if !q.conn.IsConnected() {
		return nil // workers drop the requests of a coordinator that is gone
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	stream, err := q.js.Stream(ctx, q.stream())
	if err == nil {
		err = stream.Purge(ctx, jetstream.WithPurgeSubject(q.subject("request."+q.run+".>")))
	}
	if err != nil && !errors.Is(err, jetstream.ErrStreamNotFound) {
		return fmt.Errorf("cluster: cannot clear the queue: %w", err)
	}
	q.removeIfAbandoned(ctx, q.Queue)
	return nil
}
