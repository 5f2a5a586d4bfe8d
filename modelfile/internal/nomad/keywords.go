package nomad

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/plateau-opt/plateau/internal/algebra/formula"
	"github.com/plateau-opt/plateau/internal/storage/fortran"
)

// The keywords, by what becomes of them. One that ends in _ stands for all that begin so.
const (
	// honoured are read by this package.
	honoured = `DIMENSION BB_EXE BB_OUTPUT_TYPE BB_INPUT_TYPE X0 LOWER_BOUND UPPER_BOUND GRANULARITY FIXED_VARIABLE EPSILON
		MAX_BB_EVAL MAX_EVAL MAX_BLOCK_EVAL MAX_ITERATIONS MAX_TIME MIN_MESH_SIZE MIN_FRAME_SIZE F_TARGET
		STOP_IF_FEASIBLE STOP_IF_PHASE_ONE_SOLUTION MAX_SURROGATE_EVAL_OPTIMIZATION
		SEED INITIAL_FRAME_SIZE INITIAL_MESH_SIZE DIRECTION_TYPE QUAD_MODEL_SEARCH NM_SEARCH SPECULATIVE_SEARCH
		VNS_MADS_SEARCH LH_SEARCH LH_EVAL NM_OPTIMIZATION CS_OPTIMIZATION DMULTIMADS_OPTIMIZATION
		EVAL_OPPORTUNISTIC EVAL_QUEUE_SORT SURROGATE_EXE EVAL_SURROGATE_OPTIMIZATION
		BB_MAX_BLOCK_SIZE NB_THREADS_PARALLEL_EVAL BB_REDIRECTION TMP_DIR REJECT_UNKNOWN_PARAMETERS
		STATS_FILE HISTORY_FILE SOLUTION_FILE SOLUTION_FILE_FINAL CACHE_FILE USE_CACHE_FILE_FOR_RERUN ADD_SEED_TO_FILE_NAMES`
	// repeatable may stand on several lines.
	repeatable = `X0 VARIABLE_GROUP DIRECTION_TYPE LOWER_BOUND UPPER_BOUND GRANULARITY FIXED_VARIABLE BB_INPUT_TYPE
		INITIAL_FRAME_SIZE INITIAL_MESH_SIZE MIN_FRAME_SIZE MIN_MESH_SIZE DISABLE SCALING`
	// display shape NOMAD's progress lines. Plateau prints its own.
	display = `DISPLAY_`
	// tuning steer NOMAD's search, and have no counterpart.
	tuning = `VARIABLE_GROUP H_MAX_0 H_NORM RHO SCALING DISABLE ANISOTROPIC_MESH ANISOTROPY_FACTOR CACHE_SIZE_MAX
		DIRECTION_TYPE_SECONDARY_POLL EVAL_QUEUE_CLEAR EVAL_STATS_FILE EVAL_SURROGATE_COST EVAL_USE_CACHE
		FRAME_CENTER_USE_CACHE MAX_ITERATION_PER_MEGAITERATION MEGA_SEARCH_POLL ORTHO_MESH_REFINE_FREQ
		SEARCH_METHOD_MESH_PROJECTION SIMPLE_LINE_SEARCH SURROGATE_MAX_BLOCK_SIZE TRIAL_POINT_MAX_ADD_UP
		USER_CALLS_ENABLED USER_SEARCH RNG_ALT_SEEDING
		COOP_MADS_ DISCO_MADS_ DMULTIMADS_ HOT_RESTART_ NM_ PSD_MADS_ QP_ QUAD_MODEL_ RANDOM_ SGTELIB_
		SPECULATIVE_SEARCH_ SSD_MADS_ VNSMART_MADS_ VNS_MADS_`
	// refused would change the problem or the protocol, unless they are switched off.
	refused = `PERIODIC_VARIABLE NEIGHBORS_EXE DISCO_MADS_OPTIMIZATION DISCO_MADS_HID_CONST USE_IBEX SET_FILE SET_FILE_NAME
		SYSTEM_FILE_NAME H_MIN BB_INPUT_INCLUDE_TAG BB_INPUT_INCLUDE_SEED INF_STR UNDEF_STR`
)

// renamed gives the present name of a keyword of earlier versions.
var renamed = map[string]string{
	"INITIAL_POLL_SIZE": "INITIAL_FRAME_SIZE", "MIN_POLL_SIZE": "MIN_FRAME_SIZE", "MODEL_SEARCH": "QUAD_MODEL_SEARCH",
	"VNS_SEARCH": "VNS_MADS_SEARCH", "SGTE_EXE": "SURROGATE_EXE", "OPPORTUNISTIC_EVAL": "EVAL_OPPORTUNISTIC",
	"MULTI_OVERALL_BB_EVAL": "MAX_BB_EVAL", "NB_THREADS_OPENMP": "NB_THREADS_PARALLEL_EVAL",
}

func among(list, keyword string) bool {
	for name := range strings.FieldsSeq(list) {
		if name == keyword || strings.HasSuffix(name, "_") && strings.HasPrefix(keyword, name) {
			return true
		}
	}
	return false
}

// sortOut files the settings under their keywords, and deals with those that are not read.
func (r *reader) sortOut(settings []setting) {
	var keywords []word
	overall := slices.ContainsFunc(settings, func(s setting) bool { return s.keyword.text == "MULTI_OVERALL_BB_EVAL" })
	for _, s := range settings {
		// In NOMAD 3, the first limited each of the searches for a front, and the second could be a share.
		if s.keyword.text == "MAX_BB_EVAL" && overall {
			continue
		} else if share, _ := strconv.ParseFloat(s.values[0].text, 64); s.keyword.text == "VNS_SEARCH" && share > 0 {
			s.values[0].text = "yes"
		}
		if name := renamed[s.keyword.text]; name != "" {
			s.keyword.text = name
		}
		if name := s.keyword.text; r.settings[name] == nil {
			keywords = append(keywords, s.keyword)
		} else if len(r.settings[name]) == 1 && !among(repeatable, name) {
			r.fail(s.keyword, "%.40s is given twice", name)
		}
		r.settings[s.keyword.text] = append(r.settings[s.keyword.text], s)
	}
	strict := r.yes("REJECT_UNKNOWN_PARAMETERS", true)
	for _, keyword := range keywords {
		switch name := keyword.text; {
		case r.err != nil || among(honoured, name) || among(display, name):
		case among(refused, name):
			if name == "PERIODIC_VARIABLE" || !isOff(r.settings[name][0].values[0]) {
				r.fail(keyword, "%s would change the problem, and Plateau cannot honour it", name)
			}
		case among(tuning, name) || !strict:
			r.passOver(name)
		default:
			advice := "; REJECT_UNKNOWN_PARAMETERS no makes this a warning"
			if nearest, ok := formula.Nearest(name, strings.Fields(honoured)); ok {
				advice = fmt.Sprintf("; did you mean %s?", nearest)
			}
			r.fail(keyword, "unknown keyword %.40s%s", name, advice)
		}
	}
}

// isOff reports whether a value is no, or zero in any spelling.
func isOff(w word) bool {
	v, err := fortran.ParseFloat(w.text)
	return err == nil && v == 0 || slices.ContainsFunc(noWords, w.is)
}

// passOver notes a setting for the one warning about all that have no effect.
func (r *reader) passOver(name string) {
	const mostListed = 30
	if len(r.passedOver) < mostListed && !slices.Contains(r.passedOver, name) {
		r.passedOver = append(r.passedOver, name)
	}
}
