package outer

import (
	"github.com/plateau-opt/plateau/internal/storage/journal"
	"github.com/plateau-opt/plateau/internal/storage/wire"
)

// Journal is a file that holds every evaluation of a problem. A run that has it
// in its settings pays only for points that are not in it, so the same call
// resumes a run that was killed, or extends one with a larger budget. Packages
// partition and ocp keep their inner solves in it.
type Journal journal.File

// OpenJournal opens or creates a journal, and locks it against other runs.
//
// The identity is any text that changes whenever the function does, such as a
// name and a version. A journal with another identity is refused, and left as it is.
func OpenJournal(path, identity string) (*Journal, error) {
	file, err := journal.Open(path, identity)
	return (*Journal)(file), err
}

// Len returns the number of evaluations in the journal.
func (j *Journal) Len() int { return j.file().Len() }

// RetryFailed has the points that the journal holds as failed evaluated again, once,
// when a run asks for them. It returns their number. The old records stay in the file,
// and later runs take the new ones.
func (j *Journal) RetryFailed() int { return j.file().RetryFailed() }

// Close unlocks the journal. It returns the first failure to write, which has
// also ended the run that met it.
func (j *Journal) Close() error { return j.file().Close() }

func (j *Journal) file() *journal.File { return (*journal.File)(j) }

// shape is what the records of a problem depend on.
func (p *Problem) shape() wire.Line {
	return wire.Line("points").Int(len(p.Variables)).Int(len(p.Constraints)).Int(len(p.Extras))
}

// writeOutcome adds all of a point but X to a line.
func writeOutcome(line wire.Line, p Point) wire.Line {
	if line = line.Outcome(p.Err); p.Err == nil {
		line = line.Float(p.Value).Floats(p.Constraints).Floats(p.Extras)
	}
	return line.Text(p.Note)
}

func (p *Problem) readOutcome(r *wire.Reader, x []float64) Point {
	at := Point{X: x}
	if at.Err = r.Outcome(); at.Err == nil {
		at.Value, at.Constraints, at.Extras = r.Float(), r.Floats(), r.Floats()
	}
	at.Note = r.Text()
	return p.judge(at)
}
