package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plateau-opt/plateau/internal/halt"
)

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

// publish does not wait for the server's receipt. It fails only while the connection
// is down, and the watcher repeats what no worker claims.
func (q *Queue) publish(name string, r *request) {
	_ = q.conn.PublishMsg(&nats.Msg{
		Subject: q.subject("request." + q.run + "." + name), Reply: q.receipts + name,
		Data: r.data, Header: nats.Header{leaseHeader: {q.Lease.String()}},
	})
}

// readReceipt ends the run if the server will not hold a request.
func (q *Queue) readReceipt(m *nats.Msg) {
	if m.Header.Get("Status") == "503" { // no stream listens
		q.streamGone.Store(true)
		return
	}
	var receipt struct{ Error *jetstream.APIError }
	if json.Unmarshal(m.Data, &receipt) != nil || receipt.Error == nil || !isRefusal(receipt.Error) {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	name := strings.TrimPrefix(m.Subject, q.receipts)
	if r := q.requests[name]; r != nil && r.worker == "" {
		q.finish(name, outcome{err: halt.Abort(fmt.Errorf("the NATS server cannot hold a request: %s", receipt.Error.Description))})
	}
}

// isRefusal reports whether the server has said no for a reason that asking again does not mend.
func isRefusal(err error) bool {
	const (
		unavailable, offline, tooManyRequests = 10008, 10118, 429
		notFound                              = 404
	)
	e, ok := errors.AsType[*jetstream.APIError](err)
	if !ok || e.ErrorCode == unavailable || e.ErrorCode == offline || e.Code == tooManyRequests || e.Code == notFound {
		return false
	}
	// These share one code with a full store: the request is there already, or its stream is going.
	return !slices.ContainsFunc([]string{"messages per subject", "closed", "invalid stream"}, func(cause string) bool {
		return strings.Contains(e.Description, cause)
	})
}

// sweep removes the streams of coordinators that were killed, whose requests would
// hold the server's memory for good. It is no fault if the server does not allow that.
func (q *Queue) sweep(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	var queues []string
	for info := range q.js.ListStreams(ctx).Info() {
		var other party
		other.Queue = strings.TrimPrefix(info.Config.Name, other.stream())
		if info.Config.Name == other.stream() && slices.Equal(info.Config.Subjects, []string{other.subject("request.>")}) {
			queues = append(queues, other.Queue)
		}
	}
	for _, queue := range queues {
		q.removeIfAbandoned(ctx, queue)
	}
}

// removeIfAbandoned deletes a queue's stream if the server knows of no coordinator for it.
// One that was only cut off makes it again.
func (q *Queue) removeIfAbandoned(ctx context.Context, queue string) {
	other := party{Settings: Settings{Queue: queue}}
	if _, err := q.conn.RequestWithContext(ctx, other.subject("who"), nil); errors.Is(err, nats.ErrNoResponders) {
		_ = q.js.DeleteStream(ctx, other.stream()) // the next coordinator tries again
	}
}
