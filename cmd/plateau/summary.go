package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/plateau-opt/plateau/modelfile"
	"github.com/plateau-opt/plateau/ocp"
)

// defaultIntervals is what ocp takes when a problem gives no number.
const defaultIntervals = 100

// printSummary writes what a person wants to know first. The files in saved
// are those written to the folder dir.
func printSummary(w io.Writer, result resultReport, dir string, saved []string) error {
	out := summary{bufio.NewWriter(w)}
	result.summary(out)
	if len(saved) > 0 {
		out.row("saved", fmt.Sprintf("in %s: %s", dir, strings.Join(saved, ", ")))
	}
	return out.Flush()
}

// summary writes labelled rows, and keeps any error for Flush.
type summary struct{ *bufio.Writer }

func (out summary) row(label, text string) { fmt.Fprintf(out, "%-11s %s\n", label, oneLine(text)) }

func (out summary) title(text string) {
	if text != "" {
		fmt.Fprintln(out, oneLine(text))
	}
}

func (out summary) solution(p ocp.Problem, s *ocp.Solution) {
	row := out.row
	out.title(p.Title)
	row("status", status(string(s.Status), s.Message, s.Feasible, "trajectory"))
	if len(s.Time) > 0 {
		label := "cost"
		if p.Maximize {
			label = "maximum"
		}
		if s.Estimate != nil {
			out.runs(p, s)
		} else {
			row(label, fmt.Sprintf("%.7g (Mayer %.7g, Lagrange %.7g)", s.Cost, s.Mayer, s.Lagrange))
		}
		if s.Optimality != "" && (s.Feasible || s.Bound != nil) {
			row("optimality", optimality(s, p.Maximize))
		}
		for _, phase := range s.Phases {
			row("phase", fmt.Sprintf("%s, from %.7g to %.7g", phase.Name, phase.Start, phase.End))
		}
		if p.FreeEnd != nil && s.Phases == nil {
			row("final time", fmt.Sprintf("%.7g", s.Time[len(s.Time)-1]))
		}
		for _, parameter := range s.Parameters {
			if !slices.ContainsFunc(s.Passings, func(q ocp.Passing) bool { return q.Name == parameter.Name }) {
				row("parameter", fmt.Sprintf("%s = %.7g", parameter.Name, parameter.Value))
			}
		}
		for _, passing := range s.Passings {
			row("passing", fmt.Sprintf("at %.7g: %s", passing.Time, passing.Name))
		}
		for _, v := range s.Simulated {
			row("program", fmt.Sprintf("%s = %.7g", v.Name, v.Value))
		}
		if s.JumpDistance > 0 && !math.IsInf(s.JumpDistance, 1) {
			row("margin", fmt.Sprintf("%.3g to the nearest worse plateau", s.JumpDistance))
		}
		for _, v := range s.Leeway {
			row("margin", fmt.Sprintf("%.3g in %s to the nearest worse plateau", v.Value, v.Name))
		}
		for _, other := range s.RunnersUp {
			row("runner-up", fmt.Sprintf("%.7g (Mayer %.7g, Lagrange %.7g)%s", other.Cost, other.Mayer, other.Lagrange, place(other.At)))
		}
		for _, optimum := range s.Optima {
			row("optimum", fmt.Sprintf("%.7g, from %s", optimum.Cost, counted(optimum.Starts, "start")))
		}
		row("violation", fmt.Sprintf("%.2g", s.Violation))
		if s.Overshoot > 1e-6 {
			row("overshoot", fmt.Sprintf("%.2g between the nodes", s.Overshoot))
		}
		if !math.IsNaN(s.IntegrationError) {
			row("integration", fmt.Sprintf("error %.2g", s.IntegrationError))
		}
		if asked, got := cmp.Or(p.Intervals, defaultIntervals), len(s.Time)-1; got > asked && s.Phases == nil {
			row("grid", fmt.Sprintf("%d intervals, refined from %d", got, asked))
		}
	}
	if p.Simulator != nil {
		row("calls", fmt.Sprintf("%d of the program", s.Stats.Calls))
	}
	if s.Method != "" {
		row("method", methodText(s.Method))
	}
	row("work", workText(s.Stats))
	for _, warning := range s.Warnings {
		row("warning", warning)
	}
}

func methodText(m ocp.Method) string {
	return string(m) + map[ocp.Method]string{
		ocp.Recursion: ": dynamic programming over one state", ocp.Branch: ": branch and bound over the plateaus", ocp.Smooth: ": no search was needed",
		ocp.Course: ": branch and bound over the order of the targets and the sides of the obstacles",
		ocp.Mean:   ": a search over the aim, and smooth steps on simulated runs",
		ocp.Site:   ": linear programs, and schedules along time", ocp.Method(ocp.HiGHS): ": the installed solver", ocp.Method(ocp.CBC): ": the installed solver",
	}[m]
}

