package routing

import (
	"math/rand/v2"
	"time"

	"github.com/manet/manet/transport"
)

// Host is the node as one agent sees it. Only the node implements it, and it
// may gain methods: a test double should embed it.
//
// No method calls back into the agent that is running, except that
// AppendRoutes, Destinations, Traits and Withhold ask the slot of that name,
// AppendRoutes may ask Surcharge too, and Avoided asks Opinion. Slices passed in
// are copied.
type Host interface {
	// ID returns the node's own ID.
	ID() ID
	// Boot returns a random number that is new at every start of the node.
	// Boot numbers have no order.
	Boot() uint32
	// Now returns the monotonic time since the node started.
	Now() time.Duration
	// Rand returns the node's seeded source of chance.
	Rand() *rand.Rand
	// Plain reports that the node runs as a simulator's baseline, without the
	// link layer's beacons, acknowledgements and re-routing. The base must then
	// sense its neighbours, and buffer or drop, as its specification says. A
	// neighbour is up from the first frame heard until the radio reports a
	// failed frame to it. Only this module's simulator sets it, so other bases
	// and strategies may ignore it.
	Plain() bool

	// NewTimer returns a stopped timer that calls fire.
	NewTimer(fire func()) Timer
	// Every calls fire periodically, first within one period. The period is
	// what the Interval slots make of the given one. Each wait is shortened by
	// up to a quarter (RFC 5148). fire is told the longest wait until its next
	// call, which a sender should announce to its neighbours.
	Every(role Role, period time.Duration, fire func(next time.Duration))
	// Retime asks the Interval slots again, and brings forward each periodic
	// timer whose period has shrunk.
	Retime()
	// Withhold reports whether any strategy wants the update skipped.
	Withhold(u Update) bool

	// Broadcast sends a message to all neighbours, who may miss it, after a
	// random delay of at most jitter. It leaves sooner if another broadcast
	// does, and shares that frame.
	Broadcast(kind Kind, body []byte, jitter time.Duration)
	// Unicast sends a message to one neighbour, with acknowledgement and retry.
	// It is dropped and counted if the link is down or breaks.
	Unicast(neighbour ID, kind Kind, body []byte)
	// SendAlong sends a message to the last node of path, which lists the nodes
	// after this one. It is dropped and counted if the path is broken.
	SendAlong(path []ID, kind Kind, body []byte)
	// SendTo sends a message to any node, routed like a datagram of the app's,
	// with a lifetime of three seconds.
	SendTo(dst ID, kind Kind, body []byte)
	// MaxBody returns the longest body that fits one frame of every transport of
	// this node. A longer one is split, and one over 64 KiB dropped and counted.
	MaxBody() int

	// Neighbour returns the state of a neighbour whose link is up.
	Neighbour(id ID) (n Neighbour, ok bool)
	// AppendNeighbours appends the neighbours that are up, in order of ID.
	AppendNeighbours(list []Neighbour) []Neighbour
	// Avoided reports whether any strategy's [Opinion] is to avoid a neighbour. A
	// strategy that adds routes asks, because those before it in Rank never see them.
	Avoided(neighbour ID) bool
	// Telemetry returns the node's own reading, brought forward to the present.
	// Stale parts are absent, and every number is finite. Its Range, and that of a
	// Neighbour, is the reach that the link layer has learnt: the stated one while
	// that fits what is heard, and zero while positions do not foretell it.
	Telemetry() transport.Telemetry
	// Offers reports whether the app on this node provides a service.
	Offers(s Service) bool

	// Traits, AppendRoutes and Destinations put the question to the base. They
	// are for strategies, and are usable from NewAgent on.
	Traits() Traits
	AppendRoutes(routes []Route, dst ID) []Route
	Destinations() []ID

	// Notify raises an event for all agents, the caller too, once the present
	// call into the agent has returned. The event's Datagram is not passed on.
	Notify(e Event)
	// Wake routes again the datagrams held for dst, once the present call into
	// the agent has returned. Zero wakes all of them, and waiting anycasts.
	Wake(dst ID)
	// Count adds to a counter that the app reads as "<agent name>.<name>". An
	// agent has at most 64. It is also how an agent reports what it discards
	// when one of its tables is full.
	Count(name string, n uint64)
}

// Timer is a one-shot timer in the node's time.
type Timer interface {
	// Reset makes the timer fire once after d, whether or not it was running.
	Reset(d time.Duration)
	// Stop cancels the timer.
	Stop()
	// Running reports whether the timer is yet to fire.
	Running() bool
}

// Role says what a periodic timer is for, so that a strategy can tune it
// without knowing the base.
type Role uint8

const (
	// Housekeeping timers send nothing and are never tuned.
	Housekeeping Role = iota
	// Sensing timers pace hellos and the link layer's beacons.
	Sensing
	// Topology timers pace updates that travel beyond the neighbours.
	Topology
)

// Update describes a periodic message that a proactive base is about to send.
// The base asks only when its neighbours' state would survive the silence.
type Update struct {
	// Role is that of the timer which fired.
	Role Role
	// Changed reports whether it says anything that the last one sent did not.
	Changed bool
	// Skipped counts the updates withheld since the last one sent.
	Skipped int
}

// Surcharger is what a node's [Host] offers besides, to a base that is [Traits.Priced].
type Surcharger interface {
	// Surcharge returns the sum of the strategies' [Agent.Surcharge] on the link to a
	// neighbour. Any that is negative or not a number counts as zero, and the sum is at
	// most a million.
	Surcharge(neighbour ID) float64
}
