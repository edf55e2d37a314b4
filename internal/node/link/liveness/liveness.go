// Package liveness says whether a neighbour is there. Only silence takes a link
// down: a neighbour that is heard is not gone, however late its acknowledgements.
package liveness

import (
	"math"
	"time"
)

// State is what is known of a link. The zero value is that of a new one.
type State uint8

const (
	// Heard is a neighbour that is not known to hear us.
	Heard State = iota
	// Up is a link that works both ways.
	Up
	// Suspect is a link that is up, but whose acknowledgements are overdue.
	Suspect
	// Broken is a link that was in use, and then gave no sign of life. The
	// neighbour may not know, so an acknowledgement is enough to restore it.
	Broken
	// Refused is a link that the other end will not use, until it says otherwise.
	Refused
	// Silent is a neighbour that has missed too many beacons.
	Silent
	states
)

// Event is something that a link has shown.
type Event uint8

const (
	// Frame is any fresh frame from the neighbour.
	Frame Event = iota
	// Echo is its proof that it has lately heard us.
	Echo
	// Ack is its answer to a unicast.
	Ack
	// Overdue is a run of unanswered unicasts that chance does not explain.
	Overdue
	// Vanished is a much longer run, with nothing else heard either.
	Vanished
	// Lost is its word that it no longer hears us.
	Lost
	// Refusal is its word that it will not use the link.
	Refusal
	// Expired is the end of the [HoldTime] since it was last heard.
	Expired
	events
)

var transitions = [states][events]State{
	// After Frame, Echo, Ack, Overdue, Vanished, Lost, Refusal and Expired.
	Heard:   {Heard, Up, Up, Heard, Heard, Heard, Refused, Silent},
	Up:      {Up, Up, Up, Suspect, Broken, Heard, Refused, Silent},
	Suspect: {Suspect, Suspect, Up, Suspect, Broken, Heard, Refused, Silent},
	Broken:  {Broken, Up, Up, Broken, Broken, Heard, Refused, Silent},
	Refused: {Refused, Up, Refused, Refused, Refused, Heard, Refused, Silent},
	Silent:  {Heard, Up, Up, Silent, Silent, Heard, Refused, Silent},
}

// After returns the state that follows an event.
func (s State) After(e Event) State { return transitions[s][e] }

// Usable reports whether routes may use the link.
func (s State) Usable() bool { return s == Up || s == Suspect }

const (
	// Outage is how long a link in use may give no sign of life. It outlasts the
	// 400 ms for which a Wi-Fi scan can take a radio off its channel.
	Outage = 450 * time.Millisecond

	// chance is how seldom a living link may be silent for long enough to be doubted.
	chance = 0.001
	// The bounds on the beacons that a link may miss. Until then it is only dear.
	minMissed, maxMissed = 3.5, 10
	// The bounds on the timeouts in a row that make a link suspect. A congested channel doubles them.
	minTimeouts, maxTimeouts = 2, 3
	// hopeless is the run after which even the poorest link has vanished.
	hopeless = 30
)

// run returns how many tries in a row must fail, if a share of them succeed, before
// chance does not explain it.
func run(share float64) float64 {
	if share <= 0 {
		return math.Inf(1)
	}
	return math.Log(chance) / math.Log1p(-min(share, 1))
}

// HoldTime returns how long a neighbour may be silent, given its time between
// beacons and the share of them that has been arriving.
func HoldTime(interval time.Duration, share float64) time.Duration {
	return time.Duration(float64(interval) * min(max(run(share), minMissed), maxMissed))
}

// Judge returns what a run of timeouts shows, on a link that has been answering a
// share of requests. silence is for how long the link has given no sign of life.
func Judge(timeouts int, share float64, silence time.Duration, congested bool) (e Event, ok bool) {
	doubt, most := max(run(share), minTimeouts), float64(maxTimeouts)
	if congested {
		doubt, most = 2*doubt, 2*most
	}
	if float64(timeouts) >= min(1.5*doubt, hopeless) && silence >= Outage {
		return Vanished, true
	}
	return Overdue, float64(timeouts) >= min(doubt, most) || silence >= Outage
}
