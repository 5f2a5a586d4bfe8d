package expr

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/interp"
)

// Table is a function of one or two arguments that is a polynomial between its
// points. Past the ends a held one stays level, and the others go on straight.
// It never changes, so graphs and goroutines share it.
type Table struct {
	// At holds the rising points of each argument. An absent one has the single point 0.
	At [2][]float64
	// Degree is 0 for held values, 1 for straight lines and 3 for a natural spline.
	Degree int
	// density is the mean number of cells in a unit of each argument.
	density [2]float64
	// data[a][b] holds the derivative of orders a and b at each point, row by row.
	data [2][2][]float64
}

// NewTable returns the table that has values[i*len(at[1])+j] at at[0][i] and at[1][j].
// Each argument needs two points or more.
func NewTable(at [][]float64, values []float64, degree int) (*Table, error) {
	t := &Table{At: [2][]float64{{0}, {0}}, Degree: degree}
	for i, points := range at {
		last := len(points) - 1
		t.At[i], t.density[i] = slices.Clone(points), float64(last)/(points[last]-points[0])
	}
	t.data[0][0] = slices.Clone(values)
	if degree < 3 {
		return t, nil
	}
	var err error
	if t.data[1][0], err = t.slopes(values, 0); err != nil {
		return nil, err
	}
	if t.data[0][1], err = t.slopes(values, 1); err != nil {
		return nil, err
	}
	t.data[1][1], err = t.slopes(t.data[1][0], 1)
	return t, err
}

// slopes returns those of the natural splines through the values along one axis.
func (t *Table) slopes(values []float64, axis int) ([]float64, error) {
	out, at, stride := make([]float64, len(values)), t.At[axis], [2]int{len(t.At[1]), 1}
	if len(at) == 1 {
		return out, nil
	}
	// Scaling by a power of two is exact, and keeps the units out of the condition of the fit.
	span, unit, line := at[len(at)-1]-at[0], make([]float64, len(at)), make([]float64, len(at))
	for i, x := range at {
		unit[i] = math.Ldexp(x, -math.Ilogb(span))
	}
	for j := range t.At[1-axis] {
		first := j * stride[1-axis]
		for i := range at {
			line[i] = values[first+i*stride[axis]]
		}
		var spline interp.NaturalCubic
		if err := spline.Fit(unit, line); err != nil {
			return nil, err
		}
		for i, x := range unit {
			out[first+i*stride[axis]] = math.Ldexp(spline.PredictDerivative(x), -math.Ilogb(span))
		}
	}
	return out, nil
}

// Cell returns the last point of an axis that is not above x, or else the first.
func (t *Table) Cell(axis int, x float64) int {
	at := t.At[axis]
	last := len(at) - 1
	if last == 0 {
		return 0
	}
	// Most long tables are evenly spaced, and need no search.
	if i := int((x - at[0]) * t.density[axis]); i >= 0 && i < last && at[i] <= x && x < at[i+1] {
		return i
	}
	i := 0
	for n := len(at); n > 1; n -= n / 2 {
		if at[i+n/2] <= x {
			i += n / 2
		}
	}
	return i
}

// snap moves a constant argument to the point that it misses by rounding, as 0.3 does 3 * 0.1.
func (t *Table) snap(axis int, x float64) float64 {
	slack := 1e-14 * math.Abs(x)
	if point := t.At[axis][t.Cell(axis, x+slack)]; math.Abs(point-x) <= slack {
		return point
	}
	return x
}

// Shifted returns the table with a distance taken from each point of an axis.
func (t *Table) Shifted(axis int, distance float64) *Table {
	moved := *t
	moved.At[axis] = slices.Clone(t.At[axis])
	for i := range moved.At[axis] {
		moved.At[axis][i] -= distance
	}
	return &moved
}

// Value is the table at a point. Without a second argument, y is ignored.
func (t *Table) Value(x, y float64) float64 { return t.Derivative(x, y, 0, 0) }

