package field

import (
	"context"
	"encoding/binary"
	"errors"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// A sortie is a random history of five nodes, in which node 1 sends to node 5 by a
// path of two hops or one of three, or to all. It records what each app saw.
type sortie struct {
	*mesh.Mesh
	t       *rapid.T
	base    routing.Protocol
	nodes   [6]*manet.Node
	letters []*letter
	reads   []reading
}

var sortieLinks = [][2]manet.ID{{1, 2}, {2, 5}, {1, 3}, {3, 4}, {4, 5}}

// letter is one datagram, whose payload starts with its index.
type letter struct {
	sent, lifetime     time.Duration
	call               string
	ordered            bool
	key                int // from 1, or zero without WithLatest
	confirmed, refused bool
}

type reading struct {
	manet.Message
	*letter
	index       int
	by          *manet.Node
	at, started time.Duration
}

func (r reading) trueAge() time.Duration { return r.at - r.sent }

func newSortie(t *rapid.T, base routing.Protocol) *sortie {
	s := &sortie{Mesh: mesh.New(mesh.Config{Seed: rapid.Uint64().Draw(t, "seed") + *shift}), t: t, base: base}
	for _, l := range sortieLinks {
		s.Link(l[0], l[1])
	}
	for id := manet.ID(1); id <= 5; id++ {
		s.boot(id)
	}
	t.Cleanup(func() {
		for _, node := range s.nodes[1:] {
			node.Close()
		}
		s.Run(0)
	})
	s.Run(8 * sec)
	return s
}

func (s *sortie) check(err error) {
	if err != nil {
		s.t.Fatal(err)
	}
}

// boot starts a node, whose app reads each datagram as it comes. A former one crashes.
func (s *sortie) boot(id manet.ID) {
	radio := s.Attach(id)
	if s.nodes[id] != nil {
		s.nodes[id].Close()
	}
	node, err := manet.New(manet.Config{ID: id, Transports: []transport.Transport{radio}, Routing: s.base})
	s.check(err)
	if id == 5 {
		s.check(node.Offer("ground"))
	}
	started := s.Now()
	s.nodes[id] = node
	s.Go(func() {
		for m, err := node.Receive(context.Background()); err == nil; m, err = node.Receive(context.Background()) {
			i := int(binary.BigEndian.Uint32(m.Payload))
			s.reads = append(s.reads, reading{m, s.letters[i], i, node, s.Now(), started})
		}
	})
}

// send makes one of the calls, with some of the options.
func (s *sortie) send(calls []string, options func(*letter)) {
	l := &letter{sent: s.Now(), call: rapid.SampledFrom(calls).Draw(s.t, "call")}
	options(l)
	opts := []manet.Option{manet.WithPriority(manet.Priority(rapid.IntRange(-1, 1).Draw(s.t, "priority")))}
	if l.ordered {
		opts = append(opts, manet.WithOrder())
	}
	if l.key > 0 {
		opts = append(opts, manet.WithLatest(uint16(l.key-1)))
	}
	if l.lifetime > 0 {
		opts = append(opts, manet.WithLifetime(l.lifetime))
	}
	payload := make([]byte, rapid.SampledFrom([]int{4, 300, 3000}).Draw(s.t, "size"))
	binary.BigEndian.PutUint32(payload, uint32(len(s.letters)))
	s.letters = append(s.letters, l)
	var err error
	switch node := s.nodes[1]; l.call {
	case "Send":
		err = node.Send(5, payload, opts...)
	case "Broadcast":
		err = node.Broadcast(payload, opts...)
	case "Anycast":
		err = node.Anycast("ground", payload, opts...)
	default:
		s.Go(func() {
			err = node.SendConfirmed(context.Background(), 5, payload, opts...)
			l.confirmed = err == nil
		})
		s.Run(0)
	}
	if l.refused = errors.Is(err, manet.ErrQueueFull); !l.refused {
		s.check(err)
	}
}

var everyCall = []string{"Send", "Broadcast", "Anycast", "SendConfirmed"}

func (s *sortie) anyLink() (a, b manet.ID) {
	l := rapid.SampledFrom(sortieLinks).Draw(s.t, "link")
	return l[0], l[1]
}

// The faults of a sortie.

func (s *sortie) cut() {
	a, b := s.anyLink()
	s.Cut(a, b)
	s.After(time.Duration(rapid.IntRange(50, 4000).Draw(s.t, "outage"))*ms, func() { s.Link(a, b) })
}

func (s *sortie) shuffle() {
	a, b := s.anyLink()
	s.check(s.SetLink(a, b, mesh.Link{Jitter: 40 * ms, UnicastLoss: 0.2, BroadcastLoss: 0.2, Duplication: 0.2}))
}

// stall has a modem hold frames for a while.
func (s *sortie) stall() {
	a, b := s.anyLink()
	s.check(s.SetLink(a, b, mesh.Link{Delay: time.Duration(rapid.IntRange(200, 3000).Draw(s.t, "delay")) * ms}))
	s.After(2*sec, func() { s.Link(a, b) })
}

func (s *sortie) restart() {
	s.Run(20 * ms)
	s.boot(manet.ID(rapid.IntRange(1, 5).Draw(s.t, "node")))
}

// fly mixes bursts of send with faults, and then lets the fleet settle on sound links.
func (s *sortie) fly(send func(), faults ...func()) {
	for range 12 {
		for range rapid.IntRange(1, 4).Draw(s.t, "burst") {
			send()
		}
		s.Run(time.Duration(rapid.SampledFrom([]int{0, 2, 30, 400}).Draw(s.t, "pause")) * ms)
		if i := rapid.IntRange(0, 2*len(faults)).Draw(s.t, "fault"); i < len(faults) {
			faults[i]()
		}
	}
	for _, l := range sortieLinks {
		s.Link(l[0], l[1])
	}
	s.Run(12 * sec)
}

// promise tries a property on every base, and fails if it was tried on no datagram.
func promise(t *testing.T, property func(*sortie)) {
	everyBase(t, func(t *testing.T, base routing.Protocol) {
		read := 0
		seeded.Check(t, 8, func(t *rapid.T) {
			s := newSortie(t, base)
			property(s)
			read += len(s.reads)
		})
		if read == 0 {
			t.Error("nothing arrived")
		}
	})
}

// neverBack fails if an app reads a letter after a later one of its flow and class.
// Class zero is exempt.
func (s *sortie) neverBack(class func(*letter) int) {
	type series struct {
		by        *manet.Node
		broadcast bool
		service   string
		class     int
	}
	newest := map[series]int{}
	for _, r := range s.reads {
		key := series{r.by, r.Broadcast, r.Service, class(r.letter)}
		if last, ok := newest[key]; ok && key.class != 0 && r.index <= last {
			s.t.Fatalf("node %d read %d (%+v) after %d", r.by.ID(), r.index, *r.letter, last)
		}
		newest[key] = r.index
	}
}

func (s *sortie) drops() (byNode []map[manet.DropReason]uint64) {
	for _, node := range s.nodes[1:] {
		byNode = append(byNode, node.Stats().Drops)
	}
	return byNode
}

func (s *sortie) hasRead(id manet.ID, index int) bool {
	for _, r := range s.reads {
		if r.index == index && r.by.ID() == id {
			return true
		}
	}
	return false
}

func TestOrderedIsNeverDeliveredAfterALaterOne(t *testing.T) {
	promise(t, func(s *sortie) {
		s.fly(func() {
			s.send(everyCall, func(l *letter) { l.ordered, l.key = true, rapid.IntRange(0, 1).Draw(s.t, "key") })
		}, s.cut, s.shuffle, s.restart)
		s.neverBack(func(*letter) int { return 1 })
	})
}

func TestLatestIsNeverDeliveredAfterALaterOneAndTheLastArrives(t *testing.T) {
	promise(t, func(s *sortie) {
		s.fly(func() {
			s.send(everyCall, func(l *letter) { l.key = rapid.IntRange(1, 2).Draw(s.t, "key") })
		}, s.cut, s.shuffle, s.stall)
		s.neverBack(func(l *letter) int { return l.key })
		last := map[int]int{}
		for i, l := range s.letters {
			if !l.refused && (l.call == "Send" || l.call == "SendConfirmed") {
				last[l.key] = i
			}
		}
		s.Run(15 * sec)
		for _, i := range last {
			if !s.hasRead(5, i) {
				s.t.Fatalf("the last of its key, %d (%+v), never arrived; drops %v", i, *s.letters[i], s.drops())
			}
		}
	})
}

func TestNothingArrivesTwiceAndWhatIsConfirmedHasArrived(t *testing.T) {
	promise(t, func(s *sortie) {
		s.fly(func() {
			s.send(everyCall, func(l *letter) {
				l.ordered, l.key = rapid.Bool().Draw(s.t, "ordered"), rapid.IntRange(0, 1).Draw(s.t, "key")
			})
		}, s.cut, s.shuffle, s.stall)
		seen := map[[2]int]bool{}
		for _, r := range s.reads {
			key := [2]int{int(r.by.ID()), r.index}
			if seen[key] || (r.Service == "ground") != (r.call == "Anycast") {
				s.t.Fatalf("node %d read %d (%+v): again %v, for the service %q", r.by.ID(), r.index, *r.letter, seen[key], r.Service)
			}
			seen[key] = true
		}
		for i, l := range s.letters {
			if l.confirmed && !s.hasRead(5, i) && s.nodes[5].Stats().Drops[manet.DropSuperseded] == 0 {
				s.t.Fatalf("%d (%+v) was confirmed, and never arrived", i, *l)
			}
		}
	})
}

func TestNoBroadcastIsOlderThanItsReader(t *testing.T) {
	promise(t, func(s *sortie) {
		s.fly(func() {
			s.send([]string{"Broadcast"}, func(l *letter) { l.lifetime = rapid.SampledFrom([]time.Duration{0, time.Minute}).Draw(s.t, "lifetime") })
		}, s.restart, s.restart, s.cut)
		for _, r := range s.reads {
			if r.sent < r.started {
				s.t.Fatalf("node %d started at %v, and read %+v, %v old, with an Age of %v", r.by.ID(), r.started, *r.letter, r.trueAge(), r.Age)
			}
		}
	})
}

func TestAgeIsTrueAndNothingOutlivesItsLifetime(t *testing.T) {
	promise(t, func(s *sortie) {
		s.fly(func() {
			s.send(everyCall, func(l *letter) { l.lifetime = time.Duration(rapid.IntRange(100, 5000).Draw(s.t, "lifetime")) * ms })
		}, s.cut, s.stall, s.stall)
		for _, r := range s.reads {
			// An estimate may exceed the truth where the last round trips were slow.
			if slack := time.Duration(r.Hops) * 5 * ms; r.Age < r.trueAge()-slack || r.trueAge() > r.lifetime+slack || r.Age > r.lifetime+slack {
				s.t.Fatalf("%+v was read %v old, with an Age of %v", *r.letter, r.trueAge(), r.Age)
			}
		}
	})
}

func TestWhatIsFlushedSurvivesClose(t *testing.T) {
	promise(t, func(s *sortie) {
		for _, to := range []manet.ID{2, 3} {
			s.check(s.SetLink(1, to, mesh.Link{UnicastLoss: 0.2, BroadcastLoss: 0.2}))
		}
		for range rapid.IntRange(1, 20).Draw(s.t, "burst") {
			s.send(everyCall[:3], func(*letter) {})
		}
		err := context.DeadlineExceeded
		s.Go(func() {
			err = s.nodes[1].Flush(context.Background())
			s.nodes[1].Close()
		})
		s.Run(25 * sec)
		s.check(err)
		for i, l := range s.letters {
			if !l.refused && !s.hasRead(5, i) {
				s.t.Fatalf("%d (%+v) never arrived", i, *l)
			}
		}
	})
}
