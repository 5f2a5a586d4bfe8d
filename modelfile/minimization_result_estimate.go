package modelfile

import "github.com/plateau-opt/plateau/outer"

// storedEstimate is the JSON form of an [outer.Estimate].
type storedEstimate struct {
	StandardError    number  `json:"standard_error"`
	Samples          whole   `json:"samples"`
	Confidence       number  `json:"confidence"`
	ConstraintErrors numbers `json:"constraint_errors,omitempty"`
}

func storeEstimate(e *outer.Estimate) *storedEstimate {
	if e == nil {
		return nil
	}
	return &storedEstimate{number(e.StandardError), whole(e.Samples), number(e.Confidence), e.ConstraintErrors}
}

func (s *storedEstimate) estimate() *outer.Estimate {
	if s == nil {
		return nil
	}
	return &outer.Estimate{
		StandardError: float64(s.StandardError), Samples: int(s.Samples),
		Confidence: float64(s.Confidence), ConstraintErrors: s.ConstraintErrors,
	}
}
