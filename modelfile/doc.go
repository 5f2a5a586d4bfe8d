// Package modelfile turns files into control and minimization problems, and
// their solutions into result files.
//
// [Load] reads a TOML model into an [ocp.Problem]. A program may change that
// problem before it solves it, to give the Mayer cost as Go code for instance.
// A fault in a file is an [*Error], which shows the line and the cause.
//
// A [Result] is a solution together with its model. It is written as JSON or
// CSV, and [LoadResult] reads the JSON back.
//
// [LoadMinimization] reads a minimization problem or a NOMAD file, for package outer
// or partition. [Minimization.Minimize] solves it, and the [Minimum] is written and
// read back in the same way.
//
// Files may be in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends. The
// formats are described in docs/model-files.md, docs/problem-files.md,
// docs/nomad.md and docs/results.md.
package modelfile
