// Package examples holds the example files that the plateau command carries.
package examples

import "embed"

// Files has the control models at its root, and the minimization problems in
// the folder minimize.
//
//go:embed *.toml minimize/*.toml
var Files embed.FS
