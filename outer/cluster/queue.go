package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"sync"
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
	subscriptions []*nats.Subscription
	// open lasts until the queue or its connection is closed.
	open    context.Context
	close   context.CancelFunc
	watcher sync.WaitGroup

	mu       sync.Mutex
	requests map[string]*request // those still wanted, by name
	count    int
	heard    time.Time // from a worker
}

type request struct {
	data []byte
	// worker holds it, or is empty. since is the worker's last sign of life, or
	// else when the request was last queued.
	worker string
	since  time.Time
	lost   int
	done   chan outcome
}

type outcome struct {
	reply []byte
	err   error
}

// Open makes the queue on the server, if need be. The identity is any text that
// changes whenever the problem does; only workers with the same one get work.
func Open(ctx context.Context, conn *nats.Conn, identity string, settings *Settings) (*Queue, error) {
	p, err := newParty(conn, identity, settings)
	if err != nil {
		return nil, err
	}
	if err := p.checkCoordinator(); err != nil {
		return nil, err
	}
	q := &Queue{party: p, run: rand.Text(), requests: map[string]*request{}, heard: time.Now()}
	if q.js, err = jetstream.New(conn); err == nil {
		err = q.declare(ctx)
	}
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return nil, errors.New("cluster: the server has no JetStream; start it with -js")
	} else if err != nil {
		return nil, fmt.Errorf("cluster: cannot make the queue: %w", err)
	}
	q.open, q.close = context.WithCancel(context.WithoutCancel(ctx))
	for subject, answer := range map[string]func(*nats.Msg) string{
		q.subject("talk." + q.run + ".*"): q.hear,
		q.subject("who"):                  func(*nats.Msg) string { return q.problem },
	} {
		// A worker that misses an answer asks again.
		subscription, err := conn.Subscribe(subject, func(m *nats.Msg) { _ = m.Respond([]byte(answer(m))) })
		if err != nil {
			return nil, errors.Join(fmt.Errorf("cluster: %w", err), q.Close())
		}
		q.subscriptions = append(q.subscriptions, subscription)
	}
	if err := conn.Flush(); err != nil {
		return nil, errors.Join(fmt.Errorf("cluster: %w", err), q.Close())
	}
	q.watcher.Go(q.watch)
	return q, nil
}

// declare makes the stream and its consumer. They are in memory, since the
// coordinator can fill them again.
func (q *Queue) declare(ctx context.Context) error {
	stream, err := q.js.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: q.stream(), Subjects: []string{q.subject("request.>")},
		Retention: jetstream.WorkQueuePolicy, Storage: jetstream.MemoryStorage,
		// A request that is still in the stream is refused, so queueing it again is harmless.
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
	})
	if err != nil {
		return err
	}
	// The coordinator counts deliveries, because the server's count would restart with it.
	_, err = stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: consumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: q.Lease,
		MaxDeliver: -1, MaxAckPending: -1, MaxWaiting: 1 << 16,
	})
	return err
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

// publish waits for no acknowledgement: the watcher repeats what no worker claims.
func (q *Queue) publish(name string, r *request) {
	_ = q.conn.PublishMsg(&nats.Msg{
		Subject: q.subject("request." + q.run + "." + name), Data: r.data, Header: nats.Header{leaseHeader: {q.Lease.String()}},
	})
}

// Close takes this coordinator's requests out of the queue. The connection stays open.
func (q *Queue) Close() error {
	q.close()
	q.watcher.Wait()
	for _, subscription := range q.subscriptions {
		_ = subscription.Unsubscribe() // it fails only if the connection is gone
	}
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
	return nil
}
