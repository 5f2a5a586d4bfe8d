package plots

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
	"io"
	"math"
	"slices"

	"git.sr.ht/~sbinet/gg"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
)

func encodePNG(w io.Writer, p *page) error {
	const (
		fullDPI    = 200
		mostPixels = 3e6 // 12 MB
	)
	width, height := float64(pageWidth/vg.Inch), float64(p.height/vg.Inch)
	dpi := math.Floor(max(1, min(fullDPI, math.Sqrt(mostPixels/(width*height)))))
	img := image.NewRGBA(image.Rect(0, 0, int(width*dpi), int(math.Ceil(height*dpi))))

	// Left to make its own context, vgimg would hold the image twice.
	context := gg.NewContextForRGBA(img)
	context.SetLineCapButt()
	context.InvertY()
	p.draw(rasterCanvas{vgimg.NewWith(vgimg.UseImageWithContext(img, context), vgimg.UseDPI(int(dpi)))})
	return writePNG(w, img, dpi)
}

// writePNG writes an opaque image. Unlike image/png it records the resolution,
// which gives the figure its size on paper, and it does not try five filters on
// each row, which takes longer than the drawing does.
func writePNG(w io.Writer, img *image.RGBA, dpi float64) error {
	const (
		bitsPerChannel = 8
		trueColour     = 2
		perMetre       = 1
	)
	pixels, err := compressRows(img)
	if err != nil {
		return err
	}
	pair := func(x, y int) []byte {
		return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(x)), uint32(y))
	}
	density := int(math.Round(dpi / 0.0254))
	file := []byte("\x89PNG\r\n\x1a\n")
	file = appendChunk(file, "IHDR", append(pair(img.Rect.Dx(), img.Rect.Dy()), bitsPerChannel, trueColour, 0, 0, 0))
	file = appendChunk(file, "pHYs", append(pair(density, density), perMetre))
	file = appendChunk(file, "IDAT", pixels)
	_, err = w.Write(appendChunk(file, "IEND", nil))
	return err
}

// compressRows stores each row as its difference from the one above, which in
// a plot is nearly all zeros.
func compressRows(img *image.RGBA) ([]byte, error) {
	const filterUp = 2
	var out bytes.Buffer
	compressor, err := zlib.NewWriterLevel(&out, zlib.BestSpeed)
	if err != nil {
		return nil, err
	}
	line := make([]byte, 1+3*img.Rect.Dx())
	line[0] = filterUp
	above := make([]byte, img.Stride)
	for row := range slices.Chunk(img.Pix, img.Stride) {
		for x := range img.Rect.Dx() {
			to, now, before := line[1+3*x:4+3*x], row[4*x:4*x+3], above[4*x:4*x+3]
			to[0], to[1], to[2] = now[0]-before[0], now[1]-before[1], now[2]-before[2]
		}
		if _, err := compressor.Write(line); err != nil {
			return nil, err
		}
		above = row
	}
	err = compressor.Close()
	return out.Bytes(), err
}

func appendChunk(file []byte, kind string, data []byte) []byte {
	file = binary.BigEndian.AppendUint32(file, uint32(len(data)))
	start := len(file)
	file = append(append(file, kind...), data...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}

type rasterCanvas struct{ *vgimg.Canvas }

// Stroke draws a long open path in pieces, because the time of the rasterizer grows
// as the square of the number of times that a path crosses a row of pixels.
func (c rasterCanvas) Stroke(path vg.Path) {
	const size = 32
	if slices.ContainsFunc(path, func(step vg.PathComp) bool { return step.Type == vg.CloseComp }) {
		c.Canvas.Stroke(path) // a piece would close on its own start
		return
	}
	var piece vg.Path
	for _, step := range path {
		if len(piece) >= size {
			c.Canvas.Stroke(piece)
			before, last := piece[len(piece)-2], piece[len(piece)-1]
			piece = piece[:0]
			if step.Type == vg.LineComp {
				// Going back a segment keeps the join between the pieces.
				if last.Type == vg.LineComp {
					piece.Move(before.Pos)
				}
				piece = append(piece, last)
			}
		}
		piece = append(piece, step)
	}
	c.Canvas.Stroke(piece)
}
