package plane

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
)

// This file finds the ways around some pieces: it follows their walls, as Lumelsky and Stepanov's bug does, and pulls that path taut.

// Field holds the pieces that a path must keep off.
type Field struct {
	pieces []Convex
	// walls are those pieces grown, each by a distance of its own, so that pieces which touch overlap and no two edges coincide.
	// A string that is pulled taut catches on the corners of the cores, which lie just within them.
	walls, cores []Convex
	room         float64
}

// NewField returns a field whose ways keep about half of some room from the pieces.
func NewField(pieces []Convex, room float64) *Field {
	f := &Field{pieces: pieces, room: room}
	for i, c := range pieces {
		_, share := math.Modf(float64(i+1) * math.Phi)
		f.walls, f.cores = append(f.walls, c.Grown(room*(0.4+0.3*share))), append(f.cores, c.Grown(room*(0.35+0.3*share)))
	}
	return f
}

// Blocks reports whether a point is within a wall.
func (f *Field) Blocks(p r2.Vec) bool {
	return slices.ContainsFunc(f.walls, func(c Convex) bool { return c.Depth(p) >= 0 })
}

// Outside returns the nearest point that is not, or p itself if none is found.
func (f *Field) Outside(p r2.Vec) r2.Vec {
	best, least := p, math.Inf(1)
	for _, c := range f.pieces {
		roomy := c.Grown(f.room)
		for i, edge := range roomy.Edges {
			for _, q := range [2]r2.Vec{roomy.nearestOn(i, p), roomy.Corners[i]} {
				if d := Distance(p, q); d < least && !edge.Far && !f.Blocks(q) {
					best, least = q, d
				}
			}
		}
	}
	return best
}

// gate is a point at which a path meets a wall. Its place counts the chords before it.
type gate struct {
	place      float64
	wall, edge int
}

// gates lists where a path enters and leaves the walls, by turns. It passes over a graze, as of a path that runs along one.
func (f *Field) gates(path []r2.Vec) (gates []gate) {
	const graze = 0.15
	type run struct {
		in, out gate
		deep    bool
	}
	var runs []run
	for k := range len(path) - 1 {
		for w, wall := range f.walls {
			if cut, ok := wall.Cut(path[k], path[k+1]); ok {
				depth := wall.Depth(Between(path[k], path[k+1], (cut.From+cut.To)/2))
				runs = append(runs, run{gate{float64(k) + cut.From, w, cut.In}, gate{float64(k) + cut.To, w, cut.Out}, depth > graze*f.room})
			}
		}
	}
	slices.SortStableFunc(runs, func(a, b run) int { return cmp.Compare(a.in.place, b.in.place) })
	for len(runs) > 0 {
		whole := runs[0]
		for ; len(runs) > 0 && runs[0].in.place <= whole.out.place; runs = runs[1:] {
			if whole.deep = whole.deep || runs[0].deep; runs[0].out.place > whole.out.place {
				whole.out = runs[0].out
			}
		}
		if whole.deep {
			gates = append(gates, whole.in, whole.out)
		}
	}
	return gates
}

// Crosses reports whether a path enters a wall.
func (f *Field) Crosses(path []r2.Vec) bool { return f.gates(path) != nil }

// Detour takes the place of the points of a path from First to Last. Its own first and last points are those.
type Detour struct {
	First, Last int
	Points      []r2.Vec
}

// Sweeps reports whether the detour passes a piece on another side than the path does.
func (d Detour) Sweeps(path []r2.Vec, piece Convex) bool {
	var centre r2.Vec
	for _, corner := range piece.Corners {
		centre = r2.Add(centre, r2.Scale(1/float64(len(piece.Corners)), corner))
	}
	turn := func(way []r2.Vec) (angle float64) {
		for k := 1; k < len(way); k++ {
			a, b := r2.Sub(way[k-1], centre), r2.Sub(way[k], centre)
			angle += math.Atan2(r2.Cross(a, b), r2.Dot(a, b))
		}
		return angle
	}
	return math.Abs(turn(d.Points)-turn(path[d.First:d.Last+1])) > math.Pi
}

// Detours returns the ways around the first wall that a path enters: one on each hand, unless that never leads back to the path.
// It reports false if it cannot tell, because the path starts or ends within a wall.
func (f *Field) Detours(path []r2.Vec) (detours []Detour, ok bool) {
	gates := f.gates(path)
	if len(gates) == 0 || gates[0].edge < 0 || gates[len(gates)-1].edge < 0 {
		return nil, false
	}
	for _, hand := range [2]int{1, -1} {
		if way, exit := f.follow(path, gates, hand); way != nil {
			detours = append(detours, f.splice(path, gates, way, exit))
		}
	}
	return detours, true
}

