package fuzzy

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

type ids = []routing.ID

func newHost(self routing.ID, neighbours ...routing.ID) *fakehost.Host {
	return &fakehost.Host{Self: self, Up: neighbours, LinkAge: time.Minute}
}

// rig is one agent on a scripted node.
type rig struct {
	*fakehost.Host
	t     *testing.T
	agent routing.Agent
}

func newRig(t *testing.T, r Repair, self routing.ID, neighbours ...routing.ID) *rig {
	h := newHost(self, neighbours...)
	return &rig{h, t, fakehost.NewAgent[routing.Agent](t, h, r)}
}

// stranded is a datagram at this node whose path breaks at the next.
func (r *rig) stranded(path ...routing.ID) *routing.Datagram {
	at := slices.Index(path, r.Self)
	return &routing.Datagram{Here: r.Self, Destination: path[len(path)-1], Path: path, At: at, Failed: path[at+1]}
}

// ask offers dg for repair, and returns the one question that must follow.
func (r *rig) ask(dg *routing.Datagram) question {
	r.t.Helper()
	if !r.agent.Repair(dg) {
		r.t.Fatal("the datagram is not held")
	}
	return only[question](r)
}

func only[T any](r *rig) T {
	r.t.Helper()
	sent := r.Take()
	if len(sent) != 1 {
		r.t.Fatalf("%d messages were sent, want one", len(sent))
	}
	return fakehost.Decode[T](r.t, sent[0])
}

// offer answers q with a way of the given stability.
func (r *rig) offer(q question, stability float64, way ...routing.ID) {
	r.t.Helper()
	o := offer{q.Number, q.Destination, 0, fractionOf(1), slices.Repeat([]leg{{Stability: fractionOf(stability)}}, len(way))}
	path := append(ids{r.Self}, way...)
	slices.Reverse(path)
	fakehost.Deliver(r.t, r.agent, routing.Message{Kind: routing.KindReply, Body: routing.Encode(&o), From: way[0], Origin: path[0], Path: path})
}

// hear delivers q from its asker or from a relay.
func (r *rig) hear(q question, from routing.ID) {
	r.t.Helper()
	if from != q.Asker && q.Legs == nil {
		q.Energy, q.Legs = fractionOf(1), []leg{{}}
	}
	fakehost.Deliver(r.t, r.agent, routing.Message{Kind: routing.KindRequest, Body: routing.Encode(&q), From: from, Origin: from, Broadcast: true})
}

// repair bridges the break in path with way.
func (r *rig) repair(path ids, way ...routing.ID) {
	r.t.Helper()
	r.offer(r.ask(r.stranded(path...)), 1, way...)
	r.Run(defaultWindow)
}

// steers checks what lies ahead of dg once the agent has seen it.
func (r *rig) steers(dg *routing.Datagram, want ...routing.ID) {
	r.t.Helper()
	if v := r.agent.Steer(dg); v != routing.Proceed || !slices.Equal(dg.Ahead(), want) {
		r.t.Errorf("verdict %d with %v ahead, want %v", v, dg.Ahead(), want)
	}
}

// leaves checks that dg is left to the base in silence, and for what reason.
func (r *rig) leaves(dg *routing.Datagram, reason string) {
	r.t.Helper()
	if held := r.agent.Repair(dg); held || len(r.Take()) > 0 || r.Counts[reason] != 1 {
		r.t.Errorf("held is %v and the counts are %v, want the base to have it as %s", held, r.Counts, reason)
	}
}
