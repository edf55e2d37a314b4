// Package senderr tells a full queue from the other reasons why a send fails.
package senderr

import (
	"errors"
	"slices"
)

// IsQueueFull reports whether a socket refused a packet only for want of room.
func IsQueueFull(err error) bool {
	return slices.ContainsFunc(queueFull, func(code error) bool { return errors.Is(err, code) })
}

// Mixed is the error of a batch in which some frames met a full queue and others
// failed. It reads as the first of their errors, and lets each be counted rightly.
type Mixed struct {
	// First is the error of the first frame that was not sent.
	First error
	// Busy is how many of the frames met a full queue.
	Busy int
}

// Error returns the text of First.
func (m *Mixed) Error() string { return m.First.Error() }

// Unwrap returns First.
func (m *Mixed) Unwrap() error { return m.First }
