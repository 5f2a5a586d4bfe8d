package mean

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/partition"
)

// The aim is where the nominal path stands in what the jumps of the score read. It is the index of a partitioned problem. The oracle
// is a smooth solve that is drawn to the aim, and the score is the mean over the runs of the lead, shifted so that they aim there.

// aimer searches the aims, in units of their deviations from where the lead aims.
type aimer struct {
	*search
	from *candidate
	// inputs lists the places of the aims among the point inputs.
	inputs        []int
	centre, units []float64
	groups        []*group
	// slice is the model without the terms that are aimed.
	slice  *model.Model
	visits []visit
	// proposed is set while the search step asks for a solve, and exhausted once it has no more to ask. Rivalled counts those that could not win.
	proposed, exhausted bool
	rivalled            int
}

// visit is a smooth solve. Its cost is that of all but the aimed terms, and its value has their mean too.
type visit struct {
	result      *drive.Result
	at, slopes  []float64
	cost, value float64
}

// aimedTerms returns the terms of the score that jump, differ between runs, and read only what a smooth solve can be drawn to.
func (s *search) aimedTerms() []expr.ID {
	m := s.Model
	g, inputs := m.Graph, m.PointInputs()
	if s.nominal.Method == drive.Course || m.Chooses() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(s.Terms), func(term expr.ID) bool {
		jumps := m.Opaque != nil || slices.ContainsFunc(g.Rough(inputs, term), func(id expr.ID) bool { return g.Node(id).Op.Jumps() })
		return !jumps || !s.Noisy(term) || slices.ContainsFunc(expr.Marked(g.Reads(inputs[:len(m.Readings)], term)), func(i int) bool {
			r := m.Readings[i]
			return r.Kind > model.Integral || len(m.Jumps(r.Of)) > 0
		})
	})
}

// aim searches from the lead, and again if that finds another, since the spread may differ there.
func (s *search) aim(ctx context.Context) error {
	const mostSearches = 3
	terms := s.aimedTerms()
	var known [][]float64
	for i, from := 0, (*candidate)(nil); i < mostSearches && len(terms) > 0 && from != s.lead && finite(s.lead.mean); i++ {
		from = s.lead
		a := s.newAimer(ctx, terms)
		if ctx.Err() != nil {
			return errSpent
		} else if len(a.inputs) == 0 {
			break
		}
		if err := a.explore(ctx); err != nil {
			return err
		}
		known = append(known, a.centre)
		for _, v := range a.rivals(known) {
			known = append(known, a.unscaled(v.at))
			if err := s.takeUp(ctx, v.result); err != nil {
				return err
			}
		}
		if !s.gains(s.lead, from, 0.002) {
			break
		}
	}
	return nil
}

func (s *search) newAimer(ctx context.Context, terms []expr.ID) *aimer {
	m, from := s.Model, s.lead
	a := &aimer{search: s, from: from, slice: s.Written()}
	runs, nominal := from.grid.Inputs(ctx, from.plan, s.brief, from.spread), from.grid.Inputs(ctx, from.plan, nil, from.spread)
	s.runs += len(runs[0])
	a.findGroups(terms, runs, nominal)

	a.slice.Mayer, a.slice.Opaque = expr.Zero, nil
	for _, term := range s.Terms {
		if !slices.Contains(terms, term) {
			a.slice.Mayer = a.slice.Graph.Add(a.slice.Mayer, term)
		}
	}
	expect(a.slice)
	for _, i := range a.inputs {
		a.slice.Watched = append(a.slice.Watched, m.PointInputs()[i])
	}
	if from.met() || from.descent != nil && from.shortfall < 0.05 {
		s.roomOf(ctx, from).keep(a.slice, s.Rows)
	}
	return a
}

func (a *aimer) unscaled(x []float64) []float64 {
	out := floats.MulTo(make([]float64, len(x)), x, a.units)
	floats.Add(out, a.centre)
	return out
}

// explore is a covering direct search. Its search step proposes the aims that are best by a lower model of the smooth cost.
func (a *aimer) explore(ctx context.Context) error {
	here := make([]float64, len(a.inputs))
	for _, stiffness := range []float64{0, 1} { // the first finds the least that the smooth cost can be
		if _, err := a.visit(ctx, here, stiffness); err != nil {
			return err
		}
	}
	if len(a.visits) == 0 {
		a.open = true
		return nil
	}
	problem := partition.Problem{Indices: slices.Repeat([]outer.Variable{{Scale: 1}}, len(here)), Oracle: a.oracle}
	method := outer.DirectSearch{Searches: []outer.Search{outer.SearchFunc(a.propose)}, LeastStep: 0.5, Radius: 4}
	_, err := partition.Minimize(ctx, problem, method, &outer.Settings{Seed: a.Seed})
	return err
}

func (a *aimer) mostVisits() int { return 20 + 8*min(len(a.inputs), 10) }

// least returns the least value so far.
func (a *aimer) least() float64 {
	return slices.MinFunc(a.visits, func(v, w visit) int { return cmp.Compare(v.value, w.value) }).value
}

// A rival is an aim that is at least apart from the others, and whose value is within a share of the scale of the best.
const apart, rivalry = 1, 0.03

