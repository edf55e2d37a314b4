package manet

import (
	"crypto/rand"
	"encoding/binary"
	"slices"

	"github.com/manet/manet/attractor"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/link"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/support/nilcheck"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport"
)

// withDefaults adds the strategies of the default stack to the app's, unless it has its own of
// the same name. Over gradient neither sends anything.
func withDefaults(chosen []routing.Strategy) []routing.Strategy {
	all := slices.Clone(chosen)
	for _, s := range []routing.Strategy{attractor.Doppler{}, fuzzy.Repair{}} {
		if !slices.ContainsFunc(chosen, func(c routing.Strategy) bool { return c.Name() == s.Name() }) {
			all = append(all, s)
		}
	}
	return all
}

// engineConfig checks c, and turns it into the engine's settings.
func (c *Config) engineConfig() (engine.Config, error) {
	e := engine.Config{ID: c.ID, Network: c.Network, Base: c.Routing, Strategies: c.Strategies}
	switch {
	case c.ID == 0:
		return e, invalid("ID is 0: give each node its own ID from 1 up")
	case slices.ContainsFunc(c.Strategies, nilcheck.IsNil[routing.Strategy]):
		return e, invalid("Strategies holds a nil")
	case c.Routing == nil:
		e.Base, e.Strategies = gradient.Protocol{}, withDefaults(c.Strategies)
	case nilcheck.IsNil(c.Routing):
		return e, invalid("Routing is a nil pointer")
	}
	if err := c.describeTransports(&e); err != nil {
		return e, err
	}

	timeline := e.Interfaces[0].Timeline
	switch {
	case c.Clock != nil && nilcheck.IsNil(c.Clock):
		return e, invalid("Clock is a nil pointer")
	case len(c.Keys) > 0 && c.Open:
		return e, invalid("both Keys and Open are set: choose one")
	case len(c.Keys) == 0 && !c.Open && timeline == nil:
		return e, invalid("no Keys: give the fleet's 32-byte key, or set Open to run unprotected")
	case len(c.Keys) > 0:
		var err error
		if e.Keys, err = keyring.New(c.Keys, c.Network); err != nil {
			return e, invalid("Keys: %w", err)
		}
	}

	if timeline == nil {
		rand.Read(e.Seed[:])
	} else {
		binary.BigEndian.PutUint64(e.Seed[:], timeline.Seed())
		e.FaultSource, _ = timeline.(simhook.FaultSource)
	}
	return e, nil
}

func (c *Config) describeTransports(e *engine.Config) error {
	if n := len(c.Transports); n == 0 || n > wire.MaxRadios {
		return invalid("Transports has %d entries, want 1 to %d", n, wire.MaxRadios)
	}
	for i, t := range c.Transports {
		if nilcheck.IsNil(t) {
			return invalid("transport %d is nil", i)
		}
		if hooks, ok := t.(*simhook.Hooks); ok {
			e.Hooks = *hooks
		}
		info := t.Info()
		switch {
		case info.MTU < transport.MinMTU || info.MTU > transport.MaxMTU:
			return invalid("transport %d has an MTU of %d, want %d to %d", i, info.MTU, transport.MinMTU, transport.MaxMTU)
		case info.Cost < 0 || info.Cost > link.MaxCost:
			return invalid("transport %d has a cost of %d, want 0 to %d", i, info.Cost, link.MaxCost)
		case info.BitsPerSecond < 0:
			return invalid("transport %d has a negative BitsPerSecond", i)
		case i > 0 && (info.Timeline == nil) != (e.Interfaces[0].Timeline == nil):
			return invalid("Transports mixes simulated and real ones")
		}
		e.Interfaces = append(e.Interfaces, info)
	}
	return nil
}
