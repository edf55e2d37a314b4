package faults

import (
	"encoding/binary"
	"errors"
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

var soakFor = flag.Duration("soak", 0, "simulated length of TestSoak (default 1m); from 1h it checks memory too")

// fate is what the soak knows of one datagram.
type fate struct {
	holders   uint32 // bit i: the present boot of node i+1 has had it
	explained bool   // a node dropped it with a reason, or restarted while it had it
	receiver  *manet.Node
	sent      time.Duration
}

// TestSoak runs 30 moving nodes on a fading radio, and restarts one every 20 s
// or, in a long soak, every two minutes. Two nodes never restart, so that a slow
// leak would show. Every counter starts just short of its wrap, as it always does.
func TestSoak(t *testing.T) {
	length, restartEvery := time.Minute, 20*time.Second
	if *soakFor > 0 {
		length, restartEvery = *soakFor, 2*time.Minute
	} else if testing.Short() {
		t.Skip("takes seconds")
	}
	onEveryBase(t, func(t *testing.T, base routing.Protocol) { soak(t, base, length, restartEvery) })
}

func soak(t *testing.T, base routing.Protocol, length, restartEvery time.Duration) {
	const n, settle = 30, 35 * time.Second
	m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{Fading: 0.2}, GPSNoise: 3})
	tracks, err := mobility.RandomWaypoint{Area: transport.Vector{X: 900, Y: 900}}.Tracks(n, length+settle, 1)
	if err != nil {
		t.Fatal(err)
	}
	open := map[uint64]*fate{}
	var nodes [n + 1]*manet.Node
	trace := func(s simhook.Step) {
		if f := open[binary.BigEndian.Uint64(s.Payload)]; f != nil {
			f.holders |= 1 << (s.Datagram.Here - 1)
			if s.Kind == simhook.Forwarded {
				f.holders |= 1 << (s.Next - 1) // it may be held there without a step
			}
			f.explained = f.explained || s.Kind == simhook.Dropped
		}
	}
	boot := func(station id) {
		for _, f := range open {
			f.explained = f.explained || f.holders&(1<<(station-1)) != 0
		}
		probe := &simhook.Hooks{Transport: m.Attach(station), Trace: trace}
		if nodes[station], err = manet.New(manet.Config{ID: station, Transports: []transport.Transport{probe}, Keys: [][]byte{key(1)}, Routing: base}); err != nil {
			t.Fatal(err)
		}
	}
	for i, track := range tracks {
		m.Place(id(i+1), track)
		boot(id(i + 1))
	}

	random := rand.New(rand.NewPCG(1, 1))
	var flows [3][2]id
	var sent, delivered, explained uint64
	var heaps []int
	for now := time.Duration(0); now < length+settle; now += time.Second {
		if now%time.Minute == 0 {
			for i := range flows {
				flows[i] = [2]id{id(random.IntN(n) + 1), id(random.IntN(n) + 1)}
			}
		}
		if now%restartEvery == 0 && now < length {
			boot(id(random.IntN(n-2) + 3))
		}
		for _, flow := range flows {
			if now >= length {
				break
			}
			sent++
			open[sent] = &fate{sent: now}
			if err := nodes[flow[0]].Send(flow[1], binary.BigEndian.AppendUint64(nil, sent)); errors.Is(err, manet.ErrQueueFull) {
				delete(open, sent)
			} else if err != nil {
				t.Fatal(err)
			}
		}
		m.Run(time.Second)

		for _, node := range nodes[1:] {
			for msg, err := node.Receive(ended); err == nil; msg, err = node.Receive(ended) {
				number := binary.BigEndian.Uint64(msg.Payload)
				f := open[number]
				if f == nil || f.receiver == node { // a node that restarts cannot know what it had
					t.Fatalf("at %v datagram %d arrived twice, or after its lifetime", now, number)
				}
				f.receiver = node
			}
		}
		for number, f := range open {
			switch {
			case now-f.sent < settle:
				continue
			case f.receiver != nil:
				delivered++
			case f.explained:
				explained++
			default:
				t.Fatalf("datagram %d, sent at %v, vanished", number, f.sent)
			}
			delete(open, number)
		}
		if now > 0 && now%(length/4) == 0 && length >= time.Hour {
			heaps = append(heaps, heapInUse())
		}
	}
	t.Logf("%v: %d sent, %d delivered, %d dropped with a reason or lost in a restart; heap at each quarter %v", length, sent, delivered, explained, heaps)
	if delivered < sent*8/10 {
		t.Error("too few were delivered")
	}
	if len(heaps) > 0 && heaps[len(heaps)-1] > heaps[0]+heaps[0]/5 {
		t.Error("memory grows")
	}
}
