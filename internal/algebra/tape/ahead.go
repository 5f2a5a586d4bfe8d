package tape

import "github.com/plateau-opt/plateau/internal/engines/kernel"

// lookAhead chooses the code for a run. Loads and stores hop from record to record, which the processor cannot
// foresee. So on a long grid, requests for the next block of records are spread over the code.
func (t *Tape) lookAhead(n int, arrays []Array) {
	numbers := 0
	for i, offset := range t.reach {
		if offset >= 0 {
			numbers += arrays[i].Stride
		}
	}
	if 8*n*numbers <= kernel.Cached/2 || t.sums != nil {
		t.running = t.code
		return
	} else if len(t.running) > len(t.code) {
		return
	}
	var requests []kernel.Instruction
	for i, offset := range t.reach {
		for at, block := 0, kernel.Lanes*arrays[i].Stride; at < block && offset >= 0; at += kernel.Prefetched {
			requests = append(requests, kernel.Instruction{Op: kernel.Prefetch, B: int32(i), C: int32(block + at)})
		}
	}
	t.running = make([]kernel.Instruction, 0, len(t.code)+len(requests))
	for i, in := range t.code {
		t.running = append(append(t.running, requests[i*len(requests)/len(t.code):(i+1)*len(requests)/len(t.code)]...), in)
	}
}
