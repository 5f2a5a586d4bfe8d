package shooting

import (
	"slices"

	"github.com/plateau-opt/plateau/internal/limit"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
)

// Encoded returns the numbers from which [Decode] makes the same transcription.
func (t *Transcription) Encoded() wire.Line {

	line := wire.Line{}.Int(t.scheme.Substeps).Int(int(t.scheme.Rewriting)).Bool(t.scheme.Light).Bool(t.scheme.Between).Float(t.ceiling).Packed(t.grid.Packed()).Packed(t.sizes).Packed(t.origin.Time).Packed(t.origin.Parameters)
	for _, series := range slices.Concat(t.origin.States, t.origin.Controls) {
		line = line.Packed(series)
	}
	return line
}

// Decode transcribes a model by the numbers from another process.
func Decode(m *Model, scheme Scheme, encoded []byte) (*Transcription, error) {
	r := wire.Read(encoded)
	scheme.Substeps, scheme.Rewriting, scheme.Light, scheme.Between = r.Int(), Rewriting(r.Int()), r.Bool(), r.Bool()
	ceiling, nodes, sizes := r.Float(), r.Packed(), r.Packed()
	origin := &Trajectory{Time: r.Packed(), Parameters: r.Packed()}
	for range m.States {
		origin.States = append(origin.States, r.Packed())
	}
	for range m.Controls {
		origin.Controls = append(origin.Controls, r.Packed())
	}
	r.Require(0 < scheme.Substeps && scheme.Substeps <= limit.Substeps && len(origin.Time) > 1 && len(nodes) == 2*len(origin.Time) && len(sizes) == len(m.variables()))
	if err := r.Close(); err != nil {
		return nil, err
	}
	return transcribe(m, timeline.Unpack(nodes), scheme, origin, sizes, ceiling), nil
}
