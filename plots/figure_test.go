package plots

import (
	"bytes"
	"compress/zlib"
	"errors"
	"image"
	"image/png"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/plateau-opt/plateau/ocp"
)

func TestSaveGoesByExtension(t *testing.T) {
	p, s := waves(1, 0, 10)
	f, dir := mustDraw(t, Trajectory, p, s), t.TempDir()
	for name, start := range map[string]string{"a.png": "\x89PNG", "b.SVG": "<?xml", "c.d.pdf": "%PDF-"} {
		path := filepath.Join(dir, name)
		if err := f.Save(path); err != nil {
			t.Fatal(err)
		}
		if content, err := os.ReadFile(path); err != nil || !bytes.HasPrefix(content, []byte(start)) {
			t.Errorf("%s starts with %.8q (%v), want %q", name, content, err, start)
		}
	}
	if err := f.Save(filepath.Join(dir, "a.jpg")); err == nil || !strings.Contains(err.Error(), ".png, .svg or .pdf") {
		t.Errorf("saving a JPEG: %v", err)
	}
	if err := f.Save(filepath.Join(dir, "missing", "a.svg")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("saving to a missing folder: %v", err)
	}
	if files, _ := os.ReadDir(dir); len(files) != 3 {
		t.Errorf("the folder holds %v, want three files", files)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestEncodeReportsFailures(t *testing.T) {
	p, s := waves(1, 0, 10)
	f := mustDraw(t, Trajectory, p, s)
	for _, format := range []Format{PNG, SVG, PDF} {
		if err := f.Encode(fullDisk{}, format); !errors.Is(err, io.ErrShortWrite) {
			t.Errorf("%s to a full disk: %v", format, err)
		}
	}
	if err := f.Encode(io.Discard, "gif"); err == nil || !strings.Contains(err.Error(), `"gif"`) {
		t.Errorf("unknown format: %v", err)
	}
	if f.Encode(nil, SVG) == nil {
		t.Error("no error for a nil writer")
	}
	for _, empty := range []*Figure{nil, {}} {
		if err := empty.Encode(io.Discard, SVG); !errors.Is(err, ErrNothingToDraw) {
			t.Errorf("empty figure: %v", err)
		}
	}
}

func TestSameBytesOnAnyGoroutine(t *testing.T) {
	p, s := targets()
	for _, format := range []Format{PNG, SVG, PDF} {
		var outputs [2]bytes.Buffer
		var group sync.WaitGroup
		for i := range outputs {
			group.Go(func() {
				f, err := Overview(p, s)
				if err == nil {
					err = f.Encode(&outputs[i], format)
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
		if !bytes.Equal(outputs[0].Bytes(), outputs[1].Bytes()) {
			t.Errorf("two %s files of one solution differ", format)
		}
	}
}

func TestFigureOutlivesItsInput(t *testing.T) {
	calls := 0
	p, s := scoredBy(func(x, _ float64) float64 { calls++; return math.Floor(x) })
	f := mustDraw(t, Overview, p, s)
	before := encoded(t, f, SVG)
	calls = 0
	clear(s.States[0].Values)
	clear(s.Time)
	if !bytes.Equal(before, encoded(t, f, SVG)) || calls > 0 {
		t.Error("the figure still reads its solution or its cost")
	}
}

func TestNamesSurvive(t *testing.T) {
	const long = "concentration_of_dissolved_oxygen_in_the_second_reactor"
	p, s := waves(3, 0, 10)
	p.Title = "<script>\"Ω\" & ω</script>\x00\xff"
	rename(p, s, 0, "θ_Δμ")
	rename(p, s, 1, long)
	rename(p, s, 2, "速度😀")
	f := mustDraw(t, Trajectory, p, s)

	wantTexts(t, f, "<script>\"Ω\" & ω</script> \ufffd", "θ_Δμ", long, "速度😀")

	if texts := strings.Join(surveyOf(f).texts, "\n"); !strings.Contains(texts, "θ_Δμ\n") || !strings.Contains(texts, "[U+901F][U+5EA6][U+1F600]") {
		t.Errorf("the PNG has the texts %q", texts)
	}

	// The page is the first stream of the PDF, and holds its text as UTF-16.
	_, stream, _ := bytes.Cut(encoded(t, f, PDF), []byte("stream\n"))
	reader, err := zlib.NewReader(bytes.NewReader(stream))
	if err != nil {
		t.Fatal(err)
	}
	if content, err := io.ReadAll(reader); err != nil || !bytes.Contains(content, []byte("(\x03\xb8\x00_\x03\x94\x03\xbc)")) {
		t.Errorf("the PDF lacks the Greek name (%v)", err)
	}
}

func TestPNGKeepsEveryPixel(t *testing.T) {
	img := image.NewRGBA(image.Rect(0, 0, 7, 5))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range img.Pix {
		if img.Pix[i] = 255; i%4 != 3 {
			img.Pix[i] = uint8(random.Uint32())
		}
	}
	var file bytes.Buffer
	if err := writePNG(&file, img, 200); err != nil {
		t.Fatal(err)
	}
	decoded, err := png.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	if got, ok := decoded.(*image.RGBA); !ok || !bytes.Equal(got.Pix, img.Pix) {
		t.Error("the pixels changed")
	}
}

func TestLongPageHasBoundedPixels(t *testing.T) {
	p, s := waves(50, 10, 5)
	config, err := png.DecodeConfig(bytes.NewReader(encoded(t, mustDraw(t, Overview, p, s), PNG)))
	if err != nil || config.Width*config.Height > 3_010_000 || config.Width < 900 {
		t.Errorf("%d by %d pixels (%v)", config.Width, config.Height, err)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	for cause, spoil := range map[string]func(*ocp.Problem, *ocp.Solution){
		`state "x2" has 3 values for 101 times`:   func(_ *ocp.Problem, s *ocp.Solution) { s.States[1].Values = make([]float64, 3) },
		`control "u1" has 0 values for 101 times`: func(_ *ocp.Problem, s *ocp.Solution) { s.Controls[0].Values = nil },
		"Time[7] is NaN":                          func(_ *ocp.Problem, s *ocp.Solution) { s.Time[7] = math.NaN() },
		"Time[7] is 0":                            func(_ *ocp.Problem, s *ocp.Solution) { s.Time[7] = 0 },
		"1 states, but the problem has 2":         func(_ *ocp.Problem, s *ocp.Solution) { s.States = s.States[:1] },
		`"x1" in the solution, but "y"`:           func(p *ocp.Problem, _ *ocp.Solution) { p.States[0].Name = "y" },
		"0 parameters, but the problem has 1":     func(p *ocp.Problem, _ *ocp.Solution) { p.Parameters = []ocp.Parameter{{Name: "k"}} },
		"Mayer":                                   func(p *ocp.Problem, _ *ocp.Solution) { p.Mayer.Times[1] = 99 },
	} {
		for _, draw := range []picture{Trajectory, Plane, Overview} {
			p, s := targets()
			spoil(&p, s)
			if _, err := draw(p, s); err == nil || errors.Is(err, ErrNothingToDraw) || !strings.Contains(err.Error(), cause) {
				t.Errorf("got error %v, want one with %q", err, cause)
			}
		}
	}
}

func TestNothingToDraw(t *testing.T) {
	for name, draw := range pictures {
		if _, err := draw(ocp.Problem{}, &ocp.Solution{Status: ocp.Failed}); !errors.Is(err, ErrNothingToDraw) {
			t.Errorf("%s of an empty solution: %v", name, err)
		}
		if _, err := draw(ocp.Problem{}, nil); err == nil || errors.Is(err, ErrNothingToDraw) {
			t.Errorf("%s of a nil solution: %v", name, err)
		}
	}
}

func TestOverviewHoldsWhatApplies(t *testing.T) {
	p, s := targets()
	blocks := func() int { return len(mustDraw(t, Overview, p, s).blocks) }
	wantTexts(t, mustDraw(t, Overview, p, s), "Waves", "Cost 1.5 (Mayer 1, Lagrange 0.5)", "Mayer cost", "u1", "inner solves")
	if s.Time = nil; blocks() != 1 {
		t.Errorf("%d blocks without a trajectory, want 1", blocks())
	}
	p, s = waves(1, 1, 10)
	if s.History = nil; blocks() != 1 {
		t.Errorf("%d blocks for one state and no search, want 1", blocks())
	}
}

func TestSubtitleOwnsUpToABadResult(t *testing.T) {
	p, s := waves(1, 0, 10)
	s.Status, s.Feasible = ocp.Interrupted, false
	wantTexts(t, mustDraw(t, Trajectory, p, s), "Cost 1.5; status: interrupted, not feasible")
}
