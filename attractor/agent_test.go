package attractor

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// settled returns a rig that has a path to target through 1 and 2.
func settled(t *testing.T, p Doppler, w metric) *rig {
	r := newRig(t, p)
	r.answer(r.search(), w, 1, 2, target)
	r.Run(100 * time.Millisecond)
	if path, _ := r.send(); !slices.Equal(path, []routing.ID{1, 2, target}) {
		t.Fatalf("pinned %v", path)
	}
	return r
}

func TestBadSettingsAreNamed(t *testing.T) {
	for _, c := range []struct {
		name string
		p    Doppler
	}{
		{"Selection(9)", Doppler{Selection: 9}}, {"Stretch", Doppler{Stretch: 0.5}}, {"Stretch", Doppler{Stretch: math.NaN()}},
		{"Lead", Doppler{Lead: time.Hour}}, {"Refresh", Doppler{Refresh: -1}}, {"Spread", Doppler{Spread: time.Minute}},
	} {
		if _, err := c.p.NewAgent(nil); err == nil || !strings.Contains(err.Error(), c.name) {
			t.Errorf("%+v: got %v, want an error naming %s", c.p, err, c.name)
		}
	}
}

func TestSeeksTheNextPathJustBeforeTheEnd(t *testing.T) {
	for lead, want := range map[time.Duration]int{0: 1, -1: 0} {
		r := settled(t, Doppler{Lead: lead}, metric{LifeMillis: 5000})
		if r.flow(3800 * time.Millisecond); len(r.requests()) > 0 {
			t.Errorf("Lead %v: searched early", lead)
		}
		r.flow(200 * time.Millisecond)
		if path, _ := r.send(); len(r.requests()) != want || len(path) == 0 {
			t.Errorf("Lead %v: want %d requests while the path is in use, and pinned %v", lead, want, path)
		}
	}
}

func TestKeepsItsPathWhenARefreshIsLost(t *testing.T) {
	r := settled(t, Doppler{Refresh: time.Second}, emptyMetric)
	r.flow(5 * time.Second)
	if path, _ := r.send(); r.Counts["searches_failed"] == 0 || len(path) == 0 {
		t.Errorf("pinned %v, with the counters %v", path, r.Counts)
	}
}

func TestBacksOffFromAGoalThatNeverAnswers(t *testing.T) {
	r := newRig(t, Doppler{})
	if _, v := r.send(); v != routing.Hold {
		t.Error("the first datagram does not wait for the search")
	}
	r.flow(time.Minute)
	if _, v := r.send(); v != routing.Proceed || len(r.requests()) != 1 {
		t.Errorf("verdict %v with the counters %v: the base should search alone", v, r.Counts)
	}
}

func TestLearnsToWaitOnASlowRadio(t *testing.T) {
	r := newRig(t, Doppler{Refresh: time.Second})
	q := r.search()
	r.Run(1500 * time.Millisecond)
	r.answer(q, emptyMetric, 1, target)
	r.flow(3 * time.Second)
	if path, _ := r.send(); len(path) == 0 || len(r.requests()) != 1 {
		t.Errorf("pinned %v, with the counters %v", path, r.Counts)
	}
}

func TestNoticeEndsOnlyThePathThatItNames(t *testing.T) {
	r := settled(t, Doppler{}, emptyMetric)
	for _, c := range []struct {
		lost routing.ID
		want routing.Verdict
	}{{9, routing.Proceed}, {2, routing.Hold}} {
		fakehost.Deliver(r.t, r.agent, routing.Message{Kind: routing.KindError, From: 1, Origin: 1, Path: []routing.ID{1, self}, Body: routing.Encode(&notice{Destination: target, Lost: c.lost})})
		if _, v := r.send(); v != c.want {
			t.Errorf("after word of the link from 1 to %d the verdict is %v", c.lost, v)
		}
	}
}

func TestIgnoresRepliesThatItDidNotAskFor(t *testing.T) {
	r := newRig(t, Doppler{})
	q := r.search()
	r.answer(q, emptyMetric, 1, 55) // from another node
	q.Number++
	r.answer(q, emptyMetric, 1, target)
	if r.Run(200 * time.Millisecond); r.Counts["paths"] != 0 {
		t.Errorf("counters %v", r.Counts)
	}
}

