//go:build !fatrop

package main

// taggedSuites are those that need the build tag fatrop.
var taggedSuites []suite
