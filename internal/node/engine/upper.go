package engine

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/link"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// upper is the engine as the link layer sees it. link.Upper documents its methods.
type upper Engine

func (u *upper) Up(id routing.ID) {
	e := (*Engine)(u)
	e.raise(routing.Event{Kind: routing.NeighbourUp, Neighbour: id})
	e.out.Notify(Notice{Kind: NeighbourUp, Node: id})
	e.releaseFloods()
	e.wakeLater(0)
}

func (u *upper) Down(id routing.ID, stranded []*link.Packet) {
	e := (*Engine)(u)
	var repairing []routing.ID
	stranded = slices.DeleteFunc(stranded, func(p *link.Packet) bool {
		if p.OneHop || p.Strict || p.Destination == 0 {
			e.drop(p, stats.LinkBroken)
			return true
		}
		p.Failed, p.Waited = id, e.Now()-p.Arrived
		e.trace(simhook.Broke, p, id, "")
		if !e.repair(p) {
			return false
		}
		if !slices.Contains(repairing, p.Destination) {
			repairing = append(repairing, p.Destination)
		}
		if why := e.hold(p); why != "" {
			e.drop(p, why)
		}
		return true
	})
	e.raise(routing.Event{Kind: routing.NeighbourDown, Neighbour: id, Repairing: repairing})
	e.out.Notify(Notice{Kind: NeighbourDown, Node: id})
	for _, p := range stranded {
		e.forward(p)
	}
}

func (u *upper) Reroute(packets []*link.Packet) {
	for _, p := range packets {
		if p.Destination == 0 {
			(*Engine)(u).drop(p, stats.LinkBroken)
		} else {
			(*Engine)(u).forward(p)
		}
	}
}

func (u *upper) Suspect(id routing.ID) {
	(*Engine)(u).raise(routing.Event{Kind: routing.NeighbourSuspect, Neighbour: id})
}

func (u *upper) Arrive(p *link.Packet) { (*Engine)(u).arrive(p) }

func (u *upper) Overhear(p *link.Packet) {
	e := (*Engine)(u)
	if p.Destination != 0 {
		step(p)
		e.raiseFor(routing.Overheard, p, p.Previous)
	}
	e.pool.Put(p)
}

func (u *upper) Control(from routing.ID, c wire.Control, broadcast bool) {
	(*Engine)(u).dispatch(c.Channel, routing.Message{Kind: c.Kind, Body: c.Body, From: from, Origin: from, Broadcast: broadcast})
}

func (u *upper) Done(p *link.Packet, to routing.ID, acknowledged bool) {
	e := (*Engine)(u)
	if acknowledged && !p.OneHop && p.Destination != 0 {
		e.raiseFor(routing.Acknowledged, p, to)
	}
	e.release(p)
}

func (u *upper) Drop(p *link.Packet, why stats.Reason) {
	e := (*Engine)(u)
	// A confirmed datagram also expires when its call is cancelled.
	if why == stats.Expired && p.Destination != 0 && !p.Control && !p.Confirm {
		e.tellCongested(p)
	}
	e.drop(p, why)
}

func (u *upper) Beaconing() {
	e := (*Engine)(u)
	e.raise(routing.Event{Kind: routing.Beaconing})
	e.sendDigest()
}

func (u *upper) BeaconInterval(standard time.Duration) time.Duration {
	return (*Engine)(u).interval(routing.Sensing, standard)
}

func (u *upper) Telemetry() transport.Telemetry { return (*Engine)(u).telemetry() }

func (u *upper) SeekDetour(id routing.ID) { (*Engine)(u).sendPing(id, detourToken) }

func (u *upper) Reject(id routing.ID, why stats.Reason) {
	kind := DuplicateID
	switch why {
	case stats.OtherVersion:
		kind = OtherVersion
	case stats.OtherBase:
		kind = OtherBase
	}
	(*Engine)(u).report(Notice{Kind: kind, Node: id}, rejectionQuiet)
}
