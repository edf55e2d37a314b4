//go:build linux

package mavlink

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/cli/clitest"
	"github.com/manet/manet/examples/interop/netns"
)

// The ground station is three hops from the near vehicle, which speaks signed
// MAVLink 2 and relays for the far one, which speaks MAVLink 1.
//
//	ground --- 2 --- 3 --- near --- far
//	            \--- 4 ---/
const ground, near, far = 1, 5, 6

func TestCommandsAcrossACut(t *testing.T) {
	radio := netns.ForTest(t, 6, "node")
	requireLibrary(t)
	must(t, radio.Line(ground, 2, 3, near, far))
	must(t, radio.Line(2, 4, near))
	on := func(n int) host {
		return func(program string, args ...string) *exec.Cmd { return radio.Command(n, program, args...) }
	}

	var bridges []*process
	for n, args := range map[int]string{
		ground: "-connect 14550", 2: "", 3: "", 4: "", near: "-listen 14560 -to 1 -http 8080", far: "-listen 14560 -to 1 -http 8080",
	} {
		bridges = append(bridges, on(n).bridge(t, fmt.Sprintf("-id %d -interface %s %s", n, netns.Interface, args)))
	}
	station := on(ground).endpoint(t, "ground 14550")
	vehicles := map[int]*process{
		11: on(near).endpoint(t, "vehicle 14560 11 2 47.397 64"),
		12: on(far).endpoint(t, "vehicle 14560 12 1 47.398 31"),
	}

	// Each exchange has its own command, so no old answer can pass for a new one.
	exchange := func(command int) {
		t.Helper()
		for system, vehicle := range vehicles {
			station.Await(t, fmt.Sprint("heartbeat from ", system))
			fmt.Fprintln(station.stdin, system, command)
			vehicle.Await(t, fmt.Sprintf("command %d for %d", command, system))
			station.Await(t, fmt.Sprintf("accepted %d by %d", command, system))
			vehicle.Await(t, "heartbeat from 255")
			station.Await(t, fmt.Sprint("heartbeat from ", system))
		}
	}
	const arm, takeOff, land = 400, 22, 21
	exchange(arm)

	// A thousandth of a degree of latitude is 111.2 m.
	awaitNeighbour(t, on(near), far, 111.2, 0.31)
	awaitNeighbour(t, on(far), near, 111.2, 0.64)

	// The two directions may use different relays. Cutting each relay off in turn
	// breaks whichever links are in use.
	must(t, radio.Cut(3, near))
	exchange(takeOff)
	must(t, radio.Link(3, near))
	must(t, radio.Cut(4, near))
	cut := time.Now()
	exchange(land)
	t.Logf("both vehicles had answered a command %v after the cut", time.Since(cut).Round(time.Millisecond))

	rotateKeys(t, bridges)
	exchange(arm + 1)

	for _, p := range []*process{station, vehicles[11], vehicles[12]} {
		if strings.Contains(p.String(), "damaged") {
			t.Errorf("%s got a damaged frame", p.cmd)
		}
	}
	if strings.Contains(vehicles[11].String(), "for 12") || strings.Contains(vehicles[12].String(), "for 11") {
		t.Error("a command went to the wrong vehicle")
	}
	for _, b := range bridges {
		b.stop(t)
	}
}

// rotateKeys takes the bridges through the three steps of a change of key.
func rotateKeys(t *testing.T, bridges []*process) {
	t.Helper()
	path := filepath.Join(scratch, "fleet.keys")
	lastLine := func() string {
		text, err := os.ReadFile(path)
		must(t, err)
		lines := strings.Fields(string(text))
		return lines[len(lines)-1] + "\n"
	}
	old := lastLine()
	must(t, os.Remove(path))
	must(t, run(scratch, "./bridge", "-new-key-file", path))
	fresh := lastLine()
	for _, keys := range []string{old + fresh, fresh + old, fresh} {
		must(t, os.WriteFile(path, []byte("manet-keys 1\n"+keys), 0o600))
		for _, b := range bridges {
			b.signal(t, syscall.SIGHUP)
			b.Await(t, "keys replaced")
		}
	}
}

// awaitNeighbour waits until the bridge on h knows these facts of a neighbour,
// which can only have come from the two autopilots.
func awaitNeighbour(t *testing.T, h host, node int, metres, battery float64) {
	t.Helper()
	const fetch = `require('http').get('http://127.0.0.1:8080/status.json', r => r.pipe(process.stdout))`
	var text []byte
	for deadline := time.Now().Add(clitest.Patience); time.Now().Before(deadline); time.Sleep(250 * time.Millisecond) {
		var err error
		text, err = h("node", "-e", fetch).Output()
		must(t, err)
		var status struct {
			Neighbours []struct {
				Node    int
				Battery float64
				Metres  float64 `json:"distance_metres"`
			}
		}
		must(t, json.Unmarshal(text, &status))
		for _, n := range status.Neighbours {
			if n.Node == node && math.Abs(n.Metres-metres) < 1 && math.Abs(n.Battery-battery) < 0.01 {
				return
			}
		}
	}
	t.Fatalf("node %d is not %v m away with a battery of %v in %s", node, metres, battery, text)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
