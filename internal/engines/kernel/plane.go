package kernel

// This file has the sweeps for two states and one control, the commonest size of all. At that size each stage only waits for
// the one before it, and a trip through memory takes longer than the arithmetic. So these keep what they pass on in variables.

func (s *Sweep) inPlane() bool { return s.States == 2 && s.Size == 3 }

func (s *Sweep) backwardPlane(first, last int) bool {
	next := (*[8]float64)(s.Factor[12*last:])
	p0, p1, p00, p10, p11 := next[0], next[4], next[1], next[5], next[6]
	for k := last - 1; k >= first; k-- {
		h, f := (*[12]float64)(s.Hessian[12*k:]), (*[12]float64)(s.Factor[12*k:])
		slope, diagonal := (*[3]float64)(s.Gradient[3*k:]), (*[3]float64)(s.Diagonal[3*k:])
		g0, g1, gu := slope[0], slope[1], slope[2]
		f00, f10, f11, fu0, fu1, fuu := h[1]+diagonal[0], h[5], h[6]+diagonal[1], h[9], h[10], h[11]+diagonal[2]
		for r := k*s.Rows + 2; r < (k+1)*s.Rows; r++ {
			j := (*[4]float64)(s.Jacobian[4*r:])
			j[0] = s.Constant[r]
			w0, w1, wu := s.Weight[r]*j[1], s.Weight[r]*j[2], s.Weight[r]*j[3]
			g0, g1, gu = g0+w0*j[0], g1+w1*j[0], gu+wu*j[0]
			f00, f10, f11, fu0, fu1, fuu = f00+w0*j[1], f10+w1*j[1], f11+w1*j[2], fu0+wu*j[1], fu1+wu*j[2], fuu+wu*j[3]
		}
		j, c := (*[8]float64)(s.Jacobian[4*k*s.Rows:]), (*[2]float64)(s.Constant[k*s.Rows:])
		j[0], j[4] = c[0], c[1]
		a, b := p00*j[3]+p10*j[7], p10*j[3]+p11*j[7]
		if fuu += a*j[3] + b*j[7]; !(fuu > 0) {
			return false
		}
		inverse := -1 / fuu
		fu0, fu1 = fu0+a*j[1]+b*j[5], fu1+a*j[2]+b*j[6]
		a, b = p0+p00*c[0]+p10*c[1], p1+p10*c[0]+p11*c[1]
		g0, g1, gu = g0+a*j[1]+b*j[5], g1+a*j[2]+b*j[6], gu+a*j[3]+b*j[7]
		a, b = p00*j[1]+p10*j[5], p10*j[1]+p11*j[5]
		f00, f10 = f00+a*j[1]+b*j[5], f10+a*j[2]+b*j[6]
		f11 += (p00*j[2]+p10*j[6])*j[2] + (p10*j[2]+p11*j[6])*j[6]

		lead, gain0, gain1 := gu*inverse, fu0*inverse, fu1*inverse
		p0, p1, p00, p10, p11 = g0+fu0*lead, g1+fu1*lead, f00+fu0*gain0, f10+fu1*gain0, f11+fu1*gain1
		f[0], f[1], f[2], f[4], f[5], f[6] = p0, p00, p10, p1, p10, p11
		f[8], f[9], f[10], f[11] = lead, gain0, gain1, inverse
	}
	return true
}

func (s *Sweep) againPlane(stages int, change, pull []float64) {
	g0, g1 := change[3*stages], change[3*stages+1]
	for k := stages - 1; k >= 0; k-- {
		f, own := (*[17]float64)(s.Factor[12*k:]), (*[3]float64)(change[3*k:])
		f[12], f[16] = f[12]+g0, f[16]+g1
		a, b := g0+pull[k*s.Rows], g1+pull[k*s.Rows+1]
		gu := own[2]
		g0, g1 = own[0], own[1]
		for r := k*s.Rows + 2; r < (k+1)*s.Rows; r++ {
			j := (*[4]float64)(s.Jacobian[4*r:])
			g0, g1, gu = g0+pull[r]*j[1], g1+pull[r]*j[2], gu+pull[r]*j[3]
		}
		j := (*[8]float64)(s.Jacobian[4*k*s.Rows:])
		gu += a*j[3] + b*j[7]
		g0, g1, f[8] = g0+a*j[1]+b*j[5]+gu*f[9], g1+a*j[2]+b*j[6]+gu*f[10], f[8]+gu*f[11]
	}
	change[0], change[1] = g0, g1
}

func (s *Sweep) forwardPlane(stages int, step, multipliers []float64, costates bool) {
	x0, x1 := step[0], step[1]
	for k := range stages {
		f, z := (*[19]float64)(s.Factor[12*k:]), (*[5]float64)(step[3*k:])
		u := f[8] + f[9]*x0 + f[10]*x1
		for r := k*s.Rows + 2; r < (k+1)*s.Rows; r++ {
			j := (*[4]float64)(s.Jacobian[4*r:])
			multipliers[r] = s.Weight[r] * (j[0] + j[1]*x0 + j[2]*x1 + j[3]*u)
		}
		j := (*[8]float64)(s.Jacobian[4*k*s.Rows:])
		x0, x1 = j[0]+j[1]*x0+j[2]*x1+j[3]*u, j[4]+j[5]*x0+j[6]*x1+j[7]*u
		if z[2], z[3], z[4] = u, x0, x1; costates {
			y := (*[2]float64)(multipliers[k*s.Rows:])
			y[0], y[1] = f[12]+f[13]*x0+f[14]*x1, f[16]+f[17]*x0+f[18]*x1
		}
	}
}
