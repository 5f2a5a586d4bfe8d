package expr

import (
	"math"
	"slices"
)

// Program evaluates expressions at one point at a time, rounding after every
// operation. It allocates nothing, and is not safe for concurrent use.
type Program struct {
	// Knobs are the graph's own, until they are replaced.
	Knobs []float64

	steps   []step
	values  []float64 // the inputs come first
	slacks  []float64 // of the values, once RunNear needs them
	inputs  int
	outputs []int32
	calls   []call
	lookups []Lookup
}

type step struct {
	op           Op
	dst, a, b, c int32
}

type call struct {
	site          *Site
	args, results []int32
}

// Program compiles the outputs as functions of the inputs. Any other variable
// that they read is NaN.
func (g *Graph) Program(inputs, outputs []ID) *Program {
	order := g.Reach(outputs...)
	p := &Program{
		Knobs: g.knobs, inputs: len(inputs), values: make([]float64, len(inputs)+len(order)+1),
		steps: make([]step, 0, len(order)), lookups: g.lookups,
	}
	if len(outputs) == 0 {
		return p
	}
	place := make([]int32, slices.Max(outputs)+1)
	for i, id := range order {
		place[id] = int32(len(inputs) + i)
	}
	for i, id := range inputs {
		if int(id) < len(place) {
			place[id] = int32(i)
		}
	}
	places := func(ids []ID) []int32 {
		out := make([]int32, len(ids))
		for i, id := range ids {
			out[i] = place[id]
		}
		return out
	}
	sites := g.Sites(order)
	for _, id := range order {
		n := g.nodes[id]
		switch {
		case int(place[id]) < len(inputs) || n.Op == Arg:
		case n.Op == Const:
			p.values[place[id]], _ = g.Value(id)
		case n.Op == Var:
			p.values[place[id]] = math.NaN()
		case n.Op == Knob:
			p.steps = append(p.steps, step{op: Knob, dst: place[id], a: int32(n.A)})
		case n.Op.LooksUp():
			p.steps = append(p.steps, step{n.Op, place[id], place[n.A], place[n.B], int32(n.C)})
		case n.Op != Call:
			p.steps = append(p.steps, step{n.Op, place[id], place[n.A], place[n.B], place[n.C]})
		case sites[id].Results[0] == id:
			s := sites[id]
			p.steps = append(p.steps, step{op: Call, a: int32(len(p.calls))})
			p.calls = append(p.calls, call{s, places(s.Args), places(s.Results)})
		}
	}
	p.outputs = places(outputs)
	return p
}

// In is where the inputs go before Run. They stay until they are overwritten.
func (p *Program) In() []float64 { return p.values[:p.inputs] }

// Out is the value of output i after Run.
func (p *Program) Out(i int) float64 { return p.values[p.outputs[i]] }

// Eval copies x to the first inputs, runs, and writes the first outputs to dst.
func (p *Program) Eval(dst, x []float64) {
	copy(p.In(), x)
	p.Run()
	for i := range dst {
		dst[i] = p.Out(i)
	}
}

// Run computes the outputs.
func (p *Program) Run() { p.run(p.steps) }

func (p *Program) run(steps []step) {
	v := p.values
	for i := range steps {
		s := &steps[i]
		switch s.op {
		case Add:
			v[s.dst] = v[s.a] + v[s.b]
		case Sub:
			v[s.dst] = v[s.a] - v[s.b]
		case Mul:
			v[s.dst] = v[s.a] * v[s.b]
		case Div:
			v[s.dst] = v[s.a] / v[s.b]
		case Knob:
			v[s.dst] = p.Knobs[s.a]
		case Held, Spline:
			v[s.dst] = p.lookups[s.c].At(v[s.a], v[s.b])
		case Call:
			c := &p.calls[s.a]
			for j, a := range c.args {
				c.site.X[j] = v[a]
			}
			c.site.Run()
			for j, r := range c.results {
				v[r] = c.site.Result(j)
			}
		default:
			v[s.dst] = s.op.Apply(v[s.a], v[s.b], v[s.c])
		}
	}
}
