package drive

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/plateau-opt/plateau/internal/halt"
	"github.com/plateau-opt/plateau/internal/status"
	"github.com/plateau-opt/plateau/internal/storage/wire"
	"github.com/plateau-opt/plateau/ocp/internal/method"
	"github.com/plateau-opt/plateau/ocp/internal/smooth"
	"github.com/plateau-opt/plateau/ocp/internal/staged"
	"github.com/plateau-opt/plateau/ocp/internal/timeline"
	"github.com/plateau-opt/plateau/outer"
)

// This file tells a journal and the workers which program the inner solves are of.

// crossings stand in a setup for the default method, by what it does with running jumps.
var crossings = []method.Name{staged.OnNodes: method.Default, staged.AtStarts: "starts", staged.Literal: "literal"}

// newRequests returns nil unless the solves of a problem are journalled or sent away. One with its choices made is solved here.
func (d *driver) newRequests(p *method.Problem) (*smooth.Requests, error) {
	if d.Journal == nil && d.Remote == nil || p.Options.Schedule != nil {
		return nil, nil //nolint:nilnil // there is none to ask
	}
	name := d.Method
	if name == method.Default {
		name = crossings[p.Options.Crossing]
	}
	setup := append(wire.Line{}.Text(string(d.Identity)).Text(string(name)).Int(len(d.written.PinTexts)), d.Variant...)
	for _, pin := range d.written.PinTexts {
		setup = setup.Text(pin)
	}
	setup = setup.Packed(p.Options.Ends).Packed(p.Options.Grid.Packed())
	requests, err := smooth.NewRequests(d.Journal, d.Remote, d.Identity, d.withSparsity(setup), d.abort)
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	d.requests = append(d.requests, requests)
	return requests, nil
}

// reportRequests adds to a result what befell the journal and the workers.
func (d *driver) reportRequests(ctx context.Context, result *Result) {
	if d.requests == nil {
		return
	}
	if cause := context.Cause(ctx); errors.Is(cause, halt.ErrAbort) {
		result.Status, result.Message = status.Failed, cause.Error()
	}
	if d.Method == method.Controls {
		result.Warnings = append(result.Warnings, "the method controls makes only simulations, which are neither journalled nor sent to workers")
	}
	for _, requests := range d.requests {
		result.warn(requests.Warnings()...)
	}
}

// Responder returns a worker's end of the requests. Parse returns the job of the problem with some pins.
func Responder(parse func(pins []string) (Job, error)) outer.Remote {
	workers := sync.Pool{New: func() any {
		return &smooth.Worker{Compile: func(setup []byte) (*smooth.Source, error) { return lowerAs(setup, parse) }}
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
	}
}

// lowerAs lowers a model as the process that wrote the setup did.
func lowerAs(setup []byte, parse func(pins []string) (Job, error)) (*smooth.Source, error) {
	r := wire.Read(setup)
	identity, name := r.Text(), method.Name(r.Text())
	var pins []string
	for range r.Count() {
		pins = append(pins, r.Text())
	}
	o := staged.Options{Ends: r.Packed(), Grid: timeline.Unpack(r.Packed())}
	if i := slices.Index(crossings, name); i >= 0 {
		o.Crossing, name = staged.Crossing(i), method.Default
	}
	job, err := parse(pins)
	if err != nil {
		return nil, err
	} else if job.Method = name; !r.Require(identity == string(job.Identity) && slices.Contains(method.Names, name)) {
		return nil, r.Close()
	}
	d, err := prepare(job)
	if err != nil {
		return nil, err
	}
	o.Searched = name.Chooses(d.written)
	p, err := d.lower(o)
	if err != nil {
		return nil, err
	}
	d.readSparsity(r)
	return &smooth.Source{Model: &p.Model, Scheme: p.Scheme, Decode: p.Decode}, r.Close()
}
