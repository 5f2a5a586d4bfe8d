package plots

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/ocp"
)

// constraint is a path constraint along a solution. Its arguments lie in one
// slice: time, the states, the constants, and the controls.
type constraint struct {
	name   string
	limits span
	value  func(arguments []float64) float64
	// held is the arguments at the nodes where the constraint is tightest.
	held [][]float64
	// reads lists the arguments that matter, other than constants, in order.
	reads []int
	// states lists the states among those, by their own indices.
	states []int
}

// argumentOf returns the place of a state, or of time, among the arguments.
func argumentOf(index int) int { return index - timeIndex }

// loadConstraints finds what each path constraint reads, and where it is tightest.
func (r *result) loadConstraints(p ocp.Problem, s *ocp.Solution) error {
	if len(p.Path) == 0 && !slices.ContainsFunc(p.Phases, func(ph ocp.Phase) bool { return len(ph.Path) > 0 }) {
		return nil
	}
	if err := r.loadConstants(p, s); err != nil {
		return err
	}
	funcs, err := relaxed(r.settled(p)).PathFuncs()
	if err != nil {
		if !isPlain(p) {
			return nil
		}
		return fmt.Errorf("plots: %w", err)
	}
	split, last := 1+len(r.states)+len(r.constants), len(r.time.values)-1
	// A formula may stand for several constraints, so only its name tells Go code.
	isCode := map[string]bool{}
	for i, k := range p.Path {
		if k.Func != nil {
			isCode[cmp.Or(k.Name, k.Formula, fmt.Sprintf("Path[%d]", i))] = true
		}
	}
	for _, k := range append(funcs, r.ownPaths(p)...) {
		if slices.ContainsFunc(r.obstacles, func(z *zone) bool { return z.name == k.Name }) {
			continue
		}
		c := &constraint{name: k.Name, limits: boundsOf(k.Min, k.Max)}
		c.value = func(a []float64) float64 { return k.Func(a[0], a[1:split], a[split:]) }
		c.held = r.tightest(c, last)
		c.reads = r.probe(c)
		for _, j := range c.reads {
			if j >= 1 && j <= len(r.states) {
				c.states = append(c.states, j-1)
			}
		}
		// Only a formula that reads no control holds at the last node too.
		if !isCode[k.Name] && !slices.ContainsFunc(c.reads, func(j int) bool { return j >= split }) {
			c.held = r.tightest(c, last+1)
		}
		r.constraints = append(r.constraints, c)
	}
	return nil
}

// arguments appends those of a constraint at a node.
func (r *result) arguments(dst []float64, node int) []float64 {
	dst = append(dst, r.timeAt(node))
	for _, x := range r.states {
		dst = append(dst, x.values[node])
	}
	dst = append(dst, r.constants...)
	for _, u := range r.controls {
		dst = append(dst, u.values[min(node, len(u.values)-1)])
	}
	return dst
}

// excess is how far the constraint is broken, and negative where it has slack.
func (c *constraint) excess(arguments []float64) float64 {
	v := c.value(arguments)
	return max(c.limits.lo-v, v-c.limits.hi)
}

// tightest returns the arguments at those of the first nodes where the excess
// is greatest, the very greatest first. Along an arc on which the constraint
// is active only the solver's tolerance tells nodes apart, so they tie.
func (r *result) tightest(c *constraint, nodes int) [][]float64 {
	const most = 64
	var arguments []float64
	excess := make([]float64, nodes)
	for node := range excess {
		arguments = r.arguments(arguments[:0], node)
		excess[node] = c.excess(arguments)
	}
	all := spanOf(excess...)
	var ties []int
	for node, v := range excess {
		if v >= all.hi-1e-6*all.width() {
			ties = append(ties, node)
		}
	}
	held := [][]float64{r.arguments(nil, max(0, slices.Index(excess, all.hi)))}
	for i := 0; i < len(ties) && len(ties) > 1; i += (len(ties) + most - 1) / most {
		held = append(held, r.arguments(nil, ties[i]))
	}
	return held
}

// heldIn returns the tightest arguments that forbid most of a box in the plane.
func (c *constraint) heldIn(across, up int, x, y span) []float64 {
	const steps = 16
	best, most := c.held[0], 0
	if len(c.held) == 1 || c.isEquation() || c.exactIn(across, up) {
		return best
	}
	for _, held := range c.held {
		arguments, count := slices.Clone(held), 0
		for n := range steps * steps {
			arguments[argumentOf(across)] = x.at((float64(n%steps) + 0.5) / steps)
			arguments[argumentOf(up)] = y.at((float64(n/steps) + 0.5) / steps)
			if c.excess(arguments) > 0 {
				count++
			}
		}
		if count > most {
			best, most = held, count
		}
	}
	return best
}

// probe lists the arguments that change the value as they sweep their ranges,
// from the tightest node or a few others. Go code does not say what it reads.
func (r *result) probe(c *constraint) (reads []int) {
	const steps = 16
	intervals := len(r.time.values) - 1
	starts := [][]float64{slices.Clone(c.held[0])}
	for third := range 3 {
		starts = append(starts, r.arguments(nil, third*intervals/3))
	}
	try := func(j int, sweep []float64) {
		if slices.ContainsFunc(starts, func(a []float64) bool { return c.changes(a, j, sweep) }) {
			reads = append(reads, j)
		}
	}
	try(0, r.time.values) // every node, since a constraint may bite only briefly
	sweep := make([]float64, steps+1)
	for i, v := range slices.Concat(r.states, r.controls) {
		view := v.planeView().padded(0.25)
		for k := range sweep {
			sweep[k] = v.bounds.clamp(view.at(float64(k) / steps))
		}
		if i >= len(r.states) {
			i += len(r.constants)
		}
		try(argumentOf(i), sweep)
	}
	return reads
}

// changes reports whether the value differs for any of the values of argument j.
func (c *constraint) changes(arguments []float64, j int, values []float64) bool {
	before, kept := c.value(arguments), arguments[j]
	defer func() { arguments[j] = kept }()
	return slices.ContainsFunc(values, func(v float64) bool {
		arguments[j] = v
		after := c.value(arguments)
		return after != before && (!math.IsNaN(after) || !math.IsNaN(before))
	})
}

// shows reports whether the constraint reads a state of the plane.
func (c *constraint) shows(across, up int) bool {
	return slices.Contains(c.states, across) || slices.Contains(c.states, up)
}

// exactIn reports whether the constraint reads nothing that varies but the two axes.
func (c *constraint) exactIn(across, up int) bool {
	return !slices.ContainsFunc(c.reads, func(j int) bool { return j != argumentOf(across) && j != argumentOf(up) })
}

func (c *constraint) isEquation() bool { return c.limits.lo == c.limits.hi }
