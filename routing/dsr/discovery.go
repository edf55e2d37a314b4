package dsr

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// ask sends one request of a search (section 8.2.1). The first goes to the
// neighbours alone (section 3.3.3), if they may answer from their caches.
func (r *router) ask(dst routing.ID, attempt int) (wait time.Duration, ok bool) {
	if !r.settings.CachedReplies {
		attempt++
	}
	if r.plain && attempt > 1+maxRequestRexmt {
		r.host.Count("searches_failed", 1)
		return 0, false
	}
	// A cached answer may have been too old for this node, so retries refuse them.
	q := request{Target: dst, TTL: 1, DestinationOnly: !r.settings.CachedReplies || !r.plain && attempt > 1}
	wait = nonpropRequestTimeout
	if attempt > 0 {
		q.TTL, wait = maxHops, routekit.Backoff(requestPeriod, r.settings.MaxBackoff, attempt-1)
	}
	if !r.plain {
		wait = r.floods.Stretch(wait, r.settings.MaxBackoff)
	}
	r.originate(q)
	return wait, true
}

// askAgain seeks a way round a dear link. The first answer replaces the cached paths,
// since those may be shorter only for crossing it.
func (r *router) askAgain(dst routing.ID) {
	if !r.floods.Crowded() {
		r.host.Count("detour_searches", 1)
		r.renewing.Put(dst, r.host.Now()+requestPeriod)
		r.originate(request{Target: dst, TTL: maxHops, DestinationOnly: true})
	}
}

func (r *router) originate(q request) {
	r.number++
	q.Boot, q.Number, q.Path = r.host.Boot(), r.number, []routing.ID{r.self}
	if r.host.Now() < r.lastBreakEnds {
		q.Broken = r.lastBreak[:]
	}
	r.host.Count("requests", 1)
	r.sendRequest(q)
}

func (r *router) sendRequest(q request) {
	r.detours.Warn(broadcastJitter)
	r.host.Broadcast(routing.KindRequest, routing.Encode(&q), broadcastJitter)
}

func (q request) flood() routekit.Flood {
	return routekit.Flood{Origin: q.Path[0], Boot: q.Boot, Number: q.Number}
}

func (r *router) onRequest(q request) {
	// A plain node has no other guard against a one-way link (section 4.6).
	from := q.Path[len(q.Path)-1]
	blacklisted := r.plain && r.latelyBroken(r.self, from)
	if !blacklisted && !slices.Contains(q.Path, r.self) {
		r.race.Enter(from, q.flood(), func() { r.takeRequest(q) })
	}
}

// takeRequest is section 8.2.2.
func (r *router) takeRequest(q request) {
	answers, first := r.floods.See(q.flood())
	if first && len(q.Broken) > 0 {
		r.forget(q.Broken[0], q.Broken[1])
	}
	r.learnBack(q.Path)
	if q.Target == r.self {
		if r.plain || *answers < maxAnswers {
			*answers++
			r.sendReply(q.Path, path{known: r.host.Now()})
		}
		return
	}
	if !first || !q.DestinationOnly && r.answerFromCache(q) || q.TTL == 1 {
		return
	}
	q.TTL--
	q.Path = append(q.Path, r.self)
	r.sendRequest(q)
}

// answerFromCache replies with the best cached path that makes no loop with the
// path of q, and reports whether there was one (section 8.2.3).
func (r *router) answerFromCache(q request) (answered bool) {
	r.cache.paths(q.Target, func(p path) bool {
		loops := slices.ContainsFunc(p.nodes, func(id routing.ID) bool { return slices.Contains(q.Path, id) })
		if loops || len(q.Path)+len(p.nodes) > maxHops {
			return true
		}
		if n, up := r.host.Neighbour(p.nodes[0]); up && !n.Suspect {
			r.sendReply(q.Path, p)
			answered = true
		}
		return !answered
	})
	return answered
}

// sendReply offers the path that runs through behind, this node and onward.
func (r *router) sendReply(behind []routing.ID, onward path) {
	p := reply{
		Path:      slices.Concat(behind, []routing.ID{r.self}, onward.nodes),
		Cached:    uint8(len(onward.nodes)),
		AgeMillis: uint32((r.host.Now() - onward.known) / time.Millisecond),
	}
	r.host.Unicast(behind[len(behind)-1], routing.KindReply, routing.Encode(&p))
}

// onReply is section 8.2.6. The links that the reply has crossed are proved,
// whatever was heard of them before. The cached ones keep their age, so that
// nodes cannot keep a dead path alive by passing it round.
func (r *router) onReply(p reply) {
	here, now := slices.Index(p.Path, r.self), r.host.Now()
	proved := p.Path[here+1 : len(p.Path)-int(p.Cached)]
	for i := 1; i < len(proved); i++ {
		r.broken.Delete(between(proved[i-1], proved[i]))
	}
	if dst := p.Path[len(p.Path)-1]; here == 0 {
		if until, _ := r.renewing.Get(dst); now < until {
			r.cache.entries.Delete(dst)
		}
		r.renewing.Delete(dst)
	}
	r.learn(proved, now)
	if p.Cached > 0 {
		r.learnAhead(p.Path[here+1:], now-time.Duration(p.AgeMillis)*time.Millisecond)
	}
	if here > 0 {
		r.host.Unicast(p.Path[here-1], routing.KindReply, routing.Encode(&p))
	}
}
