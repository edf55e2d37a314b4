package netns

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// Check reports what this machine lacks to build a radio and run the programs.
func Check(programs ...string) error {
	if os.Geteuid() != 0 {
		return errors.New("netns: network namespaces need root")
	}
	for _, program := range append([]string{"ip", "bridge", "nft", "nsenter"}, programs...) {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("netns: %w", err)
		}
	}
	probe := holderCommand(context.Background())
	if err := probe.Start(); err != nil {
		return fmt.Errorf("netns: making a namespace: %w", err)
	}
	_ = probe.Process.Kill()
	_ = probe.Wait()
	return nil
}

// Require ends the test if missing is not nil. It skips the test, unless
// MANET_REQUIRE_HOSTS is 1: then it fails it.
func Require(t testing.TB, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv("MANET_REQUIRE_HOSTS") == "1":
		t.Fatal(missing)
	default:
		t.Skip(missing)
	}
}

// ForTest is New for a test that also needs the given programs. It calls
// [Require], and closes the radio when the test ends.
func ForTest(t testing.TB, hosts int, programs ...string) *Radio {
	t.Helper()
	Require(t, Check(programs...))
	r, err := New(hosts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}
