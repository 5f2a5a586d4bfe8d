package staged

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// completer fills in the variables of a guess that follow from the model's own.
type completer struct {
	*Program
	helpers
}

func (b *builder) newCompleter() completer {
	h := b.helpers
	h.pins, h.slots = nil, nil
	return completer{b.Program, h}
}

func (c completer) complete(tr *shooting.Trajectory) {
	c.integrate(tr)
	if len(c.Updates) > 0 {
		c.follow(tr)
	}
	for _, chain := range c.peaks {
		c.top(tr, chain)
	}
}

// integrate gives each sum that has no values yet those of the midpoint rule.
func (c completer) integrate(tr *shooting.Trajectory) {
	for _, state := range c.sums {
		sum := tr.States[state]
		if slices.Min(sum) != 0 || slices.Max(sum) != 0 {
			continue
		}
		program := c.Graph.Program(c.Inputs(), c.Rates[state:][:1])
		for k, in := 0, program.In(); k < len(sum)-1; k++ {
			tr.Load(in, k)
			in[0] = (tr.Time[k] + tr.Time[k+1]) / 2
			for i, x := range tr.States[:len(c.Written.States)] {
				in[1+i] = (x[k] + x[k+1]) / 2
			}
			if program.Run(); finite(program.Out(0)) {
				sum[k+1] = sum[k] + (tr.Time[k+1]-tr.Time[k])*program.Out(0)
			}
		}
	}
}

// follow runs the updates, and the controls that follow them.
func (c completer) follow(tr *shooting.Trajectory) {
	var guesses []expr.ID
	var series [][]float64
	for _, f := range c.followers {
		guesses, series = append(guesses, f.guess), append(series, tr.Controls[slices.Index(shooting.Nodes(c.Controls), f.node)])
	}
	program, updater, x := c.Graph.Program(c.Inputs(), guesses), c.NewUpdater(), make([]float64, len(tr.States))
	for k := range len(tr.Time) - 1 {
		tr.Load(program.In(), k)
		copy(x, program.In()[1:])
		program.In()[0] = (tr.Time[k] + tr.Time[k+1]) / 2
		program.Run()
		for i, u := range series {
			u[k] = program.Out(i)
		}
		for i, next := range updater.Next(tr, k, x) {
			tr.States[c.Updates[i].State][k+1] = next
		}
	}
}

// top puts a chain on the peak of each of its windows.
func (c completer) top(tr *shooting.Trajectory, chain *chain) {
	level, step := tr.States[chain.state], []float64(nil)
	if chain.step != expr.Zero {
		step = tr.Controls[slices.Index(shooting.Nodes(c.Controls), chain.step)]
	}
	clear(level)
	clear(step)
	peaks := slices.Repeat([]float64{math.Inf(-1)}, len(chain.windows))
	for _, row := range c.Path {
		if row.Tops != c.States[chain.state].Node {
			continue
		}
		program := c.Graph.Program(c.Inputs(), []expr.ID{row.Node})
		for i, w := range chain.windows {
			for k := w[0]; k <= w[1]; k++ {
				if row.Off[k] || row.Leading && k == w[1] || row.Trailing && k == w[0] {
					continue
				}
				tr.Load(program.In(), k)
				program.In()[0] = c.ReadingTime(row, tr.Time, k)
				if program.Run(); program.Out(0) > peaks[i] {
					peaks[i] = program.Out(0)
				}
			}
		}
	}
	for i, w := range chain.windows {
		first := min(i, 1) * (w[0] + 1)
		if !finite(peaks[i]) {
			peaks[i] = 0
		}
		if i > 0 {
			step[w[0]] = peaks[i] - peaks[i-1]
		}
		end := len(level)
		if i+1 < len(peaks) {
			end = chain.windows[i+1][0] + 1
		}
		for k := first; k < end; k++ {
			level[k] = peaks[i]
		}
	}
}
