package attractor

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

const (
	self, target routing.ID      = 100, 200
	offered      routing.Service = 7
)

// rig is one agent on a scripted host, which stands still at the origin and has
// one neighbour. Its base has no routes.
type rig struct {
	*fakehost.Host
	t     testing.TB
	agent *agent
}

func newRig(t testing.TB, p Doppler) *rig {
	h := &fakehost.Host{Self: self, Reading: at(0, 0), Services: []routing.Service{offered}}
	r := &rig{h, t, fakehost.NewAgent[*agent](t, h, p)}
	r.Link(r.agent, 1)
	return r
}

// at is the telemetry of a node on the X axis.
func at(x, speed float64) transport.Telemetry {
	return transport.Telemetry{
		Position: transport.Vector{X: x}, HasPosition: true, Velocity: transport.Vector{X: speed}, HasVelocity: true, Range: 250,
	}
}

// ask is a request for target that has come along path, from a node at rest.
func ask(path ...routing.ID) request {
	return request{Number: 1, Goal: goal{Node: target}, MaxHops: maxHops, Path: path, Metric: emptyMetric, Motion: motionOf(at(100, 0))}
}

func (q request) metric(value float32) request {
	q.Metric.Value = value
	return q
}

func (q request) receding(speed float32) request {
	q.Motion = motionOf(at(100, float64(speed)))
	return q
}

func (r *rig) hear(q request) {
	r.t.Helper()
	fakehost.Deliver(r.t, r.agent, routing.Message{Kind: routing.KindRequest, From: q.Path[len(q.Path)-1], Body: routing.Encode(&q)})
}

// requests returns those broadcast since the last call.
func (r *rig) requests() []request {
	r.t.Helper()
	list, _ := fakehost.Bodies[request](r.t, r.Take(), routing.KindRequest)
	return list
}

// passed is requests, once a relay has had its time.
func (r *rig) passed() []request {
	r.Run(defaultSpread)
	return r.requests()
}

// send routes a datagram for target as the node would. It returns the path
// pinned, and the verdict.
func (r *rig) send() ([]routing.ID, routing.Verdict) {
	d := routing.Datagram{Source: self, Here: self, Destination: target}
	v := r.agent.Steer(&d)
	if v == routing.Proceed && len(d.Path) == 0 {
		v = r.agent.NoRoute(&d)
	}
	return d.Ahead(), v
}

// answer replies to the last request, offering a path from the first hop on.
func (r *rig) answer(q request, w metric, path ...routing.ID) {
	r.t.Helper()
	back := append(routekit.AppendReversed(nil, path), self)
	fakehost.Deliver(r.t, r.agent, routing.Message{Kind: routing.KindReply, From: path[0], Origin: back[0], Path: back, Body: routing.Encode(&reply{q.Number, q.Goal, w})})
}

// search sends a datagram, and returns the one request that it starts.
func (r *rig) search() request {
	r.t.Helper()
	r.send()
	sent := r.requests()
	if len(sent) != 1 {
		r.t.Fatalf("a datagram started %d requests", len(sent))
	}
	return sent[0]
}

// flow sends a datagram every 100 ms for a time.
func (r *rig) flow(d time.Duration) {
	for range d / (100 * time.Millisecond) {
		r.send()
		r.Run(100 * time.Millisecond)
	}
}
