package engine

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/link"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

// maxDeferred bounds each list of work that agents leave for after their call.
const maxDeferred = 1 << 14

// stack is the node's base and strategies.
type stack struct {
	router     routing.Router
	traits     routing.Traits
	agents     []routing.Agent // strategies by name, then the base
	strategies []routing.Agent
	hosts      []*host // of the agents, in the same order
	periodics  []*periodic

	ids   []routing.ID  // scratch
	event routing.Event // in hand, kept here so that raising it does not allocate

	// No agent is entered twice at once, so what one asks for is done later.
	notified []routing.Event
	outgoing []*packet.Packet
	woken    []routing.ID
}

func (e *Engine) build(base routing.Protocol, strategies []routing.Strategy) error {
	baseHost, err := e.newHost(base.Name())
	if err != nil {
		return err
	}
	if e.router, err = base.NewRouter(baseHost); err != nil {
		return fmt.Errorf("routing %s: %w", base.Name(), err)
	} else if e.router == nil {
		return fmt.Errorf("routing %s: NewRouter returned nil", base.Name())
	}
	e.traits = e.router.Traits()

	strategies = slices.SortedFunc(slices.Values(strategies), func(a, b routing.Strategy) int {
		return cmp.Compare(a.Name(), b.Name())
	})
	for _, s := range strategies {
		h, err := e.newHost(s.Name())
		if err != nil {
			return err
		}
		agent, err := s.NewAgent(h)
		if err != nil {
			return fmt.Errorf("strategy %s: %w", s.Name(), err)
		} else if agent == nil {
			return fmt.Errorf("strategy %s: NewAgent returned nil", s.Name())
		}
		e.strategies = append(e.strategies, agent)
	}
	e.agents = append(slices.Clone(e.strategies), e.router)
	e.hosts = append(e.hosts[1:], baseHost)
	e.retime()
	if e.hooks.Inspect != nil {
		e.hooks.Inspect(e.router, e.strategies)
	}
	return nil
}

func (e *Engine) newHost(name string) (*host, error) {
	h := &host{e: e, name: name, channel: wire.ChannelOf(name)}
	for _, other := range e.hosts {
		if other.name == name {
			return nil, fmt.Errorf("%q is in the stack twice", name)
		} else if other.channel == h.channel {
			return nil, fmt.Errorf("%q and %q have the same hash on the wire: rename one", name, other.name)
		}
	}
	e.hosts = append(e.hosts, h)
	return h, nil
}

// raise tells every agent of an event.
func (e *Engine) raise(ev routing.Event) {
	e.event = ev
	for _, a := range e.agents {
		a.Observe(&e.event)
	}
}

func (e *Engine) raiseFor(kind routing.EventKind, p *packet.Packet, neighbour routing.ID) {
	e.raise(routing.Event{Kind: kind, Neighbour: neighbour, Destination: p.Destination, Datagram: &p.Datagram.Datagram})
}

// dispatch hands a control message to whoever owns its channel.
func (e *Engine) dispatch(channel wire.Channel, m routing.Message) {
	i := slices.IndexFunc(e.hosts, func(h *host) bool { return h.channel == channel })
	var err error
	switch {
	case channel == ownChannel:
		err = e.receiveOwn(m)
	case i < 0:
		e.Stats.Discards[stats.Unknown]++
	default:
		if err = e.agents[i].Receive(m); err == nil && i == len(e.strategies) && i > 0 {
			e.raise(routing.Event{Kind: routing.ControlReceived, Neighbour: m.From, Message: m.Kind})
		}
	}
	if err != nil {
		e.Stats.Discards[stats.Malformed]++
	}
}

// drain does what agents have asked for.
func (e *Engine) drain() {
	for round := 0; round < maxRounds && len(e.notified)+len(e.outgoing)+len(e.woken) > 0; round++ {
		n := len(e.notified)
		for i := range n {
			ev := e.notified[i]
			if e.raise(ev); ev.Kind == routing.RouteChanged {
				e.wakeLater(ev.Destination)
				e.link.Divert()
				e.out.Notify(Notice{Kind: RouteChanged, Node: ev.Destination, Via: ev.Neighbour})
			}
		}
		e.notified = slices.Delete(e.notified, 0, n)

		n = len(e.outgoing)
		for i := range n {
			e.forward(e.outgoing[i])
		}
		e.outgoing = slices.Delete(e.outgoing, 0, n)

		n = len(e.woken)
		for i := range n {
			e.wake(e.woken[i])
		}
		e.woken = slices.Delete(e.woken, 0, n)
	}
}

// interval returns what the agents make of a period.
func (e *Engine) interval(role routing.Role, period time.Duration) time.Duration {
	if role != routing.Housekeeping {
		for _, a := range e.agents {
			period = a.Interval(role, period)
		}
	}
	return min(max(period, link.MinInterval), link.MaxInterval)
}

// appendNeighbours appends what describe says of each neighbour, in order of ID.
func (e *Engine) appendNeighbours(list []routing.Neighbour, describe func(routing.ID) (routing.Neighbour, bool)) []routing.Neighbour {
	e.ids = e.link.AppendIDs(e.ids[:0])
	for _, id := range e.ids {
		n, _ := describe(id)
		list = append(list, n)
	}
	return list
}

// Neighbours returns copies of the neighbours, with the strategies' opinions.
func (e *Engine) Neighbours() []routing.Neighbour {
	list := e.appendNeighbours(nil, e.link.Neighbour)
	for i := range list {
		for j, a := range e.agents {
			if o, ok := a.Opinion(list[i].ID); ok {
				o.Strategy = e.hosts[j].name
				list[i].Opinions = append(list[i].Opinions, o)
			}
		}
	}
	return list
}

// Routes returns a copy of the base's best usable route to each destination.
func (e *Engine) Routes() []routing.Route {
	var list []routing.Route
	for _, dst := range slices.Compact(slices.Sorted(slices.Values(e.router.Destinations()))) {
		if routes := e.usable(e.router.AppendRoutes(nil, dst)); len(routes) > 0 {
			r := routes[0]
			r.Destination, r.Path = dst, slices.Clone(r.Path)
			list = append(list, r)
		}
	}
	return list
}
