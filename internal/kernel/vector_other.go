//go:build !amd64 || purego

package kernel

const vector = false

var (
	runVector      = runPlain
	backwardVector = (*Sweep).backwardPlain
	forwardVector  = (*Sweep).forwardPlain
)
