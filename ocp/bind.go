package ocp

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/method/simulator"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
)

// This file binds a problem to the model that all else reads. The two have the same variables in the same order, before any hidden ones.

// Validate reports the first fault of the problem as a [*ProblemError]. It
// calls no Go code of the problem other than the guesses.
func (p Problem) Validate() error {
	job, err := p.job(Settings{})
	if err != nil {
		return err
	} else if p.Simulator != nil {
		job = simulator.Sliced(job, rewrite.Cut{})
	}
	return public(drive.Check(job))
}

// job parses a problem, to be solved under some settings in the nominal world.
func (p *Problem) job(s Settings) (drive.Job, error) {
	m, err := p.parse(s.Pins)
	if err != nil {
		return drive.Job{}, err
	}
	return p.jobOf(m, s)
}

func (p *Problem) jobOf(m *model.Model, s Settings) (job drive.Job, err error) {
	job = drive.Job{Model: m, Vet: new(*p).checkAllGuesses, Settings: s.internal()}
	if s.Journal != nil || s.Remote != nil {
		job.Identity = p.identity()
	}
	job.Guess, err = p.trajectoryOf(s.Guess)
	return job, err
}

func (p *Problem) parse(pins []string) (*model.Model, error) {
	m, err := p.parseUncertain(pins)
	if err != nil {
		return nil, err
	}
	return m.Nominal(), nil
}

func (p *Problem) parseUncertain(pins []string) (*model.Model, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	d, err := p.declarations()
	if err != nil {
		return nil, public(err)
	}
	source := &model.Source{Declarations: d, Lists: map[string][]float64{}, Sizings: p.sizings(), Pins: pins}
	for _, l := range p.Lists {
		source.Lists[l.Name] = l.Values
	}
	p.bindRunning(source)
	p.bindPoints(source)
	m, err := model.Parse(source)
	return m, public(err)
}

func formulaAt(text, field string, index int) model.Formula {
	return model.Formula{Text: text, Place: model.Field(field, index)}
}

// phased returns a formula with what each phase has in its place, and at which of its entries.
func (p *Problem) phased(text, field string, index int, in func(*Phase) (string, int)) model.Phased {
	f := model.Phased{Usual: formulaAt(text, field, index)}
	for i := range p.Phases {
		own, j := in(&p.Phases[i])
		f.In = append(f.In, model.Formula{Text: own, Place: model.Field(field, j).In(i)})
	}
	return f
}

// bindRunning hands over what is read along the whole horizon.
func (p *Problem) bindRunning(source *model.Source) {
	for i, d := range p.Definitions {
		source.Definitions = append(source.Definitions, model.Definition{Name: d.Name, Phased: p.phased(d.Formula, "Definitions.Formula", i, func(ph *Phase) (string, int) {
			if j := slices.IndexFunc(ph.Definitions, func(own Definition) bool { return own.Name == d.Name }); j >= 0 {
				return ph.Definitions[j].Formula, j
			}
			return "", -1
		})})
	}
	for i, s := range p.States {
		source.Rates = append(source.Rates, p.phased(s.Rate, "States.Rate", i, func(ph *Phase) (string, int) {
			own, j := ph.entryFor(s)
			return own.Rate, j
		}))
		source.Resets = append(source.Resets, p.phased("", "States.Reset", i, func(ph *Phase) (string, int) {
			own, j := ph.entryFor(s)
			return own.Reset, j
		}))
	}
	for i, z := range p.Algebraic {
		source.Equations = append(source.Equations, formulaAt(z.Equation, "Algebraic.Equation", i))
	}
	source.Lagrange = p.phased(p.LagrangeFormula, "LagrangeFormula", -1, func(ph *Phase) (string, int) { return ph.LagrangeFormula, -1 })
	source.Dynamics.Usual, source.LagrangeCode.Usual = model.Code{Eval: p.Dynamics, Jacobian: p.Jacobian}, model.Scalar(p.Lagrange, p.LagrangeGradient)
	source.Path, source.Integral = rules("Path", p.Path), rules("Integral", p.Integral)
	for i, ph := range p.Phases {
		source.Dynamics.In = append(source.Dynamics.In, model.Code{Eval: ph.Dynamics})
		source.LagrangeCode.In = append(source.LagrangeCode.In, model.Scalar(ph.Lagrange, nil))
		own := rules("Path", ph.Path)
		for j := range own {
			own[j].Place = own[j].Place.In(i)
		}
		source.PhasePaths = append(source.PhasePaths, own)
	}
}

func rules(field string, constraints []Constraint) (out []model.Rule) {
	for i, k := range constraints {
		rule := model.Rule{Name: k.Name, Formula: formulaAt(k.Formula, field+".Formula", i), Code: model.Scalar(k.Func, nil)}
		if rule.Lower, rule.Upper = limits(k.Min, k.Max); k.Func != nil {
			rule.Name = cmp.Or(k.Name, k.Formula, fmt.Sprintf("%s[%d]", field, i))
		}
		out = append(out, rule)
	}
	return out
}

// bindPoints hands over what is read at given times.
func (p *Problem) bindPoints(source *model.Source) {
	m := p.Mayer
	source.Mayer = model.Score{Formula: formulaAt(m.Formula, "Mayer.Formula", -1), Code: m.Cost, Times: m.Times, Jumps: !m.Smooth, Reads: m.Reads}
	for i, k := range p.Point {
		rule := model.PointRule{Name: k.Name, Score: model.Score{Formula: formulaAt(k.Formula, "Point.Formula", i), Code: k.Func, Times: k.Times, Jumps: k.Jumps}}
		if rule.Lower, rule.Upper = limits(k.Min, k.Max); k.Func != nil {
			rule.Name = cmp.Or(k.Name, k.Formula, fmt.Sprintf("Point[%d]", i))
		}
		if k.Jumps {
			rule.Reads = k.Reads
		}
		source.Point = append(source.Point, rule)
	}
	if s := p.Simulator; s != nil {
		for i, text := range s.Inputs {
			source.Calling = append(source.Calling, formulaAt(text, "Simulator.Inputs", i))
		}
		source.Called = s.Outputs
	}
}
