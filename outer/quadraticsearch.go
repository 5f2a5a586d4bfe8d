package outer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/plateau-opt/plateau/internal/sampling"
	"github.com/plateau-opt/plateau/outer/internal/quadratic"
)

var _ Search = QuadraticSearch{}

// QuadraticSearch is a trust-region method on quadratic models of the function
// and its constraints, run until it stalls. Its region is an ellipsoid that
// learns the function's shape. It is the quickest step on a smooth function,
// with or without weak noise.
//
// With more than 13 free variables the models use too few points to be full
// ones, and with more than 40 the step does nothing: its work would outweigh most functions.
type QuadraticSearch struct{}

// NewSearch implements [Search].
func (QuadraticSearch) NewSearch() SearchFunc { return inBursts(trustRegionBurst) }

const (
	mostModelVariables = 40
	// A full model in mostFullVariables takes mostModelPoints.
	mostFullVariables = 13
	mostModelPoints   = (mostFullVariables + 1) * (mostFullVariables + 2) / 2
	// collapse is the share of its greatest radius at which a burst ends.
	collapse = 1e-3
	// finest is the share of its first radius at which it ends in any case.
	finest = 1e-9
	// A step shorter than shortStep is not worth an evaluation.
	shortStep = 0.2
	// blind is the error in the models' slope above which a failure says nothing of the radius.
	blind = 0.5
)

// trustRegion is the state of one burst.
type trustRegion struct {
	g      *Gate
	centre Point
	frame  *quadratic.Frame
	widest float64
	// trusted reports whether the last step went as predicted.
	trusted bool
	// misses holds the radius and the error of the prediction for the last steps.
	misses [][2]float64

	// models holds that of the function, then those of the constraints.
	models []quadratic.Model
	fit    *quadratic.Fit
	pool   []Point // the points that may serve in a fit
	read   int     // how much of the history is in the pool

	// Steps are judged by the value plus each violation times its price. They
	// aim inside each constraint by a margin, so as to converge from there.
	prices, margins []float64
}

func trustRegionBurst(g *Gate, from Point, radius float64) error {
	if g.Dim() > mostModelVariables || !modelled(from) {
		return nil
	}
	t := &trustRegion{
		g: g, centre: from, frame: quadratic.NewFrame(g.Dim(), radius), widest: radius, pool: []Point{from}, read: len(g.History()),
		prices: make([]float64, len(from.Constraints)), margins: make([]float64, len(from.Constraints)),
	}
	for range 1 + len(from.Constraints) {
		t.models = append(t.models, quadratic.NewModel(g.Dim()))
	}
	if _, err := searchOffsets(g, from.X, g.fillBatch(slices.Concat(g.alongAxes(radius), g.alongAxes(-radius)), radius)...); err != nil {
		return err
	}
	if modelled(g.Best()) {
		t.centre = g.Best()
	}
	began := len(g.History())
	for failed := false; t.frame.Radius > max(collapse*t.widest, finest*radius) && t.frame.Radius < greatestGrowth*radius && !t.noisy() && t.refit(); {
		s, multipliers := t.step()
		if s == nil {
			break
		}
		predicted, length := t.merit(t.centre)-t.predictedMerit(s), floats.Norm(s, 2)
		useless := !(predicted > 0) || length < shortStep && (t.centre.Feasible() || length < collapse)
		if direction := t.blindSpot(failed || useless); direction != nil {
			failed = false
			t.explore(direction)
		} else if useless {
			if failed = false; !t.centre.Feasible() {
				t.try(s) // the merit would not pay for the last bit of feasibility, but the result needs it
			}
			factor := min(max(0.1, 2*length), 0.5)
			if t.resize(factor); t.trusted {
				t.widest *= factor // this is convergence, not collapse
			}
		} else {
			failed = t.take(s, multipliers, predicted)
		}
		if g.err != nil || g.pursuit.fruitless(began) {
			return g.err
		}
	}
	if t.trusted && t.frame.Radius <= finest*radius { // the function is smooth here at every scale
		g.SuggestStep(collapse * radius)
	}
	return nil
}

func modelled(p Point) bool {
	return p.Err == nil && math.Abs(p.Value) < 1e150 && !slices.ContainsFunc(p.Constraints, func(c float64) bool { return !(math.Abs(c) < 1e150) })
}

func (t *trustRegion) merit(p Point) float64 { return pricedValue(p, t.prices) }

// pricedValue is the value plus each violation times its price.
func pricedValue(p Point, prices []float64) float64 {
	if !modelled(p) {
		return math.Inf(1)
	}
	sum := p.Value
	for i, c := range p.Constraints {
		sum += prices[i] * max(c, 0)
	}
	return sum
}

func (t *trustRegion) predictedMerit(s []float64) float64 {
	sum := t.models[0].At(s)
	for i, price := range t.prices {
		sum += price * max(t.models[1+i].At(s), 0)
	}
	return sum
}

