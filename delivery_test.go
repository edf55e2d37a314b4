package manet_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
)

func expectPayloads(t *testing.T, node *manet.Node, want ...string) {
	t.Helper()
	got := payloads(node)
	for i := range got {
		got[i] = strings.TrimSpace(got[i])
	}
	if !slices.Equal(got, want) {
		t.Errorf("node %d read %.40q, want %q; drops %v", node.ID(), got, want, node.Stats().Drops)
	}
}

// padded returns text as a payload of the given size.
func padded(text string, size int) []byte { return fmt.Appendf(nil, "%-*s", size, text) }

func TestOrderWaitsBrieflyForAGap(t *testing.T) {
	for transfer, want := range map[time.Duration][]string{
		10 * time.Millisecond: {"open", "close"},
		10 * time.Second:      {"close"},
	} {
		m := mesh.New(mesh.Config{Seed: 1, BitsPerSecond: int(8 * 60_000 / transfer.Seconds())})
		m.Link(1, 2)
		nodes := fleet(t, m.Attach, 2, manet.Config{})
		m.Run(5 * time.Second)
		must(t, nodes[1].Send(2, padded("open", 60_000), manet.WithOrder(), manet.WithPriority(manet.PriorityBulk)))
		must(t, nodes[1].Send(2, []byte("close"), manet.WithOrder(), manet.WithPriority(manet.PriorityCommand)))
		m.Run(30 * time.Second)
		expectPayloads(t, nodes[2], want...)
		if got := nodes[2].Stats().Drops[manet.DropOvertaken]; int(got) != 2-len(want) {
			t.Errorf("%d were counted as overtaken", got)
		}
	}
}

func TestConfirmedSendThatIsOvertakenFailsSoon(t *testing.T) {
	m := mesh.New(mesh.Config{Seed: 1, BitsPerSecond: 57_600})
	m.Link(1, 2)
	nodes := fleet(t, m.Attach, 2, manet.Config{})
	m.Run(5 * time.Second)
	var err error
	m.Go(func() { err = nodes[1].SendConfirmed(t.Context(), 2, padded("open", 20_000), manet.WithOrder()) })
	m.Run(0)
	must(t, nodes[1].Send(2, []byte("close"), manet.WithOrder(), manet.WithPriority(manet.PriorityCommand)))
	if m.Run(10 * time.Second); !errors.Is(err, manet.ErrNoAnswer) {
		t.Errorf("got %v", err)
	}
	expectPayloads(t, nodes[2], "close")
}

func TestLatestReplacesInTheInbox(t *testing.T) {
	_, nodes := line(t, 1, nil)
	node := nodes[1]
	for want, order := range map[string]manet.Option{"new other plain": {}, "other plain new": manet.WithOrder()} {
		must(t, node.Send(1, []byte("old"), manet.WithLatest(0), order))
		must(t, node.Send(1, []byte("other"), manet.WithLatest(1), order))
		must(t, node.Send(1, []byte("plain"), order))
		must(t, node.Send(1, []byte("new"), manet.WithLatest(0), order))
		expectPayloads(t, node, strings.Fields(want)...)
	}
	if got := node.Stats().Drops[manet.DropSuperseded]; got != 2 {
		t.Errorf("%d were counted as superseded, want 2", got)
	}
}

// On a radio that is far too slow for them, each key still gets its turn, and what
// arrives is recent.
func TestLatestKeepsItsPlaceOnASlowRadio(t *testing.T) {
	for _, to := range []manet.ID{0, 3} {
		for _, size := range []int{200, 2000} {
			m := mesh.New(mesh.Config{Seed: 1, BitsPerSecond: 57_600})
			m.Link(1, 2)
			m.Link(2, 3)
			nodes := fleet(t, m.Attach, 3, manet.Config{})
			m.Run(5 * time.Second)
			read, oldest := map[string]int{}, time.Duration(0)
			for range 600 {
				for key := range uint16(3) {
					conn, err := nodes[1].ListenPacket(1, manet.WithLatest(key))
					must(t, err)
					_, err = conn.WriteTo(padded(fmt.Sprint(key), size), manet.Addr{ID: to})
					must(t, errors.Join(err, conn.Close()))
				}
				m.Run(50 * time.Millisecond)
				for _, msg := range drain(nodes[3]) {
					read[string(msg.Payload[:1])]++
					oldest = max(oldest, msg.Age)
				}
			}
			if min(read["0"], read["1"], read["2"]) < 3 || oldest > time.Second+time.Duration(size)*3*time.Millisecond {
				t.Errorf("%d bytes to %d: read %v, up to %v old", size, to, read, oldest)
			}
		}
	}
}

func TestLatestReplacesWhatWaitsForARoute(t *testing.T) {
	m := mesh.New(mesh.Config{Seed: 1})
	nodes := fleet(t, m.Attach, 2, manet.Config{})
	must(t, nodes[2].Offer("ground"))
	for i := range 2000 {
		text := fmt.Append(nil, i)
		must(t, nodes[1].Send(2, text, manet.WithLatest(1)))
		must(t, nodes[1].Anycast("ground", text, manet.WithLatest(1)))
		must(t, nodes[1].Broadcast(text, manet.WithLatest(1)))
	}
	if s := nodes[1].Stats(); s.Queued != 3 || s.Drops[manet.DropSuperseded] < 3*1999 {
		t.Errorf("%d wait, and the drops are %v", s.Queued, s.Drops)
	}
	m.Link(1, 2)
	m.Run(10 * time.Second)
	expectPayloads(t, nodes[2], "1999", "1999", "1999")
}

