package routing

// Event is something that happened on the node. Its Kind says which fields are
// set. New kinds may be added, and an agent ignores those it does not know.
type Event struct {
	// Kind says what happened.
	Kind EventKind
	// Neighbour is the neighbour concerned.
	Neighbour ID
	// Destination is the far node concerned.
	Destination ID
	// Hops is the length of a route.
	Hops int
	// Message is the kind of a control message.
	Message Kind
	// Datagram is the datagram concerned. It must not be changed.
	Datagram *Datagram
	// Repairing lists the destinations for which a strategy is repairing the
	// break. The base drops its routes as usual, but sends no error for these.
	Repairing []ID
}

// EventKind is the type of an [Event].
type EventKind uint8

// The events that the node raises.
const (
	// NeighbourUp: the link to Neighbour works both ways.
	NeighbourUp EventKind = iota + 1
	// NeighbourDown: Neighbour is gone, or has restarted and lost its state, in
	// which case NeighbourUp follows. Repairing is set.
	NeighbourDown
	// NeighbourSuspect: acknowledgements from Neighbour are overdue.
	NeighbourSuspect
	// Acknowledged: Neighbour has acknowledged Datagram.
	Acknowledged
	// Received: Datagram has come from Neighbour, to be delivered or relayed.
	Received
	// Forwarded: Datagram, the node's own or another's, is queued for Neighbour.
	Forwarded
	// Overheard: Neighbour was heard sending Datagram to the node Datagram.Here.
	// Few transports can tell.
	Overheard
	// PathBroken: the pinned path of Datagram cannot go on to Neighbour, and no
	// strategy repairs it. The pin is still in place.
	PathBroken
	// ControlReceived: the base has had a message of kind Message from Neighbour.
	ControlReceived
	// Beaconing: a beacon is about to leave. A message broadcast now, with no
	// jitter, shares its frame.
	Beaconing
)

// The events that a base raises with [Host.Notify].
const (
	// RouteChanged: the best route to Destination is new or different. It starts
	// with Neighbour and has Hops links. The node wakes the datagrams held for
	// Destination, and tells the app.
	RouteChanged EventKind = iota + 64
	// RouteLost: the last route to Destination, through Neighbour, has broken or
	// been withdrawn. A route that lapses for want of use raises nothing.
	RouteLost
	// LinkSensed: the base's own sensing has gained or lost Neighbour. Only a
	// base on a plain node raises it: see [Host.Plain].
	LinkSensed
)
