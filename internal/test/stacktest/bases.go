package stacktest

import (
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/dsdv"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/routing/olsr"
)

// Bases returns the bases under routing/, over which each strategy is tested.
// Tests take seeds from the order, and the default comes last.
func Bases() []routing.Protocol {
	return []routing.Protocol{aodv.Protocol{}, olsr.Protocol{}, dsr.Protocol{}, dsdv.Protocol{}, gradient.Protocol{}}
}
