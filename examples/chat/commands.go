package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/manet/manet/examples/internal/cli"
)

// broadcastLinger is ample time for a broadcast, which nobody confirms, to leave.
const broadcastLinger = 250 * time.Millisecond

var errNoText = errors.New("there is no text to send")

func (s *session) send(ctx context.Context, args string) error {
	word, text := firstWord(args)
	to, err := cli.ParseID(word)
	if err != nil {
		return err
	}
	if text == "" {
		return errNoText
	}
	if err := s.node.SendConfirmed(ctx, to, []byte(text)); err != nil {
		return err
	}
	s.say("delivered to %d", to)
	return nil
}

// broadcast waits for a neighbour and then for the text to leave, because in a
// script the node has only just started, and may be about to stop.
func (s *session) broadcast(ctx context.Context, text string) error {
	if text == "" {
		return errNoText
	}
	if await(ctx, func() bool { return len(s.node.Neighbours()) > 0 }) != nil {
		return errors.New("no node is in range")
	}
	if err := s.node.Broadcast([]byte(text)); err != nil {
		return err
	}
	select {
	case <-time.After(broadcastLinger):
	case <-ctx.Done():
	}
	return nil
}

func await(ctx context.Context, ready func() bool) error {
	for !ready() {
		select {
		case <-time.After(50 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (s *session) ping(ctx context.Context, word string) error {
	to, err := cli.ParseID(word)
	if err != nil {
		return err
	}
	roundTrip, err := s.node.Ping(ctx, to)
	if err != nil {
		return err
	}
	s.say("%d answered in %v", to, roundTrip.Round(time.Microsecond))
	return nil
}

func (s *session) traceroute(ctx context.Context, word string) error {
	to, err := cli.ParseID(word)
	if err != nil {
		return err
	}
	path, err := s.node.Traceroute(ctx, to)
	if err != nil {
		return err
	}
	line := fmt.Sprint(s.node.ID())
	for _, id := range path {
		line += fmt.Sprint(" > ", id)
	}
	s.say("%s", line)
	return nil
}

func (s *session) listNeighbours() {
	rows := []string{"NEIGHBOUR\tTRANSPORT\tQUALITY\tLAST HEARD"}
	for _, n := range s.node.Neighbours() {
		rows = append(rows, fmt.Sprintf("%d\t%s\t%.0f%%\t%.1fs ago", n.ID, n.Transport, 100*n.Quality, n.Silence.Seconds()))
	}
	if len(rows) == 1 {
		rows[0] = "no node is in range"
	}
	s.table(rows)
}

func (s *session) listRoutes() {
	rows := []string{"TO\tNEXT HOP\tLENGTH"}
	for _, r := range s.node.Routes() {
		rows = append(rows, fmt.Sprintf("%d\t%d\t%s", r.Destination, r.NextHop, hops(r.Hops)))
	}
	if len(rows) == 1 {
		rows[0] = "no routes; some stacks look for one only when there is something to send"
	}
	s.table(rows)
}

func hops(n int) string {
	switch n {
	case 0:
		return "unknown"
	case 1:
		return "1 hop"
	}
	return fmt.Sprint(n, " hops")
}
