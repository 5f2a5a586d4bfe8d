package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/ocp"
)

// This file tells what the runs of an uncertain problem have shown.

func (out summary) runs(p ocp.Problem, s *ocp.Solution) {
	const mostChances = 12
	e, label := s.Estimate, "mean cost"
	if p.Maximize {
		label = "mean value"
	}
	digits := 7
	if e.StandardError > 0 && s.Cost != 0 {
		digits = min(max(2+int(math.Floor(math.Log10(math.Abs(s.Cost)))-math.Floor(math.Log10(e.StandardError))), 2), 15)
	}
	out.row(label, fmt.Sprintf("%.*g ± %.2g (Mayer %.*g, Lagrange %.*g), from %s", digits, s.Cost, e.StandardError, digits, s.Mayer, digits, s.Lagrange, counted(e.Samples, "fresh run")))
	shown := 4
	if e.StandardError > 0 {
		shown = max(shown, digits-2)
	}
	var parts []string
	for _, q := range e.Quantiles {
		if slices.Contains([]float64{0.05, 0.25, 0.5, 0.75, 0.95}, q.Share) {
			parts = append(parts, fmt.Sprintf("%g%%: %.*g", 100*q.Share, shown, q.Cost))
		}
	}
	if parts != nil {
		out.row("quantiles", strings.Join(parts, ", "))
	}
	chances := slices.SortedStableFunc(slices.Values(e.Chances), func(a, b ocp.Value) int { return cmp.Compare(a.Value, b.Value) })
	for _, chance := range chances[:min(len(chances), mostChances)] {
		out.row("chance", fmt.Sprintf("%.4f of %s", math.Floor(1e4*chance.Value+1e-9)/1e4, chance.Name))
	}
	if rest := chances[min(len(chances), mostChances):]; len(rest) > 0 {
		out.row("chance", fmt.Sprintf("%.4f or more of %d others", math.Floor(1e4*rest[0].Value+1e-9)/1e4, len(rest)))
	}
	var fed []string
	for _, g := range s.Gains {
		if !slices.Contains(fed, g.Control) {
			fed = append(fed, g.Control)
		}
	}
	if fed != nil {
		out.row("feedback", fmt.Sprintf("on %s, with %s on each interval", strings.Join(fed, ", "), counted(len(s.Gains), "gain")))
	}
}

func (out summary) simulation(p ocp.Problem, s *ocp.Solution) {
	if out.title(p.Title); s.Status != ocp.Converged {
		out.row("status", string(s.Status)+": "+s.Message)
	}
	if s.Estimate.Samples > 0 {
		out.runs(p, s)
		out.histogram(s.Estimate.Histogram)
	}
	out.row("work", workText(s.Stats))
	for _, warning := range s.Warnings {
		out.row("warning", warning)
	}
}

// histogram joins its bars into about ten.
func (out summary) histogram(h ocp.Histogram) {
	const lines, longest = 10, 40
	var sums []float64
	total, joined := 0.0, (len(h.Counts)+lines-1)/lines
	for i, count := range h.Counts {
		if total += float64(count); i%joined == 0 {
			sums = append(sums, 0)
		}
		sums[i/joined] += float64(count)
	}
	for i := 0; i < len(sums) && len(sums) > 1; i++ {
		digits := min(12, 3+max(0, int(math.Log10(math.Abs(h.Edges[1])/(h.Edges[2]-h.Edges[1])/100))))
		text := fmt.Sprintf("%10.*g to %-10.*g %5.1f%% %s", digits, h.Edges[i*joined], digits, h.Edges[min((i+1)*joined, len(h.Counts))], 100*sums[i]/total,
			strings.Repeat("#", int(math.Ceil(longest*sums[i]/slices.Max(sums)))))
		out.row([2]string{"histogram"}[min(i, 1)], strings.TrimRight(text, " "))
	}
}
