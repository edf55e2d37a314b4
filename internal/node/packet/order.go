package packet

import (
	"time"

	"github.com/manet/manet/routing"
)

// Flow names the datagrams among which order is kept.
type Flow struct {
	Source      routing.ID
	Destination routing.ID // zero for a fleet broadcast or an anycast
	Service     routing.Service
	Port        uint16
}

// Topic names the datagrams of a flow that replace one another.
type Topic struct {
	Flow
	Key uint16
}

// Flow returns the flow of p.
func (p *Packet) Flow() Flow {
	if p.Service != 0 {
		return Flow{Source: p.Source, Service: p.Service, Port: p.ToPort}
	}
	return Flow{Source: p.Source, Destination: p.Destination, Port: p.ToPort}
}

// Topic returns the topic of p, which has a meaning if p is Latest.
func (p *Packet) Topic() Topic { return Topic{p.Flow(), p.Key} }

// Rivals reports whether the later of p and q replaces the other.
func (p *Packet) Rivals(q *Packet) bool { return p.Latest && q.Latest && p.Topic() == q.Topic() }

// Inherit makes the flushes that wait for loser, which is about to be dropped in
// favour of p, wait for p instead.
func (p *Packet) Inherit(loser *Packet) {
	if loser.Ticket != 0 && (p.Ticket == 0 || loser.Ticket < p.Ticket) {
		p.Ticket, loser.Ticket = loser.Ticket, p.Ticket
	}
}

// Rank is the place of an Ordered or Latest datagram among those of its source.
type Rank struct {
	Boot   uint32
	Number uint64
	Sent   time.Duration
}

// Rank returns the rank of p.
func (p *Packet) Rank() Rank { return Rank{p.Boot, p.Number, p.Sent} }

// After reports whether r was sent later than s. Boots have no order, so between
// two of them it goes by the estimates of when they were sent.
func (r Rank) After(s Rank) bool {
	if r.Boot == s.Boot {
		return r.Number > s.Number
	}
	return r.Sent > s.Sent
}
