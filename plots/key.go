package plots

import "gonum.org/v1/plot/vg"

const (
	keyGap vg.Length = 8
	keyBar vg.Length = 10
)

// keyHeight keeps a key of few levels from filling the height of the frame.
func (s *shading) keyHeight(frameHeight vg.Length) vg.Length {
	return min(frameHeight, 24*vg.Length(len(s.levels.cuts)))
}

// keyTicks labels as many levels as fit, at an even stride.
func (s *shading) keyTicks(frameHeight vg.Length) []tick {
	count := len(s.levels.cuts)
	if count == 0 {
		return nil
	}
	pitch := s.keyHeight(frameHeight) / vg.Length(count)
	stride := int(tidyStep(max(1, float64((labelType.leading()+3)/pitch))))
	// The best plateau is always labelled; bins count from a round cut.
	anchor, offset := s.levels.roundest(), 0.0
	if s.levels.exact {
		anchor, offset = 0, 0.5
		if s.maximize {
			anchor = count - 1
		}
	}
	var ticks []tick
	for k := anchor % stride; k < count; k += stride {
		if label := s.levels.labels[k]; label != "" {
			ticks = append(ticks, tick{(float64(k) + offset) / float64(count), label})
		}
	}
	return ticks
}

// keyWidth is the room that the key needs right of the frame.
func (s *shading) keyWidth(text *typesetter, frameHeight vg.Length) vg.Length {
	return keyGap + keyBar + tickLength + widest(text, s.keyTicks(frameHeight)) + 2*textGap + nameType.leading()
}

func (s *shading) drawKey(f frame) {
	count := len(s.levels.cuts)
	if count == 0 {
		return
	}
	height, middle := s.keyHeight(f.Size().Y), (f.Min.Y+f.Max.Y)/2
	bar := around(vg.Point{X: f.Max.X + keyGap + keyBar/2, Y: middle}, keyBar/2, height/2)
	pitch := height / vg.Length(count)
	for k := range count {
		// Each shade runs to the top, under the later ones, to leave no seam.
		fill(f.canvas, shade(s.depth(k)), rectangle(bar.Min.X, bar.Min.Y+vg.Length(k)*pitch, bar.Max.X, bar.Max.Y).Path())
	}
	marks := bar.Path()
	for _, t := range s.keyTicks(f.Size().Y) {
		y := bar.Min.Y + vg.Length(t.at)*height
		marks = append(marks, segment(bar.Max.X, y, bar.Max.X+tickLength, y)...)
		f.text.write(f.canvas, labelType, vg.Point{X: bar.Max.X + tickLength + 2, Y: y}, flushLeft, t.label)
	}
	framePen.stroke(f.canvas, marks)
	if s.focusLevel >= 0 {
		readSymbol.draw(f.canvas, vg.Point{X: bar.Min.X + keyBar/2, Y: bar.Min.Y + (vg.Length(s.focusLevel)+0.5)*pitch})
	}
	left := vg.Point{X: f.Max.X + s.keyWidth(f.text, f.Size().Y) - nameType.leading(), Y: middle}
	f.text.writeUpwards(f.canvas, nameType, left, []string{s.name})
}
