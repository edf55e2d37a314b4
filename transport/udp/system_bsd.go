//go:build darwin || dragonfly || freebsd || netbsd || openbsd

package udp

import (
	"errors"

	"golang.org/x/sys/unix"
)

// shareGroup readies a socket to be bound to a group along with others.
func shareGroup(fd int, _ netInterface) error {
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, 1),
	)
}
