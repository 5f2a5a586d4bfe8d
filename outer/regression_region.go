package outer

import (
	"math"

	"github.com/plateau-opt/plateau/outer/internal/regression"
)

// resize evens out the rise of the models along the axes of the region, and moves
// it towards the rise that is wanted.
func (r *regressionRun) resize(result outcome) {
	const evening = 0.3
	m, n := r.models, float64(r.gate.Dim())
	rise := regression.Length(m.lagrangian.Hessian) / (2 * math.Sqrt(n))
	size := r.growth(result, rise)
	r.growing = size > 1.3
	// A rise that is small beside its own error, the other rises or the slope says nothing.
	floor := min(3, 2*(n+2)/math.Sqrt(m.weight))*m.scatter() +
		rise/1000 + regression.Length(m.lagrangian.Gradient)/100 + math.SmallestNonzeroFloat64
	r.region.Reshape(&m.lagrangian, func(along float64) float64 {
		return size * min(2, math.Pow((rise+floor)/(along+floor), evening))
	})
}

// growth returns the factor for the size of the region, whose curvature gives it a rise.
func (r *regressionRun) growth(result outcome, rise float64) float64 {
	const clearMisfit = 2
	m := r.models
	slightMisfit, wanted := 1.2+0.5/math.Sqrt(float64(1+r.noise[0].Pairs())), r.wantedRise()*m.noise
	if r.gate.Dim() > regression.MostSelective && (m.coupled || !m.edged) {
		// A quadratic understates a narrow basin, which a design that is neither selected nor stretched would then miss.
		rise = max(rise, m.basin.Depth())
	}
	switch {
	case result == advanced:
		return 1.8
	case result == refuted || m.residual > clearMisfit*m.noise:
		return 0.6
	case rise < wanted && m.basin.LevelsOff(): // the wanted rise is not to be had
		return 0.7
	case rise < wanted && m.basin.Faint(): // more samples must tell, before it is lost
		return 1
	case rise < wanted:
		return min(2.2, math.Pow(wanted/rise, 0.4))
	case m.residual > slightMisfit*m.noise || rise > 2*wanted:
		return 0.8
	}
	return 1
}

// confine keeps the region wider than the grids and than rounding, and stops it
// from growing without end where the function is flat.
func (r *regressionRun) confine() {
	const open = 1000
	g := r.gate
	for j, i := range g.space.free {
		a, x := &g.space.axes[i], r.centre.x()[i]
		least := max(0.6*a.step*math.Sqrt(float64(g.Dim()+1))/a.scale, 1e-12*max(1, math.Abs(x)/a.scale))
		most := min(open+math.Abs(x-a.start)/a.scale, (a.max-a.min)/a.scale, 1e100)
		r.region.Confine(j, least, most)
	}
}

// wantedRise is in deviations of the noise. It is greater with more variables, which
// have more curvatures to tell apart. It falls as samples gather, since they average
// out the noise, but not what the models miss of the function: in the end as fast as
// keeps a cubic term level with the error of the fit.
func (r *regressionRun) wantedRise() float64 {
	const fall = 0.45
	age := r.age()
	return 2 * (1 + float64(r.gate.Dim())/3) * math.Pow(fall, min(1, age)) / math.Cbrt(max(1, age))
}

// age is the number of samples so far, as a share of those that a plain problem needs.
func (r *regressionRun) age() float64 {
	return float64(len(r.gate.history)) / float64(100*(r.gate.Dim()+1))
}
