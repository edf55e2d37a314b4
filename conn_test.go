package manet_test

import (
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/manet/manet"
)

func TestPacketConn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		nodes := realLine(t, 3, manet.Config{})
		server, err := nodes[3].ListenPacket(53)
		must(t, err)
		client, err := nodes[1].ListenPacket(0)
		must(t, err)
		if _, err := nodes[3].ListenPacket(53); !errors.Is(err, manet.ErrInvalid) {
			t.Errorf("a port in use gave %v", err)
		}

		buf := make([]byte, 4)
		for _, to := range []net.Addr{server.LocalAddr(), &manet.Addr{Port: 53}} {
			_, err = client.WriteTo([]byte("question"), to)
			must(t, err)
			n, from, err := server.ReadFrom(buf)
			if err != nil || string(buf[:n]) != "ques" || from != client.LocalAddr() || from.String() != "1:49152" {
				t.Fatalf("to %v: read %q from %v, %v", to, buf[:n], from, err)
			}
		}
		if _, err := client.WriteTo(nil, &net.UDPAddr{}); !errors.Is(err, manet.ErrInvalid) {
			t.Errorf("a UDP address gave %v", err)
		}
		if got := drain(nodes[3]); got != nil {
			t.Errorf("port 0 received %v", got)
		}

		// A deadline that is set during a read ends it.
		time.AfterFunc(time.Second, func() { must(t, server.SetDeadline(time.Now().Add(time.Second))) })
		began := time.Now()
		_, _, err = server.ReadFrom(buf)
		if timeout, ok := errors.AsType[net.Error](err); !ok || !timeout.Timeout() || time.Since(began) != 2*time.Second {
			t.Errorf("after %v got %v", time.Since(began), err)
		}
		if _, err := server.WriteTo(nil, client.LocalAddr()); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a late write gave %v", err)
		}
		must(t, server.SetDeadline(time.Time{}))

		time.AfterFunc(time.Second, func() { must(t, server.Close()) })
		_, _, readErr := server.ReadFrom(buf)
		_, writeErr := server.WriteTo(nil, client.LocalAddr())
		for _, err := range []error{readErr, writeErr, server.Close(), server.SetDeadline(time.Time{})} {
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("after Close got %v", err)
			}
		}
		must(t, nodes[1].Send(3, nil, manet.WithPort(53)))
		if time.Sleep(time.Second); nodes[3].Stats().Drops[manet.DropNoListener] != 1 {
			t.Errorf("drops %v", nodes[3].Stats().Drops)
		}
		_, err = nodes[3].ListenPacket(53)
		must(t, err)
	})
}
