package ocp

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Uncertain makes one of the problem's constants random. The constant's own value is the nominal one. Give SD, or Min and Max,
// or Values. Different constants are drawn independently.
type Uncertain struct {
	Name string
	// SD is the standard deviation of a normal distribution about the nominal value.
	SD *float64
	// Min and Max are the ends of a uniform distribution.
	Min, Max *float64
	// Values are those of a discrete distribution. Their chances are in proportion to Weights, which are equal by default.
	Values, Weights []float64
	// Every, if positive, draws the constant afresh after each such time, and holds it in between. By default it is drawn once for a run.
	Every float64
}

const defaultChance = 0.95

func (p *Problem) checkUncertain() error {
	if !(p.Chance >= 0 && p.Chance <= 1) {
		return fault("Chance", -1, "the chance is %v, and must be above 0 and at most 1", p.Chance)
	} else if len(p.Uncertain) > limit.Uncertain {
		return fault("Uncertain", -1, "there are %d uncertain constants; the limit is %d", len(p.Uncertain), limit.Uncertain)
	}
	for i, u := range p.Uncertain {
		if slices.ContainsFunc(p.Uncertain[:i], func(other Uncertain) bool { return other.Name == u.Name }) {
			return fault("Uncertain.Name", i, "%s has two distributions", u.Name)
		} else if err := cmp.Or(p.checkUncertainName(i), u.checkLaw(i), p.checkEvery(i)); err != nil {
			return err
		}
	}
	for i := range p.Controls {
		if err := p.checkFeedback(i); err != nil {
			return err
		}
	}
	return nil
}

func (p *Problem) checkUncertainName(i int) error {
	name, names := p.Uncertain[i].Name, make([]string, len(p.Constants))
	for j, k := range p.Constants {
		names[j] = k.Name
	}
	if j := slices.Index(names, name); j >= 0 && !finite(p.Constants[j].Value) {
		return fault("Uncertain.Name", i, "the nominal value of %s is %v, and must be finite", name, p.Constants[j].Value)
	} else if j >= 0 {
		return nil
	} else if near, ok := formula.Nearest(name, names); ok {
		return fault("Uncertain.Name", i, "%q is not a constant that holds one number; did you mean %q?", name, near)
	}
	return fault("Uncertain.Name", i, "%q is not a constant that holds one number; declare it as one, with its nominal value", name)
}

func (u Uncertain) checkLaw(i int) error {
	const kinds = "give sd for a normal distribution, min and max for a uniform one, or values"
	normal, uniform, discrete := u.SD != nil, u.Min != nil || u.Max != nil, u.Values != nil
	switch {
	case u.Weights != nil && !discrete:
		return fault("Uncertain.Weights", i, "%s has weights, but no values", u.Name)
	case !normal && !uniform && !discrete:
		return fault("Uncertain", i, "%s has no distribution; %s", u.Name, kinds)
	case normal && (uniform || discrete) || uniform && discrete:
		return fault("Uncertain", i, "%s has more than one distribution; %s", u.Name, kinds)
	case normal && !(*u.SD >= 0 && finite(*u.SD)):
		return fault("Uncertain.SD", i, "the standard deviation of %s is %v, and must be finite and not negative", u.Name, *u.SD)
	case uniform && (u.Min == nil || u.Max == nil || !finite(*u.Max-*u.Min)):
		return fault("Uncertain", i, "the uniform distribution of %s needs both a finite min and a finite max", u.Name)
	case uniform:
		return checkRange("Uncertain", i, u.Name, u.Min, u.Max)
	case discrete:
		return u.checkValues(i)
	}
	return nil
}

func (u Uncertain) checkValues(i int) error {
	if j := slices.IndexFunc(u.Values, func(v float64) bool { return !finite(v) }); j >= 0 {
		return fault("Uncertain.Values", i, "a value of %s is %v", u.Name, u.Values[j])
	} else if j := slices.IndexFunc(u.Weights, func(w float64) bool { return !finite(w) || w < 0 }); j >= 0 {
		return fault("Uncertain.Weights", i, "a weight of %s is %v, and must be finite and not negative", u.Name, u.Weights[j])
	}
	switch {
	case len(u.Values) == 0:
		return fault("Uncertain.Values", i, "the list of values of %s is empty", u.Name)
	case u.Weights != nil && len(u.Weights) != len(u.Values):
		return fault("Uncertain.Weights", i, "%s has %d values, but %d weights", u.Name, len(u.Values), len(u.Weights))
	case u.Weights != nil && slices.Max(u.Weights) == 0:
		return fault("Uncertain.Weights", i, "all the weights of %s are 0", u.Name)
	}
	return nil
}

