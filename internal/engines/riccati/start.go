package riccati

import (
	"math"

	"github.com/plateau-opt/plateau/internal/engines/stage"
)

const (
	coldMu = 0.1
	// A cold start keeps this far from the bounds, and any other at most mostPush. Controls keep
	// twice as far: at their bounds they often have no effect, or switch off that of others.
	coldPush = 0.1
	mostPush = 0.03
)

func (s *Solver) prepare(p *stage.Problem, settings stage.Settings) {
	s.p, s.settings = p, settings
	s.iterations, s.restored, s.nearly, s.tightenings = 0, 0, 0, 0
	s.predictor, s.progress = predictor{}, progress{}
	f := &s.form
	f.build(p)
	s.newton.resize(p, f)
	s.inertia.reset(len(s.newton.Diagonal))
	s.now.resize(f)
	s.next.resize(f)
	s.y, s.dual = room(s.y, len(f.target)), room(s.dual, len(f.bounded))
}

// start moves to a point near the given one, inside the bounds, and reports
// whether the functions are finite there.
//
// A warm start keeps the multipliers and begins with a small barrier. It stays
// as close to each bound as the central path for that barrier does.
func (s *Solver) start(from stage.Point) bool {
	push := coldPush
	s.mu = coldMu
	if from.Y != nil {
		s.mu = max(s.warmBarrier(from), from.Doubt*coldMu)
		push = min(mostPush, s.mu)
	}
	if !s.place(from, push) {
		return false
	}
	s.leastTheta, s.leastAt = math.Inf(1), 0
	s.filter = filter{mostTheta: 1e3 * max(1, s.now.theta), smallTheta: 1e-4 * max(1, s.now.theta)}
	return true
}

// warmBarrier is a barrier in keeping with how much the cost must change before
// the rows hold.
func (s *Solver) warmBarrier(from stage.Point) float64 {
	p, change := s.p, 0.0
	p.Values(s.now.rows, from.Z)
	for r, value := range s.now.rows {
		if excess := p.Excess(r, value); excess > 0 {
			price := p.Penalty[r] / 10
			if price == 0 {
				price = math.Abs(from.Y[r]) + 1
			}
			change += price * excess
		} else if r >= p.StageRows() && !p.Ignores(r) { // a row that held the cost up may have given way
			change += math.Abs(from.Y[r]) * min(value-p.RowLower[r], p.RowUpper[r]-value)
		}
	}
	return min(coldMu, max(1e-6, 0.1*change/float64(p.Stages+1)))
}

// place sets the variables at least push inside their bounds, or closer where
// a multiplier holds them, and centres the bounds' multipliers.
func (s *Solver) place(from stage.Point, push float64) bool {
	p, f, it := s.p, &s.form, &s.now
	clear(s.y)
	copy(s.y, from.Y)
	for i, place := 0, 0; i < f.variables; i, place = i+1, place+1 {
		if place == p.NodeSize() {
			place = 0
		}
		distance := push
		if from.Y == nil && place >= p.States {
			distance *= 2
		}
		if from.Bound != nil {
			distance = min(push, s.mu/math.Abs(from.Bound[i]))
		}
		it.v[i] = stage.Inside(from.Z[i], p.Lower[i], p.Upper[i], distance)
	}
	it.plainCost = p.Values(it.rows, it.v[:f.variables])
	for j, a := range f.aux {
		value, lower, upper := it.rows[a.row], p.RowLower[a.row], p.RowUpper[a.row]
		if a.price == 0 {
			it.v[f.variables+j] = stage.Inside(value, lower-relaxation, upper+relaxation, min(push, s.mu/math.Abs(s.y[a.row])))
			continue
		}
		// An excess takes up what the row lacks.
		lack := value - upper
		if a.sign > 0 {
			lack = lower - value
		}
		it.v[f.variables+j] = max(lack, 0) + s.mu/a.price
	}
	for b, i := range f.bounded {
		it.slack[b] = f.sign[b] * (it.v[i] - f.limit[b])
		s.dual[b] = s.mu / it.slack[b]
		if j := int(i) - f.variables; j >= 0 && f.aux[j].price > 0 {
			a := f.aux[j]
			s.dual[b] = max(s.dual[b], a.price+a.sign*s.y[a.row])
		}
	}
	for _, r := range f.ignored {
		s.y[r] = 0
	}
	return s.measure(it)
}

func (s *Solver) result(status stage.Status) stage.Result {
	p, f := s.p, &s.form
	var old stage.Result
	if s.settings.Into != nil {
		old = *s.settings.Into
	}
	r := stage.Result{
		Point: stage.Point{Z: append(old.Z[:0], s.now.v[:f.variables]...), Y: append(old.Y[:0], s.y...), Bound: resize(old.Bound, f.variables)},
		Rows:  append(old.Rows[:0], s.now.rows...), Cost: s.now.plainCost,
		Status: status, Iterations: s.iterations,
		Nonconvex: s.inertia.lastShift > 0 || len(p.Angles) > 0, Saddle: s.inertia.shift > 1e-3,
	}
	for b, i := range f.bounded {
		if int(i) < f.variables {
			r.Bound[i] += f.sign[b] * s.dual[b]
			if f.sign[b]*(r.Z[i]-f.limit[b]) < 0 { // by rounding
				r.Z[i] = f.limit[b]
			}
		}
	}
	for _, i := range f.fixed {
		r.Bound[i] = s.newton.gradient[i]
	}
	r.Measure(p)
	return r
}