// workText counts each method's work in its own terms.
func workText(s ocp.Stats) string {
	var parts []string
	if s.Modes > 0 {
		parts = append(parts, counted(s.Sweeps, "sweep"), counted(s.Modes, "mode"), counted(s.Pieces, "linear piece"))
	}
	if s.Modes == 0 && s.Runs == 0 || s.InnerSolves > 0 {
		parts = append(parts, counted(s.InnerSolves, "inner solve"))
	}
	for i, count := range [...]int{s.InnerIterations, s.Rounds, s.Windows, s.Labels, s.Routes, s.Runs} {
		if count > 0 {
			parts = append(parts, counted(count, [...]string{"iteration", "round", "window", "label", "route", "run"}[i]))
		}
	}
	return fmt.Sprintf("%s, %.3f s", strings.Join(parts, ", "), s.Elapsed.Seconds())
}

func optimality(s *ocp.Solution, maximize bool) string {
	text := map[ocp.Optimality]string{
		ocp.Proved: "proved", ocp.Local: "local: nothing is left to try, but the smooth solves are only local", ocp.Open: "open: a better trajectory may exist",
	}[s.Optimality]
	if s.Bound != nil {
		text += "; " + boundText(*s.Bound, maximize)
	}
	return text
}

func boundText(bound float64, maximize bool) string {
	if maximize {
		return fmt.Sprintf("upper bound %.7g", bound)
	}
	return fmt.Sprintf("lower bound %.7g", bound)
}

// place says where a runner-up is, if that fits on its line.
func place(at []ocp.Value) string {
	if len(at) == 0 || len(at) > 4 {
		return ""
	}
	words := make([]string, len(at))
	for i, v := range at {
		words[i] = fmt.Sprintf("%s = %.4g", v.Name, v.Value)
	}
	return " near " + strings.Join(words, ", ")
}

func (out summary) minimum(m *modelfile.Minimum) {
	out.title(m.Problem.Title)
	out.row("status", status(string(m.Status), m.Message, m.Feasible, "point"))
	if len(m.Front) > 0 {
		out.front(m)
	} else {
		out.point(m)
		if at := foundAt(m); at > 0 {
			out.row("found", fmt.Sprintf("at evaluation %d", at))
		}
	}
	work := counted(m.Evaluations, "evaluation")
	if m.Failures > 0 {
		work += fmt.Sprintf(" (%d failed)", m.Failures)
	}
	out.row("work", fmt.Sprintf("%s, %.3f s", work, m.Elapsed.Seconds()))
	if m.FirstFailure != "" && !strings.Contains(m.Message, m.FirstFailure) {
		out.row("failure", "the first: "+m.FirstFailure)
	}
	for _, warning := range m.Warnings {
		out.row("warning", warning)
	}
}

func (out summary) front(m *modelfile.Minimum) {
	out.row("front", counted(len(m.Front), "point"))
	for k, name := range m.Problem.Objectives {
		least, most := math.Inf(1), math.Inf(-1)
		for _, t := range m.Front {
			least, most = min(least, t.Values[k]), max(most, t.Values[k])
		}
		out.row("objective", fmt.Sprintf("%s from %.7g to %.7g", name, least, most))
	}
}

func (out summary) point(m *modelfile.Minimum) {
	p := m.Problem
	if !math.IsNaN(m.Value) {
		label := "minimum"
		switch {
		case !m.Feasible:
			label = "value"
		case p.Maximize:
			label = "maximum"
		}
		out.row(label, fmt.Sprintf("%.7g", m.Value))
	}
	out.estimate(m)
	if m.Bound != nil {
		label := "lower bound"
		if p.Maximize {
			label = "upper bound"
		}
		out.row(label, fmt.Sprint(*m.Bound)) // rounding could carry it past the optimum
	}
	// Every digit counts, since a rounded point may lie across a jump.
	for i, x := range m.Index {
		out.row("index", fmt.Sprintf("%s = %v", p.Searched()[i].Name, x))
	}
	for i, x := range m.X {
		out.row("variable", fmt.Sprintf("%s = %v", p.Problem.Variables[i].Name, x))
	}
	if m.Violation > 0 {
		out.row("violation", fmt.Sprintf("%.2g", m.Violation))
	}
}

// status says how a search for a feasible thing ended.
func status(text, message string, feasible bool, thing string) string {
	if !feasible && text != string(ocp.Infeasible) {
		text += ", with no feasible " + thing
	}
	if message != "" {
		text += ": " + message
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
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return ' '
		}
		return r
	}, text)
}
