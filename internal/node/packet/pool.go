package packet

// The limits on what waits at a node. Past the soft limit, only a queue that is
// nearly empty may grow, so that heavy flows cannot shut out a light one.
const (
	maxQueuePackets = 1024
	maxQueueBytes   = 1 << 20
	softPackets     = 4096
	softBytes       = 4 << 20
	lightPackets    = 8

	maxPooledPayload = 2048
)

// Pool recycles packets, and accounts for those that wait.
type Pool struct {
	free           *Packet
	idle           int
	packets, bytes int
	data           int // packets charged that are apps' datagrams
}

// Get returns an empty packet.
func (pl *Pool) Get() *Packet {
	p := pl.free
	if p == nil {
		return &Packet{}
	}
	pl.free, p.Next = p.Next, nil
	pl.idle--
	return p
}

// Put takes back a packet.
func (pl *Pool) Put(p *Packet) {
	if p.charged > 0 {
		pl.packets--
		pl.bytes -= p.charged
		if !p.Control {
			pl.data--
		}
	}
	if pl.idle >= maxQueuePackets || cap(p.Payload) > maxPooledPayload {
		return
	}
	path, payload := p.Path[:0], p.Payload[:0]
	*p = Packet{Next: pl.free}
	p.Path, p.Payload = path, payload
	pl.free = p
	pl.idle++
}

// Admit reports whether p may join a queue of the given size, and if so counts
// it until it is put back. A packet that was admitted before is not turned away
// by the node's total, only by a queue at twice its limit.
func (pl *Pool) Admit(p *Packet, packets, bytes int) bool {
	size := len(p.Payload) + 1
	if p.charged > 0 {
		return packets < 2*maxQueuePackets && bytes+size <= 2*maxQueueBytes
	}
	share := 1
	if packets < lightPackets {
		share = 2
	}
	if packets >= maxQueuePackets || bytes+size > maxQueueBytes ||
		pl.packets >= share*softPackets || pl.bytes+size > share*softBytes {
		return false
	}
	p.charged = size
	pl.packets++
	pl.bytes += size
	if !p.Control {
		pl.data++
	}
	return true
}

// Queued returns how many datagrams of apps wait at the node.
func (pl *Pool) Queued() int { return pl.data }

// Shrink lets go of an eighth of the idle packets.
func (pl *Pool) Shrink() {
	for range pl.idle / 8 {
		pl.Get()
	}
}
