package cluster_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/cluster"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// The server and the worker would be programs of their own, on any machines.
func Example() {
	store := must(os.MkdirTemp("", "nats"))
	defer os.RemoveAll(store)
	s := must(server.NewServer(&server.Options{DontListen: true, JetStream: true, StoreDir: store, NoSigs: true}))
	s.Start()
	defer s.Shutdown()
	s.ReadyForConnections(time.Minute)
	conn := must(nats.Connect("", nats.InProcessServer(s), nats.MaxReconnects(-1)))
	defer conn.Close()

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	problem := outer.Problem{
		Variables: make([]outer.Variable, 2),
		Func:      func(x []float64) float64 { return math.Hypot(x[0]-3, x[1]-4) },
	}
	go func() {
		_ = cluster.Serve(ctx, conn, "cone v1", must(outer.Responder(problem)), &cluster.Settings{Workers: 4})
	}()

	queue := must(cluster.Open(ctx, conn, "cone v1", nil))
	defer queue.Close()
	r := must(outer.Minimize(ctx, problem, nil, &outer.Settings{Remote: queue.Call, Batch: 4}))
	fmt.Printf("%.4f\n", r.X)
	// Output: [3.0000 4.0000]
}
