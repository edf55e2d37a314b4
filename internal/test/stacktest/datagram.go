package stacktest

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/manet/manet"
)

// Datagram is a datagram that a Fleet has sent and watches for.
type Datagram struct {
	From, To ID
	// Arrived reports whether Run has collected it, and Hops how far it went.
	Arrived bool
	Hops    int

	payload  []byte
	receiver *member // which a restart replaces
}

func (p *Datagram) String() string { return fmt.Sprintf("%d->%d", p.From, p.To) }

// Send sends a datagram with a payload like no other. A fleet reads port 0 of
// its nodes, so a test's own payloads belong on another port.
func (f *Fleet) Send(from, to ID, options ...manet.Option) *Datagram {
	f.t.Helper()
	n := len(f.datagrams)
	p := &Datagram{From: from, To: to, payload: binary.BigEndian.AppendUint32(nil, uint32(n))}
	for i := range n * 7 % 61 {
		p.payload = append(p.payload, byte(n+31*i))
	}
	f.datagrams = append(f.datagrams, p)
	// A node may reuse the caller's memory no more than the caller may the node's.
	payload := slices.Clone(p.payload)
	if err := f.Node(from).Send(to, payload, options...); err != nil {
		f.t.Fatalf("sending %v: %v", p, err)
	}
	clear(payload)
	return p
}

// SendAll sends a datagram each way between every two connected nodes.
func (f *Fleet) SendAll(options ...manet.Option) []*Datagram {
	f.t.Helper()
	var datagrams []*Datagram
	for _, from := range f.ids {
		for _, to := range f.ids {
			if hops, _ := f.Distance(from, to); hops > 0 {
				datagrams = append(datagrams, f.Send(from, to, options...))
			}
		}
	}
	return datagrams
}

// Await runs until the datagrams have arrived, and fails if that takes over limit.
func (f *Fleet) Await(limit time.Duration, datagrams ...*Datagram) {
	f.t.Helper()
	missing := slices.Clone(datagrams)
	if !f.RunUntil(limit, func() bool {
		missing = slices.DeleteFunc(missing, func(p *Datagram) bool { return p.Arrived })
		return len(missing) == 0
	}) {
		f.t.Fatalf("at %v, after %v, %d of %d datagrams have not arrived: %v", f.Mesh.Now(), limit, len(missing), len(datagrams), missing)
	}
}

// done makes Receive return what is queued, and then an error.
var done = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

func (f *Fleet) collect(id ID) {
	f.t.Helper()
	receiver := f.members[id]
	for {
		m, err := receiver.node.Receive(done)
		if err != nil {
			return
		}
		var p *Datagram
		if len(m.Payload) >= 4 && uint64(binary.BigEndian.Uint32(m.Payload)) < uint64(len(f.datagrams)) {
			p = f.datagrams[binary.BigEndian.Uint32(m.Payload)]
		}
		switch {
		case p == nil || !bytes.Equal(m.Payload, p.payload) || m.From != p.From || id != p.To:
			f.t.Fatalf("node %d received from %d a datagram that was never sent so: %x", id, m.From, m.Payload)
		case p.Arrived && p.receiver == receiver: // a node that restarts cannot know what it had
			f.t.Fatalf("datagram %v arrived twice", p)
		default:
			p.Arrived, p.Hops, p.receiver = true, m.Hops, receiver
		}
	}
}
