package hosts

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/transporttest"
)

// terminalPair returns the two ends of a pseudo-terminal that passes bytes unchanged.
func terminalPair(t *testing.T) (ends [2]*os.File) {
	t.Helper()
	master, slave, err := pty.Open()
	netns.Require(t, err)
	defer master.Close()
	defer slave.Close()
	raw := unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.CLOCAL | unix.B57600}
	raw.Cc[unix.VMIN] = 1
	check(t, unix.IoctlSetTermios(int(slave.Fd()), unix.TCSETS, &raw))
	// Close cannot interrupt a blocking file, which is what package pty returns.
	for i, f := range []*os.File{master, slave} {
		fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
		check(t, err)
		check(t, unix.SetNonblock(fd, true))
		ends[i] = os.NewFile(uintptr(fd), f.Name())
	}
	return ends
}

func TestStreamConformsOnATerminal(t *testing.T) {
	t.Parallel()
	transporttest.Run(t, func(t *testing.T) (n transporttest.Network) {
		for _, end := range terminalPair(t) {
			s, err := transport.FromStream(end, transport.StreamConfig{})
			check(t, err)
			n.Transports = append(n.Transports, s)
		}
		return n
	})
}

// metered counts the bytes written to a line.
type metered struct {
	io.ReadWriteCloser
	written atomic.Int64
}

func (m *metered) Write(b []byte) (int, error) {
	m.written.Add(int64(len(b)))
	return m.ReadWriteCloser.Write(b)
}

func TestNodesShareASerialLine(t *testing.T) {
	const baud, idle, controlShare = 57600, 10 * time.Second, 0.1
	onEveryBase(t, func(t *testing.T, spec fleet.Spec) {
		var lines [2]metered
		var streams [2]*transport.Stream
		var nodes [2]*manet.Node
		ends, start := terminalPair(t), time.Now()
		for i, end := range ends {
			var err error
			lines[i].ReadWriteCloser = end
			streams[i], err = transport.FromStream(&lines[i], transport.StreamConfig{Baud: baud})
			check(t, err)
			nodes[i], err = fleet.NewNode(manet.ID(i+1), spec.Stack, streams[i])
			check(t, err)
			defer nodes[i].Close()
		}

		// Both directions count, as they would on a half-duplex radio, and so
		// does the burst at the start.
		time.Sleep(idle)
		rate := float64(lines[0].written.Load()+lines[1].written.Load()) / time.Since(start).Seconds()
		share := rate / (baud / 10)
		if t.Logf("control traffic: %.0f bytes/s, %.1f%% of the line", rate, 100*share); share > controlShare {
			t.Errorf("that is more than %.0f%%", 100*controlShare)
		}

		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		random := rand.NewChaCha8([32]byte{})
		for turn, size := range []int{1, 280, 3000, 280} {
			from, to := turn%2, 1-turn%2
			noise, payload := make([]byte, 100), make([]byte, size)
			_, _ = random.Read(noise)
			_, _ = random.Read(payload)
			_, err := ends[from].Write(noise)
			check(t, err)
			check(t, nodes[from].SendConfirmed(ctx, nodes[to].ID(), payload))
			m, err := nodes[to].Receive(ctx)
			check(t, err)
			if !bytes.Equal(m.Payload, payload) || streams[to].Damaged() == 0 {
				t.Errorf("%d bytes came as %d, after %d bursts of noise", size, len(m.Payload), streams[to].Damaged())
			}
		}
	})
}
