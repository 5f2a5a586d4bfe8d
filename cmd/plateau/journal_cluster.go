package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/cluster"
)

// journalAndCluster are those that the flags of a search ask for. Either may be nil.
type journalAndCluster struct {
	journal *outer.Journal
	remote  outer.Remote
	leave   func()
}

func (a *app) openJournalAndCluster(ctx context.Context, flags searchFlags, identify func() string) (s journalAndCluster, err error) {
	if flags.journal == "" && flags.url == "" {
		return s, nil
	}
	identity := identify()
	if flags.journal != "" {
		if s.journal, err = outer.OpenJournal(flags.journal, identity); err != nil {
			return s, err
		}
		if n := s.journal.Len(); n > 0 {
			a.notify(fmt.Sprintf("resuming from %s in %s", counted(n, "record"), flags.journal))
		}
		if flags.retry {
			a.notify(counted(s.journal.RetryFailed(), "failed point") + " will be tried again, if the search asks for them")
		}
	}
	if flags.url == "" {
		return s, nil
	}
	conn, err := flags.connect(a.notify)
	if err != nil {
		return s, errors.Join(err, s.close())
	}
	queue, err := cluster.Open(ctx, conn, identity, &cluster.Settings{Queue: flags.queue, Lease: flags.lease, Notify: a.notify})
	if err != nil {
		conn.Close()
		return s, errors.Join(err, s.close())
	}
	s.remote, s.leave = queue.Call, func() {
		_ = queue.Close() // workers drop whatever is left in the queue
		conn.Close()
	}
	return s, nil
}

// close returns any failure of the journal, also one during the search.
func (s journalAndCluster) close() error {
	if s.leave != nil {
		s.leave()
	}
	if s.journal == nil {
		return nil
	}
	return s.journal.Close()
}

// notify may be called by any goroutine.
func (a *app) notify(event string) {
	fmt.Fprintln(a.stderr, "plateau:", oneLine(withoutLogins(event, a.args)))
}
