package hosts

import (
	"fmt"
	"testing"

	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/transport"
)

func TestUDPMarksUrgentFrames(t *testing.T) {
	onAPair(t, func(p pair) {
		tr, tap := p.transport(), p.tap()
		var frames []transport.Frame
		var texts []string
		for _, to := range []transport.Addr{p.peer(2), {}} {
			// They are of one size, so only the mark keeps them from going as one run.
			for _, urgent := range []bool{false, true, true, false, false, true} {
				texts = append(texts, fmt.Sprintf("frame %02d", len(texts)))
				frames = append(frames, transport.Frame{Peer: to, Data: []byte(texts[len(texts)-1]), Urgent: urgent})
			}
		}
		_, err := tr.SendBatch(frames)
		check(p.T, err)
		seen := tap.await(texts...)
		for _, f := range frames {
			if got, want := seen[string(f.Data)].dscp, map[bool]byte{true: 40}[f.Urgent]; got != want {
				p.Errorf("%s has DSCP %d, want %d", f.Data, got, want)
			}
		}
	})
}

// Frames are encrypted, so the receiver's firewall tells them apart by port and size.
func TestANodeMarksBeaconsAndCommandsButNotData(t *testing.T) {
	t.Parallel()
	for _, family := range []string{"ip", "ip6"} {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			radio := netns.ForTest(t, 2)
			const commandBytes, dataBytes = 600, 1000
			kinds := []struct {
				name, match string
				send        *Single
			}{
				{"beacon", "udp dport 26900 " + family + " dscp cs5", nil},
				{"command", fmt.Sprintf("udp length %d-%d %s dscp cs5", commandBytes, dataBytes-1, family), &Single{commandBytes, true}},
				{"datagram", fmt.Sprintf("udp length >= %d %s dscp cs0", dataBytes, family), &Single{dataBytes, false}},
			}
			check(t, radio.Shell(1, "nft 'table inet marks { chain in { type filter hook input priority 0; }; }'"))
			hosts := launchAll(t, radio, 2, fleet.Spec{IPv6: family == "ip6"})
			check(t, radio.Link(1, 2))
			reach(t, hosts[2], 1, 1, "at the start")
			for _, k := range kinds {
				check(t, radio.Shell(1, fmt.Sprintf("nft 'add counter inet marks %s; add rule inet marks in %s counter name %[1]s'", k.name, k.match)))
				if k.send != nil {
					_, err := fleet.Call[bool](hosts[2], "Load.SendOne", *k.send)
					check(t, err)
				}
				eventually(t, "a "+k.name+" with "+k.match, func() bool {
					return radio.Shell(1, "nft list counter inet marks "+k.name+" | grep -q 'packets [1-9]'") == nil
				})
			}
		})
	}
}
