package ocp_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/plateau-opt/plateau/ocp"
)

var (
	loopSteps = flag.Int("steps", 1500, "the number of plans in TestReplanLeaksNothing")
	riverRuns = flag.Int("runs", 1, "the number of crossings in TestReplanKeepsTheRings")
)

// plant moves x through a time by Runge-Kutta steps that owe nothing to the solver.
func plant(x []float64, length float64, steps int, rates func(x []float64) []float64) {
	h := length / float64(steps)
	ahead := func(k []float64, share float64) []float64 {
		y := slices.Clone(x)
		for i := range y {
			y[i] += share * h * k[i]
		}
		return rates(y)
	}
	for range steps {
		a := rates(x)
		b := ahead(a, 0.5)
		c := ahead(b, 0.5)
		d := ahead(c, 1)
		for i := range x {
			x[i] += h * (a[i] + 2*b[i] + 2*c[i] + d[i]) / 6
		}
	}
}

func reportOf(p ocp.Problem, time float64, x []float64) ocp.Report {
	r := ocp.Report{Time: time, States: map[string]float64{}}
	for i, s := range p.States {
		r.States[s.Name] = x[i]
	}
	return r
}

// crossRiver returns the rings that a boat misses in gusts, which change every second.
func crossRiver(t *testing.T, p ocp.Problem, seed uint64, closed bool) float64 {
	const along, across, margin, period = 0.5, 0.1, 0.5, 1
	s, rng := planner(t, p, &ocp.Settings{Margin: margin, Workers: 1}), rand.New(rand.NewPCG(seed, 1))
	x, missed := []float64{0, 0}, 0.0
	var plan *ocp.Solution
	var wind [2]float64
	for k := range 400 {
		now := float64(k) / 10
		if k%10 == 0 {
			wind = [2]float64{along * rng.NormFloat64(), across * rng.NormFloat64()}
		}
		if k == 0 || closed && math.Mod(now, period) == 0 {
			a, err := s.Replan(t.Context(), reportOf(p, now, x))
			if err != nil {
				t.Fatal(err)
			}
			plan = a.Plan
		}
		u := plan.ControlAt(now + 0.05)
		plant(x, 0.1, 2, func(x []float64) []float64 {
			return []float64{x[1]*(x[1]-6) + u[0]*math.Cos(u[1]) + wind[0], 0.5*math.Cos(math.Pi*x[1]/6) + u[0]*math.Sin(u[1]) + wind[1]}
		})
		if k == 199 {
			missed = math.Floor(math.Hypot((x[0]+175)/20, (x[1]-6)/2))
		}
	}
	return missed + math.Floor(math.Hypot((x[0]+325)/10, x[1]*3/4))
}

func TestReplanKeepsTheRings(t *testing.T) {
	p := load(t, "../examples/zermelo_targets.toml")
	p.Intervals = 80
	closed, open := 0, 0
	for seed := range uint64(*riverRuns) {
		if crossRiver(t, p, seed, true) == 0 {
			closed++
		}
		if crossRiver(t, p, seed, false) == 0 {
			open++
		}
	}
	if t.Logf("of %d runs, %d keep their rings, and %d in open loop", *riverRuns, closed, open); 100*closed < 95**riverRuns {
		t.Fail()
	}
}

func TestReplanLeaksNothing(t *testing.T) {
	p := parse(t, cart)
	s, rng := planner(t, p, &ocp.Settings{Slide: true}), rand.New(rand.NewPCG(1, 1))
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	x, before := []float64{1, 0}, 0
	for k := range *loopSteps {
		if k == 200 {
			before = heap()
		}
		if k%100 == 0 { // a new bound is compiled afresh
			if err := s.SetBounds("u", -50-rng.Float64(), 50); err != nil {
				t.Fatal(err)
			}
		}
		a := replanned(t, s, reportOf(p, float64(k)/10, x))
		push := a.Apply[0].Value + rng.NormFloat64()
		plant(x, 0.1, 1, func(x []float64) []float64 { return []float64{x[1], push} })
	}
	after := heap()
	if t.Logf("the heap went from %d to %d bytes", before, after); after > before+100_000 {
		t.Fail()
	}
	runtime.KeepAlive(s)
}

// flight returns the quadrotor's rates under thrusts f, with three forces and three torques from gusts.
func flight(f []ocp.Value, gust [6]float64) func(x []float64) []float64 {
	f1, f2, f3, f4 := f[0].Value, f[1].Value, f[2].Value, f[3].Value
	return func(x []float64) []float64 {
		vx, vy, vz, qw, qx, qy, qz, wx, wy, wz, a := x[3], x[4], x[5], x[6], x[7], x[8], x[9], x[10], x[11], x[12], f1+f2+f3+f4
		return []float64{
			vx, vy, vz,
			2*(qw*qy+qx*qz)*a - 0.1*vx + gust[0], 2*(qy*qz-qw*qx)*a - 0.1*vy + gust[1], (1-2*(qx*qx+qy*qy))*a - 9.81 - 0.1*vz + gust[2],
			-0.5 * (wx*qx + wy*qy + wz*qz), 0.5 * (wx*qw + wz*qy - wy*qz), 0.5 * (wy*qw - wz*qx + wx*qz), 0.5 * (wz*qw + wy*qx - wx*qy),
			(0.15*(f1-f2-f3+f4)-0.004*wy*wz)/0.005 + gust[3], (0.15*(f3+f4-f1-f2)+0.005*wx*wz)/0.006 + gust[4], (0.05*(f1-f2+f3-f4)-0.001*wx*wy)/0.01 + gust[5],
		}
	}
}

// BenchmarkReplan flies the quadrotor through gusts, with a new plan for each of 50 intervals.
// An operation is one flight, and the figures leave out its first plan.
func BenchmarkReplan(b *testing.B) {
	for _, name := range []string{"fixed", "slide"} {
		b.Run(name, func(b *testing.B) {
			p, rng := load(b, "testdata/quadrotor.toml"), rand.New(rand.NewPCG(1, 1))
			var times, iterations []float64
			failed := 0
			for b.Loop() {
				s, err := ocp.NewSolver(p, &ocp.Settings{Slide: name == "slide", Workers: 1})
				if err != nil {
					b.Fatal(err)
				}
				x := []float64{6: 1, 12: 0}
				for k := range 50 {
					a, err := s.Replan(b.Context(), reportOf(p, float64(k)/20, x))
					if err != nil {
						b.Fatal(err)
					} else if a.Status != ocp.Converged {
						failed++
					}
					if k > 0 {
						times, iterations = append(times, float64(a.Stats.Elapsed)/float64(time.Millisecond)), append(iterations, float64(a.Stats.InnerIterations))
					}
					var gust [6]float64
					for i := range gust {
						gust[i] = 0.2 * rng.NormFloat64()
					}
					plant(x, 0.05, 4, flight(a.Apply, gust))
				}
			}
			slices.Sort(times)
			slices.Sort(iterations)
			b.ReportMetric(times[len(times)/2], "median-ms")
			b.ReportMetric(times[len(times)-1], "worst-ms")
			b.ReportMetric(iterations[len(times)/2], "median-iterations")
			b.ReportMetric(iterations[len(times)-1], "worst-iterations")
			b.ReportMetric(stat.Mean(iterations, nil), "mean-iterations")
			b.ReportMetric(float64(failed)/float64(b.N), "failures/op")
		})
	}
}
