// Package labels finds a schedule for a few states with any dynamics, by a sweep forward in time.
//
// A label is a true trajectory up to a node. Of those that have the same mode and lie in one cell of the states, the sweep keeps
// the one whose cost, plus the costates of a guide times its states, is least. It gives no bound.
package labels

import (
	"context"
	"math"
	"slices"

	"github.com/plateau-opt/plateau/internal/engines/kernel"
	"github.com/plateau-opt/plateau/ocp/internal/frame"
	"github.com/plateau-opt/plateau/ocp/internal/model"
)

// Sweeper is a frame that is compiled for sweeps. It is not safe for concurrent use.
type Sweeper struct {
	*frame.Frame
	machines []*machine
	// continuous holds the places of the other controls.
	continuous []int
	ledger
	formulas
	trials
	steppers []*stepper

	// aims holds by how much the pull leads each state at the end.
	aims []float64

	// The rest belongs to the sweep at hand.
	Settings
	guide   *model.Trajectory
	k       int
	initial []float64
	// sizes holds that of each coordinate and of each path constraint, and fine is the cost of a miss of a whole size.
	sizes, rowSizes []float64
	fine            float64
	// centre and costates are the guide's on the next node.
	centre, costates []float64
	modes            modeTable
	front, children  list
	selection
	history history
	work    float64
	made    int
}

// Settings adjust a sweep.
type Settings struct {
	// Width is the most labels that go on from a node.
	Width int
	// Pull weighs the square of the distance from the guide, which keeps the labels near a path that is known to meet the constraints.
	// Margin is the share of its size by which each state keeps inside its bounds, for a smooth solve that has to move it a little.
	Pull, Margin float64
	Workers      int
}

// Found is a schedule. Its states are those that the controls lead to.
type Found struct {
	Path *model.Trajectory
	// Miss adds up the shares by which it breaks the constraints.
	// Merit is the cost with a fine on those.
	Cost, Miss, Merit float64
}

// Outcome is what a sweep has found.
type Outcome struct {
	// Found holds the cheapest schedule of those that miss least, and perhaps one that misses a little more for a lower cost.
	// It is empty if the context has ended, or the formulas have no value.
	Found []Found
	// Labels counts those made, and Work is about the nanoseconds that they take.
	Labels int
	Work   float64
}

// Cautions returns the settings that are worth trying in turn, until a schedule is feasible.
func Cautions(width, workers int) []Settings {
	return []Settings{{width, 0, 0, workers}, {width, 0.01, 0, workers}, {width, 0.01, 0.01, workers}, {width, 1, 0.03, workers}}
}

// New compiles a frame, and adds to its graph.
func New(f *frame.Frame) *Sweeper {
	s := &Sweeper{Frame: f, aims: make([]float64, len(f.States))}
	for i, u := range f.OwnControls() {
		if u.Values != nil {
			s.machines = append(s.machines, &machine{Control: &f.Controls[i], control: i, last: f.PreviousOf(i), counts: [2]int{-1, -1}})
		} else {
			s.continuous = append(s.continuous, i)
		}
	}
	s.readPoints()
	s.compile()
	s.prepareTrials()
	return s
}

// Sweep goes along the grid of a guide, which gives the parameters, the ends and the free initial states, and suggests the controls. Its discrete
// ones may lie between their values, and it may lack costates.
func (s *Sweeper) Sweep(ctx context.Context, guide *model.Trajectory, with Settings) Outcome {
	const laps = 8
	s.Settings, s.guide, s.work, s.made, s.initial = with, guide, 0, 0, nil
	s.measure()
	for i, x := range s.States {
		if s.initial = append(s.initial, x.Initial); math.IsNaN(x.Initial) {
			s.initial[i] = guide.States[i][0]
		}
	}
	found := s.sweep(ctx)
	for lap := 1; lap < laps && found != nil && s.correct(found[len(found)-1], lap); lap++ {
		if again := s.sweep(ctx); again == nil || found[0].Miss > 0 || again[0].Miss == 0 && again[0].Cost < found[0].Cost {
			found = again
		} else {
			found = append(found[:1], again[len(again)-1])
		}
	}
	return Outcome{found, s.made, s.work}
}

func (s *Sweeper) sweep(ctx context.Context) (found []Found) {
	s.begin()
	for s.k = 0; s.k < s.Stages(); s.k++ {
		if s.turn(); ctx.Err() != nil {
			return nil
		}
		s.extend()
		if s.made += s.children.len(); s.k < s.Stages()-1 {
			s.advance(s.thin())
		}
	}
	for _, i := range s.finalists() {
		found = append(found, s.trace(i))
	}
	return found
}

// begin makes the first label.
func (s *Sweeper) begin() {
	s.modes.start(s.machines)
	s.history.reset(len(s.States) + len(s.Controls))
	s.front.reset(s.layout)
	for i := range s.counts {
		s.counts[i] = 1 + math.Pow(float64(s.Width), 1/float64(s.coordinates+1))
	}
	first := s.front.add(0, 0)
	clear(first)
	copy(first, s.initial)
	for _, r := range s.recalled {
		first[r.coordinate] = s.Controls[r.control].Before
	}
}

