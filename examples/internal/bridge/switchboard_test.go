package bridge

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/bridge/mavlink/recorded"
)

var start = time.Unix(1e9, 0)

func program(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port)
}

func TestGroundStationWithSeveralVehicles(t *testing.T) {
	s := newSwitchboard(Config{To: []manet.ID{30, 30}})
	s.fromMesh(70, recorded.Datagram(t, "heartbeat"), start)
	s.fromMesh(80, recorded.Datagram(t, "attitude", "heartbeat-system-8"), start)
	all := []manet.ID{30, 70, 80}

	for _, c := range []struct {
		frames   []string
		to       []manet.ID
		priority manet.Priority
	}{
		{[]string{"command-for-7"}, []manet.ID{70}, manet.PriorityCommand},
		{[]string{"command-for-8"}, []manet.ID{80}, manet.PriorityCommand},
		{[]string{"command-for-8", "command-for-7", "command-for-8"}, []manet.ID{70, 80}, manet.PriorityCommand},
		{[]string{"command-for-0"}, all, manet.PriorityCommand},
		{[]string{"command-for-9"}, all, manet.PriorityCommand}, // not heard of yet
		{[]string{"attitude", "command-for-7"}, all, manet.PriorityCommand},
		{[]string{"attitude"}, all, manet.PriorityNormal},
		{[]string{"log-data"}, all, manet.PriorityBulk},
		{[]string{"log-data", "estimate"}, all, manet.PriorityNormal},
	} {
		d := s.fromLocal(program(1), recorded.Datagram(t, c.frames...), start)
		if !slices.Equal(d.to, c.to) || d.priority != c.priority || d.noise {
			t.Errorf("%v: %+v, want %v at priority %d", c.frames, d, c.to, c.priority)
		}
	}

	damaged := recorded.Datagram(t, "command-for-7")
	damaged[12]++
	for _, datagram := range [][]byte{damaged, []byte("not MAVLink")} {
		if d := s.fromLocal(program(1), datagram, start); !slices.Equal(d.to, all) || d.priority != manet.PriorityNormal || !d.noise {
			t.Errorf("%q: %+v", datagram, d)
		}
	}
	if d := s.fromLocal(program(1), nil, start); !slices.Equal(d.to, all) {
		t.Errorf("an empty datagram goes to %v", d.to)
	}
}

func TestSilentPeersAndClientsAreForgotten(t *testing.T) {
	s := newSwitchboard(Config{To: []manet.ID{30}, Connect: program(9)})
	s.fromMesh(70, nil, start)
	s.fromMesh(80, nil, start.Add(time.Second))
	for _, port := range []uint16{1, 2, 9, 1} {
		s.fromLocal(program(port), nil, start)
	}
	if to := s.fromMesh(30, nil, start); !slices.Equal(to, []netip.AddrPort{program(9), program(2), program(1)}) {
		t.Errorf("at first, the clients are %v", to)
	}
	if to := s.fromLocal(program(9), nil, start.Add(memory)).to; !slices.Equal(to, []manet.ID{30, 80}) {
		t.Errorf("a minute on, the peers are %v", to)
	}
	if to := s.fromMesh(30, nil, start.Add(time.Hour)); !slices.Equal(to, []netip.AddrPort{program(9), program(1)}) {
		t.Errorf("an hour on, the clients are %v", to)
	}
}

func TestTablesAreBounded(t *testing.T) {
	s := newSwitchboard(Config{})
	for i := range uint16(1000) {
		s.fromLocal(program(i+1), nil, start)
		if to := s.fromMesh(manet.ID(i+1), nil, start); !slices.Contains(to, program(i+1)) {
			t.Fatalf("client %d is not answered", i+1)
		}
	}
	if len(s.peers) != maxPeers || len(s.clients) != maxClients {
		t.Errorf("%d peers and %d clients", len(s.peers), len(s.clients))
	}
}
