package study

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/manet/manet/attractor"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// mudorField is the paper's network at one instant: Doppler's own agents, on a
// medium that loses nothing and takes no time. Whole nodes would spend seconds of
// processor time on each flood, meeting their hundreds of neighbours.
//
// Node 0 asks. It runs many agents side by side, which send one request and are
// given the same replies, so that the selections are compared on the same paths.
type mudorField struct {
	events    *mesh.Mesh // only its queue is used
	reach     float64
	providers int // the nodes from 1 to this
	places    []transport.Vector
	hosts     []*mudorHost
	askers    []*mudorHost
	replies   int
	err       error
}

const mudorService routing.Service = 1

// mudorSearch runs one search among nodes on tracks, at a given time. It returns
// the path that each of askers chose, from node 0 on, or nil if nobody replied.
func mudorSearch(tracks []mobility.Track, at time.Duration, reach float64, providers int, askers []attractor.Doppler, seed uint64) (paths [][]routing.ID, replies int, err error) {
	f := &mudorField{events: mesh.New(mesh.Config{}), reach: reach, providers: providers}
	for node, track := range tracks {
		t := transport.Telemetry{HasPosition: true, HasVelocity: true, Range: reach}
		t.Position, t.Velocity = track.At(at)
		f.places, f.hosts = append(f.places, t.Position), append(f.hosts, f.newHost(node, t, askers[0], seed+uint64(at)))
	}
	for i, settings := range askers {
		h := f.newHost(0, f.hosts[0].telemetry, settings, seed+uint64(at))
		h.mute, f.askers = i > 0, append(f.askers, h)
	}
	if f.err != nil {
		return nil, 0, f.err
	}
	for _, h := range f.askers {
		h.agent.Locate(mudorService)
	}
	f.events.Run(2 * time.Second)
	if f.replies == 0 {
		return nil, 0, f.err
	}
	for _, h := range f.askers {
		d := routing.Datagram{Source: h.ID(), Here: h.ID()}
		d.Destination, _ = h.agent.Locate(mudorService)
		h.agent.Steer(&d)
		paths = append(paths, d.Path)
	}
	return paths, f.replies, f.err
}

func (f *mudorField) newHost(node int, t transport.Telemetry, settings attractor.Doppler, seed uint64) *mudorHost {
	h := &mudorHost{field: f, node: node, telemetry: t, source: rand.NewPCG(seed, uint64(node))}
	h.random = rand.New(h.source)
	var err error
	h.agent, err = settings.NewAgent(h)
	f.fail(err)
	return h
}

func (f *mudorField) fail(err error) {
	if err != nil {
		f.err = err
	}
}

// mudorHost is as much of a node as a search needs.
type mudorHost struct {
	routing.Host
	field     *mudorField
	node      int
	telemetry transport.Telemetry
	agent     routing.Agent
	source    *rand.PCG
	random    *rand.Rand
	mute      bool
}

func (h *mudorHost) Traits() routing.Traits         { return routing.Traits{} }
func (h *mudorHost) ID() routing.ID                 { return scenario.ID(h.node) }
func (h *mudorHost) Now() time.Duration             { return h.field.events.Now() }
func (h *mudorHost) Rand() *rand.Rand               { return h.random }
func (h *mudorHost) Plain() bool                    { return true }
func (h *mudorHost) Telemetry() transport.Telemetry { return h.telemetry }
func (h *mudorHost) Offers(routing.Service) bool    { return h.node > 0 && h.node <= h.field.providers }
func (h *mudorHost) Wake(routing.ID)                {}
func (h *mudorHost) Count(string, uint64)           {}

func (h *mudorHost) Neighbour(id routing.ID) (routing.Neighbour, bool) {
	return routing.Neighbour{ID: id}, true
}

func (h *mudorHost) Broadcast(kind routing.Kind, body []byte, _ time.Duration) {
	if h.mute {
		return
	}
	f, m := h.field, routing.Message{Kind: kind, Body: slices.Clone(body), From: h.ID(), Origin: h.ID(), Broadcast: true}
	f.events.After(0, func() {
		for node, place := range f.places {
			if gap := place.Sub(h.telemetry.Position); node != h.node && gap.Dot(gap) <= f.reach*f.reach {
				f.fail(f.hosts[node].agent.Receive(m))
			}
		}
	})
}

// SendAlong carries a reply to the askers. Until the first they have drawn the
// same numbers for their requests. From then on each has its own luck.
func (h *mudorHost) SendAlong(path []routing.ID, kind routing.Kind, body []byte) {
	f, m := h.field, routing.Message{Kind: kind, Body: slices.Clone(body), Origin: h.ID(), Path: append([]routing.ID{h.ID()}, path...)}
	m.From = m.Path[len(m.Path)-2]
	f.events.After(0, func() {
		f.replies++
		for i, asker := range f.askers {
			if f.replies == 1 {
				asker.source.Seed(asker.source.Uint64(), uint64(i))
			}
			f.fail(asker.agent.Receive(m))
		}
	})
}

func (h *mudorHost) NewTimer(fire func()) routing.Timer {
	return &mudorTimer{events: h.field.events, fire: fire}
}

type mudorTimer struct {
	events  *mesh.Mesh
	fire    func()
	resets  int
	running bool
}

func (t *mudorTimer) Stop()         { t.running = false }
func (t *mudorTimer) Running() bool { return t.running }

func (t *mudorTimer) Reset(d time.Duration) {
	t.resets, t.running = t.resets+1, true
	turn := t.resets
	t.events.After(d, func() {
		if t.running && t.resets == turn {
			t.running = false
			t.fire()
		}
	})
}
