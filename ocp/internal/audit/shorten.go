package audit

// Shorten readies the auditor for trajectories of fewer intervals, with the tapes that it has.
func (a *Auditor) Shorten(intervals int) { a.Intervals = a.Intervals[:intervals] }
