package expr

import "slices"

// Jacobian returns the derivative of roots[i] with respect to vars[j] in
// element [i][j]. At a jump or a kink it is that of one of the two sides.
func (g *Graph) Jacobian(roots, vars []ID) [][]ID {
	return g.jacobian(roots, vars, false)
}

// Hessian returns the lower triangle of the Jacobian of a gradient; the rest is Zero.
func (g *Graph) Hessian(gradient, vars []ID) [][]ID {
	return g.jacobian(gradient, vars, true)
}

// Matrix returns a matrix of Zero.
func Matrix(rows, cols int) [][]ID {
	m, cells := make([][]ID, rows), make([]ID, rows*cols)
	for i := range m {
		m[i] = cells[i*cols : (i+1)*cols : (i+1)*cols]
	}
	return m
}

// jacobian pushes one tangent for each variable through the nodes, in order.
func (g *Graph) jacobian(roots, vars []ID, lower bool) [][]ID {
	out := Matrix(len(roots), len(vars))
	if len(roots) == 0 {
		return out
	}
	order := g.Reach(roots...)
	tangent := make([]ID, slices.Max(roots)+1)
	// lastUser[id] is the last root that needs the node, which tells the nodes
	// that only the upper triangle would use.
	lastUser := make([]int32, len(tangent))
	if lower {
		for i, r := range roots {
			lastUser[r] = int32(i)
		}
		for _, id := range slices.Backward(order) {
			n := g.nodes[id]
			operands := n.Operands()
			for _, a := range operands[:n.Op.Arity()] {
				lastUser[a] = max(lastUser[a], lastUser[id])
			}
		}
	}
	// reads marks, for 64 variables at a time, which of them each node depends on.
	reads := make([]uint64, len(tangent))
	for j, v := range vars {
		if j%64 == 0 {
			g.markReads(reads, order, vars[j:min(j+64, len(vars))])
		}
		first, found := slices.BinarySearch(order, v)
		if !found {
			continue
		}
		clear(tangent)
		tangent[v] = One
		var moving movingArgs
		for _, id := range order[first+1:] {
			if reads[id]>>(j%64)&1 != 0 && (!lower || int(lastUser[id]) >= j) {
				tangent[id] = g.tangent(id, tangent, &moving)
			}
		}
		for i, r := range roots {
			if !lower || i >= j {
				out[i][j] = tangent[r]
			}
		}
	}
	return out
}

func (g *Graph) markReads(reads []uint64, order, vars []ID) {
	clear(reads)
	for j, v := range vars {
		if int(v) < len(reads) {
			reads[v] |= 1 << j
		}
	}
	for _, id := range order {
		n := g.nodes[id]
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			reads[id] |= reads[a]
		}
	}
}

// movingArgs are the arguments of a list that have a tangent. The many results of one
// call share them, and so need not each walk the list.
type movingArgs struct {
	list   ID
	places []int
	args   []ID
}

func (m *movingArgs) find(g *Graph, list ID, d []ID) {
	if list == m.list {
		return
	}
	m.list, m.places, m.args = list, m.places[:0], m.args[:0]
	for i := 0; list != Zero; i, list = i+1, g.nodes[list].B {
		if a := g.nodes[list].A; d[a] != Zero {
			m.places, m.args = append(m.places, i), append(m.args, a)
		}
	}
}

// tangent applies the chain rule at one node.
func (g *Graph) tangent(id ID, d []ID, moving *movingArgs) ID {
	n := g.nodes[id]
	switch n.Op {
	case Const, Knob, Var, Arg:
		return Zero
	case Call:
		sum := Zero
		moving.find(g, n.A, d)
		for k, a := range moving.args {
			sum = g.AddMul(sum, g.callPartial(n, moving.places[k]), d[a])
		}
		return sum
	case If:
		return g.If(n.A, d[n.B], d[n.C])
	case Add:
		return g.Add(d[n.A], d[n.B])
	case Sub:
		return g.Sub(d[n.A], d[n.B])
	case Mul:
		return g.AddMul(g.AddMul(Zero, n.B, d[n.A]), n.A, d[n.B])
	}
	sum := Zero
	operands := n.Operands()
	for i, a := range operands[:n.Op.Arity()] {
		if d[a] != Zero {
			sum = g.AddMul(sum, g.partial(id, i), d[a])
		}
	}
	return sum
}

