// Package status holds the one type that packages ocp, inner and outer each export
// as Status, so that their values compare and convert freely.
package status

// Status says how a run ended.
type Status string

// The packages that export the type say what each means for them.
const (
	Converged   Status = "converged"
	Budget      Status = "budget"
	Interrupted Status = "interrupted"
	Infeasible  Status = "infeasible"
	Failed      Status = "failed"
)

// StoppedByNoise is the message of a search that failed on noise which it was not told of. A
// caller that deals with the noise itself takes it for a normal end.
const StoppedByNoise = "noise that was not declared stopped the search, which may be far from a minimum"
