package cli

import (
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"runtime"
	"strconv"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/keyfile"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/udp"
)

// options holds the flags that every command with a real node has.
type options struct {
	id                  manet.ID
	radio               udp.Config
	network             string
	stack               stacks.Stack
	keyFile, newKeyFile string
	open, verbose       bool
}

func (o *options) define(fs *flag.FlagSet) {
	fs.Func("id", "this node's `number`, unique in the fleet (required)", func(s string) (err error) {
		o.id, err = ParseID(s)
		return err
	})
	fs.Func("interface", "`name` of the network interface, such as wlan0 (default loopback)", func(s string) error {
		if o.radio.Interface = s; s == "" { // as from an unset variable in a start-up script
			return errors.New("name an interface, or leave the flag out to use loopback")
		}
		return nil
	})
	fs.Func("group", "the fleet's multicast `address:port` (default 239.255.26.9:26900)", func(s string) (err error) {
		if o.radio.Group, err = netip.ParseAddrPort(s); err != nil {
			return errors.New("a group is an IP address and a port, such as 239.255.26.9:26900")
		}
		return nil
	})
	fs.BoolVar(&o.radio.IPv6, "ipv6", false, "use IPv6, which needs -interface but no address on it; the default group is then [ff12::2690]:26900")
	fs.Func("unicast-port", "UDP `port` to send from, for a firewall that needs to know (default any)", func(s string) error {
		port, err := strconv.ParseUint(s, 10, 16)
		if err != nil {
			return errors.New("a port is a number up to 65535")
		}
		o.radio.UnicastPort = uint16(port)
		return nil
	})
	fs.StringVar(&o.network, "network", "", "the fleet's `name`; nodes that differ in it ignore each other")
	fs.Func("stack", "`name` of the routing: "+stacks.Usage(), func(s string) (err error) {
		o.stack, err = stacks.Parse(s)
		return err
	})
	fs.StringVar(&o.keyFile, "key-file", "", "`file` of the fleet's keys, which is read again on SIGHUP")
	fs.StringVar(&o.newKeyFile, "new-key-file", "", "write a new key to `file`, which must not exist, and exit")
	fs.BoolVar(&o.open, "open", false, "run without keys: anyone in range can read, forge and redirect traffic")
	fs.BoolVar(&o.verbose, "verbose", false, "log every change of neighbour and route")
}

// check names a flag that is missing, or that contradicts another.
func (o *options) check(fs *flag.FlagSet) error {
	switch {
	case fs.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", fs.Arg(0))
	case o.newKeyFile != "" && fs.NFlag() > 1:
		return errors.New("-new-key-file takes no other flag: make the file first, then run with -key-file")
	case o.newKeyFile != "":
		return nil
	case o.keyFile == "" && !o.open:
		return errors.New("no keys: give -key-file FILE (-new-key-file FILE makes one), or -open to run unprotected")
	case o.keyFile != "" && o.open:
		return errors.New("-open and -key-file contradict each other")
	case o.id == 0:
		return errors.New("-id is required: a number that no other node of the fleet has")
	}
	return nil
}

func (o *options) start(log *slog.Logger) (*manet.Node, *udp.Transport, error) {
	var keys [][]byte
	if !o.open {
		var err error
		if keys, err = readKeys(o.keyFile, log); err != nil {
			return nil, nil, err
		}
	}
	radio, err := udp.Listen(o.radio)
	if err != nil {
		return nil, nil, err
	}
	node, err := manet.New(manet.Config{
		ID: o.id, Transports: []transport.Transport{radio}, Keys: keys, Open: o.open, Network: o.network,
		Routing: o.stack.Routing, Strategies: o.stack.Strategies, Logger: log,
	})
	if err != nil {
		return nil, nil, errors.Join(err, radio.Close())
	}
	if o.radio.Interface == "" {
		log.Info("on loopback, so only nodes on this computer are in range; -interface chooses a network")
	}
	return node, radio, nil
}

// reload gives node the keys that are in the file now, if they are sound.
func (o *options) reload(node *manet.Node, log *slog.Logger) {
	if o.open {
		log.Warn("there is no key file to read again")
		return
	}
	keys, err := readKeys(o.keyFile, log)
	if err == nil {
		err = node.SetKeys(keys)
	}
	if err != nil {
		log.Error("keeping the old keys", "error", err)
		return
	}
	log.Info("keys replaced", "file", o.keyFile, "keys", len(keys))
}

func readKeys(path string, log *slog.Logger) ([][]byte, error) {
	keys, err := keyfile.Read(path)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil && runtime.GOOS != "windows" && info.Mode()&0o004 != 0 {
		log.Warn("every user can read the key file; chmod 600 prevents that", "file", path)
	}
	return keys, nil
}
