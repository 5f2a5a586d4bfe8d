package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// defaultIntervals is what ocp takes when a problem gives no number.
const defaultIntervals = 100

// printSummary writes what a person wants to know first. The files in saved
// are those written to the folder dir.
func printSummary(w io.Writer, result modelfile.Result, dir string, saved []string) error {
	p, s := result.Model.Problem, result.Solution
	out := bufio.NewWriter(w)
	row := func(label, text string) { fmt.Fprintf(out, "%-11s %s\n", label, oneLine(text)) }

	if p.Title != "" {
		fmt.Fprintln(out, oneLine(p.Title))
	}
	row("status", status(s))
	if len(s.Time) > 0 {
		label := "cost"
		if p.Maximize {
			label = "maximum"
		}
		row(label, fmt.Sprintf("%.7g (Mayer %.7g, Lagrange %.7g)", s.Cost, s.Mayer, s.Lagrange))
		if p.FreeEnd != nil {
			row("final time", fmt.Sprintf("%.7g", s.Time[len(s.Time)-1]))
		}
		for _, parameter := range s.Parameters {
			row("parameter", fmt.Sprintf("%s = %.7g", parameter.Name, parameter.Value))
		}
		row("violation", fmt.Sprintf("%.2g", s.Violation))
		if !math.IsNaN(s.IntegrationError) {
			row("integration", fmt.Sprintf("error %.2g", s.IntegrationError))
		}
		if asked, got := cmp.Or(p.Intervals, defaultIntervals), len(s.Time)-1; got > asked {
			row("grid", fmt.Sprintf("%d intervals, refined from %d", got, asked))
		}
	}
	row("work", fmt.Sprintf("%s, %s, %.3f s",
		counted(s.Stats.InnerSolves, "inner solve"), counted(s.Stats.InnerIterations, "iteration"), s.Stats.Elapsed.Seconds()))
	for _, warning := range s.Warnings {
		row("warning", warning)
	}
	if len(saved) > 0 {
		row("saved", fmt.Sprintf("in %s: %s", dir, strings.Join(saved, ", ")))
	}
	return out.Flush()
}

func status(s *ocp.Solution) string {
	text := string(s.Status)
	if !s.Feasible && s.Status != ocp.Infeasible {
		text += ", with no feasible trajectory"
	}
	if s.Message != "" {
		text += ": " + s.Message
	}
	return text
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// oneLine keeps the text of a model from acting as commands to a terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
