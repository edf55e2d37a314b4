// Package fakehost provides a scripted [routing.Host], so that a test can give
// one agent exactly the messages that it chooses and read what comes out.
package fakehost

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// Sent is a message that the agent has sent.
type Sent struct {
	// To is the addressee, and zero for a broadcast.
	To   routing.ID
	Kind routing.Kind
	Body []byte
	At   time.Duration
	// Path is that given to SendAlong, and Routed marks a message given to SendTo.
	Path   []routing.ID
	Routed bool
}

// Host records what an agent does. Time passes only in Run, and periodic timers
// have no jitter.
type Host struct {
	routing.Host

	Self       routing.ID
	BootNumber uint32
	IsPlain    bool
	// BodyLimit is what MaxBody returns. Zero means 1300.
	BodyLimit int
	// Up lists the neighbours.
	Up []routing.ID
	// States describes some of them. The others are perfect, and LinkAge old.
	States  map[routing.ID]routing.Neighbour
	LinkAge time.Duration

	// What a strategy learns of the node, its base and the other strategies.
	Reading    transport.Telemetry
	Services   []routing.Service
	BaseTraits routing.Traits
	Routes     []routing.Route
	Avoid      []routing.ID

	Sent    []Sent
	Events  []routing.Event
	Woken   []routing.ID
	Counts  map[string]uint64
	Retimed int

	now    time.Duration
	timers []*timer
	rand   *rand.Rand
}

// Run lets d pass, and fires the timers that fall due.
func (h *Host) Run(d time.Duration) {
	end := h.now + d
	for {
		var next *timer
		for _, t := range h.timers {
			if t.running && t.at <= end && (next == nil || t.at < next.at) {
				next = t
			}
		}
		if next == nil {
			h.now = end
			return
		}
		h.now, next.running = next.at, false
		next.fire()
	}
}

// Take returns the messages sent since it was last called.
func (h *Host) Take() []Sent {
	sent := h.Sent
	h.Sent = nil
	return sent
}

// Link adds a neighbour and tells a.
func (h *Host) Link(a routing.Agent, id routing.ID) {
	if !slices.Contains(h.Up, id) {
		h.Up = append(h.Up, id)
		a.Observe(&routing.Event{Kind: routing.NeighbourUp, Neighbour: id})
	}
}

// Cut removes a neighbour and tells a.
func (h *Host) Cut(a routing.Agent, id routing.ID, repairing ...routing.ID) {
	if i := slices.Index(h.Up, id); i >= 0 {
		h.Up = slices.Delete(h.Up, i, i+1)
		a.Observe(&routing.Event{Kind: routing.NeighbourDown, Neighbour: id, Repairing: repairing})
	}
}

// ID returns Self.
func (h *Host) ID() routing.ID { return h.Self }

// Boot returns BootNumber.
func (h *Host) Boot() uint32 { return h.BootNumber }

// Now returns the time that Run has let pass.
func (h *Host) Now() time.Duration { return h.now }

// Plain returns IsPlain.
func (h *Host) Plain() bool { return h.IsPlain }

// Rand returns a source seeded by Self.
func (h *Host) Rand() *rand.Rand {
	if h.rand == nil {
		h.rand = rand.New(rand.NewPCG(uint64(h.Self), 0))
	}
	return h.rand
}

// NewTimer returns a timer that Run fires.
func (h *Host) NewTimer(fire func()) routing.Timer {
	t := &timer{host: h, fire: fire}
	h.timers = append(h.timers, t)
	return t
}

// Every calls fire at each multiple of period.
func (h *Host) Every(_ routing.Role, period time.Duration, fire func(next time.Duration)) {
	var t routing.Timer
	t = h.NewTimer(func() {
		t.Reset(period)
		fire(period)
	})
	t.Reset(period)
}

// Withhold returns false.
func (h *Host) Withhold(routing.Update) bool { return false }

// Broadcast appends to Sent.
func (h *Host) Broadcast(kind routing.Kind, body []byte, _ time.Duration) { h.Unicast(0, kind, body) }

// Unicast appends to Sent.
func (h *Host) Unicast(to routing.ID, kind routing.Kind, body []byte) {
	h.Sent = append(h.Sent, Sent{To: to, Kind: kind, Body: slices.Clone(body), At: h.now})
}

// MaxBody returns BodyLimit.
func (h *Host) MaxBody() int {
	if h.BodyLimit == 0 {
		return 1300
	}
	return h.BodyLimit
}

// Neighbour looks in Up and States.
func (h *Host) Neighbour(id routing.ID) (routing.Neighbour, bool) {
	n, ok := h.States[id]
	if !ok {
		n = routing.Neighbour{Cost: 1, Quality: 1, Age: h.LinkAge}
	}
	n.ID = id
	return n, slices.Contains(h.Up, id)
}

// AppendNeighbours appends the neighbours in the order of Up.
func (h *Host) AppendNeighbours(list []routing.Neighbour) []routing.Neighbour {
	for _, id := range h.Up {
		n, _ := h.Neighbour(id)
		list = append(list, n)
	}
	return list
}

// Notify appends to Events.
func (h *Host) Notify(e routing.Event) { h.Events = append(h.Events, e) }

// Wake appends to Woken.
func (h *Host) Wake(dst routing.ID) { h.Woken = append(h.Woken, dst) }

// Count adds to Counts.
func (h *Host) Count(name string, n uint64) {
	if h.Counts == nil {
		h.Counts = map[string]uint64{}
	}
	h.Counts[name] += n
}

type timer struct {
	host    *Host
	fire    func()
	at      time.Duration
	running bool
}

func (t *timer) Reset(d time.Duration) { t.at, t.running = t.host.now+max(d, 0), true }
func (t *timer) Stop()                 { t.running = false }
func (t *timer) Running() bool         { return t.running }
