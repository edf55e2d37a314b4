package senderr

import "golang.org/x/sys/windows"

var queueFull = []error{windows.WSAENOBUFS, windows.WSAEWOULDBLOCK}
