//go:build unix

package senderr

import "syscall"

var queueFull = []error{syscall.ENOBUFS, syscall.EAGAIN}
