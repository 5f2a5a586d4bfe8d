package milp

import (
	"fmt"
	"math"
	"strings"
)

func prepareHiGHS(job Job) (arguments []string, files map[string]string) {
	arguments = []string{"--model_file", modelFile, "--options_file", optionsFile, "--solution_file", solutionFile}
	files = map[string]string{optionsFile: fmt.Sprintf("time_limit = %f\nmip_rel_gap = 0\nmip_abs_gap = %g\n", job.Time.Seconds(), job.Gap)}
	if job.Start == nil {
		return arguments, files
	}
	var start strings.Builder
	fmt.Fprintf(&start, "Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective 0\n# Columns %d\n", len(job.Names))
	for j, name := range job.Names {
		fmt.Fprintf(&start, "%s %v\n", name, job.Start[j])
	}
	files[startFile] = start.String()
	return append(arguments, "--read_solution_file", startFile), files
}

func readHiGHS(job Job, solution, log string) (a Answer, err error) {
	_, rest, _ := strings.Cut(solution, "Model status\n")
	status, _, _ := strings.Cut(rest, "\n")
	switch a.Bound, a.Finished = numberAfter(log, "Dual bound"), status != "Time limit reached"; status {
	case "Infeasible":
		return Answer{Bound: math.Inf(1), Finished: true}, nil
	case "Optimal":
		a.Bound = max(a.Bound, numberAfter(solution, "\nObjective")-job.Gap)
	case "Time limit reached":
	default:
		return a, fmt.Errorf("its status is %q", status)
	}
	if _, values, found := strings.Cut(solution, "# Primal solution values\nFeasible\n"); found {
		values, _, _ = strings.Cut(values, "# Rows")
		a.X, err = readValues(job.Names, values)
	}
	return a, err
}
