package cluster_test

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/plateau-opt/plateau/internal/testkit/natstest"
	"github.com/plateau-opt/plateau/outer"
	"github.com/plateau-opt/plateau/outer/cluster"
)

func TestAWorkerThatFailsEveryPointChangesNothing(t *testing.T) {
	t.Parallel()
	problem := outer.Problem{Variables: make([]outer.Variable, 2), Evaluate: func(_ context.Context, _, x []float64) (float64, error) {
		if time.Sleep(5 * time.Millisecond); x[0] < 0 {
			return 0, errors.New("no mesh")
		}
		return (x[0]-1)*(x[0]-1) + x[1]*x[1], nil
	}}
	broken := problem
	broken.Evaluate = func(context.Context, []float64, []float64) (float64, error) { return 0, errors.New("no licence") }
	settings := outer.Settings{Batch: 4, MaxEvaluations: 16}
	want, _ := outer.Minimize(t.Context(), problem, nil, &settings)

	s := natstest.Start(t)
	settings.Remote = open(t, s, &cluster.Settings{Lease: time.Second}).Call
	for _, p := range []outer.Problem{problem, broken} {
		respond, _ := outer.Responder(p)
		serve(t, s.Connect(), 2, respond)
	}
	if got, err := outer.Minimize(t.Context(), problem, nil, &settings); !reflect.DeepEqual(got, want) || want.Failures == 0 {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
}
