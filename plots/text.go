package plots

import (
	"fmt"
	"image/color"
	"math"
	"strings"
	"unicode"

	xfont "golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/font/liberation"
	"gonum.org/v1/plot/vg"
)

// style is a style of text.
type style struct {
	size  vg.Length
	bold  bool
	color color.NRGBA
}

// leading is the height of a line.
func (s style) leading() vg.Length { return 1.25 * s.size }

// alignment is the share of a text that lies before its anchor.
type alignment float64

const (
	flushLeft  alignment = 0
	centred    alignment = 0.5
	flushRight alignment = 1
)

// typesetter measures, wraps and writes the text of one page.
type typesetter struct {
	fonts *font.Cache
	// viewerHasFonts is set if whoever opens the file supplies missing glyphs.
	viewerHasFonts bool
	scratch        sfnt.Buffer
}

func newTypesetter(format Format) *typesetter {
	return &typesetter{fonts: font.NewCache(liberation.Collection()), viewerHasFonts: format == SVG}
}

func (t *typesetter) face(s style) font.Face {
	sans := font.Font{Typeface: "Liberation", Variant: "Sans"}
	if s.bold {
		sans.Weight = xfont.WeightBold
	}
	return t.fonts.Lookup(sans, s.size)
}

// advance returns the width of a character in ems, and whether the font has
// it. One that it lacks is taken to be as wide as an ideograph.
func (t *typesetter) advance(face font.Face, r rune) (ems float64, ok bool) {
	const em = 1 << 12
	glyph, err := face.Face.GlyphIndex(&t.scratch, r)
	if err != nil || glyph == 0 {
		return 1, false
	}
	width, err := face.Face.GlyphAdvance(&t.scratch, glyph, em, xfont.HintingNone)
	return float64(width) / em, err == nil
}

// printable returns text as one line of characters that the format can hold.
func (t *typesetter) printable(s style, text string) string {
	face := t.face(s)
	var out strings.Builder
	for _, r := range text {
		_, known := t.advance(face, r)
		switch {
		case unicode.IsSpace(r) || unicode.IsControl(r):
			out.WriteByte(' ')
		case known || t.viewerHasFonts && r != 0xfffe && r != 0xffff: // XML forbids these two
			out.WriteRune(r)
		default:
			fmt.Fprintf(&out, "[%U]", r)
		}
	}
	return out.String()
}

// width measures printable text. It ignores kerning, which only tightens.
func (t *typesetter) width(s style, text string) vg.Length {
	face := t.face(s)
	total := 0.0
	for _, r := range text {
		ems, _ := t.advance(face, r)
		total += ems
	}
	return vg.Length(total) * s.size
}

// wrap makes a user's text printable and breaks it into lines, where possible
// after a space or an underscore. What follows the eighth line is cut, so that
// no text can crowd out the picture.
func (t *typesetter) wrap(s style, text string, width vg.Length) []string {
	const maxLines = 8
	face := t.face(s)
	rest := []rune(strings.TrimSpace(t.printable(s, text)))
	var lines []string
	for len(rest) > 0 {
		end, pause, used := 0, 0, vg.Length(0)
		for ; end < len(rest); end++ {
			ems, _ := t.advance(face, rest[end])
			if used += vg.Length(ems) * s.size; used > width && end > 0 {
				break
			}
			if rest[end] == ' ' || rest[end] == '_' {
				pause = end + 1
			}
		}
		if end < len(rest) && len(lines) == maxLines-1 {
			return append(lines, string(rest[:max(0, end-2)])+"…")
		}
		if end < len(rest) && pause > end/2 {
			end = pause
		}
		lines = append(lines, strings.TrimSpace(string(rest[:end])))
		rest = rest[end:]
	}
	return lines
}

// write draws printable text with the middle of its digits at the height of at.
func (t *typesetter) write(c canvas, s style, at vg.Point, align alignment, text string) {
	if text == "" {
		return
	}
	at.X -= vg.Length(align) * t.width(s, text)
	at.Y -= 0.35 * s.size
	c.SetColor(s.color)
	c.FillString(t.face(s), at, text)
}

// writeLines draws lines downwards from top.
func (t *typesetter) writeLines(c canvas, s style, top vg.Point, align alignment, lines []string) {
	for i, line := range lines {
		t.write(c, s, vg.Point{X: top.X, Y: top.Y - (vg.Length(i)+0.5)*s.leading()}, align, line)
	}
}

// writeUpwards draws lines that read from bottom to top, to the right of left
// and centred on its height.
func (t *typesetter) writeUpwards(c canvas, s style, left vg.Point, lines []string) {
	if len(lines) == 0 {
		return
	}
	c.Push()
	defer c.Pop()
	c.Translate(left)
	c.Rotate(math.Pi / 2)
	t.writeLines(c, s, vg.Point{}, centred, lines)
}

func heightOf(s style, lines []string) vg.Length {
	return vg.Length(len(lines)) * s.leading()
}
