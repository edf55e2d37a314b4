package udp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"
)

// errNotReady marks the states of an interface that may pass by themselves.
var errNotReady = errors.New("waiting for the interface")

var errRejoining = fmt.Errorf("%w: it has just changed", errNotReady)

// How often the interface is looked at, with and without notices of changes
// from the system.
const (
	pollNotified = 2 * time.Second
	pollBlind    = 250 * time.Millisecond
)

// netInterface is an interface and the address that frames leave it from.
type netInterface struct {
	net.Interface
	addr netip.Addr
}

func (iface netInterface) isLoopback() bool { return iface.Flags&net.FlagLoopback != 0 }

// findInterface returns the named interface, or loopback if name is empty. It fills
// in what it found even when it returns an error.
func findInterface(name string, ipv6 bool) (netInterface, error) {
	all, err := net.Interfaces()
	if err != nil {
		return netInterface{}, fmt.Errorf("cannot list interfaces, so set Config.Conn to a ready socket: %w", err)
	}
	i := slices.IndexFunc(all, func(ifi net.Interface) bool {
		return ifi.Name == name || name == "" && ifi.Flags&net.FlagLoopback != 0
	})
	if i < 0 {
		return netInterface{}, fmt.Errorf("%w: %q does not exist", errNotReady, name)
	}
	iface := netInterface{Interface: all[i]}
	if iface.Flags&net.FlagUp == 0 {
		return iface, fmt.Errorf("%w: %q is down", errNotReady, iface.Name)
	}
	addrs, err := iface.Addrs()
	if err != nil {
		return iface, fmt.Errorf("%w: addresses of %q: %w", errNotReady, iface.Name, err)
	}
	for _, a := range addrs {
		prefix, ok := a.(*net.IPNet)
		if !ok {
			continue
		}
		addr, _ := netip.AddrFromSlice(prefix.IP)
		if addr = addr.Unmap(); !ipv6 && addr.Is4() || ipv6 && addr.Is6() && addr.IsLinkLocalUnicast() {
			iface.addr = addr
			return iface, nil
		}
	}
	if ipv6 {
		return iface, fmt.Errorf("%w: %q has no link-local IPv6 address", errNotReady, iface.Name)
	}
	return iface, fmt.Errorf("%w: %q has no IPv4 address", errNotReady, iface.Name)
}

// follow keeps the sockets in step with the interface until Close.
func (t *Transport) follow() {
	period, stop := pollBlind, func() {}
	if n, err := subscribe(); err == nil {
		period, stop = pollNotified, n.close
		t.workers.Go(func() {
			// The first pass covers a change made before the subscription.
			for removed, open := []int(nil), true; open; removed, open = n.next() {
				t.refresh(removed)
			}
		})
	}
	t.workers.Go(func() {
		defer stop()
		poll := time.NewTicker(period)
		defer poll.Stop()
		for {
			select {
			case <-poll.C:
				t.refresh(nil)
			case <-t.closed:
				return
			}
		}
	})
}

// refresh replaces the sockets if the interface has changed. An interface whose
// index is in removed has lost its groups, even if it is back and looks the same.
func (t *Transport) refresh(removed []int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.isClosed() {
		return
	}
	old := t.current.Load()
	iface, err := findInterface(t.config.Interface, t.group.Addr().Is6())
	switch {
	case err != nil && !errors.Is(err, errNotReady):
		return // a failure to look says nothing about the interface
	case err != nil:
		t.detach(t.current.Swap(&attachment{err: err}))
	case old.err != nil || iface.Index != old.iface.Index || iface.addr != old.iface.addr || slices.Contains(removed, iface.Index):
		t.detach(old) // first, to free its port
		a := t.attach(iface)
		t.startReading(a)
		t.current.Store(a)
	}
}
