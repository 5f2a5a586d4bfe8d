package course

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/model"
	"github.com/plateau-opt/plateau/ocp/internal/rewrite"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// This file makes the first nodes: the root, which has chosen nothing, and one that follows the guess.

func (p *Problem) blank() *node {
	return &node{fates: make([]fate, len(p.passings)), parts: make([]int, len(p.passings)), active: make([]bool, len(p.regions)), rooms: make([]float64, len(p.regions)), bound: -inf}
}

// Check reports the first fault of the model that shows without solving, given what finds those of an ordinary model.
func (p *Problem) Check(check func(*model.Model) error) error {
	root := p.routeOf(p.blank())
	if err := check(root.Model); err != nil {
		return err
	}
	for i := range p.passings {
		if v := p.time(i); v.Lower > v.Upper && p.passings[i].parameter >= len(p.Written.Parameters) {
			return p.placeOf(i).Errorf("%s has no time within the horizon; its first time must not be after its second", v.Name)
		} else if v.Lower > v.Upper {
			return p.placeOf(i).Errorf("%s cannot lie within both its bounds and the horizon", v.Name)
		}
	}
	m, err := rewrite.Prepare(root.Model)
	if err != nil {
		return err
	}
	line, err := timeline.Lay(rewrite.FromStart(m), timeline.Options{})
	if p.counts = nil; err != nil {
		return err
	}
	for _, ph := range line.Phases {
		p.counts = append(p.counts, ph.Intervals)
	}
	if p.counts == nil {
		p.counts = []int{line.Intervals}
	}
	return nil
}

func (p *Problem) placeOf(passing int) model.Place {
	return p.base.Readings[slices.IndexFunc(p.base.Readings, func(r model.Reading) bool { return r.Node == p.passings[passing].readings[0] })].Place
}

// start solves the first nodes, and returns those that are feasible in the order in which to go on.
func (s *search) start(ctx context.Context) ([]*node, error) {
	root := s.blank()
	r, parameters := s.routeOf(root), make([]float64, len(s.base.Parameters))
	for j, q := range s.base.Parameters {
		if parameters[j] = q.Clamp(0); q.Guess != nil && finite(q.Guess(s.base.Start, s.base.Last().End)) {
			parameters[j] = q.Clamp(q.Guess(s.base.Start, s.base.Last().End))
		}
	}
	if s.Guess != nil {
		if s.Margin == 0 { // an audit does not tell whether it keeps one
			s.adopt(s.Guess)
		}
		s.Guess = quiet(s.Guess)
		r.guess = new(*s.Guess)
		r.guess.Parameters, r.guess.Costates = nil, nil
		for _, j := range r.parameters {
			r.guess.Parameters = append(r.guess.Parameters, append(slices.Clone(s.Guess.Parameters), parameters[len(s.Guess.Parameters):]...)[j])
		}
	}
	reply, err := s.solver(ctx, Request{Model: r.Model, Guess: r.guess, Cutoff: math.MaxFloat64, Solves: s.MaxSolves})
	if err != nil {
		return nil, err
	}
	if root.solved = (&solved{Reply: reply, route: r}); reply.Path != nil {
		root.solved.track = s.trackAfter(r, reply, parameters)
	}
	if s.record(root); !finite(root.cost) && reply.Doubtful && reply.Path != nil { // without its targets, the cost may have no least value
		root.cost, s.doubted = 0, inf
	}
	if s.floor = root.bound; !finite(root.cost) {
		return nil, nil
	}
	guided, err := s.promising(ctx, s.guided(root))
	return append(guided, root), err
}

// quiet returns a guess in which a variable that is only rounding noise is zero, or a solve would take its scale from that.
func quiet(guess *model.Trajectory) *model.Trajectory {
	const noise = 1e-9
	guess = guess.Clone()
	series, largest := slices.Concat(guess.States, guess.Controls), 0.0
	for _, values := range series {
		if size := kernel.MaxAbs(values); size > largest {
			largest = size
		}
	}
	for _, values := range series {
		if kernel.MaxAbs(values) < noise*largest {
			clear(values)
		}
	}
	return guess
}

// guided returns the node that makes the choices of the guess, if there is one.
func (s *search) guided(root *node) []*node {
	t, ok := s.guessedTrack(root.track)
	if !ok {
		return nil
	}
	n := root.child(s.passed(t))
	n.aside, n.bound = true, -inf
	for i := range s.passings {
		if n.fates[i] = placed; n.track.find(mark{passed, i}) < 0 {
			n.fates[i] = skipped
		} else if s.misses(i, n.track) {
			n.fates[i] = parked
		}
	}
	for i := range s.regions {
		n.active[i] = s.regions[i].zone != expr.Zero || !s.enters(&s.regions[i], t)
	}
	for j, x := range t.parameters {
		if !finite(x) {
			t.parameters[j] = root.track.parameters[j]
		}
	}
	if !s.retime(&n.track) {
		return nil
	}
	return []*node{n}
}

