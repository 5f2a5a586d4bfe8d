package ocp

import (
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
)

// MayerFunc returns the Mayer cost of the problem as Go code, whatever form it
// has, with the times that it reads on a solution. Reads lists the components
// that its jumps read or, if it is Smooth, those that it reads at all. Cost is
// nil if there is no Mayer cost or there is a Simulator, and serves one goroutine at a time.
func (p Problem) MayerFunc(s *Solution) (Mayer, error) {
	if p.Simulator != nil {
		return Mayer{}, nil
	}
	if p.hasFreePhase() {
		ends := p.endsOf(s)
		if ends == nil {
			return Mayer{}, errors.New("ocp: the ends of the phases are free, so the Mayer cost needs a solution that has them")
		}
		p.fixEnds(ends)
	}
	c, err := compile(&p, Settings{Method: Controls})
	if err != nil || p.Mayer.Cost == nil && p.Mayer.Formula == "" {
		return Mayer{}, err
	}
	tf := p.End
	if s != nil && len(s.Time) > 0 {
		tf = s.Time[len(s.Time)-1]
	}
	inputs := c.PointInputs()
	read := expr.Marked(c.Graph.Reads(inputs, c.score.Cost))
	out := Mayer{Smooth: !slices.ContainsFunc(read, func(i int) bool { return slices.Contains(c.score.Rough, i) })}
	timeOf := func(input int) float64 {
		if input < len(c.Samples) {
			return c.Samples[input].Time.At(tf)
		}
		return tf
	}
	for _, i := range read {
		if i < len(c.Samples) {
			out.Times = append(out.Times, timeOf(i))
		}
	}
	if len(out.Times) == 0 {
		out.Times = []float64{tf}
	}
	slices.Sort(out.Times)
	out.Times = slices.Compact(out.Times)

	out.Reads = make([][]int, len(out.Times))
	places := make([][2]int, len(inputs))
	for _, i := range read {
		places[i] = [2]int{len(out.Times) - 1, len(c.States) + i - len(c.Samples)}
		if i < len(c.Samples) {
			places[i] = [2]int{slices.Index(out.Times, timeOf(i)), c.Samples[i].State}
		}
		if out.Smooth || slices.Contains(c.score.Rough, i) {
			out.Reads[places[i][0]] = append(out.Reads[places[i][0]], places[i][1])
		}
	}
	for _, components := range out.Reads {
		slices.Sort(components)
	}
	program := c.Graph.Program(inputs, []expr.ID{c.score.Cost})
	out.Cost = func(x [][]float64) float64 {
		for _, i := range read {
			program.In()[i] = x[places[i][0]][places[i][1]]
		}
		program.Run()
		return c.sign*program.Out(0) + 0
	}
	return out, nil
}
