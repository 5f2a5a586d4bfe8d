// Package natstest runs a real NATS server on loopback, for tests and benchmarks.
package natstest

import (
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// Server has JetStream, and ends with its test.
type Server struct {
	*server.Server
	t       testing.TB
	options server.Options
}

// Start runs a server on a free port, with any changes to its options.
func Start(t testing.TB, changes ...func(*server.Options)) *Server {
	s := &Server{t: t, options: server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoLog: true, NoSigs: true}}
	for _, change := range changes {
		change(&s.options)
	}
	s.start()
	s.options.Port = s.Addr().(*net.TCPAddr).Port
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	return s
}

// Configured is a change to the options of a configuration file, but for the port and the
// folder. The file must keep the server on loopback.
func Configured(t testing.TB, path string) func(*server.Options) {
	read, err := server.ProcessConfigFile(path)
	if err != nil {
		t.Fatal(err)
	} else if read.Host != "127.0.0.1" {
		t.Fatalf("%s listens on %q", path, read.Host)
	}
	return func(o *server.Options) {
		read.Port, read.StoreDir, read.NoLog, read.NoSigs = o.Port, o.StoreDir, o.NoLog, o.NoSigs
		*o = *read.Clone()
	}
}

func (s *Server) start() {
	var err error
	if s.Server, err = server.NewServer(s.options.Clone()); err != nil {
		s.t.Fatal(err)
	}
	if s.Start(); !s.ReadyForConnections(30 * time.Second) {
		s.t.Fatal("the server did not start")
	}
}

// Restart stops the server, which loses its queues, and starts it on the same port after a pause.
func (s *Server) Restart(pause time.Duration) {
	s.Shutdown()
	s.WaitForShutdown()
	time.Sleep(pause)
	s.start()
}

// Connect returns a connection that outlasts a restart.
func (s *Server) Connect(options ...nats.Option) *nats.Conn {
	conn, err := nats.Connect(s.ClientURL(), append(options, nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))...)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(conn.Close)
	return conn
}
