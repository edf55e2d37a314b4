package engine_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/stats"
)

func TestOrderSurvivesARestartOfTheSource(t *testing.T) {
	w, d := newLine(t, 3), datagram(3, "first boot")
	d.Ordered, d.Latest = true, true
	w.node(1).send(d)
	w.run(time.Second)
	w.node(2).routes[3] = nil
	d.Payload, d.Latest = []byte("straggler"), false
	w.node(1).send(d)
	w.run(time.Second)

	w.start(1, engine.Config{ID: 1})
	w.join(1, 3)
	d.Payload, d.Latest = []byte("second boot"), true
	w.node(1).send(d)
	w.run(5 * time.Second)
	clear(w.node(2).routes)
	w.run(ample)
	w.node(3).expect("first boot", "second boot")
	if got := w.drops(stats.Overtaken); got != 1 {
		t.Errorf("%d were dropped as overtaken, want 1", got)
	}
}

func TestForgottenTopicStillRefusesWhatIsOlder(t *testing.T) {
	w, d := newLine(t, 3), datagram(3, "old")
	w.join(1, 3)
	w.meet()
	w.node(1).routes[3], w.node(2).routes[3], d.Latest = ids{2}, nil, true
	w.node(1).send(d)
	w.run(time.Second)
	w.node(1).routes[3], d.Payload = ids{3}, []byte("new")
	w.node(1).send(d)
	w.run(time.Second)
	for d.Key = 1; w.node(3).Stats.Discards[stats.TableFull] == 0; d.Key++ {
		if w.node(3).send(d); d.Key == 0 {
			t.Fatal("the table of topics has no bound")
		}
	}
	clear(w.node(2).routes)
	if w.run(ample); w.node(3).Stats.Drops[stats.Superseded] != 1 {
		t.Errorf("drops %v", w.node(3).Stats.Drops)
	}
}

func TestClockThatLosesTimeDoesNotExpireDatagramsForLong(t *testing.T) {
	w, d := newLine(t, 2), datagram(2, "fix")
	w.run(5 * time.Second)
	w.node(1).started += 2 * time.Second
	w.node(1).deadline += 2 * time.Second
	w.run(2 * time.Second)
	d.Lifetime = 200 * time.Millisecond
	for range 100 {
		w.node(1).send(d)
		w.run(200 * time.Millisecond)
	}
	if got := len(w.node(2).inbox); got < 60 || got == 100 {
		t.Errorf("%d of 100 arrived, want all but those of the first few seconds", got)
	}
}
