package netns

import (
	"os"
	"strings"
	"testing"
)

// reaches reports whether a's neighbour discovery gets an answer from b.
func reaches(t *testing.T, r *Radio, a int, b string) bool {
	t.Helper()
	script := strings.ReplaceAll(`ip neigh flush dev radio; ip neigh replace PEER dev radio use
		for n in 1 2 3 4 5 6 7 8 9 10; do ip neigh show PEER | grep -q lladdr && exit; sleep 0.05; done; exit 1`, "PEER", "fe80::"+b)
	return r.Shell(a, script) == nil
}

func TestOnlyLinkedHostsHearEachOther(t *testing.T) {
	r := ForTest(t, 3)
	if err := r.Line(1, 2, 3); err != nil {
		t.Fatal(err)
	}
	if !reaches(t, r, 1, "2") || reaches(t, r, 1, "3") {
		t.Error("host 1 should hear host 2 alone")
	}
	if err := r.Cut(2, 1); err != nil {
		t.Fatal(err)
	}
	if reaches(t, r, 1, "2") || !reaches(t, r, 3, "2") {
		t.Error("the cut should end one link and leave the other")
	}
	if err := r.Shell(1, "ip link show radio | grep -q LOWER_UP"); err != nil {
		t.Errorf("the cut was not silent: %v", err)
	}
	if sent, err := r.Sent(1); sent == 0 || err != nil {
		t.Errorf("host 1 sent %d bytes: %v", sent, err)
	}
}

func TestCloseEndsEveryProcess(t *testing.T) {
	r := ForTest(t, 1)
	cmd := r.Command(1, "sleep", "600")
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	r.Close()
	if err := cmd.Wait(); err == nil {
		t.Error("the command ran to its end")
	}
	for host := range r.holders {
		if _, err := os.Stat(r.proc(host, "ns/net")); err == nil {
			t.Errorf("namespace %d is still held", host)
		}
	}
	if r.Shell(1, "true") == nil {
		t.Error("a command ran after Close")
	}
}
