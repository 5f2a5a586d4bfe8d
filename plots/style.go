package plots

import (
	"image/color"
	"math"
)

// Blue and vermilion are from the palette of Okabe and Ito, whose colours stay
// apart under the common kinds of colour blindness.
var (
	white      = rgb(0xffffff)
	ink        = rgb(0x1a1a1a)
	faintInk   = rgb(0x5c5c5c)
	blue       = rgb(0x0072b2)
	vermilion  = rgb(0xd55e00)
	undefined  = rgb(0xbdbdbd)
	bandColour = rgb(0xe58a45)
	zoneColour = color.NRGBA{G: 158, B: 115, A: 70}
	labelBack  = color.NRGBA{R: 255, G: 255, B: 255, A: 225}

	framePen     = pen{color: rgb(0x444444), width: 0.6}
	gridPen      = pen{color: rgb(0xebebeb), width: 0.5}
	statePen     = pen{color: blue, width: 1.3}
	controlPen   = pen{color: vermilion, width: 1.1}
	algebraicPen = pen{color: rgb(0x7b4fa3), width: 1.1}
	dataPen      = pen{color: rgb(0x00805e), width: 1.1}
	scorePen     = pen{color: ink, width: 1.1}
	mayerPen     = pen{color: rgb(0xcc79a7), width: 2.4}
	pathPen      = pen{color: vermilion, width: 1.7}
	casingPen    = pen{color: white, width: 3.1}
	rimCasingPen = pen{color: white, width: 1.8}
	boundPen     = pen{color: rgb(0x444444), width: 0.8, dash: 4, gap: 2.5}
	costBoundPen = pen{color: vermilion, width: 1.1, dash: 4, gap: 2.5}
	timePen      = pen{color: rgb(0x444444), width: 0.8, dash: 0.9, gap: 1.8}
	phasePen     = pen{color: rgb(0x9a9a9a), width: 0.5}
	resetPen     = pen{color: vermilion, width: 1, dash: 1.2, gap: 1.6}
	passingPen   = pen{color: rgb(0x7b2d6e), width: 0.7, dash: 2.5, gap: 1.8}
	leaderPen    = pen{color: faintInk, width: 0.4}
	zonePen      = pen{color: rgb(0x00664b), width: 0.9}
	jumpPen      = pen{color: color.NRGBA{R: 10, G: 30, B: 60, A: 120}, width: 0.4}

	stateRamp   = ramp{rgb(0x8fd05a), rgb(0x1f8a9e), rgb(0x35135e)}
	controlRamp = ramp{rgb(0xf2b632), vermilion, rgb(0x5c0f24)}

	// Slopes tell constraints apart where colours do not.
	constraintHatches = [...]hatch{{rgb(0x7b2d6e), 45}, {rgb(0x00664b), 135}, {rgb(0x7a5200), 75}, {ink, 165}}

	startSymbol   = symbol{color: ink, rim: white, radius: 2.6, square: true}
	endSymbol     = symbol{color: white, rim: ink, radius: 2.1, square: true}
	scoredSymbol  = symbol{color: ink, rim: white, radius: 3}
	otherSymbol   = symbol{color: white, rim: ink, radius: 2.1}
	passingSymbol = symbol{color: ink, rim: white, radius: 1.9}
	zoneSymbol    = symbol{color: zonePen.color, rim: white, radius: 2.4}
	readSymbol    = symbol{color: ink, rim: white, radius: 2.2}
	totalSymbol   = symbol{color: mayerPen.color, rim: ink, radius: 2}
	betterSymbol  = symbol{color: blue, rim: white, radius: 2.2}

	arrivalSymbol   = symbol{color: rgb(0x3d1a52), rim: color.NRGBA{R: 255, G: 255, B: 255, A: 150}, radius: 1, square: true}
	costBoundSymbol = symbol{color: vermilion, rim: white, radius: 2.2, square: true}

	titleType   = style{size: 11.5, bold: true, color: ink}
	captionType = style{size: 8.5, color: faintInk}
	nameType    = style{size: 9, color: ink}
	labelType   = style{size: 8, color: ink}
	noteType    = style{size: 7, color: faintInk}
)

// zoneStyles gives each role its words and its look. Tints add up where tiers overlap.
var zoneStyles = [...]struct {
	label string
	tint  color.NRGBA
	pen   pen
}{
	inDynamics:        {"zone of the dynamics", color.NRGBA{R: 123, G: 79, B: 163, A: 45}, pen{color: rgb(0x7b4fa3), width: 0.7, dash: 5, gap: 1.5}},
	inIntegral:        {"zone of a running cost", color.NRGBA{R: 230, G: 159, A: 65}, pen{color: rgb(0x9a6a00), width: 0.7}},
	inPointConstraint: {"zone of a point constraint", zoneColour, zonePen},
	fence:             {"limit of a peak", color.NRGBA{}, pen{color: zonePen.color, width: 0.9, dash: 6, gap: 2}},
	avoided:           {"zone to avoid", color.NRGBA{R: 204, G: 60, B: 110, A: 55}, pen{color: rgb(0x9c2450), width: 0.8, dash: 1, gap: 1.3}},
	inPathConstraint:  {"zone of a path constraint", color.NRGBA{R: 90, G: 90, B: 90, A: 50}, pen{color: rgb(0x3c3c3c), width: 0.7, dash: 3, gap: 1.5}},
	obstacle:          {"obstacle", color.NRGBA{R: 90, G: 90, B: 90, A: 125}, pen{color: rgb(0x3c3c3c), width: 0.6}},
	missed:            {"missed target", color.NRGBA{G: 114, B: 178, A: 18}, pen{color: blue, width: 0.6, dash: 2.2, gap: 1.5}},
	target:            {"target", color.NRGBA{G: 130, B: 205, A: 62}, pen{color: blue, width: 0.6}},
}

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

// shade runs from pale sand at 0 to deep blue at 1. Its lightness falls all
// the way, so it keeps its order in grey.
func shade(depth float64) color.NRGBA {
	stops := [...]uint32{0xf9f7e8, 0xd3e9d0, 0x93cdc6, 0x4f9fc0, 0x27609f}
	position := depth * float64(len(stops)-1)
	i := min(int(position), len(stops)-2)
	return blend(rgb(stops[i]), rgb(stops[i+1]), position-float64(i))
}

func blend(a, b color.NRGBA, share float64) color.NRGBA {
	mix := func(a, b uint8) uint8 {
		return uint8(math.Round(float64(a) + share*(float64(b)-float64(a))))
	}
	return color.NRGBA{R: mix(a.R, b.R), G: mix(a.G, b.G), B: mix(a.B, b.B), A: 255}
}