func pointAt(path []r2.Vec, place float64) r2.Vec {
	k := min(int(place), len(path)-2)
	return Between(path[k], path[k+1], place-float64(k))
}

// follow goes along the walls from the first gate, anticlockwise or else clockwise, until it meets a gate at which the path leaves them. It returns the number of that.
func (f *Field) follow(path []r2.Vec, gates []gate, hand int) (way []r2.Vec, exit int) {
	wall, edge, steps := gates[0].wall, gates[0].edge, 0
	for _, c := range f.walls {
		steps += 3 * len(c.Edges)
	}
	for way = append(way, pointAt(path, gates[0].place)); steps > 0 && edge >= 0 && !f.walls[wall].Edges[edge].Far; steps-- {
		c, from := f.walls[wall], way[len(way)-1]
		to, nextWall, nextEdge := c.Corners[c.after(edge)], wall, c.after(edge)
		if hand < 0 {
			to, nextEdge = c.Corners[edge], c.before(edge)
		}
		for w, other := range f.walls {
			if cut, ok := other.Cut(from, to); ok && w != wall && cut.In >= 0 {
				to, nextWall, nextEdge = Between(from, to, cut.From), w, cut.In
			}
		}
		for i := 1; i < len(gates); i += 2 {
			if p := pointAt(path, gates[i].place); gates[i].wall == wall && gates[i].edge == edge && r2.Dot(r2.Sub(p, from), r2.Sub(to, p)) >= 0 {
				to, exit = p, i
			}
		}
		if way, wall, edge = append(way, to), nextWall, nextEdge; exit > 0 {
			return way, exit
		}
	}
	return nil, 0
}

// splice makes a detour of a way along the walls. It takes in about as much of the path on each side, which may lie in a pocket.
func (f *Field) splice(path []r2.Vec, gates []gate, way []r2.Vec, exit int) Detour {
	const reach = 2
	before, after, latest := int(math.Ceil(gates[0].place))-1, int(gates[exit].place)+1, len(path)-1
	if before = max(before, 0); exit+1 < len(gates) {
		latest = int(gates[exit+1].place)
	}
	d, length := Detour{First: before, Last: min(after, len(path)-1)}, reach*Length(way)
	for left := length; d.First > 0 && left > 0; d.First-- {
		left -= Distance(path[d.First], path[d.First-1])
	}
	for left := length; d.Last < latest && left > 0; d.Last++ {
		left -= Distance(path[d.Last], path[d.Last+1])
	}
	if d.Last > latest { // the same chord enters the walls again
		again := pointAt(path, (gates[exit].place+gates[exit+1].place)/2)
		d.Points = append(f.taut(slices.Concat(path[d.First:before+1], way, []r2.Vec{again})), path[d.Last])
	} else {
		d.Points = f.taut(slices.Concat(path[d.First:before+1], way, path[min(after, d.Last):d.Last+1]))
	}
	return d
}

// Length is that of a path.
func Length(path []r2.Vec) (length float64) {
	for k := 1; k < len(path); k++ {
		length += Distance(path[k-1], path[k])
	}
	return length
}

// taut returns the shortest path with the same ends that passes each piece on the same side.
func (f *Field) taut(path []r2.Vec) []r2.Vec {
	const mostPasses = 100
	for range mostPasses {
		pulled := path[:1:1]
		for k := 1; k < len(path)-1; k++ {
			pulled = append(pulled, f.snags(pulled[len(pulled)-1], path[k], path[k+1])...)
		}
		if pulled = slices.Compact(append(pulled, path[len(path)-1])); slices.Equal(pulled, path) || len(pulled) < 2 {
			break
		}
		path = pulled
	}
	return path
}

// snags lists the corners on which a string from a by way of b to c catches if it is let go at b.
func (f *Field) snags(a, b, c r2.Vec) (chain []r2.Vec) {
	turn := func(p, q, r r2.Vec) float64 { return r2.Cross(r2.Sub(q, p), r2.Sub(r, p)) }
	hand := math.Copysign(1, turn(a, b, c))
	var caught []r2.Vec
	for w, core := range f.cores {
		for i, p := range core.Corners {
			if hand*turn(a, b, p) > 0 && hand*turn(b, c, p) > 0 && hand*turn(c, a, p) > 0 {
				caught = append(caught, f.walls[w].Corners[i])
			}
		}
	}
	for at := a; len(chain) < len(caught); chain = append(chain, at) { // wrap them, as a gift
		next := c
		for _, p := range caught {
			if p != at && !slices.Contains(chain, p) && hand*turn(at, next, p) < 0 {
				next = p
			}
		}
		if at = next; at == c {
			break
		}
	}
	return chain
}
