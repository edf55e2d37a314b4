package cli_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/cli"
	"github.com/manet/manet/examples/internal/cli/clitest"
	"github.com/manet/manet/examples/internal/keyfile"
)

func TestFlags(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "bad.keys", "manet-keys 1\nabc\n")
	group := clitest.Group(t)
	c := cli.Command{Name: "prog", Usage: "About prog.", Run: func(_ context.Context, node *manet.Node, log *slog.Logger) error {
		log.Info("ran", "as", node.ID())
		return nil
	}}
	for _, step := range []struct {
		args string
		code int
		want string
	}{
		{"-help", 0, "-new-key-file"},
		{"-id 1", 2, "prog: no keys"},
		{"-open", 2, "-id is required"},
		{"-open -id 0", 2, "not a node"},
		{"-open -id 4294967296", 2, "not a node"},
		{"-open -id 1 wlan0", 2, `unexpected argument "wlan0"`},
		{"-open -id 1 -stack babel", 2, `"babel" is not a base`},
		{"-open -id 1 -unicast-port 65536", 2, "a port is"},
		{"-open -id 1 -interface=", 2, "name an interface"},
		{"-open -id 1 -group 239.1.1.1", 2, "and a port"},
		{"-id 2 -open " + group, 0, "on loopback"},
		{"-open -id 1 -group 127.0.0.1:9", 1, "multicast"},
		{"-id 1 -key-file a.keys", 1, "a.keys"},
		{"-id 1 -key-file bad.keys", 1, "bad.keys:2: "},
		{"-id 1 -new-key-file a.keys", 2, "no other flag"},
		{"-new-key-file a.keys", 0, "Wrote a.keys"},
		{"-new-key-file a.keys", 1, "never overwritten"},
		{"-id 1 -key-file a.keys -open", 2, "contradict"},
		{"-id 4294967295 -key-file a.keys -stack aodv " + group, 0, "msg=ran as=4294967295"},
		{"-id 2 -open " + group, 0, "msg=ran as=2"},
		{"-id 2 -open -interface absent0 " + group, 0, "the interface is not ready"},
	} {
		var out clitest.Output
		if code := c.Execute(t.Context(), strings.Fields(step.args), &out, nil); code != step.code || !strings.Contains(out.String(), step.want) {
			t.Errorf("%s: exit %d with %q, want %d with %q", step.args, code, &out, step.code, step.want)
		}
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestReload(t *testing.T) {
	nodes := make(chan *manet.Node, 1)
	c := cli.Command{Name: "prog", Run: func(ctx context.Context, node *manet.Node, log *slog.Logger) error {
		nodes <- node
		log.Info("running")
		<-ctx.Done()
		return nil
	}}
	group, dir := clitest.Group(t), t.TempDir()
	run := func(id string) (*clitest.Process, *manet.Node, string) {
		path := filepath.Join(dir, id)
		if err := keyfile.Generate(path); err != nil {
			t.Fatal(err)
		}
		p := clitest.Start(t, c, "-id", id, "-key-file", path, group)
		p.Await(t, "running")
		return p, <-nodes, path
	}
	_, _, fleetFile := run("1")
	p, node, path := run("2")
	ping := func() {
		t.Helper()
		ctx, cancel := context.WithTimeout(t.Context(), clitest.Patience)
		defer cancel()
		if _, err := node.Ping(ctx, 1); err != nil {
			t.Fatal(err)
		}
	}

	// The two have different keys, and so can talk only if the new file counts.
	fleetKeys, err := os.ReadFile(fleetFile)
	if err != nil {
		t.Fatal(err)
	}
	p.Await(t, "frames fail authentication")
	write(t, path, string(fleetKeys))
	p.Reload <- syscall.SIGHUP
	p.Await(t, "keys replaced")
	ping()

	tooMany := "manet-keys 1\n"
	for _, digit := range "123456789" {
		tooMany += strings.Repeat(string(digit), 64) + "\n"
	}
	for _, bad := range []string{"manet-keys 1\n12", "", tooMany} {
		write(t, path, bad)
		p.Reload <- syscall.SIGHUP
		p.Await(t, "keeping the old keys")
		ping()
	}
}

func TestParseAddr(t *testing.T) {
	for text, want := range map[string]string{
		"14550": "127.0.0.1:14550", ":8080": "127.0.0.1:8080", "localhost:80": "127.0.0.1:80",
		"0.0.0.0:80": "0.0.0.0:80", "[::1]:80": "[::1]:80", "[::ffff:127.0.0.1]:80": "127.0.0.1:80",
		"": "", "127.0.0.1": "", "::1": "", "65536": "", "name.invalid:80": "",
	} {
		addr, err := cli.ParseAddr(text)
		if (err != nil) != (want == "") || err == nil && addr.String() != want {
			t.Errorf("ParseAddr(%q) = %v, %v, want %q", text, addr, err, want)
		}
	}
}

func TestDatagramsLeaveBeforeTheCommandExits(t *testing.T) {
	const count = 10
	group := clitest.Group(t)
	reader := clitest.Start(t, cli.Command{Name: "reader", Run: func(ctx context.Context, node *manet.Node, log *slog.Logger) error {
		log.Info("running")
		for range count {
			if _, err := node.Receive(ctx); err != nil {
				return err
			}
		}
		log.Info("has all")
		<-ctx.Done()
		return nil
	}}, "-id", "1", "-open", group)
	reader.Await(t, "running")
	clitest.Start(t, cli.Command{Name: "writer", Run: func(_ context.Context, node *manet.Node, _ *slog.Logger) (err error) {
		for range count {
			err = errors.Join(err, node.Send(1, make([]byte, 1000)))
		}
		return err
	}}, "-id", "2", "-open", group)
	reader.Await(t, "has all")
}
