package modelfile

// This file reads the values of a control model that may be formulas of its parameters.

// readsParameter reports whether the first name in a formula that is no constant is a parameter.
func (r *reader) readsParameter(n *node) bool {
	parameters := r.root.get("parameters")
	if n == nil || !n.isString() || !parameters.isTable() || r.err != nil {
		return false
	}
	missing := r.constants.firstMissing(n.text + r.constants.binding)
	return missing != "" && parameters.declares(missing)
}

// sized returns the text of a formula that names a parameter or an uncertain constant, and otherwise what read makes of the value.
func (r *reader) sized(n *node, read func(*node) *float64) (number *float64, formula string) {
	if r.readsParameter(n) || n != nil && n.isString() && r.constants.isUncertain(n.text+r.constants.binding) {
		return nil, r.formula(n)
	}
	return read(n), ""
}

// sizedBounds is bounds for a variable, whose min and max may name parameters.
func (r *reader) sizedBounds(table *node) (lower, upper *float64, lowerFormula, upperFormula string) {
	lower, lowerFormula = r.sized(table.get("min"), r.lower)
	upper, upperFormula = r.sized(table.get("max"), r.upper)
	return lower, upper, lowerFormula, upperFormula
}
