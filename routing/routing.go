// Package routing defines what a base protocol and a strategy are, and what
// they may ask of the node. Apps need it only to name those two types; the
// rest is for people who write their own.
//
// A node runs one base and any number of strategies. Each is built from a
// settings value, gets a [Host], and fills the slots of [Agent] that it cares
// about. All of them run inside the node's engine, one call at a time. They
// must not block, start goroutines, call the node's public methods, or use any
// time or randomness but the Host's, and nothing that they send may depend on
// the order of a map. That is what makes a simulation repeatable.
package routing

import (
	"time"

	"github.com/manet/manet/transport"
)

// ID names a node. Zero means no node.
type ID = transport.ID

// Protocol is the settings of a base. One value may configure many nodes.
type Protocol interface {
	// Name identifies the base on the wire. Only nodes that agree on it become
	// neighbours.
	Name() string
	// NewRouter builds one node's state, or names the setting that is wrong.
	NewRouter(h Host) (Router, error)
}

// Strategy is the settings of a strategy. One value may configure many nodes.
type Strategy interface {
	// Name identifies the strategy on the wire, and fixes its turn in each
	// slot: strategies go in the order of their names, and the base goes last.
	Name() string
	// NewAgent builds one node's state, or names the setting that is wrong.
	NewAgent(h Host) (Agent, error)
}

// Router is a base running on one node. Implementations embed [NopAgent].
type Router interface {
	Agent
	// Traits describes the base. The answer never changes.
	Traits() Traits
	// AppendRoutes appends the routes to dst, best first, and changes no state.
	// As far as the base knows, any of them may be taken without making a loop.
	// It runs for every datagram, so it should not allocate.
	AppendRoutes(routes []Route, dst ID) []Route
	// Destinations lists the nodes to which the base may have a route.
	Destinations() []ID
}

// Traits tell strategies what kind of base they run over.
type Traits struct {
	// Proactive says that the base keeps routes to every node without traffic.
	Proactive bool
	// SourceRouted says that the base's routes carry a Path.
	SourceRouted bool
	// Salvages says that the base's own specification routes a datagram again
	// when the radio reports its frame as failed. See [Host.Plain].
	Salvages bool
	// Priced says that the base chooses routes by the sum of their links' prices,
	// [Surcharger.Surcharge] included, and states it in [Route.Price]. A strategy can then
	// move whole routes without messages or paths of its own.
	Priced bool
}

// Agent is the slots that a base or a strategy may fill. Implementations embed
// [NopAgent], so that new slots do not break them. Pointers and slices given to
// a slot are valid only during the call.
//
// The node routes a datagram in these steps, and repeats them for a datagram
// that waits or whose frame failed:
//
//  1. Steer may pin a path.
//  2. A datagram with a pinned path goes to its next node. If that node is not
//     a neighbour, Repair may hold it; if none does, the node raises
//     [PathBroken], removes the pin and goes on.
//  3. The base's routes whose first hop is a neighbour pass through Rank. Pick
//     chooses one, and by default the first is taken.
//  4. With no route left, NoRoute decides.
type Agent interface {
	// Receive handles a message sent by the agent of the same name on another
	// node. An error counts the message as malformed.
	Receive(m Message) error
	// Observe is told of every [Event].
	Observe(e *Event)
	// Interval returns the period for timers of the given role, or current to
	// leave it. It may be called at any time and must change no state.
	Interval(role Role, current time.Duration) time.Duration
	// Withhold reports whether the base should skip a periodic update. Only
	// strategies are asked.
	Withhold(u Update) bool
	// Surcharge returns what the link to a neighbour should cost beyond its
	// [Neighbour.Price], in the same unit: 1 is a perfect hop on a transport of cost 1.
	// A [Traits.Priced] base adds it to every route over the link, and tells other nodes
	// the sum. So the same amount on all links turns others' traffic away from this
	// node. No amount forbids a link. Only strategies are asked, up to ten times a second
	// for each link, and they must not ask for routes here.
	Surcharge(neighbour ID) float64
	// Steer may call [Datagram.Pin] or [Datagram.Unpin]. The first verdict
	// other than Proceed ends the routing of d.
	Steer(d *Datagram) Verdict
	// Rank filters, reorders or adds to routes, in place, and returns them.
	Rank(d *Datagram, routes []Route) []Route
	// Pick chooses an index of routes, which is never empty. The first agent
	// that returns true decides.
	Pick(d *Datagram, routes []Route) (index int, ok bool)
	// Repair is offered a datagram whose next hop, d.Failed, is gone. When a
	// link breaks, that happens before the base hears of it. Returning true
	// holds d, and keeps the base from reporting d.Destination as lost. The
	// agent then calls [Host.Wake], and either pins a path in Steer or returns
	// false when it is asked again.
	Repair(d *Datagram) bool
	// NoRoute is offered a datagram that has no route, again at every retry.
	// The first verdict other than Proceed decides, so a strategy that returns
	// Hold replaces the base's discovery. If all proceed, d is held.
	NoRoute(d *Datagram) Verdict
	// Locate may choose the provider for an anycast. With no provider, Hold
	// makes the datagram wait until [Host.Wake] is called with zero, and
	// Proceed leaves the search to the node, which takes the nearest.
	Locate(s Service) (provider ID, v Verdict)
	// Opinion returns what the agent thinks of a neighbour, for the app to read.
	Opinion(neighbour ID) (o Opinion, ok bool)

	embedsNopAgent()
}

// Verdict is an agent's decision about a datagram.
type Verdict uint8

const (
	// Proceed leaves the datagram to the next step.
	Proceed Verdict = iota
	// Hold keeps the datagram until its route changes, [Host.Wake] is called or
	// a quarter of a second passes, and at most for its lifetime.
	Hold
	// Drop discards the datagram, and counts it as having no route.
	Drop
)

// Service is the hash of an anycast service's name.
type Service uint64

// NopAgent has no opinion in any slot. Every [Agent] embeds it.
type NopAgent struct{}

// Receive ignores the message.
func (NopAgent) Receive(Message) error { return nil }

// Observe ignores the event.
func (NopAgent) Observe(*Event) {}

// Interval returns current.
func (NopAgent) Interval(_ Role, current time.Duration) time.Duration { return current }

// Withhold returns false.
func (NopAgent) Withhold(Update) bool { return false }

// Surcharge returns zero.
func (NopAgent) Surcharge(ID) float64 { return 0 }

// Steer returns Proceed.
func (NopAgent) Steer(*Datagram) Verdict { return Proceed }

// Rank returns routes as they are.
func (NopAgent) Rank(_ *Datagram, routes []Route) []Route { return routes }

// Pick makes no choice.
func (NopAgent) Pick(*Datagram, []Route) (index int, ok bool) { return 0, false }

// Repair returns false.
func (NopAgent) Repair(*Datagram) bool { return false }

// NoRoute returns Proceed.
func (NopAgent) NoRoute(*Datagram) Verdict { return Proceed }

// Locate names no provider and returns Proceed.
func (NopAgent) Locate(Service) (provider ID, v Verdict) { return 0, Proceed }

// Opinion has none.
func (NopAgent) Opinion(ID) (o Opinion, ok bool) { return Opinion{}, false }

func (NopAgent) embedsNopAgent() {}
