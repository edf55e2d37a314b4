//go:build unix

package transport_test

import (
	"errors"
	"net"
	"os"
	"syscall"
	"testing"

	"github.com/manet/manet/transport"
)

// refusing is a PacketConn whose writes fail.
type refusing struct {
	net.PacketConn
	errno syscall.Errno
}

func (r refusing) WriteTo([]byte, net.Addr) (int, error) {
	return 0, &net.OpError{Op: "write", Err: os.NewSyscallError("sendto", r.errno)}
}

func TestPacketConnReportsAFullQueueAsBusy(t *testing.T) {
	for errno, busy := range map[syscall.Errno]bool{syscall.ENOBUFS: true, syscall.EAGAIN: true, syscall.ENETDOWN: false} {
		tr, err := transport.FromPacketConn(refusing{errno: errno}, transport.PacketConfig{Peers: []net.Addr{named("all")}})
		if err != nil {
			t.Fatal(err)
		}
		if err := tr.Send(transport.Frame{Data: []byte("x")}); errors.Is(err, transport.ErrBusy) != busy || !errors.Is(err, errno) {
			t.Errorf("%v became %v", errno, err)
		}
	}
}
