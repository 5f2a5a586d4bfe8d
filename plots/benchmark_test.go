package plots

import (
	"io"
	"math"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func BenchmarkDrawAndEncode(b *testing.B) {
	run := func(name string, draw picture, p ocp.Problem, s *ocp.Solution) {
		for _, format := range []Format{PNG, SVG, PDF} {
			b.Run(name+"/"+string(format), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if err := mustDraw(b, draw, p, s).Encode(io.Discard, format); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
	p, s := targets()
	run("plane", Plane, p, s)
	run("overview", Overview, p, s)

	p, s = waves(30, 10, 100_000)
	run("large", Trajectory, p, s)

	p, s = waves(2, 1, 100_000)
	for i := range s.Controls[0].Values {
		s.States[0].Values[i], s.States[1].Values[i] = math.Sin(float64(i)/10), math.Cos(float64(i)/13.7)
		s.Controls[0].Values[i] = float64(i % 2)
	}
	run("chatter", Overview, p, s)
}