// measure takes the size of a state from its travel and its steps, and the fine from what the cost changes by along the guide.
func (s *Sweeper) measure() {
	tr, worth := s.guide, 0.0
	s.sizes = make([]float64, s.coordinates)
	steps := s.switchSteps()
	for i, x := range tr.States {
		s.sizes[i] = max(slices.Max(x)-slices.Min(x), 1e-3*kernel.MaxAbs(x), 10*steps[i])
		if width := s.States[i].Upper - s.States[i].Lower; width < 1e3*s.sizes[i] || s.sizes[i] == 0 && finite(width) {
			s.sizes[i] = width
		}
		if tr.Costates != nil {
			worth += s.sizes[i] * kernel.MaxAbs(tr.Costates[i])
		}
	}
	for _, r := range s.recalled {
		s.sizes[r.coordinate] = kernel.MaxAbs(tr.Controls[r.control])
	}
	if s.fine = 10 * (worth + s.followGuide()); !(s.fine > 0) || !finite(s.fine) {
		s.fine = 1
	}
	for i, size := range s.sizes {
		if !(size > 0) {
			s.sizes[i] = 1
		}
	}
}

// turn readies stage k.
func (s *Sweeper) turn() {
	s.loadConstants()
	s.centre, s.costates = append(s.centre[:0], s.guided[s.k]...), append(s.costates[:0], make([]float64, s.coordinates)...)
	for i, aim := range s.aims {
		s.centre[i] += aim * float64(s.k+1) / float64(s.Stages())
	}
	for i, costate := range s.guide.Costates {
		if s.k+1 < s.Stages() && finite(costate[s.k+1]) {
			s.costates[i] = costate[s.k+1]
		}
	}
	s.findSuccessors()
}

// advance makes some children the front.
func (s *Sweeper) advance(kept []int32) {
	s.front.reset(s.layout)
	s.history.open()
	for _, i := range kept {
		copy(s.front.add(0, s.children.modes[i]), s.children.at(int(i)))
		s.history.add(s.children.parents[i], s.children.at(int(i))[:len(s.States)], s.children.at(int(i))[s.firstControl:])
	}
	s.history.prune()
}

// correct readies another lap after one that has missed, and reports whether that could help. A periodic state starts again from where it has
// ended. And since whole choices follow a guide with a lag, the pull aims further beyond that the shorter the best label has ended of it.
func (s *Sweeper) correct(last Found, lap int) (again bool) {
	const periodicLaps, narrow = 3, 200
	for _, i := range s.periodic {
		s.initial[i], again = last.Path.States[i][s.Stages()], last.Miss > 0 && lap < periodicLaps
	}
	best := 0
	for i := range s.front.len() {
		if s.front.at(i)[s.rankAt] < s.front.at(best)[s.rankAt] {
			best = i
		}
	}
	for i := 0; i < len(s.aims) && s.Pull > 0 && s.Margin == 0 && last.Miss > 0; i++ {
		if s.bound[i] {
			s.aims[i] += s.guide.States[i][s.Stages()-1] - s.front.at(best)[i]
			again = again || s.Width < narrow
		}
	}
	return again
}

// finalists returns the children that a sweep ends with.
func (s *Sweeper) finalists() (best []int) {
	for _, fine := range [2]func(miss float64) float64{
		func(miss float64) float64 { return 1e6 * s.fine * miss },
		func(miss float64) float64 { return s.fine * miss * min(1, 10*miss) },
	} {
		least, lowest := -1, math.Inf(1)
		for i := range s.children.len() {
			if label := s.children.at(i); label[s.costAt]+fine(label[s.missAt]) < lowest {
				least, lowest = i, label[s.costAt]+fine(label[s.missAt])
			}
		}
		if least >= 0 && !slices.Contains(best, least) {
			best = append(best, least)
		}
	}
	return best
}

// trace follows a child of the last stage back to the start.
func (s *Sweeper) trace(child int) Found {
	label, tr, n := s.children.at(child), s.guide.Clone(), len(s.States)
	record, parent := slices.Concat(label[:n], label[s.firstControl:]), s.children.parents[child]
	for k := s.Stages() - 1; ; k-- {
		for i, x := range tr.States {
			x[k+1] = record[i]
		}
		for i, u := range tr.Controls {
			if len(u) == s.Stages() {
				u[k] = record[n+i]
			}
		}
		if k == 0 {
			break
		}
		record, parent = s.history.at(k-1, parent)
	}
	for i, x := range tr.States {
		x[0] = s.initial[i]
	}
	for k := range s.Stages() {
		for _, u := range tr.Controls {
			if tr.IsGate(k) && len(u) == s.Stages() {
				u[k] = u[k-1]
			}
		}
	}
	s.FillPrevious(tr)
	return Found{tr, label[s.costAt], label[s.missAt], label[s.costAt] + s.fine/10*label[s.missAt]}
}

func finite(x float64) bool { return x-x == 0 }
