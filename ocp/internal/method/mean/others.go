package mean

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// This file looks for plans to which no slope leads from the nominal one.

// visitWorlds takes up the best plans of some worlds other than the nominal one. A large model does so only if it has no answer yet.
func (s *search) visitWorlds(ctx context.Context) error {
	const small, quick = 4000, 500 // operations in a run, and iterations of the nominal solve
	if (s.lead.met() || s.lead.nearlyMeets()) && (s.lead.grid.Work() > small || s.nominal.Work.Iterations+s.nominal.Work.Solves > quick || s.nominal.Method == drive.Site) {
		return nil
	}
	seen := []*model.Trajectory{s.nominal.Path}
	for _, values := range s.worlds() {
		m := s.Written()
		for i, value := range values {
			m.Uncertain[i].Nominal = value
		}
		result, err := s.standIn(ctx, m, s.lead, nil)
		if err != nil {
			return err
		} else if result == nil || !result.Feasible || result.Status == status.Failed || slices.ContainsFunc(seen, func(other *model.Trajectory) bool { return samePlan(result.Path, other) }) {
			continue
		}
		seen = append(seen, result.Path)
		s.takeUpPath(ctx, result, result.Path, nil)
	}
	return nil
}

// worlds returns values for the uncertain constants: a few for each of them alone, or all low and all high if they are many.
func (s *search) worlds() (all [][]float64) {
	const deviations, few = 1.5, 3
	var nominal, lows, highs []float64
	var others [][]float64
	for _, u := range s.Model.Uncertain {
		reach := deviations * u.SD
		if u.Every > 0 { // the draws of a run partly cancel
			reach /= math.Sqrt(max(1, (s.Model.Last().End-s.Model.Start)/u.Every))
		}
		own := []float64{u.Mean - reach, u.Mean + reach}
		if len(u.Values) > few {
			own = []float64{floats.Min(u.Values), floats.Max(u.Values)}
		} else if u.Values != nil {
			own = u.Values
		}
		nominal, lows, highs, others = append(nominal, u.Nominal), append(lows, floats.Min(own)), append(highs, floats.Max(own)), append(others, own)
	}
	if len(others) > few {
		return [][]float64{lows, highs}
	}
	for i, own := range others {
		for _, value := range own {
			if value != nominal[i] {
				all = append(all, slices.Replace(slices.Clone(nominal), i, i+1, value))
			}
		}
	}
	return all
}

func samePlan(a, b *model.Trajectory) bool {
	numbers := func(tr *model.Trajectory) []float64 {
		return slices.Concat(slices.Concat(tr.Controls...), tr.Parameters, tr.Ends)
	}
	return b != nil && len(numbers(a)) == len(numbers(b)) && floats.EqualApprox(numbers(a), numbers(b), 1e-6)
}

// stepParameters polls the values on each side of each discrete parameter of the lead, by strides that double while they pay.
func (s *search) stepParameters(ctx context.Context) error {
	for i, q := range s.Model.Parameters {
		tried := map[int]bool{}
		for stride := 1; stride > 0 && q.Values != nil && ctx.Err() == nil && s.left() > 0; {
			from := s.lead
			path, gains := from.grid.Trajectory(from.plan)
			here := model.Nearest(q.Values, path.Parameters[i])
			for _, place := range []int{min(here+stride, len(q.Values)-1), max(here-stride, 0)} {
				if tried[here] = true; !tried[place] && s.lead == from {
					tried[place], path = true, path.Clone()
					path.Parameters[i] = q.Values[place]
					s.takeUpPath(ctx, from.origin, path, gains)
				}
			}
			if stride *= 2; s.lead == from {
				stride /= 4
			}
		}
	}
	return nil
}

// firmUp begins again from the first plan with firmer gains, if the lead is far from its chances.
func (s *search) firmUp(ctx context.Context) error {
	if s.Links != nil && s.first != nil && !s.firm && !s.lead.nearlyMeets() {
		s.firm = true
		path, _ := s.first.grid.Trajectory(s.first.plan)
		s.takeUpPath(ctx, s.first.origin, path, nil)
	}
	return nil
}

// restart begins the descent of the lead anew while it is jammed, as gains that drive a control from bound to bound can leave it.
func (s *search) restart(ctx context.Context) error {
	const most, little = 3, 0.01
	for i := 0; i < most && s.Links != nil && s.lead.descent != nil && s.lead.descent.Jammed(); i++ {
		from := s.lead
		path, _ := from.grid.Trajectory(from.plan)
		if s.takeUpPath(ctx, from.origin, path, nil); !s.gains(s.lead, from, little) {
			break
		}
	}
	return nil
}
