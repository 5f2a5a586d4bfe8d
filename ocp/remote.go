package ocp

import (
	"crypto/sha256"
	"fmt"

	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/drive"
	"github.com/plateau-opt/plateau/outer"
)

// Responder returns the worker's end of [Settings.Remote]. The problem must be
// the one that is solved, but the grid and the settings come with each request.
func Responder(p Problem) (outer.Remote, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	} else if p.Simulator != nil {
		return nil, errSimulatorAlone
	}
	return drive.Responder(func(pins []string) (drive.Job, error) {
		m, err := p.parse(pins)
		return drive.Job{Model: m, Identity: p.identity()}, err
	}), nil
}

// identity tells a journal and a worker which problem this is.
func (p *Problem) identity() wire.Line {
	line := wire.Line("solves").Int(len(p.States)).Int(len(p.Controls)).Int(len(p.Parameters))
	if len(p.Phases) > 0 {
		line = line.Word("phases").Int(len(p.Phases))
	}
	if len(p.Data)+len(p.Lists) > 0 {
		line = line.Word(p.dataDigest())
	}
	return line
}

// dataDigest identifies all that a solve reads of the tables and the lists.
func (p *Problem) dataDigest() string {
	line := wire.Line{}.Int(len(p.Data))
	for _, t := range p.Data {
		line = line.Text(t.Name).Text(string(t.Between)).Int(len(t.At)).Packed(t.Values)
		for _, at := range t.At {
			line = line.Packed(at)
		}
	}
	for _, l := range p.Lists {
		line = line.Text(l.Name).Packed(l.Values)
	}
	return fmt.Sprintf("%x", sha256.Sum256(line))
}
