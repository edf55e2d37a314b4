// Bridge carries local UDP across a mesh, so that an autopilot and a ground
// station talk MAVLink through relays unchanged. docs/bridge.md is its manual.
package main

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/bridge"
	"github.com/manet/manet/examples/internal/cli"
)

const usage = `Bridge carries local UDP, such as MAVLink, across a mesh.

  once:     bridge -new-key-file fleet.keys
  vehicle:  bridge -key-file fleet.keys -interface wlan0 -id 1 -listen 14560 -to 255
  relay:    bridge -key-file fleet.keys -interface wlan0 -id 100
  ground:   bridge -key-file fleet.keys -interface wlan0 -id 255 -connect 14550 -http 8080

An address is HOST:PORT, or a PORT on loopback.
`

func main() { command().Main() }

func command() cli.Command {
	var s settings
	return cli.Command{Name: "bridge", Usage: usage, Flags: s.define, Run: s.run}
}

type settings struct {
	bridge.Config
	http netip.AddrPort
}

func (s *settings) define(fs *flag.FlagSet) {
	address := func(addr *netip.AddrPort, name, help string) {
		fs.Func(name, help, func(text string) (err error) {
			if addr.IsValid() {
				return errors.New("the bridge takes one such address")
			}
			*addr, err = cli.ParseAddr(text)
			return err
		})
	}
	address(&s.Listen, "listen", "UDP `address` that local programs send to")
	address(&s.Connect, "connect", "UDP `address` on which a local program listens")
	address(&s.http, "http", "TCP `address` of the live page and the metrics (default none)")
	fs.Func("to", "`nodes` that always get local traffic, separated by commas; others get it once they send", func(text string) error {
		for word := range strings.SplitSeq(text, ",") {
			id, err := cli.ParseID(word)
			if err != nil {
				return err
			}
			s.To = append(s.To, id)
		}
		return nil
	})
	fs.Func("system", "MAVLink system `number` of the vehicle that carries this node (default the first local autopilot to report)", func(text string) error {
		n, err := strconv.ParseUint(text, 10, 8)
		if err != nil || n == 0 {
			return errors.New("a system is a number from 1 to 255")
		}
		s.System = uint8(n)
		return nil
	})
	fs.Float64Var(&s.Range, "range", 0, "a first guess at the radio's reach in `metres`; the node learns the rest")
	fs.DurationVar(&s.Lifetime, "lifetime", bridge.DefaultLifetime, "how late a datagram may still be delivered")
}

func (s *settings) run(ctx context.Context, node *manet.Node, log *slog.Logger) error {
	if s.Lifetime == 0 {
		return errors.New("-lifetime 0 would let nothing through")
	}
	s.Logger = log
	b, err := bridge.New(node, s.Config)
	if err != nil {
		return err
	}
	if addr := b.LocalAddr(); addr.IsValid() {
		log.Info("bridging", "node", node.ID(), "local", addr)
	} else {
		log.Info("relaying", "node", node.ID())
	}

	// The bridge runs until it is told to stop, or the listener fails.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	served := make(chan error, 1)
	go func() {
		defer cancel()
		served <- s.serve(ctx, b, log)
	}()
	b.Run(ctx)
	cancel()
	if err := <-served; err != nil {
		return err
	}
	log.Info("stopped")
	return nil
}

func (s *settings) serve(ctx context.Context, b *bridge.Bridge, log *slog.Logger) error {
	if !s.http.IsValid() {
		<-ctx.Done()
		return nil
	}
	l, err := net.Listen("tcp", s.http.String())
	if err != nil {
		return err
	}
	log.Info("serving the live page", "url", "http://"+l.Addr().String()+"/")
	return b.Serve(ctx, l)
}
