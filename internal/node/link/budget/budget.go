// Package budget says how much of a channel upkeep may take. As in RTCP (RFC 3550,
// 6.2), a fixed share is divided among all who are heard, so that beacons do not
// grow with the crowd.
package budget

import "time"

const (
	// BasicRate is the bits a second at which Wi-Fi sends broadcasts, unless it is
	// set otherwise. It is assumed of every transport that states no speed.
	BasicRate = 1_000_000
	// frameBytes is what Wi-Fi and IP add to a frame, with its preamble and backoff.
	frameBytes = 128

	// beaconShare is the share of a channel for the beacons of all who hear each other.
	beaconShare = 0.1
	// meetingShare is what that rises to while they have yet to echo one another.
	meetingShare = 0.35
	// advertShare is for the hellos and updates of bases and strategies.
	advertShare = 0.15
	// coverShare is for their lists of whom they cover.
	coverShare = 0.02
	// controlShare is what one node's control messages may take of a medium of stated speed.
	controlShare = 0.1
)

// Channel is the speed of a medium in bits a second, or zero if it is not stated.
type Channel int

// Airtime returns how long so many bytes take on a medium of stated speed.
func (c Channel) Airtime(bytes int) time.Duration {
	if c <= 0 {
		return 0
	}
	return time.Duration(bytes) * 8 * time.Second / time.Duration(c)
}

// speed returns the bytes a second that the medium is taken to broadcast.
func (c Channel) speed() float64 {
	if c <= 0 {
		c = BasicRate
	}
	return float64(c) / 8
}

// rate returns one node's bytes a second, if it splits a share with so many others.
func (c Channel) rate(share float64, others int) float64 {
	return share * c.speed() / float64(others+1)
}

func (c Channel) interval(share float64, others, bytes int) time.Duration {
	return time.Duration(float64(bytes) / c.rate(share, others) * float64(time.Second))
}

// BeaconInterval returns the time between the beacons of a node that hears so many others,
// if each has a frame of the given size.
func (c Channel) BeaconInterval(heard, bytes int) time.Duration {
	return c.interval(beaconShare, heard, c.Framed(bytes))
}

// MeetingInterval returns the least time after a beacon of the given size, while nodes meet.
func (c Channel) MeetingInterval(heard, bytes int) time.Duration {
	return c.interval(meetingShare, heard, c.Framed(bytes))
}

// MeetingBytes returns the size of the beacon whose MeetingInterval is d.
func (c Channel) MeetingBytes(heard int, d time.Duration) int {
	return int(c.rate(meetingShare, heard)*d.Seconds()) - c.Framed(0)
}

// AdvertRate returns the bytes a second that a node may broadcast unasked for its base
// and strategies, by Framed.
func (c Channel) AdvertRate(heard int) float64 { return c.rate(advertShare, heard) }

// ControlRate returns the bytes a second of other control messages that a node may
// broadcast, or zero for no limit.
func (c Channel) ControlRate() float64 { return controlShare * float64(c) / 8 }

// Framed returns what a frame of so many bytes is worth on the air.
func (c Channel) Framed(bytes int) int {
	if c <= 0 {
		return bytes + frameBytes
	}
	return bytes
}

// CoverInterval returns the shortest time between a node's lists of whom it covers, if
// so many others send lists of the given size.
func (c Channel) CoverInterval(senders, bytes int) time.Duration {
	return c.interval(coverShare, senders, bytes)
}
