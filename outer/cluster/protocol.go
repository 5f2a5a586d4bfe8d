// Package cluster spreads evaluations over machines, through a work queue of NATS
// JetStream.
//
// The coordinator opens a [Queue], and gives its Call to a solver as the Remote of
// the settings. Each worker calls [Serve] with the Responder of its own copy of the
// problem. Only numbers travel. Workers may join and leave, and the server may
// restart, at any time: the coordinator alone knows what is still wanted, and queues
// again whatever gets lost.
//
// Credentials and TLS are options of the connection. Give it nats.MaxReconnects(-1),
// or a long outage ends the run.
package cluster

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/plateau-opt/plateau/internal/storage/journal"
)

// Settings adjust a coordinator or a worker. The zero value, or nil, gives the defaults.
type Settings struct {
	// Queue is the name that the coordinator and its workers share, so that one server
	// can carry several problems. It has letters, digits, - and _. The default is "default".
	Queue string
	// Lease is how long the coordinator waits for a sign of life before it takes a
	// worker for lost. An evaluation may last any time. The default is 10 seconds.
	Lease time.Duration
	// Deliveries is how many workers may be lost on one request before it fails, and
	// how many may try a point that seems to fail only for a fault of theirs. The default is 3.
	Deliveries int
	// Workers is how many requests a worker answers at once. The default is 1.
	Workers int
	// Notify is told of events that a user would want to see, by any goroutine.
	Notify func(event string)
}

// ErrOtherProblem is wrapped by the error of a coordinator or a worker whose queue
// serves a problem with another identity.
var ErrOtherProblem = errors.New("another problem")

// A request lies in the stream under a subject of its own. The worker that takes it
// talks to its coordinator directly: it claims the request, renews the claim while it
// works, and ends with a reply or by giving it back.
const (
	claim, renew, reply, refuse, giveBack = "claim", "renew", "reply", "refuse", "give-back"

	// The coordinator's answers.
	goOn, taken, unwanted, otherProblem = "go-on", "taken", "unwanted", "other-problem"
	// rest has a worker leave a request to the others.
	rest = "rest"

	// The headers of the worker's messages, and of a request.
	stepHeader, workerHeader, problemHeader, leaseHeader = "Step", "Worker", "Problem", "Lease"
	// headerRoom is what the headers may take of the server's max_payload.
	headerRoom = 512

	// protocol is part of the identity, so that versions which differ refuse each other.
	protocol = 1
	consumer = "workers"
)

// party is what a coordinator and a worker have in common.
type party struct {
	Settings
	conn    *nats.Conn
	problem string // the digest of the identity
}

func newParty(conn *nats.Conn, identity string, settings *Settings) (party, error) {
	p := party{conn: conn, problem: fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%d %s", protocol, journal.Current(identity))))}
	if settings != nil {
		p.Settings = *settings
	}
	p.Queue, p.Lease = cmp.Or(p.Queue, "default"), cmp.Or(p.Lease, 10*time.Second)
	p.Deliveries, p.Workers = cmp.Or(p.Deliveries, 3), cmp.Or(p.Workers, 1)
	switch {
	case conn == nil:
		return p, errors.New("cluster: the connection is nil")
	case !regexp.MustCompile(`^[\w-]{1,64}$`).MatchString(p.Queue):
		return p, fmt.Errorf("cluster: the Queue is %q, but must be up to 64 letters, digits, - and _", p.Queue)
	case p.Lease < 10*time.Millisecond:
		return p, fmt.Errorf("cluster: the Lease is %v, but must be 10ms or more", p.Lease)
	case p.Deliveries < 0 || p.Workers < 0:
		return p, errors.New("cluster: Deliveries and Workers must not be negative")
	}
	return p, nil
}

func (p party) stream() string { return "plateau-" + p.Queue }

// subject is that of a kind of message: "request", "talk" or "who".
func (p party) subject(kind string) string { return "plateau." + p.Queue + "." + kind }

func (p party) notify(format string, args ...any) {
	if p.Notify != nil {
		p.Notify(fmt.Sprintf(format, args...))
	}
}

func (p party) checkSize(what string, data []byte) error {
	if limit := p.conn.MaxPayload(); limit > 0 && int64(len(data)+headerRoom) > limit {
		return fmt.Errorf("a %s of %d bytes is too large for the server's max_payload of %d; raise that", what, len(data), limit)
	}
	return nil
}

// denied returns the server's refusal to let this login use the queue, if there was one.
// The server tells only the connection, and leaves the request itself unanswered.
func (p party) denied() error {
	err := p.conn.LastError()
	if !errors.Is(err, nats.ErrPermissionViolation) {
		return nil
	}
	for _, own := range []string{p.subject("request."), p.subject("talk."), "." + p.stream() + ".", "UPDATE." + p.stream() + `"`, "CREATE." + p.stream() + `"`} {
		if strings.Contains(err.Error(), own) {
			return fmt.Errorf("this login may not do that: %w", err)
		}
	}
	return nil
}

// checkCoordinator refuses a queue whose coordinator has another problem. Silence is no fault.
func (p party) checkCoordinator() error {
	if answer, err := p.conn.Request(p.subject("who"), nil, time.Second); err == nil && string(answer.Data) != p.problem {
		return p.mismatch()
	}
	return nil
}

func (p party) mismatch() error {
	return fmt.Errorf("cluster: the coordinator of the queue %q has %w; use the same problem, or another queue", p.Queue, ErrOtherProblem)
}