// try evaluates a step, moves there if that is better, and returns the gain.
func (t *trustRegion) try(s []float64) (p Point, gain float64) {
	points, err := t.g.EvaluateAll(t.batch(s))
	if err != nil { // the gate keeps it
		return failedPoint(nil, err), math.Inf(-1)
	}
	gain = t.merit(t.centre) - t.merit(points[0])
	for _, q := range points {
		if t.merit(q) < t.merit(t.centre) {
			t.centre = q
		}
	}
	return points[0], gain
}

// batch fills up a step with a longer and a shorter one, and with points around
// its end, where the next models will need them.
func (t *trustRegion) batch(s []float64) [][]float64 {
	trials := [][]float64{t.point(s)}
	for _, factor := range []float64{2, 0.5}[:min(2, t.g.Batch()/4)] {
		trials = append(trials, t.point(floats.ScaleTo(make([]float64, len(s)), factor, s)))
	}
	for len(trials) < t.g.Batch() {
		d := make([]float64, len(s))
		sampling.Sphere(d, t.g.rng)
		trials = append(trials, t.point(floats.AddScaledTo(d, s, min(0.5, floats.Norm(s, 2)), d)))
	}
	return trials
}

func (t *trustRegion) point(s []float64) []float64 {
	x := make([]float64, len(t.centre.X))
	t.g.Move(x, t.centre.X, quadratic.Apply(make([]float64, len(s)), t.frame.Out, s))
	return x
}

// take tries a step, and changes the region by how well it was predicted. It
// reports whether the step failed.
func (t *trustRegion) take(s, multipliers []float64, predicted float64) (failed bool) {
	known := len(t.g.History())
	p, gain := t.try(s)
	guide := quadratic.Model{Gradient: slices.Clone(t.models[0].Gradient), Hessian: slices.Clone(t.models[0].Hessian)}
	for i := range t.margins {
		m := &t.models[1+i]
		if t.margins[i] /= 2; modelled(p) {
			t.margins[i] += min(1.5*max(0, p.Constraints[i]-m.At(s)), floats.Norm(m.Gradient, 2)/20)
		}
		floats.AddScaled(guide.Hessian, multipliers[i], m.Hessian)
	}
	ratio, length := gain/predicted, floats.Norm(s, 2)
	if miss := math.Abs(gain - predicted); finite(miss) {
		t.misses = append(t.misses[max(0, len(t.misses)-200):], [2]float64{t.frame.Radius, miss})
	}
	failed, t.trusted = !(ratio > 0.1), ratio > 0.5
	taught := len(t.g.History()) > known && modelled(p)
	excused := t.blindSpot(failed && taught) != nil
	t.frame.Reshape(&guide, t.models)
	switch {
	case excused:
		t.resize(0.9)
	case failed:
		t.resize(max(length, 0.5) / 2)
	case ratio > 0.7:
		t.resize(max(2*length, 0.7))
	default:
		t.resize(max(length, 0.7))
	}
	return failed
}

// noisy reports whether the predictions got no better while the radius fell
// thirtyfold. Shrinking further would only chase dips in the noise.
func (t *trustRegion) noisy() bool {
	const few = 3
	median := func(end int) float64 {
		a, b, c := t.misses[end-3][1], t.misses[end-2][1], t.misses[end-1][1]
		return max(min(a, b), min(max(a, b), c))
	}
	for end := len(t.misses) - few; end >= few && !t.trusted; end-- {
		if t.misses[end-2][0] > 30*t.misses[len(t.misses)-2][0] {
			return median(len(t.misses)) > 0.3*median(end)
		}
	}
	return false
}

// blindSpot returns a direction in which the models know too little, if there is
// a reason to ask and there is one.
func (t *trustRegion) blindSpot(ask bool) []float64 {
	if !ask {
		return nil
	}
	if direction, doubt := t.fit.Blindest(); doubt > blind {
		return direction
	}
	return nil
}

// explore evaluates a point along a direction: downhill, unless a bound is in the way.
func (t *trustRegion) explore(direction []float64) {
	offset, s := make([]float64, len(direction)), make([]float64, len(direction))
	progress := func() float64 {
		t.g.Offset(offset, t.centre.X, t.point(direction))
		return floats.Dot(quadratic.Apply(s, t.frame.In, offset), direction)
	}
	if floats.Dot(direction, t.models[0].Gradient) < 0 {
		floats.Scale(-1, direction)
	}
	uphill := progress()
	if floats.Scale(-1, direction); progress() < 0.9*uphill {
		floats.Scale(-1, direction)
	}
	known, blocked := len(t.g.History()), progress() < 0.3
	if p, _ := t.try(direction); blocked || len(t.g.History()) == known || !modelled(p) {
		t.resize(0.5)
	} else {
		t.resize(0.99) // a burst must end, even if exploring never helps
	}
}

func (t *trustRegion) resize(factor float64) {
	t.frame.Resize(factor, t.models)
	t.widest = max(t.widest, t.frame.Radius)
	floats.Scale(min(1, factor*factor), t.margins)
}
