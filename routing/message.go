package routing

import (
	"errors"
	"fmt"
	"sync"

	"github.com/hashicorp/go-msgpack/v2/codec"
)

// Kind is the type of a control message within one base or strategy. A base
// uses the named kinds where they fit, so that strategies can read its traffic
// without knowing it. An agent ignores a kind that it does not know.
type Kind uint8

const (
	// KindHello senses neighbours.
	KindHello Kind = iota + 1
	// KindUpdate spreads routes or topology unasked.
	KindUpdate
	// KindRequest asks for a route.
	KindRequest
	// KindReply answers a request.
	KindReply
	// KindError withdraws a route.
	KindError
	// KindPrivate is the first of the kinds that an agent defines for itself.
	KindPrivate Kind = 16
)

// Message is a control message that has arrived. Its slices are valid only
// during the call to [Agent.Receive]. On a network without keys anyone may
// have written it, so an agent checks every field.
type Message struct {
	// Kind is the type of the message.
	Kind Kind
	// Body is what the sender passed, usually the result of [Encode].
	Body []byte
	// From is the neighbour that it came from.
	From ID
	// Origin is the node that sent it: From, unless it crossed several hops.
	Origin ID
	// Path is the path of a message sent with [Host.SendAlong], from Origin to
	// this node.
	Path []ID
	// Broadcast reports whether it was sent to all neighbours.
	Broadcast bool
}

// maxDepth is how deeply the arrays of a body may nest.
const maxDepth = 8

var handle = func() *codec.MsgpackHandle {
	h := &codec.MsgpackHandle{WriteExt: true}
	h.StructToArray = true
	h.MaxInitLen = 256
	h.MaxDepth = 4 * maxDepth
	return h
}()

var (
	encoders = sync.Pool{New: func() any { return codec.NewEncoderBytes(new([]byte), handle) }}
	decoders = sync.Pool{New: func() any { return codec.NewDecoderBytes(nil, handle) }}
)

// Encode returns the struct v as a MessagePack array of its exported fields.
// The fields may be numbers, booleans, strings, byte slices, and slices and
// structs of those. A later version of a message may add fields at the end.
// For a type that MessagePack cannot hold, Encode returns nil, which [Decode]
// refuses.
func Encode[T any](v *T) []byte {
	out := make([]byte, 0, 64)
	e := encoders.Get().(*codec.Encoder)
	e.ResetBytes(&out)
	if e.Encode(v) != nil {
		return nil
	}
	encoders.Put(e)
	return out
}

// Decode is the inverse of [Encode]. Fields that the sender lacks are zero, and
// fields that T lacks are skipped. The result shares no memory with body, and
// no list in it has more elements than body has bytes.
func Decode[T any](body []byte) (T, error) {
	var v, zero T
	if len(body) == 0 || !isArray(body[0]) {
		return zero, errors.New("routing: message body is not an array")
	}
	if _, ok := skipValue(body, maxDepth); !ok {
		return zero, errors.New("routing: message body is cut short, too deep or of an unsupported type")
	}
	d := decoders.Get().(*codec.Decoder)
	d.ResetBytes(body)
	if err := d.Decode(&v); err != nil {
		// A decoder that failed keeps its depth count, so it is not reused.
		return zero, fmt.Errorf("routing: message body: %w", err)
	}
	decoders.Put(d)
	return v, nil
}