// wanted reports whether an aim with some promise is worth a solve.
func (a *aimer) wanted(x []float64, promise float64) bool {
	const negligible = 0.002
	nearest, scale := math.Inf(1), a.from.scale
	for _, v := range a.visits {
		nearest = min(nearest, floats.Distance(x, v.at, 2))
	}
	return len(a.visits) < a.mostVisits() && (promise < a.least()-negligible*scale && nearest > apart/4.0 || promise < a.least()+rivalry*scale/3 && nearest > 2*apart && a.rivalled < 2)
}

func (a *aimer) propose(ctx context.Context, gate *outer.Gate, _ outer.Iteration) error {
	for ctx.Err() == nil && !a.exhausted {
		a.exhausted = true
		for _, x := range a.leads(ctx) {
			if promise := a.promise(x); a.wanted(x, promise) {
				if promise > a.least() {
					a.rivalled++
				}
				visits := len(a.visits)
				a.proposed = true
				if _, err := gate.Evaluate(x); err != nil {
					return err
				}
				a.proposed, a.exhausted = false, len(a.visits) == visits
				break
			}
		}
	}
	return ctx.Err()
}

// oracle spends a solve only on an aim that can win.
func (a *aimer) oracle(ctx context.Context, x []float64) (partition.Optimum, error) {
	value := a.promise(x)
	if a.proposed || value < a.least() && a.wanted(x, value) {
		var err error
		if value, err = a.visit(ctx, x, 1); err != nil {
			return partition.Optimum{}, outer.ErrStop
		}
		a.exhausted = false
	} else {
		value = max(value, a.least())
	}
	return partition.Optimum{Value: &value}, nil
}

// visit solves with a pull towards an aim, and returns the value where that arrives. An aim that is out of reach so gives a steep slope.
func (a *aimer) visit(ctx context.Context, x []float64, stiffness float64) (float64, error) {
	const firm, reach = 10, 10
	m, target, weights := a.slice.Clone(), a.unscaled(x), make([]float64, len(x))
	m.Graph = m.Graph.Clone()
	stake := a.from.scale
	if gain := a.score(make([]float64, len(x))) - a.score(x); finite(gain) {
		stake = max(stake, gain)
	}
	for i, node := range m.Watched {
		weights[i] = stiffness * firm * stake / math.Pow(a.units[i]*max(1, floats.Norm(x, 2)/reach), 2)
		m.Mayer = m.Graph.Add(m.Mayer, m.Graph.Scale(weights[i], m.Graph.Square(m.Graph.Sub(node, m.Graph.Const(target[i])))))
	}
	result, err := a.standIn(ctx, m, a.from, func(job *drive.Job) { job.Branch, job.Method, job.Outer, job.MILP, job.Refine = true, "", nil, "", 0 })
	if err != nil || result == nil || !result.Feasible || len(result.Watched) != len(x) {
		return math.Inf(1), err
	}
	v := visit{result: result, cost: m.Sign * result.Cost}
	for i, value := range result.Watched {
		miss := target[i] - value
		v.at, v.slopes, v.cost = append(v.at, (value-a.centre[i])/a.units[i]), append(v.slopes, 2*weights[i]*miss*a.units[i]), v.cost-weights[i]*miss*miss
	}
	v.value = v.cost + a.score(v.at)
	a.visits = append(a.visits, v)
	return v.value, nil
}

// floor is a lower model of the smooth cost: its tangent planes, each bent down a little in case it is not convex.
func (a *aimer) floor(x []float64) float64 {
	const trust = 0.85
	most := math.Inf(-1)
	for _, v := range a.visits {
		rise := 0.0
		for i, slope := range v.slopes {
			rise += slope * (x[i] - v.at[i])
		}
		most = max(most, v.cost+min(rise, trust*rise))
	}
	return most
}

func (a *aimer) promise(x []float64) float64 { return a.floor(x) + a.score(x) }

// rivals returns the best few visits that lie apart from one another, and from some aims that have been improved already.
func (a *aimer) rivals(known [][]float64) (picked []visit) {
	const most = 3
	var taken [][]float64
	for _, aim := range known {
		x := floats.SubTo(make([]float64, len(aim)), aim, a.centre)
		taken = append(taken, floats.DivTo(x, x, a.units))
	}
	for _, v := range slices.SortedStableFunc(slices.Values(a.visits), func(v, w visit) int { return cmp.Compare(v.value, w.value) }) {
		if len(picked) < most && v.value <= a.least()+rivalry*a.from.scale && !slices.ContainsFunc(taken, func(x []float64) bool { return a.joined(x, v) }) {
			picked, taken = append(picked, v), append(taken, v.at)
		}
	}
	return picked
}

// joined reports whether a descent from an aim would find all that one from a visit could: the way there is short, or does not rise in score.
func (a *aimer) joined(x []float64, v visit) bool {
	const steps = 8
	start, end := a.score(x), a.score(v.at)
	if a.floor(x)+start > v.value+rivalry*a.from.scale {
		return false
	} else if floats.Distance(x, v.at, 2) < apart {
		return true
	}
	for step := 1.0; step < steps; step++ {
		between := floats.AddScaledTo(make([]float64, len(x)), x, step/steps, floats.SubTo(make([]float64, len(x)), v.at, x))
		if a.score(between) > max(start, end)+1e-3*a.from.scale {
			return false
		}
	}
	return true
}
