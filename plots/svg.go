package plots

import (
	"io"
	"strings"

	"gonum.org/v1/plot/vg/vgsvg"
)

func encodeSVG(w io.Writer, p *page) error {
	c := vgsvg.New(pageWidth, p.height)
	fill(c, white, rectangle(0, 0, pageWidth, p.height).Path())
	p.draw(c)
	var document strings.Builder
	if _, err := c.WriteTo(&document); err != nil {
		return err
	}
	// vgsvg has a setting for neither of these. Text cannot match, because its
	// quotes and brackets are escaped.
	_, err := strings.NewReplacer(
		// A mitred join would make a spike look higher than it is.
		`<svg `, `<svg stroke-linejoin="round" `,
		// Arial and Helvetica have the same widths, so the layout holds.
		`"font-family:Liberation Sans;`, `"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
	).WriteString(w, document.String())
	return err
}
