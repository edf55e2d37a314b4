//go:build !unix && !windows

package senderr

var queueFull []error