func (p *Problem) checkEvery(i int) error {
	switch u := p.Uncertain[i]; {
	case !(u.Every >= 0 && finite(u.Every)):
		return fault("Uncertain.Every", i, "the time between the draws of %s is %v, and must be positive", u.Name, u.Every)
	case u.Every > 0 && (p.End-p.Start)/u.Every > limit.Intervals:
		return fault("Uncertain.Every", i, "%s would be drawn %.3g times in a run; the limit is %d", u.Name, (p.End-p.Start)/u.Every, limit.Intervals)
	}
	return nil
}

func (p *Problem) checkFeedback(i int) error {
	u, names := p.Controls[i], p.stateNames()
	if len(u.Feedback) == 0 {
		return nil
	}
	for j, name := range u.Feedback {
		if slices.Contains(u.Feedback[:j], name) {
			return fault("Controls.Feedback", i, "the feedback of %s names %s twice", u.Name, name)
		} else if slices.Contains(names, name) {
			continue
		} else if near, ok := formula.Nearest(name, names); ok {
			return fault("Controls.Feedback", i, "feedback reads states, and %q is none; did you mean %q?", name, near)
		}
		return fault("Controls.Feedback", i, "feedback reads states, and %q is none", name)
	}
	forms := []Control{u}
	for j := range p.Phases {
		own, _ := p.Phases[j].controlIn(u)
		forms = append(forms, own)
	}
	for _, own := range forms {
		switch {
		case own.isDiscrete():
			return fault("Controls.Feedback", i, "feedback would move %s off its values; give it to a continuous control", u.Name)
		case own.MinFormula+own.MaxFormula != "":
			return fault("Controls.Feedback", i, "feedback cuts %s to its bounds, which must be numbers; give the widest, and write the formula as a path constraint", u.Name)
		case own.Slew > 0 && p.Scheme.LinearControls:
			return fault("Controls.Feedback", i, "feedback makes a linear control jump at each node, which no slew allows; use constant controls")
		}
	}
	return nil
}

func (p *Problem) stateNames() (names []string) {
	for _, x := range p.States {
		names = append(names, x.Name)
	}
	return names
}

// bindUncertain gives a model the distributions and the feedback of a checked problem.
func (p *Problem) bindUncertain(d *model.Declarations) {
	d.Chance = cmp.Or(p.Chance, defaultChance)
	for _, u := range p.Uncertain {
		nominal := p.Constants[slices.IndexFunc(p.Constants, func(k Value) bool { return k.Name == u.Name })].Value
		own := model.Uncertain{Name: u.Name, Nominal: nominal, Every: u.Every, Values: u.Values, Mean: nominal, SD: valueOr(u.SD, 0)}
		if u.Min != nil {
			own.Min, own.Max, own.Mean, own.SD = *u.Min, *u.Max, *u.Min+(*u.Max-*u.Min)/2, (*u.Max-*u.Min)/math.Sqrt(12)
		} else if u.Values != nil {
			own.Weights = shares(u.Weights, len(u.Values))
			own.Mean, own.SD = stat.PopMeanStdDev(own.Values, own.Weights)
		}
		d.Uncertain = append(d.Uncertain, own)
	}
	for i, u := range p.Controls {
		for _, name := range u.Feedback {
			d.Links = append(d.Links, model.Link{Control: i, State: slices.Index(p.stateNames(), name)})
		}
	}
}

// shares returns weights of which the largest is 1. They are all 1 if there are none.
func shares(weights []float64, n int) []float64 {
	own := slices.Repeat([]float64{1}, n)
	if weights != nil {
		largest := slices.Max(weights)
		for i, w := range weights {
			own[i] = w / largest
		}
	}
	return own
}
