package riccati

import (
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/stage"
)

// inertia is what makes the Newton step one of descent where the problem is
// not convex.
//
// One shift for the whole Hessian is the usual remedy, and the last resort
// here. It serves badly for a control such as the direction of a thrust, whose
// effect and curvature both fade with the thrust: the shift that one stage needs
// freezes it at all the weak stages, which then point the wrong way and never
// start to thrust. A control that has shown negative curvature of its own is
// therefore treated stage by stage, in proportion to its effect there.
type inertia struct {
	// corrected reports whether the last step needed any of this.
	corrected bool
	// shift is what the last step added to the diagonal, and lastShift the last
	// one that was not zero.
	shift, lastShift float64
	// damping times mu is added to the diagonal in every step.
	damping float64
	// curved marks, among the variables of a node, the controls treated on their own.
	curved []bool
	// metric is the share of the shift that each variable gets.
	metric []float64
}

func (in *inertia) reset(p *stage.Problem, variables int) {
	in.corrected, in.shift, in.lastShift = false, 0, 0
	in.curved, in.metric = make([]bool, p.NodeSize()), resize(in.metric, variables)
}

var (
	dUp     = Knob("DUP", 8)
	dDown   = Knob("DDOWN", 3)
	dFirst  = Knob("DFIRST", 1e-4)
	flagH   = Knob("FLAGH", 0.1)
	metric  = Knob("METRIC", 1)
	clip    = Knob("CLIP", 1)
	xMetric = Knob("XM", 1)
)

// solveConvexified computes the step, with as little change to the Hessian as
// makes it positive definite on the directions that the dynamics allow.
func (s *Solver) solveConvexified() bool {
	n, in := &s.newton, &s.inertia
	if in.damping > 0 {
		for i := range n.Diagonal {
			n.Diagonal[i] += in.damping * s.mu
		}
	}
	in.shift = 0
	if in.corrected = !s.solve(&n.step, s.now.residual); !in.corrected {
		return true
	}
	if s.convexifyControls() && s.solve(&n.step, s.now.residual) {
		return true
	}
	shift, growth := in.lastShift/dDown, dUp
	if shift == 0 {
		shift, growth = dFirst, 100
	}
	for ; shift < 1e30; shift *= growth {
		addScaledTo(n.Diagonal, n.Diagonal, shift-in.shift, in.metric)
		if in.shift = shift; s.solve(&n.step, s.now.residual) {
			in.lastShift = max(shift, 1e-20)
			return true
		}
	}
	return false
}

// convexifyControls gives each curved control the curvature of a sinusoid at
// its minimum, which limits its step to about one unit. It sets the metric, and
// reports whether there is any such control.
func (s *Solver) convexifyControls() bool {
	n, in := &s.newton, &s.inertia
	end, w := s.p.Stages*n.Size, n.Width
	for i := range in.metric {
		in.metric[i] = 1
	}
	for j := n.States; j < n.Size; j++ {
		for i := j; i < end && !in.curved[j]; i += n.Size {
			own := n.Hessian[i*w+1+j]
			in.curved[j] = own+n.Diagonal[i] < 0 || flagH > 0 && own < -flagH*math.Abs(n.Gradient[i])
		}
		if !in.curved[j] {
			continue
		}
		strongest, sharpest := 0.0, math.SmallestNonzeroFloat64
		for k, i := 0, j; i < end; k, i = k+1, i+n.Size {
			own, slope, effect := n.Hessian[i*w+1+j], n.Gradient[i], 0.0
			if d := own + n.Diagonal[i]; d < rigid/2 {
				n.Diagonal[i] += math.Sqrt(d*d+slope*slope) - d
			}
			for r := k * n.Rows; r < (k+1)*n.Rows; r++ {
				effect += math.Abs(n.Jacobian[r*w+1+j])
			}
			in.metric[i], strongest, sharpest = effect, max(strongest, effect), max(sharpest, -own)
		}
		for i := j; i < end; i += n.Size {
			if strongest > 0 && metric > 0 {
				in.metric[i] = max(in.metric[i]/strongest, -n.Hessian[i*w+1+j]/sharpest, 1e-10)
			} else {
				in.metric[i] = 1
			}
		}
	}
	return slices.Contains(in.curved, true)
}

// clip limits the trial step of each curved control to one unit. Its quadratic
// model says nothing beyond that, and where its effect is weak the line search
// would not notice.
func (s *Solver) clip(d *direction, alpha float64) {
	n, f, clipped := &s.newton, &s.form, false
	for j, curved := range s.inertia.curved {
		for i := j; curved && i < f.variables; i += n.Size {
			if step := alpha * d.v[i]; math.Abs(step) > clip {
				s.next.v[i], clipped = s.now.v[i]+math.Copysign(clip, step), true
			}
		}
	}
	if !clipped {
		return
	}
	for b, i := range f.bounded {
		if math.Abs(alpha*d.slack[b]) > clip && int(i) < f.variables && s.inertia.curved[int(i)%n.Size] {
			s.next.slack[b] = s.now.slack[b] + math.Copysign(clip, d.slack[b])
		}
	}
}
