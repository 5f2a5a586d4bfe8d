package journal

import "github.com/plateau-opt/plateau/internal/storage/wire"

// RetryFailed empties the answers that are failures, so that they are asked for again,
// and returns their number. The file keeps them, and a later record takes their place.
func (j *File) RetryFailed() (count int) {
	if j == nil {
		return 0
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	const enough = 16 // for the first word
	for question, at := range j.places {
		start := make([]byte, min(at.length, enough))
		if _, err := j.file.ReadAt(start, at.offset); err != nil {
			j.fail("read", err)
		} else if wire.Failed(start) {
			j.places[question] = place{offset: at.offset}
			count++
		}
	}
	return count
}