// Derivative is that of orders dx and dy. At a corner it belongs to the side above.
func (t *Table) Derivative(x, y float64, dx, dy int) (sum float64) {
	switch {
	case math.IsNaN(x) || math.IsNaN(y):
		return math.NaN()
	case max(dx, dy) > t.Degree:
		return 0
	case t.Degree == 0:
		return t.data[0][0][t.Cell(0, x)*len(t.At[1])+t.Cell(1, y)]
	}
	i, across := t.weights(0, x, dx)
	j, along := t.weights(1, y, dy)
	for a, u := range across {
		if u == 0 {
			continue
		}
		for b, v := range along {
			if v != 0 {
				sum += u * v * t.data[a/2][b/2][(i+a%2)*len(t.At[1])+j+b%2]
			}
		}
	}
	return sum
}

// weights returns a cell of an axis, and Hermite's basis in it: the weights of
// the values at its two ends, then those of the slopes.
func (t *Table) weights(axis int, x float64, order int) (cell int, w [4]float64) {
	at := t.At[axis]
	if len(at) == 1 {
		return 0, [4][4]float64{{1}}[order]
	}
	cell = min(t.Cell(axis, x), len(at)-2)
	h := at[cell+1] - at[cell]
	s := (x - at[cell]) / h
	r := 1 - s
	switch {
	case t.Degree == 1:
		w = [2][4]float64{{r, s}, {-1 / h, 1 / h}}[order]
	case s < 0:
		w = [4][4]float64{{1, 0, s * h, 0}, {0, 0, 1, 0}}[order]
	case s > 1:
		w = [4][4]float64{{0, 1, 0, -r * h}, {0, 0, 0, 1}}[order]
	case order == 0:
		w = [4]float64{r * r * (1 + 2*s), s * s * (1 + 2*r), h * s * r * r, -h * s * s * r}
	case order == 1:
		w = [4]float64{-6 * s * r / h, 6 * s * r / h, r * (1 - 3*s), s * (1 - 3*r)}
	case order == 2:
		w = [4]float64{6 * (s - r) / (h * h), 6 * (r - s) / (h * h), (6*s - 4) / h, (6*s - 2) / h}
	default:
		w = [4]float64{12 / (h * h * h), -12 / (h * h * h), 6 / (h * h), 6 / (h * h)}
	}
	return cell, w
}

// Lookup is what a Held or Spline node computes: a table, or one of its derivatives.
type Lookup struct {
	Table  *Table
	Orders [2]int
}

// At computes the look-up.
func (l Lookup) At(x, y float64) float64 { return l.Table.Derivative(x, y, l.Orders[0], l.Orders[1]) }

// Each is At for many arguments, which dst may overwrite. It is quickest if neighbours lie in one cell of a held table.
func (l Lookup) Each(dst, x, y []float64) {
	t := l.Table
	if t.Degree > 0 || len(t.At[1]) > 1 || l.Orders != [2]int{} {
		for i := range dst {
			dst[i] = l.At(x[i], y[i])
		}
		return
	}
	at, values, cell := t.At[0], t.data[0][0], 0
	for i, v := range x[:len(dst)] {
		if cell+1 < len(at) && v >= at[cell+1] {
			cell++
		}
		if !(v >= at[cell]) || cell+1 < len(at) && v >= at[cell+1] {
			cell = t.Cell(0, v)
		}
		if dst[i] = values[cell]; math.IsNaN(v) {
			dst[i] = v
		}
	}
}

// Read returns a table at its arguments. Without a second argument, y is Zero.
func (g *Graph) Read(t *Table, x, y ID) ID { return g.read(Lookup{Table: t}, x, y) }

// Lookup returns what a node computes whose operation [Op.LooksUp].
func (g *Graph) Lookup(n Node) Lookup { return g.lookups[n.C] }

func (g *Graph) read(l Lookup, x, y ID) ID {
	if max(l.Orders[0], l.Orders[1]) > l.Table.Degree {
		return Zero
	}
	if a, ok := g.Value(x); ok {
		if b, ok := g.Value(y); ok {
			return g.Const(l.At(l.Table.snap(0, a), l.Table.snap(1, b)))
		}
	}
	i := slices.Index(g.lookups, l)
	if i < 0 {
		i, g.lookups = len(g.lookups), append(slices.Clip(g.lookups), l) // copies of the graph share the list
	}
	if l.Table.Degree == 0 {
		return g.intern(Node{Held, x, y, ID(i)})
	}
	return g.intern(Node{Spline, x, y, ID(i)})
}
