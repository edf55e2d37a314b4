package queue

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
)

const (
	ms   = time.Millisecond
	room = 1300
)

// rig is a queue and what a link keeps beside it.
type rig struct {
	Queue
	pool   packet.Pool
	now    time.Duration
	pieces uint32
	stale  []*packet.Packet
}

func (r *rig) datagram(to routing.ID, priority wire.Priority, bytes int) *packet.Packet {
	p := &packet.Packet{Expires: r.now + time.Minute}
	p.Source, p.Destination, p.Priority, p.Payload = 1, to, priority, make([]byte, bytes)
	return p
}

func (r *rig) push(p *packet.Packet) (ease time.Duration, ok bool) {
	return r.Push(p, &r.pool, room, r.now)
}

// add pushes a datagram, and returns it, or nil if it is refused.
func (r *rig) add(to routing.ID, priority wire.Priority, bytes int) *packet.Packet {
	p := r.datagram(to, priority, bytes)
	if _, ok := r.push(p); !ok {
		return nil
	}
	return p
}

func (r *rig) fill(limits Limits) (f Payload) {
	limits.Pieces = &r.pieces
	r.stale = r.Fill(&f, limits, r.now, r.stale)
	return f
}

func (r *rig) frame() Payload {
	return r.fill(Limits{Room: room, Merge: room, Lowest: wire.PriorityBulk})
}

// sweep is the link's upkeep, when no packet has expired.
func (r *rig) sweep() { r.Withdraw(nil, func(*packet.Packet) bool { return false }, r.now) }

func TestPrioritiesLeaveInOrder(t *testing.T) {
	var r rig
	var packets [wire.Priorities]*packet.Packet
	for _, priority := range []wire.Priority{wire.PriorityBulk, wire.PriorityCommand, wire.PriorityNormal, wire.PriorityControl} {
		packets[priority] = r.add(2, priority, 10)
	}
	if first, _ := r.Ready(0); first != wire.PriorityControl || r.Ahead(packets[wire.PriorityCommand]) != 2*size(packets[0]) || r.Flows() != 2 {
		t.Errorf("priority %d is ready, with %d flows", first, r.Flows())
	}
	if f := r.fill(Limits{Room: room, Merge: room, Lowest: wire.PriorityCommand}); !slices.Equal(f.Packets, packets[:2]) {
		t.Errorf("an urgent frame holds %v", f.Packets)
	}
	if f := r.frame(); !slices.Equal(f.Packets, packets[2:]) {
		t.Errorf("the next holds %v", f.Packets)
	}
}

func TestFlowsShareBytesEquallyAndKeepTheirOrder(t *testing.T) {
	seeded.Check(t, 30, func(t *rapid.T) {
		var r rig
		sizes := rapid.SliceOfN(rapid.IntRange(20, 1000), 2, 6).Draw(t, "sizes")
		waiting, served := make([][]*packet.Packet, len(sizes)), make([]int, len(sizes))
		for i, bytes := range sizes {
			for range 30_000 / (bytes + perPacket) {
				waiting[i] = append(waiting[i], r.add(routing.ID(i+1), wire.PriorityNormal, bytes))
			}
		}
		for range 20 {
			for _, p := range r.frame().Packets {
				i := p.Destination - 1
				if served[i] += size(p); p != waiting[i][0] {
					t.Fatalf("flow %d is out of order", i)
				}
				waiting[i] = waiting[i][1:]
			}
		}
		if slices.Min(served) == 0 || slices.Max(served)-slices.Min(served) > slices.Max(sizes)+perPacket {
			t.Fatalf("the flows sent %v bytes", served)
		}
	})
}

func TestNewFlowNeitherWaitsNorCatchesUp(t *testing.T) {
	var r rig
	for range 100 {
		r.add(2, wire.PriorityNormal, 1000)
	}
	for range 50 {
		r.frame()
	}
	for range 50 {
		r.add(3, wire.PriorityNormal, 1000)
	}
	turns := map[routing.ID]int{}
	for range 10 {
		turns[r.frame().Packets[0].Destination]++
	}
	if turns[2] != 5 {
		t.Errorf("the turns are %v", turns)
	}
}

