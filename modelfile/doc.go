// Package modelfile turns model files into control problems, and solutions
// into result files.
//
// [Load] reads a TOML model into an [ocp.Problem]. A program may change that
// problem before it solves it, to give the Mayer cost as Go code for instance.
// A fault in a file is an [*Error], which shows the line and the cause.
//
// A [Result] is a solution together with its model. It is written as JSON or
// CSV, and [LoadResult] reads the JSON back.
//
// Files may be in UTF-8, UTF-16 or UTF-32, with any line ends. The formats are
// described in docs/model-files.md and docs/command-line.md.
package modelfile
