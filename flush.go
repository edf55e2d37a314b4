package manet

import (
	"context"
	"fmt"
)

// Flush waits until next hops have every datagram that the node holds now, its own
// and those that it relays, and the receipts that it owes. Call it before [Node.Close].
// What the node takes later does not keep it waiting, unless it replaces one of those
// by [WithLatest]. Only [Node.SendConfirmed] shows that a datagram has reached its
// destination.
//
// For broadcasts that have yet to leave, and its own of the last two seconds, it asks
// each neighbour and sends again what one lacks. A neighbour that acknowledges the
// question and then says nothing for a second is taken to lack none.
//
// A datagram with no route keeps it waiting until its lifetime ends, so give ctx a
// deadline. Flush returns ctx's error if that ends first, and [ErrNoAnswer] if any of
// the datagrams or receipts was dropped instead, or a neighbour could not be asked.
// With nothing to wait for it returns nil, even if ctx has ended. Past 256 calls at
// once it returns [ErrQueueFull].
func (n *Node) Flush(ctx context.Context) error {
	a, err := n.call(ctx, n.engine.Flush)
	if err == nil && !a.Answered {
		return fmt.Errorf("%w: a next hop may lack a datagram", ErrNoAnswer)
	}
	return err
}
