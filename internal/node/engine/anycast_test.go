package engine_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/routing"
)

const service routing.Service = 7

func anycast(payload string) engine.AppDatagram {
	d := datagram(0, payload)
	d.Service = service
	return d
}

func (n *node) offer(s routing.Service, provide bool) (ok bool) {
	n.step(func() { ok = n.Offer(s, provide) })
	return ok
}

func TestAnycastGoesToTheNearestProviderAlone(t *testing.T) {
	for source, nearest := range []id{1: 1, 2: 1, 4: 5} {
		if nearest == 0 {
			continue
		}
		w := newLine(t, 5)
		w.node(1).offer(service, true)
		w.node(5).offer(service, true)
		w.node(3).offer(service+1, true)
		w.node(id(source)).send(anycast("help"))
		w.run(ample)
		for _, n := range w.nodes {
			if n.id == nearest {
				n.expect("help")
			} else {
				n.expect()
			}
		}
	}
}

func TestAnycastWaitsForAProviderWhileItLives(t *testing.T) {
	w, brief := newLine(t, 3), anycast("brief")
	brief.Lifetime = time.Second
	w.node(1).send(brief)
	w.node(1).send(anycast("default"))
	w.run(5 * time.Second)
	w.node(3).offer(service, true)
	w.run(ample)
	w.node(3).expect("default")
	if got := w.drops(stats.NoProvider); got != 1 {
		t.Errorf("%d were dropped for want of a provider, want 1", got)
	}
}

func TestAnycastFlowLeavesAProviderThatHasGone(t *testing.T) {
	for name, leave := range map[string]func(*network){
		"withdrawn": func(w *network) { w.node(1).offer(service, false) },
		"cut off":   func(w *network) { w.cut(1, 2) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newLine(t, 4)
			w.node(1).offer(service, true)
			w.node(4).offer(service, true)
			w.node(2).send(anycast("first"))
			w.await("the first arrives", func() bool { return len(w.node(1).inbox) > 0 })
			leave(w)
			for range ample / time.Second {
				w.node(2).send(anycast("flow"))
				w.run(time.Second)
			}
			w.node(2).send(anycast("last"))
			w.run(ample)
			near, far := w.node(1).payloads(), w.node(4).payloads()
			if !slices.Contains(far, "last") || slices.Contains(near, "last") {
				t.Errorf("the old provider has %q, and the other %q", near, far)
			}
		})
	}
}

func TestServicesOfferedAreBounded(t *testing.T) {
	n := newLine(t, 1).node(1)
	for s := range routing.Service(engine.MaxServices) {
		if !n.offer(s+1, true) {
			t.Fatalf("service %d was refused", s+1)
		}
	}
	const extra = engine.MaxServices + 1
	if n.offer(extra, true) || !n.offer(1, true) {
		t.Error("a full table must refuse a new service, and take an old one")
	}
	if n.offer(1, false); !n.offer(extra, true) || n.host.Offers(1) || !n.host.Offers(extra) {
		t.Error("withdrawing one service did not make room for another")
	}
}
