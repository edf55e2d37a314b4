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
	// The shares that one node's other broadcasts may take.
	controlShare, dataShare = 0.1, 0.4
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

// BeaconInterval returns the shortest time between the beacons of a node that hears
// so many others, if each has a frame of the given size.
func (c Channel) BeaconInterval(heard, bytes int) time.Duration {
	air := c.Airtime(bytes)
	if c <= 0 {
		air = Channel(BasicRate).Airtime(bytes + frameBytes)
	}
	return time.Duration(float64(air) * float64(heard+1) / beaconShare)
}

// ControlRate returns the bytes a second of control messages that a node may
// broadcast, or zero for no limit.
func (c Channel) ControlRate() float64 { return controlShare * float64(c) / 8 }

// DataRate returns the same for fleet broadcasts, which always have a limit.
func (c Channel) DataRate() float64 {
	if c <= 0 {
		c = BasicRate
	}
	return dataShare * float64(c) / 8
}
