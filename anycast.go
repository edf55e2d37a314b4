package manet

import (
	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// Anycast is Send to one of the nodes that [Node.Offer] the named service: the
// nearest, unless a strategy prefers another.
func (n *Node) Anycast(service string, payload []byte, opts ...Option) error {
	if service == "" {
		return errNoService
	}
	return n.post(engine.AppDatagram{Service: serviceOf(service), Payload: payload}, opts)
}

var errNoService = invalid("the service's name is empty")

func serviceOf(name string) routing.Service { return routing.Service(max(wire.Hash(name), 1)) }

// Offer makes this node a provider of the named service, until Withdraw.
// Anycasts arrive like any other datagram, with [Message.Service] set. A node offers
// at most 64 services.
func (n *Node) Offer(service string) error {
	if service == "" {
		return errNoService
	}
	if !n.enter() {
		return ErrClosed
	}
	defer n.leave()
	if !n.engine.Offer(serviceOf(service), true) {
		return invalid("the node already offers %d services", engine.MaxServices)
	}
	n.services.offered[serviceOf(service)] = service
	return nil
}

// Withdraw undoes Offer. Anycasts that still arrive are delivered, and their sender is
// told to look for another provider. One that a strategy steers, or whose anycasts lack
// [Message.Service], may go on using this node for up to ten seconds.
func (n *Node) Withdraw(service string) {
	if n.enter() {
		defer n.leave()
		n.engine.Offer(serviceOf(service), false)
		n.services.withdraw(serviceOf(service))
	}
}

// serviceNames turns the hash by which a service travels back into its name. The
// node's lock guards it.
type serviceNames struct {
	offered   map[routing.Service]string
	withdrawn *table.Table[routing.Service, string] // for anycasts that were on their way
}

func newServiceNames() serviceNames {
	return serviceNames{map[routing.Service]string{}, table.New[routing.Service, string](engine.MaxServices)}
}

func (s serviceNames) withdraw(service routing.Service) {
	if name, ok := s.offered[service]; ok {
		delete(s.offered, service)
		s.withdrawn.Put(service, name)
	}
}

func (s serviceNames) of(service routing.Service) string {
	if service == 0 {
		return ""
	}
	name, ok := s.offered[service]
	if !ok {
		name, _ = s.withdrawn.Get(service)
	}
	return name
}
