package outer

import (
	"math"
	"slices"
)

// pair is the number of samples at a trial point. Their difference measures the noise.
const pair = 2

// site is a point with its samples, and the mean of each output.
type site struct {
	samples []Point
	means   []float64
	// level is the best guess of the value, which may draw on the models.
	level float64
}

func (s site) x() []float64 { return s.samples[0].X }

// believed returns the level, and the means of the constraints.
func (s site) believed() []float64 { return slices.Concat([]float64{s.level}, s.means[1:]) }

// newSite has no samples if there are none.
func newSite(samples []Point) site {
	if len(samples) == 0 {
		return site{}
	}
	means, _ := meansOf(samples)
	return site{samples: samples, means: means, level: means[0]}
}

// joined adds another visit to the same point.
func (s site) joined(more site) site {
	all := site{samples: slices.Concat(s.samples, more.samples), means: slices.Clone(more.means)}
	for k, v := range s.means {
		all.means[k] += (v - all.means[k]) * float64(len(s.samples)) / float64(len(all.samples))
	}
	all.level = all.means[0]
	return all
}

// visit takes a pair of samples at x. If both fail, the site has none.
func (r *regressionRun) visit(x []float64) site {
	twin := x
	if r.exact != nil {
		twin = r.gate.beside(x)
	}
	s := newSite(r.sample([][]float64{x, twin}))
	r.observe(s.samples)
	for k := 1; k < len(s.means); k++ {
		if r.isExact(k) {
			s.means[k] = s.samples[0].output(k)
		}
	}
	return s
}

// isExact reports whether output k is a constraint that has no noise, beside others whose noise is fixed.
func (r *regressionRun) isExact(k int) bool { return k > 0 && r.exact != nil && r.exact[k] }

// observe measures the noise by the samples of one point, if they are a pair.
func (r *regressionRun) observe(samples []Point) {
	for k := 0; k < len(r.noise) && len(samples) == pair; k++ {
		if !r.isExact(k) {
			r.noise[k].Observe(samples[0].output(k) - samples[1].output(k))
		}
	}
}

// settle makes a site the centre, unless it has no samples.
func (r *regressionRun) settle(s site) {
	if s.samples != nil {
		r.centre = s
		believed := s.samples[0]
		believed.Value, r.gate.belief = s.level, new(s.level)
		r.gate.Choose(believed)
	}
}

// walls tells points where the function has no value from calls that failed by chance.
type walls struct {
	points [][]float64
	// Of the failed calls that were made again, some recovered and some never did.
	recovered, lasted int
}

// tries is how often a call must fail before chance is no likely cause, after so many calls.
func (w *walls) tries(calls int) int {
	const chance, trusted, most = 0.003, 4, 5
	switch {
	case w.recovered > 0:
		return min(most, 1+int(math.Log(chance)/math.Log(min(0.5, float64(w.recovered)/float64(calls)))))
	case w.lasted < trusted:
		return 2
	}
	return 1
}

// sample returns the new samples that are usable, and notes the walls that the others met.
func (r *regressionRun) sample(xs [][]float64) (usable []Point) {
	g, w := r.gate, &r.walls
	for try := 1; len(xs) > 0; try++ {
		points, _ := g.Sample(xs)
		xs = nil
		for _, p := range points {
			switch {
			case p.usable():
				if usable = append(usable, p); try > 1 {
					w.recovered++
				}
			case p.Err != nil && try < w.tries(len(g.history)):
				xs = append(xs, g.beside(p.X))
			default:
				if w.points = append(w.points, p.X); try > 1 {
					w.lasted++
				}
			}
		}
	}
	return usable
}
