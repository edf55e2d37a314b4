package engine

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

const controlLifetime = 3 * time.Second

// The engine's own messages.
const (
	ownChannel wire.Channel = 0

	kindPing routing.Kind = iota + routing.KindPrivate - 1
	kindPong
	kindReceipt
	kindCongested
	kindDigest
	kindWant
	kindQuery
	kindOffer
	kindTooLate
	kindWithdrawn
	kindAnswered
)

var errBadMessage = errors.New("engine: a field of the message is out of range")

func (e *Engine) receiveOwn(m routing.Message) error {
	switch m.Kind {
	case kindPing:
		return e.takePing(m)
	case kindPong:
		return e.takePong(m)
	case kindReceipt, kindTooLate:
		return e.takeReceipt(m)
	case kindCongested:
		return e.takeCongested(m)
	case kindDigest:
		return e.takeDigest(m)
	case kindWant:
		return e.takeWant(m)
	case kindQuery:
		return e.takeQuery(m)
	case kindOffer:
		return e.takeOffer(m)
	case kindAnswered:
		return e.takeAnswered(m)
	case kindWithdrawn:
		return e.takeWithdrawn(m)
	}
	e.Stats.Discards[stats.Unknown]++
	return nil
}

func (e *Engine) newControl(dst routing.ID, channel wire.Channel, kind routing.Kind, body []byte) *packet.Packet {
	p := e.newPacket(dst, controlLifetime, body)
	p.Control, p.FromPort, p.ToPort = true, uint16(channel), uint16(kind)
	return p
}

// broadcast sends one of the engine's own messages to all neighbours, at once.
func (e *Engine) broadcast(kind routing.Kind, body []byte) {
	e.link.Broadcast(wire.Control{Channel: ownChannel, Kind: kind, Body: body}, 0)
}

func (e *Engine) unicast(to routing.ID, channel wire.Channel, kind routing.Kind, body []byte) {
	p := e.newControl(to, channel, kind, body)
	p.OneHop = true
	e.sendToNeighbour(to, p)
}

// sendToNeighbour queues p for a neighbour without routing it, or drops it.
func (e *Engine) sendToNeighbour(to routing.ID, p *packet.Packet) {
	why := stats.TooLarge
	if len(p.Payload) <= wire.MaxPayload {
		why = e.link.Send(to, p)
	}
	if why != "" {
		e.drop(p, why)
	}
}

func (e *Engine) sendAlong(path []routing.ID, channel wire.Channel, kind routing.Kind, body []byte) {
	p := e.newControl(0, channel, kind, body)
	if !p.Pin(path) {
		e.drop(p, stats.NoRoute)
		return
	}
	p.Destination, p.Strict = p.Path[len(p.Path)-1], true
	e.sendLater(p)
}

// sendLater numbers p, and routes it once the agent in hand has returned.
func (e *Engine) sendLater(p *packet.Packet) {
	switch {
	case len(p.Payload) > wire.MaxPayload:
		e.drop(p, stats.TooLarge)
	case len(e.outgoing) >= maxDeferred:
		e.drop(p, stats.QueueFull)
	default:
		e.number(p)
		e.outgoing = append(e.outgoing, p)
	}
}

// A message that records its path is a body of recordHead bytes, then the ID of
// each node that it has reached. Relays append without decoding it.
const recordHead = 16

func (e *Engine) record(p *packet.Packet) {
	if p.Record && p.Control && len(p.Payload) < recordHead+4*255 {
		p.Payload = binary.BigEndian.AppendUint32(p.Payload, uint32(e.id))
	}
}

func recordBody(first, second uint64) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, first), second)
}

func parseRecord(body []byte) (first, second uint64, path []routing.ID, err error) {
	if len(body) < recordHead+4 || len(body)%4 != 0 {
		return 0, 0, nil, errBadMessage
	}
	for b := body[recordHead:]; len(b) > 0; b = b[4:] {
		path = append(path, routing.ID(binary.BigEndian.Uint32(b)))
	}
	return binary.BigEndian.Uint64(body), binary.BigEndian.Uint64(body[8:]), path, nil
}

type congested struct{ Destination routing.ID }

// tellCongested lets the source of p know that a long queue dropped it.
func (e *Engine) tellCongested(p *packet.Packet) {
	switch {
	case p.Source == e.id:
		e.report(Notice{Kind: Congested, Node: p.Destination, Via: e.id}, lossQuiet)
	case !e.hooks.Plain && e.unreported(Notice{Node: p.Source, Via: p.Destination}, lossQuiet):
		e.sendLater(e.newControl(p.Source, ownChannel, kindCongested, routing.Encode(&congested{p.Destination})))
	}
}

func (e *Engine) takeCongested(m routing.Message) error {
	c, err := routing.Decode[congested](m.Body)
	if err == nil {
		e.report(Notice{Kind: Congested, Node: c.Destination, Via: m.Origin}, lossQuiet/2)
	}
	return err
}
