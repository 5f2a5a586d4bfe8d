package ocp

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
)

// This file compiles the constraints. A smooth point constraint goes to the inner
// solver. One that jumps is a condition: the search takes it as a Mayer cost that is
// infinite where it is broken.

func (c *compiled) constraints() (err error) {
	if c.Path, err = c.runningConstraints("Path", c.problem.Path); err != nil {
		return err
	}
	c.Integral, err = c.runningConstraints("Integral", c.problem.Integral)
	return err
}

func isCondition(text string) bool {
	return regexp.MustCompile(`\b(not|and|or)\b|\b(inside|any|all)\s*\(`).MatchString(text)
}

func (c *compiled) runningConstraints(field string, constraints []Constraint) (out []shooting.Constraint, err error) {
	for i, k := range constraints {
		if k.Func != nil {
			row := shooting.Constraint{Name: constraintName(k.Name, k.Formula, field, i)}
			row.Node = c.callRunning(row.Name, 1, scalarCode(k.Func, nil))[0]
			row.Lower, row.Upper = limits(k.Min, k.Max)
			out = append(out, row)
			continue
		}
		instances, err := c.running.Instances(k.Formula)
		if err != nil {
			return nil, formulaError(err, field+".Formula", i)
		}
		compile := c.pathFormula
		if field == "Integral" {
			compile = c.integralFormula
		}
		for _, in := range instances {
			rows, err := compile(in, k, i)
			if err != nil {
				return nil, err
			}
			out = append(out, rows...)
		}
		if err := c.checkExpansion(field, i, len(out)); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// checkExpansion counts the constraints so far, with some that are yet to be added.
func (c *compiled) checkExpansion(field string, i, more int) error {
	if n := len(c.Path) + len(c.Integral) + len(c.Point) + len(c.score.Conditions) + more; n > limit.Constraints {
		return fault(field+".Formula", i, "with ranges and double comparisons written out, there are %d constraints; the limit is %d", n, limit.Constraints)
	}
	return nil
}

// comparisons returns a row for each relation of a constraint.
func (c *compiled) comparisons(name string, relations []formula.Relation) (rows []shooting.Constraint) {
	for _, r := range relations {
		row := shooting.Constraint{Name: name, Node: c.Graph.Sub(r.Left, r.Right), Lower: r.Lower, Upper: r.Upper}
		if len(relations) > 1 {
			row.Name += r.Side()
		}
		rows = append(rows, row)
	}
	return rows
}

// holding returns the row that asks for a condition to hold.
func holding(name string, condition expr.ID) shooting.Constraint {
	return shooting.Constraint{Name: name, Node: condition, Lower: 1, Upper: math.Inf(1)}
}

func (c *compiled) pathFormula(in formula.Instance, k Constraint, i int) ([]shooting.Constraint, error) {
	relations, err := in.Relations()
	if err == nil {
		return c.comparisons(in.Name(k.Name), relations), nil
	} else if !isCondition(k.Formula) {
		return nil, formulaError(err, "Path.Formula", i)
	}
	id, err := in.Parse()
	if err != nil {
		return nil, formulaError(err, "Path.Formula", i)
	}
	if _, constant := c.Graph.Value(id); !constant && !c.Graph.Node(id).Op.IsCondition() {
		return nil, fault("Path.Formula", i, "expected a comparison or a condition")
	}
	return []shooting.Constraint{holding(in.Name(k.Name), id)}, nil
}

// integralFormula makes one row also of a <= f <= b, so that f is integrated once.
func (c *compiled) integralFormula(in formula.Instance, k Constraint, i int) ([]shooting.Constraint, error) {
	relations, err := in.Relations()
	if err != nil {
		return nil, formulaError(err, "Integral.Formula", i)
	}
	row := shooting.Constraint{Name: in.Name(k.Name), Node: relations[0].Left, Lower: math.Inf(-1), Upper: math.Inf(1)}
	for _, r := range relations {
		bound, constant := c.Graph.Value(c.Graph.Fold(r.Right))
		if !constant && len(relations) > 1 {
			return nil, &ProblemError{"Integral.Formula", i, r.RightOffset, "the limits of an integral constraint must be constants"}
		} else if !constant {
			return nil, &ProblemError{"Integral.Formula", i, r.RightOffset, "the right side of an integral constraint must be a constant"}
		}
		row.Lower, row.Upper = max(row.Lower, r.Lower+bound), min(row.Upper, r.Upper+bound)
	}
	if row.Lower > row.Upper {
		return nil, fault("Integral.Formula", i, "the lower limit of %q, %v, is above its upper limit, %v", row.Name, row.Lower, row.Upper)
	}
	return []shooting.Constraint{row}, nil
}

func (c *compiled) pointConstraints() error {
	for i, k := range c.problem.Point {
		if k.Func != nil {
			row := shooting.Constraint{Name: constraintName(k.Name, k.Formula, "Point", i)}
			jumps, err := c.pointCode(&row, k, i)
			if err != nil {
				return err
			}
			c.addPoint(row, jumps)
			continue
		}
		instances, err := c.fixed.Instances(k.Formula)
		for j := 0; j < len(instances) && err == nil; j++ {
			err = c.pointFormula(instances[j], k)
		}
		if err = cmp.Or(formulaError(err, "Point.Formula", i), c.checkExpansion("Point", i, 0)); err != nil {
			return err
		}
	}
	return nil
}

func (c *compiled) addPoint(row shooting.Constraint, jumps bool) {
	if c.bygone(row) {
		return
	}
	if jumps {
		c.score.Conditions = append(c.score.Conditions, row)
	} else {
		c.Point = append(c.Point, row)
	}
}

func (c *compiled) pointCode(row *shooting.Constraint, k PointConstraint, i int) (jumps bool, err error) {
	var args [][]expr.ID
	if row.Node, args, err = c.callAtTimes(row.Name, "Point.Times", i, k.Times, k.Func); err != nil {
		return false, err
	}
	if row.Lower, row.Upper = limits(k.Min, k.Max); !k.Jumps {
		return false, nil
	}
	rough, err := roughArguments("Point.Reads", i, args, k.Reads)
	c.parts.arguments = append(c.parts.arguments, rough...)
	return true, err
}

func (c *compiled) pointFormula(in formula.Instance, k PointConstraint) error {
	add := func(row shooting.Constraint, jumps bool) {
		if c.withholds(&row) {
			return
		}
		if c.addPoint(row, jumps); jumps {
			c.parts.formulas = append(c.parts.formulas, row.Node)
		}
	}
	g := c.Graph
	relations, err := in.Relations()
	if err != nil {
		if !isCondition(k.Formula) {
			return err
		}
		// A region that no single comparison describes may be given as a condition.
		id, other := in.Parse()
		settled := id == expr.Zero || id == expr.One // it reads only what is fixed
		switch {
		case other == nil && (settled || g.Node(id).Op.IsCondition()):
			add(holding(in.Name(k.Name), id), !settled)
			return nil
		case other != nil && !strings.Contains(k.Formula, "=="):
			return other
		}
		return err
	}
	for _, row := range c.comparisons(in.Name(k.Name), relations) {
		// An equation with only kinks holds on no plateau of any width, unless they count switches.
		counts := slices.ContainsFunc(c.choices, func(ch *choice) bool { return ch.counted && c.readsWeights(ch, row.Node) })
		jumps := slices.ContainsFunc(g.Rough(c.PointInputs(), row.Node), func(id expr.ID) bool {
			return g.Node(id).Op.Jumps() || row.Lower != row.Upper || counts
		})
		if jumps && row.Lower == row.Upper { // nor would one with jumps, if it had to hold to the bit
			_, _, offset := g.Peel(row.Node)
			band := 1e-6 * cmp.Or(min(math.Abs(offset), 10), 1)
			row.Lower, row.Upper = -band, band
		}
		add(row, jumps)
	}
	return nil
}

// barrier is zero where the conditions hold, and +Inf elsewhere.
func (c *compiled) barrier() (sum expr.ID) {
	g := c.Graph
	for _, condition := range c.score.Conditions {
		holds := expr.One
		if g.Node(condition.Node).Op.IsCondition() && condition.Lower == 1 && condition.Upper >= 1 {
			holds, condition.Lower, condition.Upper = condition.Node, math.Inf(-1), math.Inf(1)
		}
		if finite(condition.Lower) {
			holds = g.Binary(expr.LessEq, g.Const(condition.Lower), condition.Node)
		}
		if finite(condition.Upper) {
			below := g.Binary(expr.LessEq, condition.Node, g.Const(condition.Upper))
			if condition.Lower == -condition.Upper {
				c.parts.equations = append(c.parts.equations, holds, below)
			}
			holds = g.Binary(expr.And, holds, below)
		}
		sum = g.Add(sum, g.If(holds, expr.Zero, g.Const(math.Inf(1))))
	}
	return sum
}
