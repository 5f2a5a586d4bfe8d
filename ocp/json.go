package ocp

import "github.com/plateau-opt/plateau/internal/storage/jsonfloat"

// MarshalJSON writes the fields as package json would, except that a number which JSON
// lacks becomes one of the strings "Infinity", "-Infinity" and "NaN". Package modelfile
// has the format for results that are to be kept.
func (s Solution) MarshalJSON() ([]byte, error) {
	type fields Solution
	return jsonfloat.Marshal(fields(s))
}

// UnmarshalJSON reads what [Solution.MarshalJSON] writes.
func (s *Solution) UnmarshalJSON(data []byte) error {
	type fields Solution
	return jsonfloat.Unmarshal(data, (*fields)(s))
}
