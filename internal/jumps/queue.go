package jumps

// candidate is a box that waits to be split or tried.
type candidate struct {
	box   Box
	bound float64
	cuts  int // how many the bound knows of
	rank  [2]float64
}

// queue is a heap with the least rank on top.
type queue []candidate

func (q *queue) Len() int      { return len(*q) }
func (q *queue) Swap(i, j int) { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *queue) Push(c any)    { *q = append(*q, c.(candidate)) } //nolint:forcetypeassert // only push calls it

func (q *queue) Less(i, j int) bool {
	a, b := &(*q)[i].rank, &(*q)[j].rank
	return a[0] < b[0] || a[0] == b[0] && a[1] < b[1]
}

// Pop drops the last element; the caller has read it from the top.
func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}
