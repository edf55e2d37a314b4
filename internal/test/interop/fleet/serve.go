package fleet

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/rpc"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/udp"
)

// Serve returns at once unless [Launch] started this process. Then it runs the
// node until the parent stops it, and exits. Extend, which may be nil, can
// register more services.
func Serve(extend func(*rpc.Server, *manet.Node) error) {
	encoded := os.Getenv(specVariable)
	if encoded == "" {
		return
	}
	if err := serve(encoded, extend); err != nil {
		fmt.Fprintf(os.Stderr, "fleet: %s: %v\n", encoded, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serve(encoded string, extend func(*rpc.Server, *manet.Node) error) error {
	var spec Spec
	if err := json.Unmarshal([]byte(encoded), &spec); err != nil {
		return err
	}
	// Nodes must work without root. Changing user clears the signal that ends
	// this process with its parent, so that is set again.
	const nobody = 65534
	if err := errors.Join(syscall.Setuid(nobody), unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0)); err != nil {
		return err
	}
	server, a := rpc.NewServer(), &Agent{id: spec.ID, answers: make(chan Arrival, 64)}
	if spec.Routed != nil {
		conn, err := net.ListenUDP("udp6", &net.UDPAddr{Port: routedPort})
		if err != nil {
			return err
		}
		a.carrier = routedCarrier{conn, spec.Routed}
	} else {
		radio, err := openRadio(spec)
		if err != nil {
			return err
		}
		if a.node, err = NewNode(spec.ID, spec.Stack, radio); err != nil {
			return err
		}
		defer a.node.Close()
		a.carrier = nodeCarrier{a.node}
		go a.recordEvents()
		if extend != nil {
			if err := extend(server, a.node); err != nil {
				return err
			}
		}
	}
	if err := server.Register(a); err != nil {
		return err
	}
	go a.listen()
	server.ServeConn(pipes{os.Stdin, os.Stdout})
	return nil
}

func openRadio(spec Spec) (*udp.Transport, error) {
	if !spec.ReadySocket {
		return udp.Listen(udp.Config{Interface: netns.Interface, IPv6: spec.IPv6})
	}
	network, group := "udp4", netip.MustParseAddrPort("239.255.26.9:26900")
	if spec.IPv6 {
		network, group = "udp6", netip.MustParseAddrPort("[ff12::2690]:26900")
	}
	ifi, err := net.InterfaceByName(netns.Interface)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenMulticastUDP(network, ifi, net.UDPAddrFromAddrPort(group))
	if err != nil {
		return nil, err
	}
	return udp.Listen(udp.Config{Conn: conn, Group: group})
}

// NewNode returns a keyed node on the real clock.
func NewNode(id manet.ID, stack string, t transport.Transport) (*manet.Node, error) {
	s, err := stacks.Parse(cmp.Or(stack, stacks.Default))
	if err != nil {
		return nil, err
	}
	return manet.New(manet.Config{
		ID:         id,
		Transports: []transport.Transport{t},
		Keys:       [][]byte{bytes.Repeat([]byte("test key"), 4)},
		Routing:    s.Routing,
		Strategies: s.Strategies,
	})
}
