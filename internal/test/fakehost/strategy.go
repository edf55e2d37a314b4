package fakehost

import (
	"slices"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// This file is the part of the host that strategies use: a scripted base, and
// messages that cross several hops.

// Traits returns BaseTraits.
func (h *Host) Traits() routing.Traits { return h.BaseTraits }

// AppendRoutes appends those of Routes that are to dst, or name no destination.
func (h *Host) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	for _, r := range h.Routes {
		if r.Destination == dst || r.Destination == 0 {
			routes = append(routes, r)
		}
	}
	return routes
}

// Destinations lists the neighbours.
func (h *Host) Destinations() []routing.ID { return slices.Clone(h.Up) }

// Telemetry returns Reading.
func (h *Host) Telemetry() transport.Telemetry { return h.Reading }

// Offers looks in Services.
func (h *Host) Offers(s routing.Service) bool { return slices.Contains(h.Services, s) }

// Avoided looks in Avoid.
func (h *Host) Avoided(id routing.ID) bool { return slices.Contains(h.Avoid, id) }

// Retime adds one to Retimed.
func (h *Host) Retime() { h.Retimed++ }

// SendTo appends to Sent.
func (h *Host) SendTo(dst routing.ID, kind routing.Kind, body []byte) {
	h.Sent = append(h.Sent, Sent{To: dst, Routed: true, Kind: kind, Body: slices.Clone(body), At: h.now})
}

// SendAlong appends to Sent.
func (h *Host) SendAlong(path []routing.ID, kind routing.Kind, body []byte) {
	h.Sent = append(h.Sent, Sent{To: path[len(path)-1], Path: slices.Clone(path), Kind: kind, Body: slices.Clone(body), At: h.now})
}
