package attractor

import (
	"errors"

	"github.com/manet/manet/internal/proto"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// kindCheck asks a provider to send an error if it has withdrawn its service.
const kindCheck = routing.KindPrivate

var errInvalid = errors.New("attractor: a field of the message is not valid")

// goal is what a search is for: a node, or any provider of a service.
type goal struct {
	Node    routing.ID
	Service routing.Service
}

// request is flooded, and records its path (section 3.2).
type request struct {
	Number       uint32
	Goal         goal
	MaxHops      uint8
	NeededMillis uint32       // a path that ends sooner is fading
	Path         []routing.ID // from the source to the sender
	Worth        worth        // of Path
	Motion       motion       // of the sender
}

func (q *request) valid(from routing.ID) bool {
	return proto.ValidPath(q.Path) && q.Path[len(q.Path)-1] == from && len(q.Path) <= int(q.MaxHops) && q.MaxHops <= maxHops &&
		(q.Goal.Node == 0) != (q.Goal.Service == 0) && q.Worth.valid() && q.Motion.valid()
}

// reply goes back along the path that it offers.
type reply struct {
	Number uint32
	Goal   goal
	Worth  worth
}

// notice tells a source that its path to a node is of no more use: the sender
// has lost the next hop Lost or, if that is zero, no longer provides Service.
// With kindCheck, it is the source's question about that.
type notice struct {
	Destination, Lost routing.ID
	Service           routing.Service
}

// motion is the part of a node's telemetry that says how its links will fare.
type motion struct {
	Position, Velocity []float32 // three numbers, or none
	Range              uint32    // in metres
	EarthCentred       bool
}

func motionOf(t transport.Telemetry) motion {
	pack := func(v transport.Vector, known bool) []float32 {
		if !known {
			return nil
		}
		return []float32{float32(v.X), float32(v.Y), float32(v.Z)}
	}
	return motion{pack(t.Position, t.HasPosition), pack(t.Velocity, t.HasVelocity), uint32(t.Range), t.EarthCentred}
}

func (m motion) telemetry() transport.Telemetry {
	unpack := func(v []float32) (transport.Vector, bool) {
		if len(v) != 3 {
			return transport.Vector{}, false
		}
		return transport.Vector{X: float64(v[0]), Y: float64(v[1]), Z: float64(v[2])}, true
	}
	t := transport.Telemetry{Range: float64(m.Range), EarthCentred: m.EarthCentred}
	t.Position, t.HasPosition = unpack(m.Position)
	t.Velocity, t.HasVelocity = unpack(m.Velocity)
	return t
}

// valid is written so that NaN fails it.
func (m motion) valid() bool {
	t := m.telemetry()
	return t.Position.Length()+t.Velocity.Length() < 1e9
}
