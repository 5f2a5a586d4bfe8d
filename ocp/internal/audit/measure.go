package audit

import (
	"cmp"

	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Manner is how an audit has read a trajectory.
type Manner struct {
	// Substeps is the number of steps on an interval. Zero stands for that of the scheme.
	Substeps int
	// Nearness is the share of its size within which a variable is on an edge.
	Nearness float64
}

// Measure takes the running cost and the readings off a part of a trajectory that has been audited, in the manner
// of that audit, and judges nothing. The claim needs no cost. The values last until the next call.
func (a *Auditor) Measure(tr *model.Trajectory, claim Claim, manner Manner) (lagrange float64, readings, sizes []float64) {
	a.tr, a.claim, a.substeps, a.nearness = tr, claim, cmp.Or(manner.Substeps, a.Scheme.Substeps), manner.Nearness
	a.measureSizes(claim.Least)
	a.measureSlack()
	for k := range a.Intervals {
		a.readLevel(k)
	}
	a.integrate()
	for k := range a.Intervals {
		lagrange += a.coarse.row(k)[a.coarse.width-1]
	}
	readings, sizes = a.points.In()[:len(a.readers)], a.pointSizes[:len(a.readers)]
	for i, r := range a.readers {
		readings[i], sizes[i] = a.read(r, claim.Stations[i][0], claim.Stations[i][1])
	}
	return lagrange, readings, sizes
}
