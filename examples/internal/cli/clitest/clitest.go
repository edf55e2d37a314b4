// Package clitest runs commands inside a test, on loopback.
package clitest

import (
	"context"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/cli"
)

// Patience bounds every wait.
const Patience = 20 * time.Second

// Group returns a -group flag with a port that no other test is using.
func Group(t testing.TB) string {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return fmt.Sprint("-group=239.255.26.9:", conn.LocalAddr().(*net.UDPAddr).Port)
}

// Output is a writer that can be waited on. The zero value is ready.
type Output struct {
	mu      sync.Mutex
	text    strings.Builder
	read    int
	written chan struct{}
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.written != nil {
		close(o.written)
		o.written = nil
	}
	return o.text.Write(p)
}

// String returns all that has been written.
func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Await waits for a match of pattern that follows the previous one, and returns
// the match's last group.
func (o *Output) Await(t testing.TB, pattern string) string {
	t.Helper()
	re, timeout := regexp.MustCompile(pattern), time.After(Patience)
	for {
		o.mu.Lock()
		unread := o.text.String()[o.read:]
		if at := re.FindStringSubmatchIndex(unread); at != nil {
			o.read += at[1]
			o.mu.Unlock()
			return unread[at[len(at)-2]:at[len(at)-1]]
		}
		written := make(chan struct{})
		o.written = written
		o.mu.Unlock()

		select {
		case <-written:
		case <-timeout:
			t.Fatalf("no %q in:\n%s", pattern, o)
		}
	}
}

// Process is a running command.
type Process struct {
	// Output is its log.
	Output
	// Reload stands for SIGHUP.
	Reload chan os.Signal
}

// Start runs c until the test ends, and then expects it to stop cleanly.
func Start(t testing.TB, c cli.Command, args ...string) *Process {
	p := &Process{Reload: make(chan os.Signal, 1)}
	ctx, cancel := context.WithCancel(context.Background())
	exit := make(chan int, 1)
	go func() { exit <- c.Execute(ctx, args, p, p.Reload) }()
	t.Cleanup(func() {
		cancel()
		select {
		case code := <-exit:
			if code != 0 {
				t.Errorf("%s exited with %d:\n%s", c.Name, code, p)
			}
		case <-time.After(Patience):
			t.Errorf("%s did not stop:\n%s", c.Name, p)
		}
	})
	return p
}
