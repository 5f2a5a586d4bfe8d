//go:build !amd64 || purego

package kernel

const vector = false

var (
	runVector = runPlain
)
