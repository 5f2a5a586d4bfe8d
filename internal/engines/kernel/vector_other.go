//go:build !amd64 || purego

package kernel

const vector = false

var (
	reduceVector    = reducePlain
	addScaledVector = addScaledPlain
	invertVector    = invertPlain
	affinesVector   = affinesPlain
	gatherVector    = gatherPlain
	runVector       = runPlain
	backwardVector  = (*Sweep).backwardPlain
	againVector     = (*Sweep).againPlain
	forwardVector   = (*Sweep).forwardPlain
)

func chainVector(*Chain, []float64, *Records) {}
