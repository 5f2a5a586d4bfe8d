package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/plateau-opt/plateau/ocp"
)

// progress shows a search as it goes.
type progress interface {
	// update asks for the line only if it will show it.
	update(line func() string)
	close()
}

func newProgress(w io.Writer) progress {
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		return newBar(w)
	}
	return &progressLines{w: w, now: time.Now}
}

func describe(p ocp.Progress, maximize bool) string {
	if math.IsNaN(p.Cost) {
		text := fmt.Sprintf("inner solve %d: nothing feasible yet", p.InnerSolves)
		if p.Bound != nil {
			text += ", " + boundText(*p.Bound, maximize)
		}
		return text
	}
	what := "cost"
	if maximize {
		what = "value"
	}
	text := fmt.Sprintf("best %s %.7g", what, p.Cost)
	if p.InnerSolves > 0 {
		text = fmt.Sprintf("inner solve %d: %s", p.InnerSolves, text)
	}
	if p.Bound != nil {
		text += ", " + boundText(*p.Bound, maximize)
	}
	return text
}

// progressLines suits a log: a line for the first update, and then one
// every few seconds.
type progressLines struct {
	w    io.Writer
	now  func() time.Time
	next time.Time
}

func (l *progressLines) update(line func() string) {
	const pause = 5 * time.Second
	if now := l.now(); !now.Before(l.next) {
		l.next = now.Add(pause)
		fmt.Fprintln(l.w, line())
	}
}

func (*progressLines) close() {}

// bar redraws one line of a terminal. It spins instead of filling up, since a
// search does not know how long it will take. Its errors are dropped: a broken
// terminal is no reason to end a solve.
type bar struct {
	line *progressbar.ProgressBar
}

func newBar(w io.Writer) bar {
	return bar{progressbar.NewOptions(-1,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription("solving"),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionThrottle(50*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

func (b bar) update(line func() string) { b.line.Describe(line()) }
func (b bar) close()                    { _ = b.line.Finish() }

// shared makes a writer safe for several goroutines, as a file already is.
func shared(w io.Writer) io.Writer {
	if _, ok := w.(*os.File); ok {
		return w
	}
	return &lockedWriter{w: w}
}

type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(data []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(data)
}
