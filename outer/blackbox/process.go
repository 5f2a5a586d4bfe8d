package blackbox

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"time"
)

const (
	// grace is how long a process has to end once it is asked to.
	grace = time.Second
	// lateness is how long the output may stay open after the program has exited.
	lateness = 5 * time.Second
)

var errOutputOpen = errors.New("the output is still open")

// runToEnd runs a command that was made with ctx until its output is complete, and
// then ends whatever it has left running.
func runToEnd(ctx context.Context, command *exec.Cmd, scratch string, printed Printed) error {
	output, err := newStream(printed.output)
	if err != nil {
		return err
	}
	defer output.close()
	complaints, err := newStream(printed.errors)
	if err != nil {
		return err
	}
	defer complaints.close()
	command.Stdout, command.Stderr, command.WaitDelay = output.in, complaints.in, grace

	runtime.LockOSThread() // Linux takes the end of this thread for the end of the parent
	defer runtime.UnlockOSThread()
	endGroup, err := startGroup(command, scratch)
	if err != nil {
		return err
	}
	defer endGroup()
	output.in.Close()
	complaints.in.Close()

	overdue, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(grace, giveUp) })()
	if err = command.Wait(); err == nil && !output.endsWithin(ctx, lateness) {
		return errOutputOpen
	}
	complaints.endsWithin(overdue, grace)
	return err
}

// stream is a pipe, which ends when the last process that may write to it does.
type stream struct {
	in, out *os.File
	ended   chan struct{}
}

func newStream(to io.Writer) (s stream, err error) {
	if s.out, s.in, err = os.Pipe(); err != nil {
		return s, err
	}
	s.ended = make(chan struct{})
	go func() {
		defer close(s.ended)
		_, _ = io.Copy(to, s.out) // it fails only when it is closed
	}()
	return s, nil
}

func (s stream) endsWithin(ctx context.Context, limit time.Duration) bool {
	select {
	case <-s.ended:
		return true
	case <-ctx.Done():
	case <-time.After(limit):
	}
	return false
}

func (s stream) close() {
	s.in.Close()
	s.out.Close()
	<-s.ended
}
