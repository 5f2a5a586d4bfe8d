package score_test

import (
	"testing"

	"github.com/plateau-opt/plateau/ocp/internal/fixture"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/score"
)

func TestFootingNextToAnEdge(t *testing.T) {
	for _, c := range []struct {
		mayer    string
		x, score float64
		footing  score.Footing
	}{
		{"if(x(tf) >= 1, -5, 0)", 1, -5, score.Firm},
		{"if(x(tf) >= 1, -5, 0)", 1 - 1e-12, -5, score.Leans},
		{"if(x(tf) >= 1, -5, 0)", 1 - 1e-6, 0, score.Firm},
		{"if(x(tf) > 1, -5, 0)", 1 + 1e-12, 0, score.Leans},
		{"ceil(max(0, x(tf) - 1))", 1 + 1e-12, 0, score.Leans},
		{"ceil(abs(x(tf) - 1))", 1 + 1e-12, 1, score.OffTip},
		{"ceil(abs(x(tf) - 1))", 1, 1, score.OffTip},
		{"ceil(abs(x(tf)))", 0, 0, score.Firm},
		{"ceil(abs(x(tf) - 1))", 2 + 1e-12, 1, score.Leans},
		{"abs(sign(x(tf) - 1))", 1 + 1e-12, 1, score.OffTip},
		{"-floor(1 - abs(x(tf) - 1))", 1 + 1e-12, 0, score.OffTip},
		{"if((x(tf) - 1)^2 > 0, 1, 0)", 1 + 1e-12, 1, score.OffTip},
		{"sign(x(tf) - 1)", 1 + 1e-12, 0, score.Leans},
	} {
		scorer := fixture.Problem(t, fixture.Line(c.mayer), method.Default).Score.NewScorer()
		if got, footing := scorer.Near([]float64{c.x}, []float64{1}, 0); got != c.score || footing != c.footing {
			t.Errorf("%s at %v is %v with footing %v, want %v with %v", c.mayer, c.x, got, footing, c.score, c.footing)
		}
	}
}

func TestNearestJumpIsOneForTheWorse(t *testing.T) {
	scorer := fixture.Problem(t, fixture.Line("floor(x(tf)) + x(tf)^2"), method.Default).Score.NewScorer()
	distance, direction := scorer.NearestJump([]float64{0.1}, 4, 1)
	fixture.Within(t, "the distance", distance, 0.9, 1e-2)
	fixture.Within(t, "the direction", direction[0], 1, 0)
}

func TestSizeGivesNoCreditForConstants(t *testing.T) {
	s := fixture.Line("1e9 + 3 * floor(x(tf))")
	s.Lagrange = fixture.Running("1e6 * t + u^2")
	p := fixture.Problem(t, s, method.Default)
	_, inner := fixture.Task(t, p)
	tr := inner.Guess()
	tr.Controls[0] = []float64{1, 1, 1, 1}
	fixture.Within(t, "the size", p.Score.NewGauge(inner.Transcription()).Size(tr, []float64{1}), 4, 1e-9)
}
