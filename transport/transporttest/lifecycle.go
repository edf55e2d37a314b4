package transporttest

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/manet/manet/transport"
)

func checkStart(b *bench) error {
	first, second := b.Transports[0], b.Transports[1]
	if err := first.Start(ear{b, 0}); err != nil {
		return fmt.Errorf("the first Start: %w", err)
	}
	if first.Start(ear{b, 0}) == nil {
		return errors.New("a second Start succeeded")
	}
	if err := second.Close(); err != nil {
		return fmt.Errorf("a Close before Start: %w", err)
	}
	if second.Start(ear{b, 1}) == nil {
		return errors.New("a Start after Close succeeded")
	}
	return nil
}

// A transport that is closed with frames on their way to it falls silent.
func checkClose(b *bench) error {
	if err := b.startAll(); err != nil {
		return err
	}
	peer, err := b.addressOf(1, 0)
	if err != nil {
		return err
	}
	for range 8 {
		if err := b.send(0, peer, b.content(32)); err != nil {
			return err
		}
	}
	closing := b.Transports[1]
	if err := closing.Close(); err != nil {
		return fmt.Errorf("the first Close: %w", err)
	}
	b.locked(func() { b.closed[1] = true })
	closing.Close()
	if err := closing.Send(transport.Frame{Data: b.content(32)}); !errors.Is(err, net.ErrClosed) {
		return fmt.Errorf("a Send after Close returned %v; want net.ErrClosed", err) //nolint:errorlint // err may be nil
	}
	// With nobody at the far end, these may fail, or block until Close.
	late := b.content(32)
	sendLate := func() {
		_ = b.send(0, peer, late)
		_ = b.send(0, transport.Addr{}, late)
	}
	if b.Advance != nil {
		sendLate()
	} else {
		done := make(chan struct{})
		go func() { sendLate(); close(done) }()
		defer func() { b.Transports[0].Close(); <-done }()
	}
	b.await(2*firstWait, func() bool { return b.fault != nil })
	return nil
}

// Nobody reads at the far end, so a medium with flow control blocks the sender.
func checkCloseUnblocksSend(b *bench) error {
	if b.Advance != nil {
		return fmt.Errorf("a simulated transport never blocks: %w", errors.ErrUnsupported)
	}
	t := b.Transports[0]
	if err := t.Start(ear{b, 0}); err != nil {
		return fmt.Errorf("the first Start: %w", err)
	}
	frame := transport.Frame{Data: b.content(transport.MinMTU)}
	finished := make(chan struct{})
	go func() {
		var err error
		for i := 0; i < 2000 && err == nil; i++ {
			err = t.Send(frame)
		}
		close(finished)
	}()
	select {
	case <-finished:
		return nil // it dropped or refused what it could not carry
	case <-time.After(2 * firstWait):
	}
	t.Close()
	select {
	case <-finished:
		return nil
	case <-time.After(10 * time.Second):
		return errors.New("a Send is still blocked after Close")
	}
}
