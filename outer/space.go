package outer

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/steps"
)

// axis is a variable with its defaults filled in.
type axis struct {
	start, min, max, step, scale float64
	// first and last bound the integer k of a stepped variable. They are held
	// as floats so that an open side is an infinity.
	first, last float64
	grid        steps.Grid
	// values are those of a category, in rising order.
	values []float64
	// tiny says that the scale is a default, and far above the size of the start.
	tiny bool
}

func newAxis(v Variable) (axis, error) {
	if v.Values != nil {
		return newCategoryAxis(v)
	}
	a := axis{start: v.Start, min: math.Inf(-1), max: math.Inf(1), step: v.Step}
	if v.Min != nil {
		a.min = *v.Min
	}
	if v.Max != nil {
		a.max = *v.Max
	}
	if a.min == a.max {
		a.start = a.min
	}
	switch {
	case !(a.min <= a.max):
		return a, fmt.Errorf("no value lies between Min %g and Max %g", a.min, a.max)
	case !finite(a.start):
		return a, fmt.Errorf("its start is %g", a.start)
	case a.start < a.min || a.start > a.max:
		return a, fmt.Errorf("its start %g is outside its bounds [%g, %g]", a.start, a.min, a.max)
	}
	if err := cmp.Or(checkSize("Step", v.Step), checkSize("Scale", v.Scale)); err != nil {
		return a, err
	}
	if a.step > 0 {
		if a.start+a.step == a.start {
			return a, fmt.Errorf("its Step %g is lost in the rounding of its start %g", a.step, a.start)
		}
		a.first, a.last, a.grid = -a.stepsTo(a.min), a.stepsTo(a.max), steps.New(a.start, a.step)
	}
	a.scale = cmp.Or(v.Scale, a.defaultScale())
	a.tiny = v.Scale == 0 && a.start != 0 && !a.fixed() && max(math.Abs(a.start), a.step) < tinyStart*a.scale
	return a, nil
}

// stepsTo counts the whole steps from the start to a bound. A bound that
// misses the grid only by rounding, as 0.3 misses 3 * 0.1, is on it.
func (a *axis) stepsTo(bound float64) float64 {
	rounding := 0x1p-50 * max(math.Abs(bound), math.Abs(a.start))
	return math.Floor(math.Abs(bound-a.start)/a.step + min(rounding/a.step, 0.25))
}

func (a *axis) defaultScale() float64 {
	scale := max(1, math.Abs(a.start)/10)
	// Bounds such as ±1e20 stand for "none", and say nothing of the scale.
	if tenth := (a.max - a.min) / 10; tenth > 0 && tenth/scale <= 1e6 {
		scale = tenth
	}
	return max(scale, a.step)
}

func (a *axis) fixed() bool {
	return a.min == a.max || a.step > 0 && a.first == a.last
}

func (a *axis) discrete() bool { return a.step > 0 || a.values != nil }

// moved returns the allowed value nearest to v plus the scaled offset d.
func (a *axis) moved(v, d float64) float64 {
	if a.values != nil && !math.IsNaN(d) {
		return a.values[int(min(max(float64(a.place(v))+math.Round(d), 0), float64(len(a.values)-1)))]
	}
	return a.project(v + a.scale*d)
}

// offset returns the scaled offset that leads from one value to another.
func (a *axis) offset(from, to float64) float64 {
	if a.values != nil {
		return float64(a.place(to) - a.place(from))
	}
	return (to - from) / a.scale
}

// project returns the allowed value nearest to v. A stepped value is computed
// from its integer alone, so that the grid cannot drift.
func (a *axis) project(v float64) float64 {
	if a.values != nil && !math.IsNaN(v) {
		return a.values[a.place(v)]
	}
	if a.step > 0 {
		k := min(max(math.Round((v-a.start)/a.step), a.first), a.last)
		v = a.grid.At(k)
	}
	return min(max(v, a.min), a.max)
}

// space is the set of allowed points. Methods move in its free variables,
// each measured in units of its scale.
type space struct {
	axes []axis
	free []int
}

func newSpace(variables []Variable) (space, error) {
	var s space
	for i, v := range variables {
		a, err := newAxis(v)
		if err != nil {
			return s, fmt.Errorf("%s: %w", label("variable", v.Name, i), err)
		}
		s.axes = append(s.axes, a)
		if !a.fixed() {
			s.free = append(s.free, i)
		}
	}
	return s, nil
}

func (s *space) start() []float64 {
	x := make([]float64, len(s.axes))
	for i := range x {
		x[i] = s.axes[i].start
	}
	return x
}

// project returns a new slice with the allowed point nearest to x, and whether
// that point is finite.
func (s *space) project(room *arena, x []float64) (p []float64, ok bool) {
	p, ok = room.take(len(x)), true
	for i, v := range x {
		p[i] = s.axes[i].project(v)
		ok = ok && finite(p[i])
	}
	return p, ok
}

// move writes to dst the allowed point nearest to x plus the scaled offset d.
func (s *space) move(dst, x, d []float64) {
	copy(dst, x)
	for j, i := range s.free {
		dst[i] = s.axes[i].moved(x[i], d[j])
	}
}

// offset writes to dst the scaled offset that leads from one point to another.
func (s *space) offset(dst, from, to []float64) {
	for j, i := range s.free {
		dst[j] = s.axes[i].offset(from[i], to[i])
	}
}

// holding leaves some variables out of all offsets, until release is called.
func (g *Gate) holding(held func(*axis) bool) (release func()) {
	all := g.space.free
	g.space.free = slices.DeleteFunc(slices.Clone(all), func(i int) bool { return held(&g.space.axes[i]) })
	return func() { g.space.free = all }
}

// agreeBeyondFree reports whether two points differ only in the free variables.
func (s *space) agreeBeyondFree(x, y []float64) bool {
	free := s.free
	for i := range x {
		if len(free) > 0 && free[0] == i {
			free = free[1:]
		} else if x[i] != y[i] {
			return false
		}
	}
	return true
}

// gridOffsets returns the scaled offsets of one step up and one step down in
// each stepped variable, and those that reach every value of each category.
func (s *space) gridOffsets() [][]float64 {
	var offsets [][]float64
	for j, i := range s.free {
		add := func(length float64) {
			up, down := make([]float64, len(s.free)), make([]float64, len(s.free))
			up[j], down[j] = length, -length
			offsets = append(offsets, up, down)
		}
		a := &s.axes[i]
		if a.step > 0 {
			add(a.step / a.scale)
		}
		for k := 1; k < len(a.values); k++ {
			add(float64(k))
		}
	}
	return offsets
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// checkSize validates a field that is positive, or zero for its default.
func checkSize(field string, v float64) error {
	if v < 0 || !finite(v) {
		return fmt.Errorf("%s is %g, but must be finite and not negative", field, v)
	}
	return nil
}
