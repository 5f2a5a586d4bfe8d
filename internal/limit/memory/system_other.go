//go:build !linux && !darwin && !windows

package memory

func system() room { return boundless }
