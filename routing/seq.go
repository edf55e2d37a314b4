package routing

// Seq is a sequence number that wraps round. Compare two with After, never
// with < or >.
type Seq uint32

// FirstSeq is where a counter should start. It wraps after a few steps, so
// that every run and every test crosses the wrap.
const FirstSeq Seq = 1<<32 - 8

// After reports whether s is later than t, given that they are less than 2^31
// apart.
func (s Seq) After(t Seq) bool { return int32(s-t) > 0 }
