package remote

import (
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/dsdv"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/swarm"
)

// Bases returns the bases that the release has, by name.
func Bases() map[string]routing.Protocol {
	return map[string]routing.Protocol{
		"aodv":     aodv.Protocol{},
		"dsdv":     dsdv.Protocol{},
		"dsr":      dsr.Protocol{},
		"gradient": gradient.Protocol{},
		"olsr":     olsr.Protocol{},
		"swarm":    swarm.Protocol{},
	}
}