func TestKeepsTheBestOfTooManyReplies(t *testing.T) {
	r := newRig(t, Doppler{Selection: Lowest})
	q := r.search()
	for i := range 50 {
		r.answer(q, metric{float32(50 - i), emptyMetric.LifeMillis}, routing.ID(1+i), target)
	}
	r.Run(100 * time.Millisecond)
	if path, _ := r.send(); !slices.Equal(path, []routing.ID{50, target}) || r.Counts["replies_dropped"] != 50-maxCandidates {
		t.Errorf("pinned %v, with the counters %v", path, r.Counts)
	}
}

func TestRelayKeepsQuietInACrowdUnlessItDoesBetter(t *testing.T) {
	for last, want := range map[float32]int{30: 0, 5: 1} {
		r := newRig(t, Doppler{})
		for i := range enoughCopies {
			r.hear(ask(1, routing.ID(2+i)).metric(30))
		}
		r.hear(ask(1, 50).metric(last))
		if sent := r.passed(); len(sent) != want {
			t.Errorf("after a copy of value %v it passed on %+v", last, sent)
		}
	}
}

func TestRelayBoundsHopsAndStretch(t *testing.T) {
	r := newRig(t, Doppler{})
	spent := ask(1, 2)
	spent.Number, spent.MaxHops = 2, 2
	r.hear(spent)
	r.hear(ask(1, self, 3))
	r.hear(ask(1).metric(50))
	r.hear(ask(1, 2, 3, 4))
	if sent := r.passed(); len(sent) != 1 || !slices.Equal(sent[0].Path, []routing.ID{1, self}) {
		t.Errorf("passed on %+v", sent)
	}
}

func TestTablesAreBounded(t *testing.T) {
	r := newRig(t, Doppler{})
	for i := range 2 * maxFloods {
		q := ask(1)
		q.Number = uint32(i)
		r.hear(q)
		r.agent.Locate(routing.Service(100 + i))
	}
	for _, counter := range []string{"floods_evicted", "requests_dropped", "paths_evicted", "searches_refused"} {
		if r.Counts[counter] == 0 {
			t.Errorf("%s is zero", counter)
		}
	}
	if n := len(r.passed()); n != maxPending+10 {
		t.Errorf("sent %d requests", n)
	}
}

func TestRefusesInvalidMessages(t *testing.T) {
	nan := float32(math.NaN())
	both, far := ask(1), ask(1)
	both.Goal.Service, far.MaxHops = 1, 255
	var messages []routing.Message
	for _, q := range []request{ask(), ask(2), ask(0, 1), ask(1, 2, 1), ask(1).metric(nan), ask(1).metric(-1), ask(1).receding(nan), both, far} {
		messages = append(messages, routing.Message{Kind: routing.KindRequest, Body: routing.Encode(&q)})
	}
	messages = append(messages,
		routing.Message{Kind: routing.KindReply, Body: routing.Encode(&reply{})},
		routing.Message{Kind: routing.KindReply, Path: []routing.ID{1, self}, Body: routing.Encode(&reply{Metric: metric{Value: nan}})},
		routing.Message{Kind: kindCheck, Body: routing.Encode(&notice{})},
	)
	r := newRig(t, Doppler{})
	for i, m := range messages {
		if m.From = 1; r.agent.Receive(m) == nil {
			t.Errorf("message %d was accepted", i)
		}
	}
}

func FuzzReceive(f *testing.F) {
	q := ask(2, 1)
	f.Add(uint8(routing.KindRequest), routing.Encode(&q))
	f.Add(uint8(routing.KindReply), routing.Encode(&reply{newRig(f, Doppler{}).search().Number, q.Goal, emptyMetric}))
	f.Add(uint8(kindCheck), routing.Encode(&notice{Destination: self, Service: 1}))
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		r := newRig(t, Doppler{})
		r.search()
		_ = r.agent.Receive(routing.Message{Kind: routing.Kind(kind), Body: body, From: 1, Origin: target, Path: []routing.ID{target, 1, self}})
		r.Run(100 * time.Millisecond)
		if path, _ := r.send(); len(r.Sent) > 1 || len(path) > 0 && !slices.Equal(path, []routing.ID{1, target}) {
			t.Errorf("one message led to %d more, and to the path %v", len(r.Sent), path)
		}
	})
}
