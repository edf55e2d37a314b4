package transporttest_test

import (
	"net"
	"testing"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/transporttest"
)

// TestRadio is the sample in docs/transports.md.
func TestRadio(t *testing.T) {
	transporttest.Run(t, func(t *testing.T) transporttest.Network {
		a, b := openPair(t)
		return transporttest.Network{Transports: []transport.Transport{a, b}}
	})
}

func openPair(t *testing.T) (a, b transport.Transport) {
	open := func(end net.Conn) transport.Transport {
		radio, err := transport.FromStream(end, transport.StreamConfig{})
		if err != nil {
			t.Fatal(err)
		}
		return radio
	}
	left, right := net.Pipe()
	return open(left), open(right)
}