func TestAgeCountsEveryWait(t *testing.T) {
	const slack = 10 * time.Millisecond
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		m, nodes := line(t, 3, base)
		m.Cut(2, 3)
		must(t, nodes[1].Send(3, nil))
		must(t, nodes[1].Send(3, nil, manet.WithLifetime(time.Minute)))
		m.Run(4 * time.Second)
		m.Link(2, 3)
		m.Run(36 * time.Second)
		got := drain(nodes[3])
		if len(got) != 2 || (got[0].Age-m.Now()).Abs() > slack || (got[1].Age-m.Now()).Abs() > slack {
			t.Errorf("after %v read %+v", m.Now(), got)
		}
	})
}

func TestAgeCountsTimeInAModem(t *testing.T) {
	const delay = 2 * time.Second
	m, nodes := line(t, 2, nil)
	m.Run(5 * time.Second)
	must(t, m.SetLink(1, 2, mesh.Link{Delay: delay}))
	m.Run(10 * time.Second)
	must(t, nodes[1].Broadcast(nil))
	m.Run(delay)
	if got := drain(nodes[2]); len(got) != 1 || (got[0].Age-delay).Abs() > 20*time.Millisecond {
		t.Errorf("read %+v", got)
	}
}

func TestWithdrawnProviderIsLeftAtOnce(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		m, nodes := line(t, 3, base)
		must(t, nodes[3].Offer("uplink"))
		m.Run(20 * time.Second)
		must(t, nodes[1].Anycast("uplink", nil))
		m.Run(time.Second)
		nodes[3].Withdraw("uplink")
		for range 10 {
			must(t, nodes[1].Anycast("uplink", nil))
			m.Run(time.Second)
		}
		if got := drain(nodes[3]); len(got) != 2 || got[0].Service != "uplink" || got[1].Service != "uplink" {
			t.Errorf("read %+v, want one from before and one from after", got)
		}
	})
}

func TestFlushSaysHowItEnded(t *testing.T) {
	for name, c := range map[string]struct {
		act  func(*manet.Node) error
		want error
	}{
		"nothing held": {func(*manet.Node) error { return nil }, nil},
		"no route":     {func(n *manet.Node) error { return n.Send(9, nil) }, context.DeadlineExceeded},
		"dropped":      {func(n *manet.Node) error { return n.Send(9, nil, manet.WithLifetime(time.Second)) }, manet.ErrNoAnswer},
		"unheard":      {func(n *manet.Node) error { return n.Broadcast(nil, manet.WithLifetime(time.Second)) }, manet.ErrNoAnswer},
		"closed":       {(*manet.Node).Close, manet.ErrClosed},
	} {
		m, nodes := line(t, 1, nil)
		must(t, c.act(nodes[1]))
		err := errors.New("it never returned")
		m.Go(func() {
			ctx, cancel := m.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			err = nodes[1].Flush(ctx)
		})
		if m.Run(time.Minute); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestFlushIsPromptAndIgnoresLaterTraffic(t *testing.T) {
	m, nodes := line(t, 2, nil)
	m.Run(5 * time.Second)
	must(t, nodes[1].Send(2, nil))
	flushed := false
	m.Go(func() { flushed = nodes[1].Flush(t.Context()) == nil })
	m.Run(0)
	must(t, nodes[1].Send(9, nil))
	if m.Run(50 * time.Millisecond); !flushed {
		t.Error("Flush has not returned nil")
	}
}

// The sender must not keep the command for the next boot.
func TestClosingNodeAcknowledgesWhatItHasRead(t *testing.T) {
	m, nodes := line(t, 2, nil)
	m.Run(5 * time.Second)
	m.Go(func() {
		_, err := nodes[2].Receive(t.Context())
		must(t, errors.Join(err, nodes[2].Close()))
	})
	must(t, nodes[1].Send(2, []byte("reboot")))
	m.Run(time.Second)
	again := start(t, manet.Config{ID: 2}, m.Attach(2))
	m.Run(5 * time.Second)
	expectPayloads(t, again)
}

func TestSocketDeadlinesPassInVirtualTime(t *testing.T) {
	m, nodes := line(t, 1, nil)
	conn, err := nodes[1].ListenPacket(0)
	must(t, err)
	for _, now := range []func() time.Time{m.Time, time.Now} {
		began, waited := m.Now(), time.Duration(0)
		m.Go(func() {
			must(t, conn.SetDeadline(now().Add(time.Minute)))
			if _, _, err := conn.ReadFrom(nil); err != nil {
				waited = m.Now() - began
			}
		})
		// A busy machine may take a while from time.Now to SetDeadline.
		if m.Run(2 * time.Minute); waited > time.Minute || waited < 55*time.Second {
			t.Errorf("the read failed after %v", waited)
		}
	}
}

// A node that only listens has no traffic of its own to renew its round trip.
func TestDelayThatHasEndedStopsExpiringDatagrams(t *testing.T) {
	for _, to := range []manet.ID{0, 2} {
		m := mesh.New(mesh.Config{Seed: 1})
		setLink(t, m, 1, 2, mesh.Link{Delay: 500 * time.Millisecond})
		nodes := fleet(t, m.Attach, 2, manet.Config{})
		must(t, nodes[2].Send(1, nil))
		m.Run(15 * time.Second)
		setLink(t, m, 1, 2, mesh.Link{})
		conn, err := nodes[1].ListenPacket(0, manet.WithLifetime(200*time.Millisecond))
		must(t, err)
		read := 0
		for range 40 {
			_, err := conn.WriteTo(nil, manet.Addr{ID: to})
			must(t, err)
			m.Run(100 * time.Millisecond)
			read += len(drain(nodes[2]))
			m.Run(400 * time.Millisecond)
		}
		if read < 35 {
			t.Errorf("to %d: %d of 40 were read; drops %v", to, read, nodes[2].Stats().Drops)
		}
	}
}
