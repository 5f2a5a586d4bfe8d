package plots

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/plateau-opt/plateau/ocp"
)

type picture func(ocp.Problem, *ocp.Solution) (*Figure, error)

var pictures = map[string]picture{
	"trajectory": Trajectory, "plane": Plane, "convergence": Convergence, "overview": Overview,
}

// waves returns a problem with no Mayer cost, and a made-up solution on [0, 10].
func waves(states, controls, intervals int) (ocp.Problem, *ocp.Solution) {
	p := ocp.Problem{
		Title:    "Waves",
		End:      10,
		Dynamics: func(dx []float64, _ float64, _, _ []float64) { clear(dx) },
	}
	s := &ocp.Solution{
		Status: ocp.Converged, Feasible: true, Cost: 1.5, Mayer: 1, Lagrange: 0.5,
		Time:    tabulate(intervals+1, func(i float64) float64 { return 10 * i / float64(intervals) }),
		History: []ocp.Progress{{InnerSolves: 1, Cost: 3}, {InnerSolves: 4, Cost: 2.25}, {InnerSolves: 7, Cost: 1.5}},
		Stats:   ocp.Stats{InnerSolves: 20},
	}
	wave := func(count int, phase float64) []float64 {
		return tabulate(count, func(i float64) float64 { return math.Cos(5*i/float64(intervals) - phase) })
	}
	for i := range states {
		name := fmt.Sprint("x", i+1)
		p.States = append(p.States, ocp.State{Name: name})
		s.States = append(s.States, ocp.Series{Name: name, Values: wave(intervals+1, float64(i)*math.Pi/2)})
	}
	for i := range controls {
		name := fmt.Sprint("u", i+1)
		p.Controls = append(p.Controls, ocp.Control{Name: name})
		s.Controls = append(s.Controls, ocp.Series{Name: name, Values: wave(intervals, float64(i))})
	}
	return p, s
}

// targets returns waves that are scored by rings at t = 5 and at t = 10.
func targets() (ocp.Problem, *ocp.Solution) {
	p, s := waves(2, 1, 100)
	p.States[1].Max = new(1.0)
	p.Mayer = ocp.Mayer{Times: []float64{5, 10}, Cost: func(x [][]float64) float64 {
		return math.Floor(2*math.Hypot(x[0][0]+0.6, x[0][1]-0.4)) + math.Floor(3*math.Hypot(x[1][0]-0.3, x[1][1]+0.8))
	}}
	return p, s
}

// scoredBy returns waves whose cost is a function of the two final states.
func scoredBy(cost func(x, y float64) float64) (ocp.Problem, *ocp.Solution) {
	p, s := waves(2, 1, 100)
	p.Mayer.Cost = func(x [][]float64) float64 { return cost(x[0][0], x[0][1]) }
	return p, s
}

func tabulate(count int, f func(i float64) float64) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = f(float64(i))
	}
	return values
}

func mustDraw(t testing.TB, draw picture, p ocp.Problem, s *ocp.Solution) *Figure {
	t.Helper()
	f, err := draw(p, s)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func encoded(t testing.TB, f *Figure, format Format) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := f.Encode(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// svgTexts parses the figure's SVG strictly and returns its text elements.
func svgTexts(t *testing.T, f *Figure) []string {
	t.Helper()
	decoder := xml.NewDecoder(bytes.NewReader(encoded(t, f, SVG)))
	var texts []string
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts
		}
		if err != nil {
			t.Fatal(err)
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "text" {
			var text string
			if err := decoder.DecodeElement(&text, &start); err != nil {
				t.Fatal(err)
			}
			texts = append(texts, text)
		}
	}
}

func wantTexts(t *testing.T, f *Figure, wanted ...string) {
	t.Helper()
	texts := svgTexts(t, f)
	for _, text := range wanted {
		if !slices.Contains(texts, text) {
			t.Errorf("no text %q among %q", text, texts)
		}
	}
}

// survey is a canvas that notes where text and frames land on the page.
type survey struct {
	page   *page
	origin vg.Point
	turned bool
	saved  []survey

	texts  []string
	boxes  []vg.Rectangle
	frames []vg.Rectangle
	points int
}

func surveyOf(f *Figure) *survey {
	s := &survey{page: layOut(f, newTypesetter(PNG))}
	s.page.draw(s)
	return s
}

func (s *survey) SetColor(color.Color)               {}
func (s *survey) SetLineWidth(vg.Length)             {}
func (s *survey) SetLineDash([]vg.Length, vg.Length) {}
func (s *survey) Fill(path vg.Path)                  { s.points += len(path) }
func (s *survey) Translate(by vg.Point)              { s.origin = s.origin.Add(by) }
func (s *survey) Rotate(float64)                     { s.turned = true }
func (s *survey) Push()                              { s.saved = append(s.saved, survey{origin: s.origin, turned: s.turned}) }

func (s *survey) Pop() {
	last := len(s.saved) - 1
	s.origin, s.turned, s.saved = s.saved[last].origin, s.saved[last].turned, s.saved[:last]
}

// Stroke knows a frame as the only line that ends in a closed rectangle.
func (s *survey) Stroke(path vg.Path) {
	s.points += len(path)
	if n := len(path); path[n-1].Type == vg.CloseComp {
		s.frames = append(s.frames, vg.Rectangle{Min: s.origin.Add(path[n-5].Pos), Max: s.origin.Add(path[n-3].Pos)})
	}
}

func (s *survey) FillString(face font.Face, at vg.Point, text string) {
	box := rectangle(at.X, at.Y-0.2*face.Font.Size, at.X+face.Width(text), at.Y+0.75*face.Font.Size)
	if s.turned {
		box = rectangle(-box.Max.Y, box.Min.X, -box.Min.Y, box.Max.X)
	}
	s.texts = append(s.texts, text)
	s.boxes = append(s.boxes, vg.Rectangle{Min: s.origin.Add(box.Min), Max: s.origin.Add(box.Max)})
}

// colourPicker decodes the figure's PNG, and returns a function that gives the
// colour at a point of a panel of the first block, which must have one column.
func colourPicker(t *testing.T, f *Figure) func(panel int, x, y float64) color.NRGBA {
	t.Helper()
	img, err := png.Decode(bytes.NewReader(encoded(t, f, PNG)))
	if err != nil {
		t.Fatal(err)
	}
	frames, size := surveyOf(f).frames, img.Bounds().Size()
	scale := vg.Length(size.X) / pageWidth
	return func(panel int, x, y float64) color.NRGBA {
		at := frame{Rectangle: frames[panel]}.point(f.blocks[0].panels[panel].unit(x, y)).Scale(scale)
		pixel := image.Pt(int(at.X), size.Y-1-int(at.Y))
		c, _ := color.NRGBAModel.Convert(img.At(pixel.X, pixel.Y)).(color.NRGBA)
		return c
	}
}

func lightness(c color.NRGBA) float64 {
	return 0.2126*float64(c.R) + 0.7152*float64(c.G) + 0.0722*float64(c.B)
}
