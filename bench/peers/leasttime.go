package main

import "time"

// leastTimes runs some jobs in turn until the budget is spent, and returns the least time of each.
// It reads the wall clock, since a virtual machine's count of processor time can lag and then catch up.
func leastTimes(budget time.Duration, jobs ...func()) []time.Duration {
	least := make([]time.Duration, len(jobs))
	for began, round := time.Now(), 0; round < 3 || time.Since(began) < budget; round++ {
		for i, job := range jobs {
			before := time.Now()
			job()
			if spent := time.Since(before); round == 0 || spent < least[i] {
				least[i] = spent
			}
		}
	}
	return least
}
