package cli

import (
	"log/slog"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/node/stats"
)

const (
	watchInterval = time.Second
	// quietLooks is for how many looks a warning about frames is not repeated.
	quietLooks = 60
)

// strangers are the frames that a node discards without an event, and that most
// often mean a mistake in its flags.
var strangers = [...]struct {
	reason  stats.Reason
	warning string
}{
	{stats.Unauthentic, "frames fail authentication: a node in range has another key, or only one of the two has -open"},
	{stats.OtherNetwork, "frames are for another network: a node in range has another -network"},
}

// watch logs what would otherwise leave a node alone with no word of why.
type watch struct {
	log     *slog.Logger
	trouble string // with the interface, at the last look
	seen    [len(strangers)]struct {
		frames uint64
		quiet  int
	}
}

// look takes the transport's error and the node's counters.
func (w *watch) look(radio error, s manet.Stats) {
	switch {
	case radio == nil && w.trouble != "":
		w.trouble = ""
		w.log.Info("the interface is ready")
	case radio != nil && radio.Error() != w.trouble:
		w.trouble = radio.Error()
		w.log.Warn("the interface is not ready; the node will join when it is", "error", radio)
	}
	for i, stranger := range strangers {
		seen, frames := &w.seen[i], s.Discards[manet.DropReason(stranger.reason)]
		if seen.quiet > 0 {
			seen.quiet--
		} else if frames > seen.frames {
			w.log.Warn(stranger.warning, "frames", frames-seen.frames)
			seen.frames, seen.quiet = frames, quietLooks
		}
	}
}
