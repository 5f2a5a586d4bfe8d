package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/cluster"
)

// clusterFlags say how to reach a NATS server.
type clusterFlags struct {
	url, queue           string
	passwordFile         string
	lease                time.Duration
	creds, ca, cert, key string
}

func (f *clusterFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.url, "cluster", "", "share the work through the NATS server at `URL`, such as nats://USER@localhost:4222")
	flags.StringVar(&f.passwordFile, "password-file", "", "read the password of that user from `FILE` (default: $"+passwordVariable+")")
	flags.StringVar(&f.queue, "queue", "default", "use the queue `NAME`, so that one server can carry several problems")
	if command.Name() != "worker" {
		flags.DurationVar(&f.lease, "lease", 10*time.Second, "take a worker for lost after a silence of this `DURATION`")
	}
	flags.StringVar(&f.creds, "creds", "", "log in to the server with the NATS credentials in `FILE`")
	flags.StringVar(&f.ca, "tls-ca", "", "trust the server if the authority in `FILE` vouches for it")
	flags.StringVar(&f.cert, "tls-cert", "", "show the server the certificate in `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "read the key of that certificate from `FILE`")
}

func (f *clusterFlags) check(command *cobra.Command) error {
	for _, flag := range []string{"cluster", "password-file", "queue", "lease", "creds", "tls-ca", "tls-cert", "tls-key"} {
		if command.Flags().Changed(flag) && f.url == "" {
			return usageError(fmt.Sprintf("--%s needs the URL of a server after --cluster", flag))
		}
	}
	if (f.cert == "") != (f.key == "") {
		return usageError("--tls-cert and --tls-key go together")
	}
	return nil
}

// connect fails if the server cannot be reached now, but outlasts any later outage.
// No message repeats the URL, which may hold a password.
func (f *clusterFlags) connect(notify func(string)) (*nats.Conn, error) {
	servers, login, err := f.login()
	if err != nil {
		return nil, err
	}
	options := []nats.Option{
		login,
		nats.Name("plateau"), nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { notify("the server is gone; waiting for it") }),
		nats.ReconnectHandler(func(*nats.Conn) { notify("the server is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { notify(err.Error()) }),
	}
	if f.creds != "" {
		options = append(options, nats.UserCredentials(f.creds))
	}
	if f.ca != "" {
		options = append(options, nats.RootCAs(f.ca))
	}
	if f.cert != "" {
		options = append(options, nats.ClientCert(f.cert, f.key))
	}
	conn, err := nats.Connect(servers, options...)
	if errors.Is(err, nats.ErrAuthorization) {
		return nil, fmt.Errorf("the NATS server refuses the login (%w); name the user in the URL, and give the password by --password-file or $%s", err, passwordVariable)
	} else if err != nil {
		return nil, fmt.Errorf("cannot reach the NATS server of --cluster: %w", err)
	}
	return conn, nil
}

func (a *app) workerCommand() *cobra.Command {
	var (
		flags   clusterFlags
		set     []string
		workers int
	)
	command := &cobra.Command{
		Use:   "worker --cluster URL FILE",
		Short: "Evaluate points or make inner solves for a search on another machine",
		Long: `Work for each "plateau minimize" or "plateau solve" that has the same --cluster,
until Ctrl-C. The worker runs only the problem in its own FILE, and leaves with exit
status 2 if the search has another. Workers may join and leave at any time.`,
		Example: `  plateau worker --cluster nats://worker@localhost:4222 --password-file worker.password problem.toml
  plateau worker --cluster nats://worker@localhost:4222 param.txt --workers 8`,
		Args: oneFile("problem"),
		RunE: func(command *cobra.Command, args []string) error {
			if flags.url == "" {
				return usageError("worker needs --cluster URL")
			}
			if err := cmp.Or(flags.check(command), atLeastOne(command, "workers", workers)); err != nil {
				return err
			}
			respond, identity, err := a.responderOf(args[0], set)
			if err != nil {
				return err
			}
			return a.work(command.Context(), flags, workers, identity, respond)
		},
	}
	command.Flags().SortFlags = false
	command.Flags().IntVar(&workers, "workers", 1, "answer `N` requests at once")
	command.Flags().StringArrayVar(&set, "set", nil, "replace a constant by `NAME=VALUE`, as the search does; may be repeated")
	flags.register(command)
	return command
}

// responderOf reads a file of any kind.
func (a *app) responderOf(path string, set []string) (respond outer.Remote, identity string, err error) {
	constants, err := assignments(set)
	if err != nil {
		return nil, "", err
	}
	overrides := &modelfile.Overrides{Constants: constants}
	problem, err := modelfile.LoadMinimization(path, overrides)
	if err == nil {
		if problem.Program != nil {
			a.showFirstFailure(&problem.Problem)
		}
		respond, err = problem.Responder()
		return respond, problem.Identity(), err
	} else if !errors.Is(err, modelfile.ErrControlModel) {
		return nil, "", err
	}
	model, err := modelfile.Load(path, overrides)
	if err != nil {
		return nil, "", err
	}
	respond, err = ocp.Responder(model.Problem)
	return respond, model.Identity(), err
}

// showFirstFailure lets the user see on which machine a simulator is broken.
func (a *app) showFirstFailure(p *outer.Problem) {
	var first sync.Once
	show := func(ctx context.Context, err error) {
		if err != nil && ctx.Err() == nil {
			first.Do(func() { a.notify("the first failure here: " + err.Error()) })
		}
	}
	if block := p.Block; block != nil {
		p.Block = func(ctx context.Context, points []outer.Point) {
			block(ctx, points)
			for _, at := range points {
				show(ctx, at.Err)
			}
		}
	} else if evaluate := p.Evaluate; evaluate != nil {
		p.Evaluate = func(ctx context.Context, c, x []float64) (float64, error) {
			value, err := evaluate(ctx, c, x)
			show(ctx, err)
			return value, err
		}
	}
}

func (a *app) work(ctx context.Context, flags clusterFlags, workers int, identity string, respond outer.Remote) error {
	ctx, stop := new(searchFlags).context(ctx)
	defer stop()
	conn, err := flags.connect(a.notify)
	if err != nil {
		return err
	}
	defer conn.Close()
	a.notify(fmt.Sprintf("ready for work on the queue %q", flags.queue))
	var answered atomic.Int64
	err = cluster.Serve(ctx, conn, identity, func(ctx context.Context, request []byte) ([]byte, error) {
		reply, err := respond(ctx, request)
		if err == nil {
			answered.Add(1)
		}
		return reply, err
	}, &cluster.Settings{Queue: flags.queue, Workers: workers, Notify: a.notify})
	a.notify("leaving after " + counted(int(answered.Load()), "request"))
	return err
}
