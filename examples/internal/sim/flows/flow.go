// Package flows describes the simulator's constant-rate traffic, and reads it
// from CSV files.
package flows

import "time"

// Flow is a stream of equal datagrams at a constant rate, without jitter.
type Flow struct {
	// Source and Destination index the scenario's nodes, from 0.
	Source, Destination int
	// Datagram k leaves at Start + k*Interval, while that is before Stop. All
	// three are first rounded to the microsecond, as in the ns-3 comparison.
	Start, Stop, Interval time.Duration
	// Bytes is the size of each payload.
	Bytes int
}

// Count returns how many datagrams the flow sends. It is 0 if Interval rounds
// to less than a microsecond.
func (f Flow) Count() int {
	span, interval := micro(f.Stop)-micro(f.Start), micro(f.Interval)
	if span <= 0 || interval <= 0 {
		return 0
	}
	return int((span-1)/interval) + 1
}

// Time returns when datagram k leaves, for k from 0 to Count()-1.
func (f Flow) Time(k int) time.Duration {
	return micro(f.Start) + time.Duration(k)*micro(f.Interval)
}

func micro(d time.Duration) time.Duration { return d.Round(time.Microsecond) }
