package outer

import (
	"math"

	"github.com/plateau-opt/plateau/internal/sampling"
)

// CoordinateSearch polls along the axes, takes any gain, and never lengthens
// its step. It can stall on a kink or a constraint that follows no axis.
func CoordinateSearch() DirectSearch {
	return DirectSearch{Poll: CoordinatePoll{}, Covering: NoCovering{}, Decrease: SimpleDecrease, Growth: 1}
}

// GPS is generalized pattern search (Torczon, 1997): coordinate search on a
// mesh, with a step that can grow. It stalls where [CoordinateSearch] does.
func GPS() DirectSearch {
	return DirectSearch{Poll: CoordinatePoll{}, Covering: NoCovering{}, Decrease: SimpleDecrease, Mesh: PatternMesh}
}

// LTMADS is mesh adaptive direct search with the 2n directions of [LTPoll]
// (Audet and Dennis, 2006), tried in the order of the last success.
func LTMADS() DirectSearch { return meshAdaptive(LTPoll{}) }

// OrthoMADS is mesh adaptive direct search with the 2n directions of
// [OrthogonalPoll] (Abramson, Audet, Dennis and Le Digabel, 2009), tried in the
// order of the last success. They come from the seed, not a Halton sequence.
func OrthoMADS() DirectSearch { return meshAdaptive(OrthogonalPoll{}) }

func meshAdaptive(poll Poll) DirectSearch {
	return DirectSearch{Poll: poll, Covering: NoCovering{}, Decrease: SimpleDecrease, Mesh: AdaptiveMesh, LastSuccess: true}
}

// RDSM is the revealing direct search method (Bouchet, 2023, Algorithm 2). Its
// guarantee needs the iterates to have one limit point; that of [CDSM] does not.
func RDSM() DirectSearch { return DirectSearch{Covering: Revealing{}} }

// CDSM is the covering direct search method: the zero value of [DirectSearch].
func CDSM() DirectSearch { return DirectSearch{} }

var (
	_ Covering = NoCovering{}
	_ Covering = Revealing{}
)

// NoCovering leaves out the covering step, and with it the guarantee on
// functions that jump.
type NoCovering struct{}

// NewCovering implements [Covering].
func (NoCovering) NewCovering() OffsetFunc {
	return func(*Gate, Iteration) [][]float64 { return nil }
}

// Revealing is the revealing step of rDSM. It repeats the same offsets from one
// incumbent to the next, until the step is shorter than it ever was.
type Revealing struct {
	// Sequence is asked for each new set of offsets. The default gives one
	// point, uniform in the ball.
	Sequence Covering
}

// NewCovering implements [Covering].
func (r Revealing) NewCovering() OffsetFunc {
	next := OffsetFunc(func(g *Gate, it Iteration) [][]float64 {
		d := make([]float64, g.Dim())
		sampling.Ball(d, it.Radius, g.Rand())
		return [][]float64{d}
	})
	if r.Sequence != nil {
		if next = r.Sequence.NewCovering(); next == nil {
			return nil
		}
	}
	var offsets [][]float64
	least := math.Inf(1)
	return func(g *Gate, it Iteration) [][]float64 {
		if it.Step < least {
			least, offsets = it.Step, next(g, it)
		}
		return offsets
	}
}
