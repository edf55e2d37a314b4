package hosts

import (
	"encoding/binary"
	"net"
	"net/rpc"
	"sync"
	"time"

	"github.com/manet/manet"
)

const (
	loadSenders = 4 // hosts 2 and up; host 1 is the station
	// What the limit carries in a second, if headers cost nothing: 1 Mbit.
	limitDatagrams, loadBytes = 250, 500
	commandRate               = 10 // a second, from each sender

	loadLifetime = time.Second
	// Each load runs for both. Only what is sent in the second part counts.
	loadWarmUp, loadMeasured = 2 * time.Second, 4 * time.Second

	dataPort, commandPort = 70, 71
)

// Tally counts what was sent in the measured part of a load.
type Tally struct{ Datagrams, Commands int }

// Load is the service, in each host's process, that offers load or counts it.
type Load struct {
	node *manet.Node

	mu      sync.Mutex
	arrived Tally
}

func registerLoad(s *rpc.Server, node *manet.Node) error { return s.Register(&Load{node: node}) }

// Offer sends node 1 this host's part of a multiple of the limit, and commands. It
// goes on until what it measured is out of time, so that no queue drains in peace.
func (l *Load) Offer(times int, offered *Tally) error {
	tick := time.NewTicker(5 * time.Millisecond)
	defer tick.Stop()
	var sent Tally
	for start := time.Now(); time.Since(start) < loadWarmUp+loadMeasured+loadLifetime; <-tick.C {
		elapsed, payload := time.Since(start), make([]byte, loadBytes)
		counts := new(Tally)
		if elapsed >= loadWarmUp && elapsed < loadWarmUp+loadMeasured {
			counts = offered
			binary.BigEndian.PutUint64(payload, uint64(time.Now().UnixNano()))
		}
		// A refusal shows as a loss.
		for ; sent.Datagrams < int(elapsed.Seconds()*float64(times*limitDatagrams)/loadSenders); sent.Datagrams++ {
			_ = l.node.Send(1, payload, manet.WithPort(dataPort), manet.WithLifetime(loadLifetime))
			counts.Datagrams++
		}
		for ; sent.Commands < int(elapsed.Seconds()*commandRate); sent.Commands++ {
			_ = l.node.Send(1, payload[:32], manet.WithPort(commandPort), manet.WithPriority(manet.PriorityCommand))
			counts.Commands++
		}
	}
	return nil
}

// Single describes one datagram.
type Single struct {
	Bytes   int
	Command bool
}

// SendOne sends node 1 one datagram.
func (l *Load) SendOne(s Single, _ *bool) error {
	if s.Command {
		return l.node.Send(1, make([]byte, s.Bytes), manet.WithPort(commandPort), manet.WithPriority(manet.PriorityCommand))
	}
	return l.node.Send(1, make([]byte, s.Bytes), manet.WithPort(dataPort))
}

// Listen begins to count what arrives in time.
func (l *Load) Listen(bool, *bool) error {
	for port, count := range map[manet.Port]*int{dataPort: &l.arrived.Datagrams, commandPort: &l.arrived.Commands} {
		conn, err := l.node.ListenPacket(port)
		if err != nil {
			return err
		}
		go l.count(conn, count)
	}
	return nil
}

func (l *Load) count(conn net.PacketConn, count *int) {
	for payload := make([]byte, loadBytes); ; {
		if _, _, err := conn.ReadFrom(payload); err != nil {
			return
		}
		// What is not measured bears no time, and so is never in time.
		if time.Since(time.Unix(0, int64(binary.BigEndian.Uint64(payload)))) <= loadLifetime {
			l.mu.Lock()
			*count++
			l.mu.Unlock()
		}
	}
}

// Take returns what has arrived in time since the last call.
func (l *Load) Take(_ bool, arrived *Tally) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	*arrived, l.arrived = l.arrived, Tally{}
	return nil
}
