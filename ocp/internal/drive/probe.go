package drive

import (
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file looks for jumps in running Go code. Finite differences see none, so a solve would stop anywhere between two.

// warnOfCodeJumps moves each variable to both sides at a few nodes, and warns of the first jump that it meets.
func (r *run) warnOfCodeJumps(tr *shooting.Trajectory) {
	const nodes, parts = 3, 4
	c, g := r.problem, r.problem.Graph
	if len(g.Funcs()) == 0 || r.probed || r.written.Panic() != "" {
		return
	}
	r.probed = true
	calls := slices.DeleteFunc(g.Reach(c.Running()...), func(id expr.ID) bool { return !g.IsCode(id) })
	if len(calls) == 0 {
		return
	}
	program, scales := g.Program(c.Inputs(), calls), r.inner.Transcription().Scales()
	in := program.In()
	for node := range nodes {
		for j, v := range slices.Concat(c.States, c.Parameters, c.Controls) {
			if v.Like != expr.Zero {
				continue
			}
			tr.Load(in, (2*node+1)*(len(tr.Time)-1)/(2*nodes))
			from, to := max(v.Lower, in[1+j]-scales[j]), min(v.Upper, in[1+j]+scales[j])
			if finite(v.Upper-v.Lower) && j >= len(c.States) { // a control may be anywhere within its bounds
				from, to = v.Lower, v.Upper
			}
			at := func(x float64) []float64 {
				out := make([]float64, len(calls))
				in[1+j] = x
				program.Run()
				for i := range out {
					out[i] = program.Out(i)
				}
				return out
			}
			// The ends stay off the bounds, where a function may be steep without limit.
			if x, found := findJump(at, from+1e-3*(to-from), to-1e-3*(to-from), parts); found {
				r.jump = fmt.Sprintf("the Go code seems to jump at %s = %.4g, which the solver does not see; state the jump in a formula, or give the control values", v.Name, x)
				return
			}
		}
	}
}

// findJump follows the larger change of a function down a bisection. That of a smooth
// function halves with each step, and that of a jump stays.
func findJump(f func(x float64) []float64, from, to float64, parts int) (x float64, found bool) {
	const steps = 30
	for part := range parts {
		a, b := from+(to-from)*float64(part)/float64(parts), from+(to-from)*float64(part+1)/float64(parts)
		atA, atB := f(a), f(b)
		size := make([]float64, len(atA))
		for i := range size {
			size[i] = 1e-3*(math.Abs(atA[i])+math.Abs(atB[i])) + math.SmallestNonzeroFloat64
		}
		change := func(p, q []float64) (most float64) {
			for i := range p {
				if d := math.Abs(p[i]-q[i]) / size[i]; finite(d) {
					most = max(most, d)
				}
			}
			return most
		}
		for step := 0; change(atA, atB) > 1; step++ {
			middle := a + (b-a)/2
			if step == steps {
				return middle, true
			}
			if atMiddle := f(middle); change(atA, atMiddle) > change(atMiddle, atB) {
				b, atB = middle, atMiddle
			} else {
				a, atA = middle, atMiddle
			}
		}
	}
	return 0, false
}
