package limit

// Of the data that a model or a problem reads. docs/limits.md states them.
const (
	DataBytes = 64 << 20
	DataRows  = 1_000_000
	// DataNumbers counts those that one model takes from all its files.
	DataNumbers = 10_000_000
	// Tables counts the entries of [data].
	Tables = 500
)
