package driver

import "golang.org/x/sys/unix"

// The clock that runs while the host is suspended, and its twin that does not.
const clockAlways, clockAwake = unix.CLOCK_MONOTONIC_RAW, unix.CLOCK_UPTIME_RAW
