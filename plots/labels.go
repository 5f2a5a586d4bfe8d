package plots

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/plot/vg"
)

// landmark is a dot with a label.
type landmark struct {
	dot
	label string
}

// landmarks is a layer of labelled dots, the most important first. Each label
// goes where it hides least, and is left out if it cannot help covering a dot
// or another label.
type landmarks struct {
	marks []landmark
	// The rest is what labels should not hide, worst first. Each may be nil.
	path    []polyline
	rules   []polyline
	shading *shading
}

func (l landmarks) draw(f frame) {
	// A label further from its dot than near needs a line, and one beyond far is a last resort.
	const near, far = 12, 16
	var taken []vg.Rectangle
	for _, m := range slices.Backward(l.marks) {
		m.draw(f)
		taken = append(taken, around(f.point(m.at), m.symbol.radius+1, m.symbol.radius+1))
	}
	path, rules := trail(f, l.path), trail(f, l.rules)
	for _, m := range l.marks {
		if m.label == "" {
			continue
		}
		half := vg.Point{X: f.text.width(labelType, m.label)/2 + 2, Y: labelType.leading()/2 + 0.5}
		best, least := vg.Point{}, math.Inf(1)
		for rank, centre := range placesAround(f.point(m.at), half) {
			box := around(centre, half.X, half.Y)
			blocked := slices.ContainsFunc(taken, func(r vg.Rectangle) bool { return overlap(r, box) })
			if blocked || !encloses(f.Rectangle, box.Min) || !encloses(f.Rectangle, box.Max) {
				continue
			}
			harm := 20*covered(box, path) + covered(box, rules) + l.darkness(f, box) + 0.01*float64(rank)
			if _, length := leader(f.point(m.at), box); length > far {
				harm += 2 + 0.2*float64(rank)
			}
			if harm < least {
				best, least = centre, harm
			}
		}
		if !math.IsInf(least, 1) {
			if line, length := leader(f.point(m.at), around(best, half.X, half.Y)); length > near {
				leaderPen.stroke(f.canvas, line)
			}
			fill(f.canvas, labelBack, around(best, half.X, half.Y).Path())
			f.text.write(f.canvas, labelType, best, centred, m.label)
			taken = append(taken, around(best, half.X+1, half.Y+1))
		}
	}
}

// leader returns the line from a dot to its label, and their distance.
func leader(at vg.Point, box vg.Rectangle) (line vg.Path, length vg.Length) {
	const clearance = 3
	end := vg.Point{X: max(box.Min.X, min(at.X, box.Max.X)), Y: max(box.Min.Y, min(at.Y, box.Max.Y))}
	length = vg.Length(math.Hypot(float64(end.X-at.X), float64(end.Y-at.Y)))
	start := at.Add(end.Sub(at).Scale(clearance / length))
	return segment(start.X, start.Y, end.X, end.Y), length
}

// placesAround lists centres for a box of the given half size, nearest first.
func placesAround(at, half vg.Point) []vg.Point {
	var places []vg.Point
	for _, gap := range []vg.Length{5, 11, 20, 32, 46} {
		for _, side := range []vg.Point{
			{Y: 1}, {X: 1}, {X: -1}, {Y: -1}, {X: 1, Y: 1}, {X: -1, Y: 1}, {X: 1, Y: -1}, {X: -1, Y: -1},
		} {
			places = append(places, at.Add(vg.Point{X: side.X * (half.X + gap), Y: side.Y * (half.Y + gap)}))
		}
	}
	return places
}

// trail returns points along lines, too close for a label to fit between.
func trail(f frame, lines []polyline) []vg.Point {
	const spacing = 0.01
	var points []vg.Point
	for _, line := range lines {
		for i := 1; i < len(line); i++ {
			steps := math.Ceil(r2.Norm(r2.Sub(line[i], line[i-1])) / spacing)
			for k := range int(steps) {
				points = append(points, f.point(between(line[i-1], line[i], float64(k)/steps)))
			}
		}
	}
	return points
}

// covered counts the points that a box would hide or touch.
func covered(box vg.Rectangle, points []vg.Point) float64 {
	const clearance = 1.5
	wider := rectangle(box.Min.X-clearance, box.Min.Y-clearance, box.Max.X+clearance, box.Max.Y+clearance)
	count := 0.0
	for _, p := range points {
		if encloses(wider, p) {
			count++
		}
	}
	return count
}

// darkness is 1 if a box would lie wholly on the best plateau.
func (l landmarks) darkness(f frame, box vg.Rectangle) float64 {
	if l.shading == nil {
		return 0
	}
	sum := 0.0
	for _, p := range []vg.Point{box.Min, box.Min.Add(box.Max).Scale(0.5), box.Max} {
		sum += l.shading.depthAt(f.unit(p))
	}
	return sum / 3
}
