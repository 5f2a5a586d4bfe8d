package plots

import (
	"cmp"
	"errors"
	"slices"

	"github.com/plateau-opt/plateau/internal/algebra/expr"
	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/ocp"
)

// reading is a state at a time.
type reading struct {
	state int
	time  float64
}

// pointFormulas reads point constraints as expressions of the states at their
// times. Parameters, the ends of phases and the final time are those of a solution.
type pointFormulas struct {
	formula.Scope
	nodes map[reading]expr.ID
	// reads holds the answers of readBy.
	reads map[expr.ID][]reading
}

func newPointFormulas(p ocp.Problem, s *ocp.Solution) *pointFormulas {
	g := expr.New()
	f := &pointFormulas{nodes: map[reading]expr.ID{}, reads: map[expr.ID][]reading{}, Scope: formula.Scope{
		Graph:  g,
		Names:  map[string]expr.ID{"tf": g.Const(s.Time[len(s.Time)-1])},
		Series: map[string]func(expr.ID) (expr.ID, error){},
		Lists:  map[string][]float64{},
	}}
	for _, k := range slices.Concat(p.Constants, s.Parameters) {
		f.Names[k.Name] = g.Const(k.Value)
	}
	for _, list := range p.Lists {
		f.Lists[list.Name] = list.Values
	}
	varies := map[string]bool{}
	for _, ph := range p.Phases {
		for _, d := range ph.Definitions {
			varies[d.Name] = true
		}
	}
	for _, ph := range s.Phases {
		f.Names[ph.Name] = g.Const(ph.End)
	}
	for _, d := range p.Definitions {
		if id, err := f.Parse(d.Formula); err == nil && !varies[d.Name] { // or else it varies with time
			f.Names[d.Name] = id
		}
	}
	for i, x := range s.States {
		f.Series[x.Name] = func(time expr.ID) (expr.ID, error) { return f.stateAt(i, time) }
	}
	return f
}

func (f *pointFormulas) stateAt(state int, time expr.ID) (expr.ID, error) {
	t, ok := f.Graph.Value(time)
	if !ok || !drawable(t) {
		return expr.Zero, errors.New("the time is not a number")
	}
	at := reading{state, t}
	if _, ok := f.nodes[at]; !ok {
		id := f.Graph.Var()
		f.nodes[at], f.reads[id] = id, []reading{at}
	}
	return f.nodes[at], nil
}

// conditions returns a node for each constraint, or the two sides of an equation.
// It leaves out Go code, and formulas that read controls, data or the horizon.
func (f *pointFormulas) conditions(constraints []ocp.PointConstraint) (ids []expr.ID) {
	g := f.Graph
	for _, k := range constraints {
		if k.Func != nil {
			continue
		}
		instances, _ := f.Instances(k.Formula)
		for _, in := range instances {
			relations, err := in.Relations()
			if err != nil {
				if id, err := in.Parse(); err == nil {
					ids = append(ids, id)
				}
				continue
			}
			all := expr.One
			for _, r := range relations {
				switch {
				case r.Lower == r.Upper:
					ids = append(ids, r.Left, r.Right)
				case r.Upper == 0:
					all = g.Binary(expr.And, all, g.Binary(expr.LessEq, r.Left, r.Right))
				default:
					all = g.Binary(expr.And, all, g.Binary(expr.LessEq, r.Right, r.Left))
				}
			}
			ids = append(ids, all)
		}
	}
	return ids
}

// readBy lists what a node reads, by rising state. It stops at three, which is too many for a plane.
func (f *pointFormulas) readBy(id expr.ID) []reading {
	read, ok := f.reads[id]
	if ok {
		return read
	}
	n := f.Graph.Node(id)
	operands := n.Operands()
	for _, a := range operands[:n.Op.Arity()] {
		read = append(read, f.readBy(a)...)
	}
	slices.SortFunc(read, func(a, b reading) int { return cmp.Or(a.state-b.state, cmp.Compare(a.time, b.time)) })
	read = slices.Compact(read)
	f.reads[id] = read[:min(len(read), 3)]
	return f.reads[id]
}
