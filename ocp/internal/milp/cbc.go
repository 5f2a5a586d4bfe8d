package milp

import (
	"fmt"
	"math"
	"strings"
)

func prepareCBC(job Job) (arguments []string, files map[string]string) {
	// Its preprocessing loses the start, and may cut off the optimum.
	arguments = []string{modelFile, "-timeMode", "elapsed", "-seconds", fmt.Sprintf("%f", job.Time.Seconds()), "-ratioGap", "0", "-allowableGap", fmt.Sprint(job.Gap), "-increment", "1e-9", "-preprocess", "off"}
	if job.Start != nil {
		var start strings.Builder
		for j, name := range job.Names {
			fmt.Fprintf(&start, "%d %s %v\n", j, name, job.Start[j])
		}
		arguments, files = append(arguments, "-mipStart", startFile), map[string]string{startFile: start.String()}
	}
	return append(arguments, "-solve", "-solution", solutionFile), files
}

func readCBC(job Job, solution, log string) (a Answer, err error) {
	status, values, _ := strings.Cut(solution, "\n")
	switch {
	case strings.HasPrefix(status, "Optimal"):
		a = Answer{Bound: numberAfter(status, "objective value") - job.Gap - 1e-8, Finished: true}
	case strings.HasPrefix(status, "Infeasible"), strings.HasPrefix(status, "Integer infeasible"):
		return Answer{Bound: math.Inf(1), Finished: true}, nil
	case strings.HasPrefix(status, "Stopped on"):
		a.Bound = numberAfter(log, "Lower bound:") - 1e-3 // it has three decimals
	default:
		return a, fmt.Errorf("its status is %q", status)
	}
	if !strings.Contains(status, "no integer solution") {
		a.X, err = readValues(job.Names, values)
	}
	return a, err
}
