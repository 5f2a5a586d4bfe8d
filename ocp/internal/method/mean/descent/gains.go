package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/ensemble"
)

// This file finds the step in the gains. A change of gain acts on the errors that the runs already have, so the gains of different
// intervals are coupled as those errors are. Conjugate gradients solve the Gauss-Newton equations of a few runs, on the nominal tangent.

// loop is the closed loop on one interval. Its variables are what is carried and then the feedback on each control, in units of their sizes.
type loop struct {
	// linear gives what is carried next. Curvature is that of the cost, and lengths that of the damping.
	linear, curvature *mat.Dense
	lengths           []float64
	// errors has those of each state in a few runs. Gains are the plan's, and unclipped the share of the runs in which each control follows them.
	errors           [][]float64
	gains, unclipped []float64
	// blocks are the parts of the equations that tie the gains of this interval to one another: by the curvature, and by the damping.
	// Ridges is what of their diagonals comes of errors that the runs do not have, but that a gain must be ready for.
	blocks [2]*mat.SymDense
	ridges [2][]float64
	// moves holds the change of each variable in each run.
	moves [][]float64
}

// closeLoops completes the metric.
func (d *Descent) closeLoops() {
	g := d.Grid
	if len(g.Links) == 0 || d.metric.loops != nil {
		return
	}
	// The share of the square of the widest error that a gain must be ready for, in the curvature and in the damping.
	widest, ready := d.widestErrors(), [2]float64{1e-3, 0.1}
	for k := range g.Intervals {
		l := loop{linear: d.linear(k), curvature: &mat.Dense{}, errors: d.batches[0].Errors(k), unclipped: d.batches[0].Unclipped(k)}
		l.curvature.Product(d.errors().T(), d.metric.nodes[k], d.errors())
		l.lengths = append(make([]float64, g.Carried), slices.Repeat([]float64{1}, len(l.unclipped))...)
		for i, own := range l.errors {
			floats.Scale(1/d.sizes[i], own)
			l.lengths[i] = ofStates
		}
		for c, share := range l.unclipped {
			l.unclipped[c] = max(share, 0.1)
		}
		for j, gain := range d.Plan.Gains(k) {
			l.gains = append(l.gains, gain/d.gainSize(j))
		}
		l.moves = slices.Collect(slices.Chunk(make([]float64, len(l.lengths)*len(l.errors[0])), len(l.errors[0])))
		d.metric.loops = append(d.metric.loops, l)
	}
	for part := range 2 {
		d.sweep(func(k int) *mat.Dense {
			if l := &d.metric.loops[k]; part == 1 {
				return mat.DenseCopyOf(mat.NewDiagDense(len(l.lengths), l.lengths))
			}
			return mat.DenseCopyOf(d.metric.loops[k].curvature)
		}, func(k int, curvature *mat.Dense) []float64 {
			l, acting := &d.metric.loops[k], slices.Clone(d.Plan.Gains(k))
			l.blocks[part] = mat.NewSymDense(len(g.Links), nil)
			for a, left := range g.Links {
				acting[a] *= l.unclipped[left.Control]
				for b, right := range g.Links[:a+1] {
					own := l.unclipped[left.Control] * l.unclipped[right.Control] * curvature.At(g.Carried+left.Control, g.Carried+right.Control)
					product := kernel.Dot(l.errors[left.State], l.errors[right.State]) / float64(len(l.errors[0]))
					if a == b {
						unseen := ready[part]*widest[k]*widest[k] + 1e-3*product
						l.ridges[part], product = append(l.ridges[part], own*unseen), product+unseen
					}
					l.blocks[part].SetSym(a, b, own*product)
				}
			}
			return acting
		})
	}
}

// widestErrors has, for each node, the largest deviation of a state in units of its size, but none that is far less than elsewhere.
func (d *Descent) widestErrors() []float64 {
	widest := make([]float64, d.Grid.Intervals+1)
	for i, series := range d.Spread.Carried[:d.Grid.States] {
		for k, m := range series {
			widest[k] = max(widest[k], m.SD/d.sizes[i])
		}
	}
	least := max(0.1*slices.Max(widest), 1e-9)
	for k := range widest {
		widest[k] = max(widest[k], least)
	}
	return widest
}

// addProduct adds a multiple of a matrix, or of its transpose, times some rows to others.
func addProduct(dst [][]float64, factor float64, m *mat.Dense, transposed bool, rows [][]float64) {
	for i := range m.RawMatrix().Rows {
		for j, v := range m.RawRowView(i) {
			if v != 0 && transposed {
				kernel.AddScaledTo(dst[j], dst[j], factor*v, rows[i])
			} else if v != 0 {
				kernel.AddScaledTo(dst[i], dst[i], factor*v, rows[j])
			}
		}
	}
}

