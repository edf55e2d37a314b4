package engine

import (
	"math/rand/v2"
	"time"

	"github.com/manet/manet/internal/node/link"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

const (
	maxCounters = 64
	// maxSurcharge keeps a base's arithmetic finite.
	maxSurcharge = 1e6
)

var _ routing.Surcharger = (*host)(nil)

// host is the engine as one agent sees it. routing.Host documents its methods.
type host struct {
	e        *Engine
	name     string
	channel  wire.Channel
	counters map[string]string // short name to full name
}

func (h *host) ID() routing.ID                { return h.e.id }
func (h *host) Boot() uint32                  { return h.e.boot }
func (h *host) Now() time.Duration            { return h.e.Now() }
func (h *host) Rand() *rand.Rand              { return h.e.rand }
func (h *host) Plain() bool                   { return h.e.hooks.Plain }
func (h *host) MaxBody() int                  { return h.e.link.MaxBody() }
func (h *host) Offers(s routing.Service) bool { return h.e.anycast.offered[s] }
func (h *host) Traits() routing.Traits        { return h.e.traits }
func (h *host) Retime()                       { h.e.retime() }
func (h *host) Wake(dst routing.ID)           { h.e.wakeLater(dst) }

func (h *host) NewTimer(fire func()) routing.Timer { return h.e.timers.New(fire) }

func (h *host) Withhold(u routing.Update) bool {
	for _, a := range h.e.strategies {
		if a.Withhold(u) {
			return true
		}
	}
	return false
}

func (h *host) Surcharge(neighbour routing.ID) (sum float64) {
	for _, a := range h.e.strategies {
		if s := a.Surcharge(neighbour); s > 0 {
			sum += s
		}
	}
	return min(sum, maxSurcharge)
}

func (h *host) Avoided(neighbour routing.ID) bool {
	for _, a := range h.e.strategies {
		if o, ok := a.Opinion(neighbour); ok && o.Avoid {
			return true
		}
	}
	return false
}

func (h *host) Broadcast(kind routing.Kind, body []byte, jitter time.Duration) {
	h.e.link.Broadcast(wire.Control{Channel: h.channel, Kind: kind, Body: body}, jitter)
}

func (h *host) Unicast(neighbour routing.ID, kind routing.Kind, body []byte) {
	h.e.unicast(neighbour, h.channel, kind, body)
}

func (h *host) SendAlong(path []routing.ID, kind routing.Kind, body []byte) {
	h.e.sendAlong(path, h.channel, kind, body)
}

func (h *host) SendTo(dst routing.ID, kind routing.Kind, body []byte) {
	if dst == 0 || dst == h.e.id {
		h.e.Stats.Discards[stats.NoRoute]++
		return
	}
	h.e.sendLater(h.e.newControl(dst, h.channel, kind, body))
}

func (h *host) Telemetry() transport.Telemetry {
	t := h.e.telemetry()
	t.Range, _ = h.e.link.Reach()
	return t
}

func (h *host) Neighbour(id routing.ID) (routing.Neighbour, bool) {
	n, ok := h.e.link.Neighbour(id)
	if reach, stated := h.e.link.Reach(); n.Telemetry.HasPosition && (!stated || n.Telemetry.Range == 0) {
		n.Telemetry.Range = reach
	}
	return n, ok
}

func (h *host) AppendNeighbours(list []routing.Neighbour) []routing.Neighbour {
	return h.e.appendNeighbours(list, h.Neighbour)
}

func (h *host) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	if h.e.router == nil {
		return routes
	}
	return h.e.router.AppendRoutes(routes, dst)
}

func (h *host) Destinations() []routing.ID {
	if h.e.router == nil {
		return nil
	}
	return h.e.router.Destinations()
}

func (h *host) Notify(ev routing.Event) {
	if len(h.e.notified) >= maxDeferred {
		h.e.Stats.Discards[stats.QueueFull]++
		return
	}
	ev.Datagram, ev.Repairing = nil, nil
	h.e.notified = append(h.e.notified, ev)
}

func (h *host) Count(name string, n uint64) {
	full, ok := h.counters[name]
	if !ok {
		if len(h.counters) >= maxCounters {
			h.e.Stats.Discards[stats.TableFull]++
			return
		}
		if h.counters == nil {
			h.counters = map[string]string{}
		}
		full = h.name + "." + name
		h.counters[name] = full
	}
	h.e.Stats.Agents[full] += n
}

// periodic is a timer of Host.Every.
type periodic struct {
	role     routing.Role
	standard time.Duration
	period   time.Duration // of the present wait
	last     time.Duration
	timer    *timer.Timer
}

func (h *host) Every(role routing.Role, period time.Duration, fire func(next time.Duration)) {
	e := h.e
	p := &periodic{role: role, standard: period, period: e.period(role, period), last: e.Now()}
	p.timer = e.timers.New(func() {
		p.period, p.last = e.period(role, period), e.Now()
		p.timer.Reset(p.period - e.link.Jitter(p.period/4))
		fire(p.period)
	})
	p.timer.Reset(e.link.Jitter(p.period))
	e.periodics = append(e.periodics, p)
}

// period returns what the agents, and then the budget for adverts, make of a period.
func (e *Engine) period(role routing.Role, standard time.Duration) time.Duration {
	period := e.interval(role, standard)
	if role == routing.Housekeeping {
		return period
	}
	return min(time.Duration(float64(period)*e.link.Stretch()), link.MaxInterval)
}

func (e *Engine) retime() {
	for _, p := range e.periodics {
		if period := e.period(p.role, p.standard); period < p.period {
			p.period = period
			p.timer.Within(max(p.last+period*3/4-e.Now(), 0) + e.link.Jitter(period/4))
		}
	}
	e.link.Retime()
}
