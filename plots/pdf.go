package plots

import (
	"bytes"
	"image/color"
	"io"
	"math"
	"strconv"
	"time"

	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
)

func encodePDF(w io.Writer, p *page) error {
	doc := fpdf.NewCustom(&fpdf.InitType{
		UnitStr: "pt",
		Size:    fpdf.SizeType{Wd: pageWidth.Points(), Ht: p.height.Points()},
	})
	// A fixed date and order make the bytes depend on the figure alone.
	doc.SetCreationDate(time.Unix(0, 0).UTC())
	doc.SetModificationDate(time.Unix(0, 0).UTC())
	doc.SetCatalogSort(true)
	doc.AddPage()
	doc.SetLineJoinStyle("round")
	p.draw(&pdfCanvas{doc: doc, height: p.height, embedded: map[string]bool{}})
	return doc.Output(w)
}

// pdfCanvas stands in for the canvas of vgpdf, which uses the same library but
// only the characters of Windows-1252, and so garbles Greek and the minus sign.
type pdfCanvas struct {
	doc      *fpdf.Fpdf
	height   vg.Length
	embedded map[string]bool
	content  []byte
}

// put adds an operator to the content. PDF shares its coordinates with vg.
func (c *pdfCanvas) put(operator string, operands ...vg.Length) {
	for _, v := range operands {
		c.content = append(strconv.AppendFloat(c.content, v.Points(), 'f', 2, 64), ' ')
	}
	c.content = append(append(c.content, operator...), '\n')
}

// emit is put, and then hands the content to the document.
func (c *pdfCanvas) emit(operator string, operands ...vg.Length) {
	c.put(operator, operands...)
	c.doc.RawWriteStr(string(c.content))
	c.content = c.content[:0]
}

func (c *pdfCanvas) Push()                    { c.emit("q") }
func (c *pdfCanvas) Pop()                     { c.emit("Q") }
func (c *pdfCanvas) Translate(by vg.Point)    { c.emit("cm", 1, 0, 0, 1, by.X, by.Y) }
func (c *pdfCanvas) SetLineWidth(w vg.Length) { c.emit("w", w) }
func (c *pdfCanvas) Stroke(path vg.Path)      { c.paint(path, "S") }
func (c *pdfCanvas) Fill(path vg.Path)        { c.paint(path, "f") }

func (c *pdfCanvas) Rotate(radians float64) {
	sin, cos := vg.Length(math.Sin(radians)), vg.Length(math.Cos(radians))
	c.emit("cm", cos, sin, -sin, cos, 0, 0)
}

func (c *pdfCanvas) SetLineDash(pattern []vg.Length, offset vg.Length) {
	c.put("[")
	c.put("]", pattern...)
	c.emit("d", offset)
}

func (c *pdfCanvas) SetColor(paint color.Color) {
	straight, _ := color.NRGBAModel.Convert(paint).(color.NRGBA)
	r, g, b := int(straight.R), int(straight.G), int(straight.B)
	c.doc.SetDrawColor(r, g, b)
	c.doc.SetFillColor(r, g, b)
	c.doc.SetTextColor(r, g, b)
	c.doc.SetAlpha(float64(straight.A)/255, "Normal")
}

func (c *pdfCanvas) paint(path vg.Path, operator string) {
	for _, step := range path {
		switch step.Type {
		case vg.MoveComp:
			c.put("m", step.Pos.X, step.Pos.Y)
		case vg.LineComp:
			c.put("l", step.Pos.X, step.Pos.Y)
		case vg.CloseComp:
			c.put("h")
		}
	}
	c.emit(operator)
}

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	name := face.Name()
	if !c.embedded[name] {
		var source bytes.Buffer
		if _, err := face.Face.WriteSourceTo(nil, &source); err != nil {
			c.doc.SetError(err)
			return
		}
		c.doc.AddUTF8FontFromBytes(name, "", source.Bytes())
		c.embedded[name] = true
	}
	c.doc.SetFont(name, "", face.Font.Size.Points())
	c.doc.Text(at.X.Points(), (c.height - at.Y).Points(), text) // fpdf measures from the top
}
