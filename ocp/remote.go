package ocp

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/pins"
	"github.com/plateau-opt/plateau/ocp/internal/plateau"
	"github.com/plateau-opt/plateau/ocp/internal/shooting"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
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
	workers := sync.Pool{New: func() any {
		return &smooth.Worker{Compile: func(setup []byte) (*smooth.Source, error) { return compileAs(&p, setup) }}
	}}
	return func(ctx context.Context, request []byte) (reply []byte, err error) {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("%w: %v", wire.ErrMalformed, cause)
			}
		}()
		w := workers.Get().(*smooth.Worker)
		if reply, err = w.Solve(ctx, request); err == nil {
			workers.Put(w)
		}
		return reply, err
	}, nil
}

func (c *compiled) shape() wire.Line {
	p := c.problem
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

// treatments stand in a setup for the default method, by what it does with running jumps.
var treatments = []Method{onNodes: "", atStarts: "starts", literal: "literal"}

// setup holds the settings that bear on compiling.
func (c *compiled) setup(method Method) wire.Line {
	if method == "" {
		method = treatments[c.jumps]
	}
	line := wire.Line{}.Text(string(c.shape())).Text(string(method)).Int(len(c.parts.chosen))
	if c.simulated != nil { // for the journal alone
		line = line.Floats(c.problem.slice.at).Floats(c.problem.slice.weights).Floats(c.problem.slice.outputs)
	}
	if c.Phases != nil {
		for _, pin := range c.parts.pins {
			line = line.Word("named").Text(pin)
		}
		return line.Packed(c.ends)
	}
	for _, id := range c.parts.chosen {
		switch i := slices.Index(c.PointInputs(), id); {
		case i < 0:
			line = line.Word("fixed")
		case i < len(c.Samples):
			line = line.Word("state").Int(c.Samples[i].State).Float(c.Samples[i].Time.Fixed).Float(c.Samples[i].Time.Share)
		default:
			line = line.Word("parameter").Int(i - len(c.Samples))
		}
	}
	return line
}

// compileAs compiles a problem as the process that wrote the setup did.
func compileAs(p *Problem, setup []byte) (*smooth.Source, error) {
	r := wire.Read(setup)
	shape, s := r.Text(), Settings{Method: Method(r.Text())}
	for range r.Count() {
		pin := "(0)"
		switch r.Word() {
		case "named":
			pin = r.Text()
		case "state":
			if i := r.Int(); r.Require(0 <= i && i < len(p.States)) {
				pin = fmt.Sprintf("%s(%v + %v * tf)", p.States[i].Name, r.Float(), r.Float())
			}
		case "parameter":
			if i := r.Int(); 0 <= i && i < len(p.Parameters) {
				pin = p.Parameters[i].Name
			} else {
				pin = "tf"
			}
		}
		s.Pins = append(s.Pins, pin)
	}
	var h horizon
	if len(p.Phases) > 0 {
		h.ends = r.Packed()
	}
	if i := slices.Index(treatments, s.Method); i >= 0 {
		h.jumps, s.Method = treatment(i), ""
	}
	c, err := compileOn(p, s, nil, allFolded(p), h)
	if err != nil {
		return nil, err
	}
	c.readSparsity(r)
	r.Require(shape == string(c.shape()) && s.check() == nil)
	return &smooth.Source{Model: &c.Model, Scheme: c.scheme, Decode: c.decode}, r.Close()
}

// decode rebuilds an objective of one of the searches.
func (c *compiled) decode(encoded []byte) (o shooting.Objective, err error) {
	if len(encoded) == 0 {
		return o, nil
	}
	switch r := wire.Read(encoded); r.Word() {
	case "pins":
		return pins.Decode(&c.score, r), r.Close()
	case "holds":
		return shooting.DecodeHolds(&c.Model, r), r.Close()
	case "walls":
		return plateau.Decode(&c.Model, c.landscape, r), r.Close()
	}
	return o, wire.ErrMalformed
}
