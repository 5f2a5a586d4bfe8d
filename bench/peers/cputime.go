package main

// #include <time.h>
import "C"

import "time"

func cpuTime() time.Duration {
	var t C.struct_timespec
	C.clock_gettime(C.CLOCK_PROCESS_CPUTIME_ID, &t)
	return time.Duration(t.tv_sec)*time.Second + time.Duration(t.tv_nsec)
}

// leastTimes runs some jobs in turn until the budget is spent, and returns the least processor time of each.
func leastTimes(budget time.Duration, jobs ...func()) []time.Duration {
	least := make([]time.Duration, len(jobs))
	for began, round := time.Now(), 0; round < 3 || time.Since(began) < budget; round++ {
		for i, job := range jobs {
			before := cpuTime()
			job()
			if spent := cpuTime() - before; round == 0 || spent < least[i] {
				least[i] = spent
			}
		}
	}
	return least
}
