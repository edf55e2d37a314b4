package link

import (
	"time"

	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/transport"
)

const (
	// basicRate is the bits a second at which Wi-Fi sends broadcasts, unless it is
	// set otherwise. It is assumed of every transport that states no speed.
	basicRate = 1_000_000
	// The shares of a medium that one node's broadcasts may take. That of control
	// messages holds only where the speed is stated.
	controlShare = 0.1
	dataShare    = 0.4
)

// port is one of the node's transports.
type port struct {
	transport.Info
	station       wire.Station
	room          int // for the items of one frame
	control, data lane
	timer         *timer.Timer
	due           bool
	queueing      time.Duration // a recent peak of delay in the radio, which fades
	pacer
}

func (l *Layer) newPort(index int, info transport.Info) *port {
	p := &port{
		Info: info, station: wire.Station{ID: l.ID, Radio: uint8(index)},
		room: info.MTU - wire.MaxHeader - keyring.Overhead,
	}
	p.data.rate = dataShare * basicRate / 8
	if speed := info.BitsPerSecond; speed > 0 {
		p.control.rate, p.data.rate = controlShare*float64(speed)/8, dataShare*float64(speed)/8
		if p.Cost == 0 && len(l.Interfaces) > 1 {
			p.Cost = min(1+basicRate/speed, MaxCost)
		}
	}
	p.Cost = max(p.Cost, 1)
	p.timer = l.Timers.New(func() { p.due = true })
	p.release = l.Timers.New(func() { l.nextInLine(p) })
	return p
}

// MaxCost bounds a transport's cost, which keeps sums of costs far from overflow.
const MaxCost = 1000

// airtime is how long a slow medium takes to carry so many bytes.
func (p *port) airtime(bytes int) time.Duration {
	if p.BitsPerSecond <= 0 {
		return 0
	}
	return time.Duration(bytes) * 8 * time.Second / time.Duration(p.BitsPerSecond)
}

func (p *port) schedule(wait time.Duration) {
	if wait <= 0 {
		p.due = true
	} else {
		p.timer.Within(wait)
	}
}

// MaxBody returns the longest control body that fits one frame of every
// transport, and of Ethernet.
func (l *Layer) MaxBody() int {
	room := 1400
	for _, p := range l.ports {
		room = min(room, p.room)
	}
	return room - wire.ControlOverhead - unicastReserve
}
