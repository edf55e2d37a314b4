package stacks

import (
	"github.com/manet/manet/attractor"
	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/dsdv"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/swarm"
)

// The names that commands accept, in the order in which they are listed.
var (
	bases = table[routing.Protocol]{
		{"aodv", aodv.Protocol{}},
		{"dsr", dsr.Protocol{}},
		{"olsr", olsr.Protocol{}},
		{"dsdv", dsdv.Protocol{}},
		{"gradient", gradient.Protocol{}},
		{"swarm", swarm.Protocol{}},
	}

	strategies = table[routing.Strategy]{
		{"rla", autonomic.RLA{}},
		{"timers", autonomic.Timers{}},
		{"termite", swarm.Termite{}},
		{"fuzzy", fuzzy.Repair{}},
		{"doppler", attractor.Doppler{}},
	}
)
