package riccati

import (
	"context"
	"math"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
)

// inertia is what makes the Newton step one of descent where the problem is
// not convex.
//
// The usual remedy is one shift for the whole Hessian. That serves badly for an
// angle, such as the direction of a thrust, whose effect and curvature both fade
// with the thrust: the shift that one stage needs freezes it at all the weak
// stages, which then point the wrong way and never start to thrust. Angles are
// therefore made convex stage by stage, and get the shift in proportion to
// their effect.
type inertia struct {
	// shift is what the last step added to the diagonal, and lastShift the last
	// one that was not zero.
	shift, lastShift float64
	// damping times mu is added to the diagonal in every step.
	damping float64
	// metric is the share of the shift that each variable gets.
	metric []float64
}

func (in *inertia) reset(variables int) {
	in.shift, in.lastShift, in.metric = 0, 0, room(in.metric, variables)
	for i := range in.metric {
		in.metric[i] = 1
	}
}

// factorizeConvexified factorizes with as small a shift as makes the
// Hessian positive definite on the directions that the dynamics allow.
func (s *Solver) factorizeConvexified(ctx context.Context) bool {
	n, in := &s.newton, &s.inertia
	s.convexifyAngles()
	if in.shift = 0; s.factorize() {
		return true
	}
	shift, growth := in.lastShift/3, 4.0
	if shift == 0 {
		shift, growth = 1e-4, 100
	}
	for ; shift < 1e30 && ctx.Err() == nil; shift *= growth {
		kernel.AddScaledTo(n.Diagonal, n.Diagonal, shift-in.shift, in.metric)
		if in.shift = shift; s.factorize() {
			in.lastShift = max(shift, 1e-20)
			return true
		}
	}
	return false
}

func (s *Solver) convexifyAngles() {
	for _, j := range s.p.Angles {
		s.finish(0)
		s.convexify(j)
	}
	if n, in := &s.newton, &s.inertia; in.damping > 0 {
		kernel.AddScaledTo(n.Diagonal, n.Diagonal, in.damping*s.mu, in.metric)
	}
}

// convexify gives angle j, at every stage, the curvature that a sinusoid with
// its slope and curvature has at its minimum. That limits its step to about one
// unit, and changes nothing at a minimum. A term in mu holds it still where the
// cost does not depend on it at all.
func (s *Solver) convexify(j int) {
	n, in := &s.newton, &s.inertia
	end, w := s.p.Stages*n.Size, n.Width
	strongest, sharpest := 1e-300, 1e-300
	for k, i := 0, j; i < end; k, i = k+1, i+n.Size {
		own, slope, effect := n.Hessian[i*w+1+j], n.Gradient[i], 0.0
		if d := own + n.Diagonal[i]; d < rigid/2 {
			n.Diagonal[i] += math.Sqrt(d*d+slope*slope) - d
		}
		for r := k * n.Rows; r < (k+1)*n.Rows; r++ {
			effect += math.Abs(n.Jacobian[r*w+1+j])
		}
		if in.metric[i] = effect; effect > strongest {
			strongest = effect
		}
		if -own > sharpest {
			sharpest = -own
		}
	}
	for i := j; i < end; i += n.Size {
		share := 1.0
		if strongest > 1e-300 {
			share = in.metric[i] / strongest
		}
		n.Diagonal[i] += s.mu * share
		in.metric[i] = max(share, -n.Hessian[i*w+1+j]/sharpest, 1e-10)
	}
}

// clip limits the trial step of each angle to one unit. Its quadratic model says
// nothing beyond that, and where its effect is weak the line search would not notice.
func (s *Solver) clip(d *direction, alpha float64) {
	f := &s.form
	for _, j := range s.p.Angles {
		for i := j; i < f.variables; i += s.newton.Size {
			if step := alpha * d.v[i]; math.Abs(step) > 1 {
				s.next.v[i] = s.now.v[i] + math.Copysign(1, step)
			}
		}
	}
	for _, b := range f.angleBounds {
		if step := alpha * d.slack[b]; math.Abs(step) > 1 {
			s.next.slack[b] = s.now.slack[b] + math.Copysign(1, step)
		}
	}
}
