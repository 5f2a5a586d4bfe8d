package main

import "math"

// classics holds the models of testdata/smooth as plain Go, with no care for speed.
//
//nolint:staticcheck // math.Pow is how a power is first written
var classics = []struct {
	name     string
	dynamics func(dx []float64, t float64, x, u []float64)
	lagrange func(t float64, x, u []float64) float64
}{
	{"bioreactor_periodic", func(dx []float64, t float64, x, u []float64) {
		y, s, b := x[0], x[1], x[2]
		light := math.Pow(math.Max(0, math.Sin(math.Pi*t/5)), 2)
		growth := 0.1 * s / (s + 0.05)
		dx[0] = light*y/(1+y) - (0.005+u[0])*y
		dx[1] = -growth*b + u[0]*(y-s)
		dx[2] = (growth - u[0]) * b
	}, func(_ float64, x, _ []float64) float64 { return 0.1 * x[1] / (x[1] + 0.05) * x[2] / 3 }},

	{"brachistochrone", func(dx []float64, _ float64, x, u []float64) {
		dx[0], dx[1], dx[2] = x[2]*math.Cos(u[0]), x[2]*math.Sin(u[0]), 32.174*math.Sin(u[0])
	}, nil},

	{"bryson_denham", func(dx []float64, _ float64, x, u []float64) {
		dx[0], dx[1] = x[1], u[0]
	}, func(_ float64, _, u []float64) float64 { return 0.5 * u[0] * u[0] }},

	{"catalyst_mixing", func(dx []float64, _ float64, x, u []float64) {
		dx[0] = u[0] * (10*x[1] - x[0])
		dx[1] = u[0]*(x[0]-10*x[1]) - (1-u[0])*x[1]
	}, nil},

	{"free_flying_robot", func(dx []float64, _ float64, x, u []float64) {
		t1, t2 := u[0]-u[1], u[2]-u[3]
		dx[0], dx[1], dx[2] = x[3], x[4], x[5]
		dx[3], dx[4], dx[5] = (t1+t2)*math.Cos(x[2]), (t1+t2)*math.Sin(x[2]), 0.2*(t1-t2)
	}, func(_ float64, _, u []float64) float64 { return u[0] + u[1] + u[2] + u[3] }},

	{"goddard", func(dx []float64, _ float64, x, u []float64) {
		h, v, m := x[0], x[1], x[2]
		drag := 310 * v * v * math.Exp(-500*(h-1))
		dx[0], dx[1], dx[2] = v, (u[0]-drag)/m-1/(h*h), -u[0]/0.5
	}, nil},

	{"hang_glider", func(dx []float64, _ float64, x, u []float64) {
		const m, g, area, rho, c0, c1 = 100, 9.80665, 14, 1.13, 0.034, 0.069662
		vx, vy, cL := x[2], x[3], u[0]
		r := math.Pow(x[0]/100-2.5, 2)
		w := vy - 2.5*(1-r)*math.Exp(-r)
		speed := math.Sqrt(vx*vx + w*w)
		lift := 0.5 * cL * rho * area * speed * speed
		drag := 0.5 * (c0 + c1*cL*cL) * rho * area * speed * speed
		dx[0], dx[1] = vx, vy
		dx[2], dx[3] = (-lift*w-drag*vx)/(m*speed), (lift*vx-drag*w)/(m*speed)-g
	}, nil},

	{"hanging_chain", func(dx []float64, _ float64, _, u []float64) {
		dx[0] = u[0]
	}, func(_ float64, x, u []float64) float64 { return x[0] * math.Sqrt(1+u[0]*u[0]) }},

	{"hypersensitive", func(dx []float64, _ float64, x, u []float64) {
		dx[0] = u[0] - math.Pow(x[0], 3)
	}, func(_ float64, x, u []float64) float64 { return 0.5 * (x[0]*x[0] + u[0]*u[0]) }},

	{"lotka_volterra", func(dx []float64, _ float64, x, u []float64) {
		prey, predator := x[0], x[1]
		dx[0] = prey - prey*predator - 0.4*prey*u[0]
		dx[1] = -predator + prey*predator - 0.2*predator*u[0]
	}, func(_ float64, x, _ []float64) float64 { return math.Pow(x[0]-1, 2) + math.Pow(x[1]-1, 2) }},

	{"orbit_raising", func(dx []float64, t float64, x, u []float64) {
		r, vr, vt, a := x[0], x[2], x[3], 0.1405/(1-0.0749*t)
		dx[0], dx[1] = vr, vt/r
		dx[2], dx[3] = vt*vt/r-1/(r*r)+a*u[0], -vr*vt/r+a*u[1]
	}, nil},

	{"particle_steering", func(dx []float64, _ float64, x, u []float64) {
		dx[0], dx[1], dx[2], dx[3] = x[2], x[3], 100*math.Cos(u[0]), 100*math.Sin(u[0])
	}, nil},

	{"rayleigh_mixed", func(dx []float64, _ float64, x, u []float64) {
		dx[0], dx[1] = x[1], -x[0]+x[1]*(1.4-0.14*x[1]*x[1])+4*u[0]
	}, func(_ float64, x, u []float64) float64 { return u[0]*u[0] + x[0]*x[0] }},

	{"robot_arm", func(dx []float64, _ float64, x, u []float64) {
		const length = 5
		iPhi := (math.Pow(length-x[0], 3) + math.Pow(x[0], 3)) / 3
		iTheta := iPhi * math.Pow(math.Sin(x[2]), 2)
		dx[0], dx[1], dx[2] = x[3], x[4], x[5]
		dx[3], dx[4], dx[5] = u[0]/length, u[1]/iTheta, u[2]/iPhi
	}, nil},

	{"shuttle_reentry", func(dx []float64, _ float64, x, u []float64) {
		const m, radius, mu, area = 203000 / 32.174, 20902900, 1.4076539e16, 2690
		h, theta, v, gamma, psi, a, beta := x[0], x[2], x[3], x[4], x[5], u[0]*180/math.Pi, u[1]
		r := radius + h
		g := mu / (r * r)
		rho := 0.002378 * math.Exp(-h/23800)
		lift := 0.5 * rho * v * v * area * (-0.20704 + 0.029244*a)
		drag := 0.5 * rho * v * v * area * (0.07854 - 0.0061592*a + 0.000621408*a*a)
		dx[0] = v * math.Sin(gamma)
		dx[1] = v / r * math.Cos(gamma) * math.Sin(psi) / math.Cos(theta)
		dx[2] = v / r * math.Cos(gamma) * math.Cos(psi)
		dx[3] = -drag/m - g*math.Sin(gamma)
		dx[4] = lift*math.Cos(beta)/(m*v) + math.Cos(gamma)*(v/r-g/v)
		dx[5] = lift*math.Sin(beta)/(m*v*math.Cos(gamma)) + v*math.Cos(gamma)*math.Sin(psi)*math.Tan(theta)/r
	}, nil},

	{"van_der_pol", func(dx []float64, _ float64, x, u []float64) {
		dx[0], dx[1] = x[1], (1-x[0]*x[0])*x[1]-x[0]+u[0]
	}, func(_ float64, x, u []float64) float64 { return 0.5 * (x[0]*x[0] + x[1]*x[1] + u[0]*u[0]) }},
}