// Gradient returns the derivatives of the sum of weights[i] * roots[i], with
// the weights held constant.
func (g *Graph) Gradient(roots, weights, vars []ID) []ID {
	out := make([]ID, len(vars))
	if len(roots) == 0 {
		return out
	}
	// A branch that is not taken may be NaN, and a zero adjoint would not hide
	// that, while a tangent is selected together with its value.
	order := g.Reach(roots...)
	if slices.ContainsFunc(order, func(id ID) bool { return g.nodes[id].Op == If }) {
		for i, row := range g.Jacobian(roots, vars) {
			for j := range out {
				out[j] = g.AddMul(out[j], weights[i], row[j])
			}
		}
		return out
	}
	adjoint := make([]ID, slices.Max(roots)+1)
	varies := g.varying(order, vars)
	for i, r := range roots {
		adjoint[r] = g.Add(adjoint[r], weights[i])
	}
	for _, id := range slices.Backward(order) {
		n := g.nodes[id]
		if adjoint[id] == Zero {
			continue
		}
		if n.Op == Call {
			for i, a := range g.Args(n.A) {
				if varies[a] {
					adjoint[a] = g.AddMul(adjoint[a], adjoint[id], g.callPartial(n, i))
				}
			}
			continue
		}
		operands := n.Operands()
		for i, a := range operands[:n.Op.Arity()] {
			if varies[a] {
				adjoint[a] = g.AddMul(adjoint[a], adjoint[id], g.partial(id, i))
			}
		}
	}
	for j, v := range vars {
		if int(v) < len(adjoint) {
			out[j] = adjoint[v]
		}
	}
	return out
}

// Varying marks, by ID, the nodes under the roots that depend on one of the variables.
func (g *Graph) Varying(vars []ID, roots ...ID) []bool { return g.varying(g.Reach(roots...), vars) }

func (g *Graph) varying(order, vars []ID) []bool {
	varies := make([]bool, len(g.nodes))
	for _, v := range vars {
		varies[v] = true
	}
	for _, id := range order {
		n := g.nodes[id]
		operands := n.Operands()
		for _, a := range operands[:n.Op.Arity()] {
			varies[id] = varies[id] || varies[a]
		}
	}
	return varies
}

// Rough returns the jumps and kinks under the roots that depend on one of the
// variables, operands first.
func (g *Graph) Rough(vars []ID, roots ...ID) []ID {
	if !g.rough {
		return nil
	}
	order := g.Reach(roots...)
	varies := g.varying(order, vars)
	return slices.DeleteFunc(order, func(id ID) bool {
		op := g.nodes[id].Op
		return !varies[id] || !op.Jumps() && !op.Kinks()
	})
}

// partial is the derivative of a node with respect to its operand number i.
func (g *Graph) partial(id ID, i int) ID {
	n := g.nodes[id]
	a, b := n.A, n.B
	pick := func(first, second ID) ID { return [2]ID{first, second}[i] }
	switch n.Op {
	case Neg:
		return g.Const(-1)
	case Add:
		return One
	case Sub:
		return pick(One, g.Const(-1))
	case Mul:
		return pick(b, a)
	case Div:
		inverse := g.Div(One, b)
		if i == 0 {
			return inverse
		}
		return g.Neg(g.Mul(id, inverse))
	case Pow:
		if i == 0 {
			return g.Mul(b, g.pow(a, g.Sub(b, One)))
		}
		return g.Mul(id, g.Unary(Log, a))
	case Sqrt:
		return g.Scale(0.5, g.Div(One, id))
	case Sin:
		return g.Unary(Cos, a)
	case Cos:
		return g.Neg(g.Unary(Sin, a))
	case Tan:
		return g.AddMul(One, id, id)
	case Asin:
		return g.Div(One, g.Unary(Sqrt, g.Sub(One, g.Mul(a, a))))
	case Acos:
		return g.Neg(g.Div(One, g.Unary(Sqrt, g.Sub(One, g.Mul(a, a)))))
	case Atan:
		return g.Div(One, g.AddMul(One, a, a))
	case Atan2:
		return g.Div(pick(b, g.Neg(a)), g.AddMul(g.Mul(a, a), b, b))
	case Sinh:
		return g.Unary(Cosh, a)
	case Cosh:
		return g.Unary(Sinh, a)
	case Tanh:
		return g.Sub(One, g.Mul(id, id))
	case Exp:
		return id
	case Log:
		return g.Div(One, a)
	case Hypot:
		return g.Div(pick(a, b), id)
	case Spline:
		l := g.Lookup(n)
		l.Orders[i]++
		return g.read(l, a, b)
	case Abs:
		return g.Unary(Sign, a)
	case Min:
		return pick(g.Binary(LessEq, a, b), g.Binary(Less, b, a))
	case Max:
		return pick(g.Binary(LessEq, b, a), g.Binary(Less, a, b))
	}
	return Zero
}
