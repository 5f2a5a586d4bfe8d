package ocp

// Gain is the feedback from one state to one control. On interval k the control is its planned value plus Values[k]
// times the state less its planned value, both taken at the start of the interval. The sum is cut to the control's bounds.
type Gain struct {
	Control, State string
	Values         []float64
}

// Estimate tells how a plan does in runs whose draws no search has seen.
type Estimate struct {
	// StandardError is that of the solution's Cost, which is the mean of so many Samples.
	StandardError float64
	Samples       int
	// Chances has, for each inequality and each bound of a state, the share of the runs in which it holds throughout.
	Chances []Value
	// Quantiles are those of the cost, in rising order.
	Quantiles []Quantile
	Histogram Histogram
	// Bands has one for each state.
	Bands []Band
	// Arrivals has the states of a few hundred runs at the times that the score and the point constraints read, up to twelve.
	Arrivals []Arrival
}

// Quantile says that the cost is at most Cost in a Share of the runs.
type Quantile struct {
	Share, Cost float64
}

// Histogram counts the runs whose cost lies from Edges[i] up to Edges[i+1].
type Histogram struct {
	Edges  []float64
	Counts []int
}

// Band has, for each node, the values of a state that 5% of the runs are below, and 5% above.
type Band struct {
	Name         string
	Lower, Upper []float64
}

// Arrival holds, for each state, its value in each of some runs. They are taken at Time or, for a least(...), where each run comes nearest.
type Arrival struct {
	Time   float64
	States []Series
}
