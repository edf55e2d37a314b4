package manet

import (
	"context"
	"fmt"
)

// Flush waits until next hops have every datagram that the node holds now, its own
// and those that it relays, and the receipts that it owes. Call it before [Node.Close].
// What the node takes later does not keep it waiting. For broadcasts, it checks with
// each neighbour and sends again what one lacks. Only [Node.SendConfirmed] shows that
// a datagram has reached its destination.
//
// A datagram with no route keeps it waiting until its lifetime ends, so give ctx a
// deadline. Flush returns ctx's error if that ends first, and [ErrNoAnswer] if any of
// the datagrams was dropped instead. With nothing to wait for it returns nil, even if
// ctx has ended. Past 256 calls at once it returns [ErrQueueFull].
func (n *Node) Flush(ctx context.Context) error {
	a, err := n.call(ctx, n.engine.Flush)
	if err == nil && !a.Answered {
		return fmt.Errorf("%w: a datagram was dropped before a next hop had it", ErrNoAnswer)
	}
	return err
}
