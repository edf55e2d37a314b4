//go:build linux || darwin

package driver

import (
	"time"

	"golang.org/x/sys/unix"
)

// timeSuspended returns how long the host has been suspended since it booted. The
// clocks are read in the order in which a delay between them understates that.
func timeSuspended() time.Duration {
	var always, awake unix.Timespec
	if unix.ClockGettime(clockAlways, &always) != nil || unix.ClockGettime(clockAwake, &awake) != nil {
		return 0
	}
	return max(time.Duration(always.Nano()-awake.Nano()), 0)
}
