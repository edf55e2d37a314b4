package mesh

import "time"

// channel is the air between the stations of a radio.
type channel struct {
	Radio
	mesh               *Mesh
	grid               grid
	phy                phy
	minWindow          int
	unicast, broadcast *mode
}

// phy is a physical layer. It decides who senses a signal and who decodes it.
type phy interface {
	// begin tells the MAC of each station that senses sig, and lists its hearers.
	begin(sender *station, sig *signal)
	// finish calls accept or miss for each hearer.
	finish(sig *signal)
}

func newChannel(m *Mesh, r Radio) *channel {
	c := &channel{Radio: r.withDefaults(), mesh: m}
	if r.PathLoss == 0 {
		c.phy = newDisk(c)
	} else {
		c.phy = newFading(c)
	}
	return c
}

func (c *channel) add(s *station) {
	s.reach, s.index = c.Range, uint32(len(c.grid.stations))
	s.battery = battery{capacity: c.BatteryJoules, emptyAt: c.BatteryJoules, idleWatts: c.IdleWatts, idleSince: c.mesh.now()}
	a := &s.mac
	a.window = c.minWindow
	a.timer.fire = func() { c.wake(s) }
	a.signal.end.fire = func() { c.phy.finish(&a.signal) }
	a.signal.reply.fire = func() { c.transmit(s, nil, a.signal.mode) }
	s.arp.retry.fire = func() { c.askAgain(s) }
	c.grid.stations = append(c.grid.stations, s)
	c.mesh.layout++
}

// signal is a frame or an acknowledgement on the air.
type signal struct {
	packet       *packet
	acknowledges *station // if there is no packet
	mode         *mode
	start        time.Duration
	hearers      []hearer
	end          timer
	reply        timer // starts an acknowledgement
}

// hearer is a station that may decode a signal, or whose loss of it is of note.
type hearer struct {
	station *station
	depth   float64 // the square of its distance as a share of the range
	doom    Reason
}

// transmit starts a frame, or for nil an acknowledgement, and returns when it ends.
func (c *channel) transmit(s *station, p *packet, m *mode) time.Duration {
	now, sig := c.mesh.now(), &s.mac.signal
	sig.packet, sig.mode, sig.start = p, m, now
	bytes := ackBytes
	if p != nil {
		bytes = len(p.data) + headerBytes
	}
	length := m.duration(bytes)
	end := now + length
	s.usage.AirTime += length
	s.usage.Joules += c.TransmitWatts * seconds(length)
	s.mac.occupy(now, end, difs)
	c.mesh.timers.set(&sig.end, end)
	c.grid.update(now, c.mesh.layout)
	c.phy.begin(s, sig)
	return end
}