// passed returns the track of a guess with its passings: each at its time or else, if that is NaN, where it is best. It leaves out those that miss, if it can.
func (s *search) passed(t track) track {
	t = t.clone()
	for i, own := range s.passings {
		time := t.parameters[own.parameter]
		if !finite(time) {
			g := s.targetOf(i, 0, t)
			for k, q := range t.points {
				if q.time != s.time(i).Clamp(q.time) {
					g.shortfalls[k] = inf
				}
			}
			time = t.points[floats.MinIdx(g.shortfalls)].time
		}
		s.cut(&t, placeOf(t.points, time), mark{passed, i})
		if k := t.find(mark{passed, i}); !own.anchored && s.misses(i, t) {
			t.points = slices.Delete(t.points, k, k+1)
		}
	}
	return t
}

// misses reports whether the track of a guess misses passing i, which it has. One that the model has only sketched is taken to hit.
func (s *search) misses(i int, t track) bool {
	own := &s.passings[i]
	return own.optional && (own.loss <= 0 || s.Guess != nil && s.targetOf(i, 0, t).shortfalls[t.find(mark{passed, i})] > 0)
}

// guessedTrack returns that of the guess or else, if the model guesses a state or a time, of that. The root stands in for what they lack, other than parameters.
func (s *search) guessedTrack(root track) (t track, ok bool) {
	m, guess := s.base, s.Guess
	if guess == nil {
		guess = s.statedGuess()
	}
	if guess == nil {
		return t, false
	}
	t.parameters = append(slices.Clone(guess.Parameters), slices.Repeat([]float64{math.NaN()}, len(m.Parameters)-len(guess.Parameters))...)
	last, series := len(guess.Time)-1, slices.Concat(guess.States, guess.Controls)
	for k := range guess.Time {
		share := (guess.Time[k] - guess.Time[0]) / (guess.Time[last] - guess.Time[0])
		q := s.at(root.points, placeOf(root.points, root.points[0].time+share*root.span()))
		for j, values := range series {
			if q.time = guess.When(k, 0); values != nil && finite(values[min(k, len(values)-1)]) {
				q.values[j] = values[min(k, len(values)-1)]
			}
		}
		t.points = append(t.points, q)
	}
	ends := guess.Ends
	if len(ends) != len(m.Phases) {
		ends = m.NominalEnds(nil)
	}
	for i, end := range ends[:len(ends)-1] {
		s.cut(&t, placeOf(t.points, end), mark{phaseEnd, i})
	}
	for i, time := range s.named {
		s.cut(&t, placeOf(t.points, time), mark{named, i})
	}
	t.points[len(t.points)-1].mark = mark{phaseEnd, len(ends) - 1}
	return t, true
}

// statedGuess returns what the model guesses of its variables, with NaN for the rest. It is nil unless that says something of the course.
func (p *Problem) statedGuess() *model.Trajectory {
	m := p.base
	if !slices.ContainsFunc(m.States, func(x model.Variable) bool { return x.Guess != nil || x.Guesses != nil }) {
		return nil
	}
	tr := &model.Trajectory{Time: make([]float64, 2*p.intervals()+1), Ends: m.NominalEnds(nil)}
	tf := tr.Ends[len(tr.Ends)-1]
	floats.Span(tr.Time, m.Start, tf)
	guessed := func(v model.Variable, t float64) float64 {
		if phase, _ := slices.BinarySearch(tr.Ends[:len(tr.Ends)-1], t); v.Guesses != nil {
			v.Guess = v.Guesses[phase]
		}
		if v.Guess == nil {
			return math.NaN()
		}
		return v.Clamp(v.Guess(t, tf))
	}
	along := func(v model.Variable) (values []float64) {
		for _, t := range tr.Time {
			values = append(values, guessed(v, t))
		}
		return values
	}
	for _, x := range m.States {
		tr.States = append(tr.States, along(x))
	}
	for _, u := range m.Controls {
		tr.Controls = append(tr.Controls, along(u.Variable))
	}
	for _, q := range m.Parameters {
		tr.Parameters = append(tr.Parameters, guessed(q.Variable, m.Start))
	}
	return tr
}
