package main

import (
	"errors"
	"fmt"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport/mesh"
)

// tune returns the radio that -radio names, with the other flags' changes to it.
func (o *options) tune() (mesh.Radio, error) {
	r, err := scenario.NamedRadio(o.preset)
	if err != nil {
		return r, err
	}
	for _, name := range []string{"adapt-rate", "no-arp", "signal"} {
		if o.given[name] && !scenario.Fades(r) {
			return r, fmt.Errorf("-%s needs -radio air, ground or shadow", name)
		}
	}
	if o.given["fading"] && scenario.Fades(r) {
		return r, errors.New("-fading needs -radio disk: the others fade by themselves")
	}
	if o.given["range"] {
		r.Range = o.radio.Range
	}
	if o.given["unicast-rate"] {
		r.UnicastRate = o.radio.UnicastRate
	}
	if o.given["broadcast-rate"] {
		r.BroadcastRate = o.radio.BroadcastRate
	}
	r.Fading, r.BatteryJoules, r.AdaptRate = o.radio.Fading, o.radio.BatteryJoules, o.radio.AdaptRate
	r.ResolveAddresses = r.ResolveAddresses && !o.noARP
	return r, nil
}
