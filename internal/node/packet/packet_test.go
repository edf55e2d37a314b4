package packet

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/node/wire"
)

func TestDatagramCarriesTheLifetimeThatIsLeft(t *testing.T) {
	p := sized(3)
	p.Source, p.Expires = 1, 5*time.Second
	for now, want := range map[time.Duration]time.Duration{2 * time.Second: 3 * time.Second, time.Minute: 0} {
		kind, body, _, _ := wire.NextItem(p.AppendItem(nil, now))
		if left, ok := new(wire.Datagram).Parse(kind, body); !ok || left != want {
			t.Errorf("at %v, %v is left", now, left)
		}
	}
}

func TestOneHopMessageIsAControlItem(t *testing.T) {
	for isCopy, want := range map[bool]wire.ItemType{false: wire.ItemControl, true: wire.ItemControlCopy} {
		p := sized(3)
		p.OneHop, p.Copy, p.FromPort, p.ToPort = true, isCopy, 300, 4
		kind, body, _, _ := wire.NextItem(p.AppendItem(nil, 0))
		if c, _ := wire.ParseControl(body); kind != want || c.Channel != 300 || c.Kind != 4 || len(c.Body) != 3 {
			t.Errorf("an item of type %d holds %+v", kind, c)
		}
	}
}

func TestOnlyANewDatagramOfTheAppIsRefusable(t *testing.T) {
	for name, change := range map[string]func(*Packet){
		"relayed":  func(p *Packet) { p.Previous = 2 },
		"control":  func(p *Packet) { p.Control = true },
		"admitted": func(p *Packet) { new(Pool).Admit(p, 0, 0) },
	} {
		p := sized(0)
		before := p.Refusable()
		if change(p); !before || p.Refusable() {
			t.Errorf("%s: refusable %t, and then %t", name, before, p.Refusable())
		}
	}
}
