package ocp

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file compiles the definitions, the dynamics and the running cost.

func (c *compiled) define() error {
	varying := slices.Concat([]expr.ID{c.Time}, shooting.Nodes(c.States), shooting.Nodes(c.Controls), c.algebraic)
	definitions := c.problem.Definitions
	c.running.Barred = func(name string) string {
		if slices.ContainsFunc(definitions, func(d Definition) bool { return d.Name == name }) {
			return name + " is not defined yet; a definition may read only earlier ones"
		} else if slices.Contains([]string{"integral", "peak", "switches", "starts"}, name) {
			return name + "(...) scores the whole horizon, so it stands only in mayer or point, and not within another such score"
		}
		return ""
	}
	ids := make([]expr.ID, len(definitions))
	for i, d := range definitions {
		id, err := c.running.Parse(d.Formula)
		if err != nil {
			return formulaError(err, "Definitions.Formula", i)
		}
		id, err = c.byPhase(id, func(ph *Phase) (expr.ID, bool, error) {
			if j := slices.IndexFunc(ph.Definitions, func(own Definition) bool { return own.Name == d.Name }); j >= 0 {
				return c.parseRunning(ph.Definitions[j].Formula, "Definitions.Formula", j)
			}
			return 0, false, nil
		})
		if err != nil {
			return err
		}
		c.running.Names[d.Name], ids[i] = id, id
	}
	varies := c.Graph.Varying(varying, ids...)
	for i, d := range definitions {
		if !varies[ids[i]] {
			c.fixed.Names[d.Name] = ids[i]
		} else if _, taken := c.fixed.Functions[d.Name]; !taken && !formula.IsFunction(d.Name) {
			c.fixed.Series[d.Name] = func(time expr.ID) (expr.ID, error) { return c.runningAt(c.running.Names[d.Name], time) }
		}
	}
	return nil
}

// runningAt is a running formula at a time. A control is that of the interval which starts there,
// or of the last one. Where a phase ends, everything is as before the end.
func (c *compiled) runningAt(f, time expr.ID) (expr.ID, error) {
	g := c.Graph
	at, err := c.instant(time)
	if err != nil {
		return 0, err
	} else if c.passed(at) {
		return c.recalled(f, at)
	}
	if c.slides() {
		time, c.readsClock = g.Const(at.Fixed), c.readsClock || g.Reads([]expr.ID{c.Time}, f)[0]
	}
	from, to := []expr.ID{c.Time}, []expr.ID{time}
	for _, jump := range c.TimeJumps(g, f) {
		if c.Selectors[jump] {
			from, to = append(from, jump), append(to, g.Template(jump).With(from[:1], []expr.ID{g.Const(math.Nextafter(at.Fixed, math.Inf(-1)))})...)
		}
	}
	for _, i := range expr.Marked(g.Reads(shooting.Nodes(c.States), f)) {
		from, to = append(from, c.States[i].Node), append(to, c.sample(i, at))
	}
	for _, i := range expr.Marked(g.Reads(shooting.Nodes(c.Controls), f)) {
		if c.awaitsGrid(at) {
			return g.Var(), nil
		}
		from, to = append(from, c.Controls[i].Node), append(to, c.controlOn(c.Controls[i].Node, min(c.nodeAt(at), len(c.grid)-2)))
	}
	return g.Template(f).With(from, to)[0], c.checkSamples()
}

func (c *compiled) dynamics() error {
	p, code := c.problem, c.dynamicsCode()
	for i, s := range p.States {
		rate, given := code[i], p.Dynamics != nil
		var err error
		if !given {
			rate, given, err = c.parseRunning(s.Rate, "States.Rate", i)
		}
		if err != nil {
			return err
		} else if !given && len(p.Phases) == 0 {
			return fault("States.Rate", i, "state %s has no rate", s.Name)
		}
		rate, err = c.byPhase(rate, func(ph *Phase) (expr.ID, bool, error) {
			switch _, j := ph.stateIn(s); {
			case ph.Dynamics != nil:
				return code[i], true, nil
			case j >= 0 && ph.States[j].Rate != "":
				return c.parseRunning(ph.States[j].Rate, "States.Rate", j)
			case !given:
				return 0, false, fault("States", -1, "state %s has no rate in the phase %s", s.Name, ph.Name)
			}
			return 0, false, nil
		})
		if err != nil {
			return err
		}
		c.Rates = append(c.Rates, rate)
	}
	if c.Clock != nil {
		c.Rates = append(c.Rates, c.paced(expr.One), expr.Zero)
	}
	c.firstSum = len(c.Rates)
	return nil
}

func (c *compiled) runningCost() (err error) {
	p, code := c.problem, c.lagrangeCode()
	if c.Lagrange = code; p.Lagrange == nil {
		if c.Lagrange, _, err = c.parseRunning(p.LagrangeFormula, "LagrangeFormula", -1); err != nil {
			return err
		}
	}
	c.Lagrange, err = c.byPhase(c.Lagrange, func(ph *Phase) (expr.ID, bool, error) {
		if ph.Lagrange != nil {
			return code, true, nil
		}
		return c.parseRunning(ph.LagrangeFormula, "LagrangeFormula", -1)
	})
	c.Lagrange = c.Graph.Scale(c.sign, c.Lagrange)
	return err
}