// respond returns how the gradient changes with a step in the gains, under some weights of the curvature and of the damping. Both are in units of the sizes.
func (d *Descent) respond(step []float64, weights [2]float64) []float64 {
	g, loops := d.Grid, d.metric.loops
	n, runs, out := len(g.Links), len(loops[0].errors[0]), make([]float64, len(step))
	for k := range loops {
		l := &loops[k]
		for _, own := range l.moves {
			clear(own)
		}
		if k > 0 {
			addProduct(l.moves, 1, loops[k-1].linear, false, loops[k-1].moves)
		}
		for j, link := range g.Links {
			own, share := l.moves[g.Carried+link.Control], l.unclipped[link.Control]
			kernel.AddScaledTo(own, own, share*l.gains[j], l.moves[link.State])
			kernel.AddScaledTo(own, own, share*step[k*n+j], l.errors[link.State])
		}
	}
	size := len(loops[0].moves)
	rows := slices.Collect(slices.Chunk(make([]float64, 2*size*runs), runs))
	slopes, later := rows[:size], rows[size:]
	for k := len(loops) - 1; k >= 0; k-- {
		l := &loops[k]
		for i, own := range slopes {
			floats.ScaleTo(own, weights[1]*l.lengths[i], l.moves[i])
		}
		addProduct(slopes, weights[0], l.curvature, false, l.moves)
		addProduct(slopes, 1, l.linear, true, later)
		for j, link := range g.Links {
			own, share := slopes[g.Carried+link.Control], l.unclipped[link.Control]
			kernel.AddScaledTo(slopes[link.State], slopes[link.State], share*l.gains[j], own)
			out[k*n+j] = share*kernel.Dot(own, l.errors[link.State])/float64(runs) + step[k*n+j]*(weights[0]*l.ridges[0][j]+weights[1]*l.ridges[1][j])
		}
		slopes, later = later, slopes
	}
	return out
}

// gainsOf lists those of a plan, each times a power of its size.
func (d *Descent) gainsOf(plan ensemble.Plan, power float64) (all []float64) {
	for k := range d.metric.loops {
		for j, gain := range plan.Gains(k) {
			all = append(all, gain*math.Pow(d.gainSize(j), power))
		}
	}
	return all
}

// setGains is the inverse of gainsOf.
func (d *Descent) setGains(plan ensemble.Plan, all []float64, power float64) {
	n := len(d.Grid.Links)
	for i, gain := range all {
		plan.Gains(i / n)[i%n] = gain * math.Pow(d.gainSize(i%n), -power)
	}
}

// stepGains writes the gains of a step, given a gradient.
func (d *Descent) stepGains(step, gradient ensemble.Plan) {
	const mostIterations, enough = 40, 1e-3
	n := len(d.Grid.Links)
	if n == 0 {
		return
	}
	weights, factors := [2]float64{d.stiffness, d.damping * d.Scale / float64(d.Grid.Intervals)}, make([]mat.Cholesky, len(d.metric.loops))
	for k, l := range d.metric.loops {
		sum := floats.ScaleTo(make([]float64, n*n), weights[0], l.blocks[0].RawSymmetric().Data)
		floats.AddScaled(sum, weights[1], l.blocks[1].RawSymmetric().Data)
		if !factors[k].Factorize(mat.NewSymDense(n, sum)) {
			return
		}
	}
	precondition := func(residual []float64) []float64 {
		out := make([]float64, len(residual))
		for k := range factors {
			_ = factors[k].SolveVecTo(mat.NewVecDense(n, out[k*n:][:n]), mat.NewVecDense(n, residual[k*n:][:n])) // a poor condition comes only of the units
		}
		return out
	}
	residual := d.gainsOf(gradient, 1)
	floats.Scale(-1, residual)
	sum, direction := make([]float64, len(residual)), precondition(residual)
	left, gained := kernel.Dot(residual, direction), 0.0
	for i := 0; i < mostIterations && left > 0; i++ {
		response := d.respond(direction, weights)
		length := left / kernel.Dot(direction, response)
		if !(length > 0 && finite(length)) {
			break
		}
		floats.AddScaled(sum, length, direction)
		floats.AddScaled(residual, -length, response)
		if gained += length * left; length*left < enough*gained {
			break
		}
		next, before := precondition(residual), left
		left = kernel.Dot(residual, next)
		floats.AddScaledTo(direction, next, left/before, direction)
	}
	d.setGains(step, sum, -1)
}
