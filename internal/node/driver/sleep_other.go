//go:build !linux && !darwin

package driver

import "time"

// timeSuspended returns zero, which leaves it to Go's monotonic clock.
func timeSuspended() time.Duration { return 0 }
