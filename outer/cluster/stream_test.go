package cluster_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/plateau-opt/plateau/internal/testkit/natstest"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/cluster"
)

func TestAFullServerEndsTheRun(t *testing.T) {
	t.Parallel()
	s := natstest.Start(t, func(o *server.Options) { o.JetStreamMaxMemory, o.JetStreamMaxStore = 2048, 1<<20 })
	ctx, cancel := context.WithTimeout(t.Context(), 20*lease)
	defer cancel()
	_, err := open(t, s, &cluster.Settings{Lease: lease}).Call(ctx, make([]byte, 3000))
	if !errors.Is(err, outer.ErrAbort) || !strings.Contains(err.Error(), "resource") {
		t.Errorf("got %v", err)
	}
}

func TestStreamsAreRemovedOnceDoneWith(t *testing.T) {
	t.Parallel()
	s := natstest.Start(t)
	js, _ := jetstream.New(s.Connect())
	wantStreams := func(want ...string) {
		t.Helper()
		var got []string
		for name := range js.StreamNames(t.Context()).Name() {
			got = append(got, strings.TrimPrefix(name, "plateau-"))
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("the streams are %q, want %q", got, want)
		}
	}
	if _, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "plateau-foreign", Subjects: []string{"orders"}}); err != nil {
		t.Fatal(err)
	}
	doomed := s.Connect()
	if _, err := cluster.Open(t.Context(), doomed, "test", &cluster.Settings{Queue: "killed"}); err != nil {
		t.Fatal(err)
	}
	first := open(t, s, nil)
	wantStreams("default", "foreign", "killed")
	doomed.Close()
	for s.GlobalAccount().SubscriptionInterest("plateau.killed.who") {
		wantStreams("default", "foreign", "killed")
	}
	second := open(t, s, nil)
	first.Close()
	wantStreams("default", "foreign")

	// A coordinator makes its stream again, and a worker stays from one stream to the next.
	serve(t, s.Connect(), 1, echo)
	wantEcho(t, second)
	if err := js.DeleteStream(t.Context(), "plateau-default"); err != nil {
		t.Fatal(err)
	}
	wantEcho(t, second)
	second.Close()
	wantStreams("foreign")
}

func TestAMissingPermissionIsAnError(t *testing.T) {
	t.Parallel()
	s := natstest.Start(t, func(o *server.Options) {
		denied := &server.SubjectPermission{Deny: []string{"plateau.*.request.>", "$JS.API.CONSUMER.INFO.>"}}
		o.Users, o.NoAuthUser = []*server.User{{Username: "me", Permissions: &server.Permissions{Publish: denied}}}, "me"
	})
	ctx, cancel := context.WithTimeout(t.Context(), 20*lease)
	defer cancel()
	_, err := open(t, s, nil).Call(ctx, nil)
	if !errors.Is(err, outer.ErrAbort) || !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("the coordinator got %v", err)
	}
	if err := cluster.Serve(ctx, s.Connect(), "test", echo, nil); !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("the worker got %v", err)
	}
}