func TestPauses(t *testing.T) {
	for paused, free := range map[routing.ID]int{2: 2, 0: 1} {
		var r rig
		held := r.add(2, wire.PriorityNormal, 10)
		r.add(2, wire.PriorityCommand, 10)
		r.add(3, wire.PriorityBulk, 10)
		r.Pause(paused, time.Hour, 0)
		if f := r.frame(); len(f.Packets) != free || slices.Contains(f.Packets, held) {
			t.Errorf("a pause for %d lets %d packets go", paused, len(f.Packets))
		}
		at, _ := r.Resumes(0)
		if _, ready := r.Ready(at - 1); ready || at != maxPause {
			t.Errorf("a pause for %d ends at %v; ready before: %t", paused, at, ready)
		}
		r.now = at
		if _, still := r.Resumes(at); still || !slices.Contains(r.frame().Packets, held) {
			t.Errorf("a pause for %d does not end", paused)
		}
	}
}

func TestFlowsAndPausesAreBounded(t *testing.T) {
	var r rig
	for id := range routing.ID(500) {
		r.Pause(1000+id, time.Second, 0)
		if r.add(id+1, wire.PriorityNormal, 0) == nil {
			t.Fatalf("flow %d is refused", id)
		}
	}
	if r.Flows() != maxFlows || len(r.pauses) != maxPauses {
		t.Errorf("%d flows and %d pauses", r.Flows(), len(r.pauses))
	}
}

func TestRestoredPacketsGoFirst(t *testing.T) {
	var r rig
	packets := []*packet.Packet{r.add(2, wire.PriorityNormal, 10), r.add(2, wire.PriorityNormal, 10)}
	left := r.frame().Packets
	packets = append(packets, r.add(2, wire.PriorityNormal, 10))
	if r.Restore(left, 0); !slices.Equal(r.frame().Packets, packets) {
		t.Error("the order has changed")
	}
}

func TestPacketsAndBytesAreConserved(t *testing.T) {
	seeded.Check(t, 50, func(t *rapid.T) {
		var r rig
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		destinations := rapid.SampledFrom([]int{1, 4, 4 * maxFlows}).Draw(t, "destinations")
		held := map[*packet.Packet]bool{}
		leave := func(packets ...*packet.Packet) {
			for _, p := range packets {
				if !held[p] || p.Next != nil {
					t.Fatalf("%+v leaves twice, or still linked", p)
				}
				delete(held, p)
				r.pool.Put(p)
			}
		}
		send := func(room int) {
			_, ready := r.Ready(r.now)
			f := r.fill(Limits{Room: room, Merge: random.IntN(2 * room), Lowest: wire.PriorityBulk})
			if _, _, ok := wire.Survey(f.Items); !ok || len(f.Items) > room || ready != (len(f.Items)+len(r.stale) > 0) {
				t.Fatalf("%d bytes in a frame of %d; ready: %t", len(f.Items), room, ready)
			}
			for _, p := range f.Packets {
				if p.Frames--; p.Frames == 0 {
					leave(p)
				}
			}
			leave(r.stale...)
			r.stale = nil
		}
		for range 400 {
			switch to, roll := routing.ID(1+random.IntN(destinations)), random.IntN(100); {
			case roll < 60:
				p := r.datagram(to, wire.Priority(random.IntN(wire.Priorities)), random.IntN(4<<random.IntN(11)))
				p.Expires, p.Timed, p.Previous = r.now+10*ms<<random.IntN(12), roll%2 == 0, routing.ID(roll%3)
				if _, ok := r.push(p); ok {
					held[p] = true
				}
			case roll < 80:
				send(90 + random.IntN(room))
			case roll < 94:
				r.now += time.Duration(random.IntN(100)) * ms
			case roll < 97:
				r.Pause(to-1, 300*ms, r.now)
			default:
				leave(r.Withdraw(nil, func(p *packet.Packet) bool { return len(p.Payload)%3 == 0 }, r.now)...)
			}
			bytes := 0
			for p := range held {
				if p.Frames == 0 {
					bytes += size(p)
				}
			}
			if got := r.Ahead(r.datagram(1, wire.PriorityBulk, 0)); got != bytes {
				t.Fatalf("%d bytes are counted, want %d", got, bytes)
			}
		}
		r.now += maxPause + overloadMemory
		for range 1000 {
			send(room)
		}
		r.sweep()
		if len(held) > 0 || r.pool.Queued() > 0 || r.Flows() > 0 {
			t.Fatalf("%d packets and %d flows are left", len(held), r.Flows())
		}
	})
}
