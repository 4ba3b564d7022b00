package stream

import (
	"math"
	"time"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/transport"
)

const (
	// The limit is minUnsent, and what the connection sends in unsentTime. The former is one
	// segment, and the latter covers a writer that the scheduler keeps waiting.
	minUnsent  = 16 << 10
	unsentTime = 10 * time.Millisecond
	// maxUnsent bounds the limit in the units of the send buffer. It is half of the default one.
	maxUnsent = 512 << 10

	// A write of up to shortWrite bytes may be a protocol's last: a TLS alert or an HTTP/2
	// GOAWAY. After each write that obeys the limit, maxExempt of them need not.
	shortWrite = 128
	maxExempt  = 16
)

// neverWait lets a segment into a send buffer of any size.
var neverWait = transport.MaxUnsent(math.MaxInt)

// unsentLimit keeps little waiting in the send buffer, as TCP_NOTSENT_LOWAT does. What waits there
// delays all that is written later, so it should be only enough to keep the path busy until the
// writer runs again.
type unsentLimit struct {
	bytes int
	// untilUpdate counts down the bytes until the limit is computed again, which locks the host.
	untilUpdate int
	// exempt counts the short writes in a row that have not obeyed the limit.
	exempt int
}

// option returns the option with which to send a payload of this size. A nil limit is none.
//
// Short writes are exempt, because crypto/tls writes one before it calls Close. On a dead path that
// would wait for seconds.
func (u *unsentLimit) option(peer *transport.Peer, size int) transport.SendOption {
	if u == nil {
		return transport.SendOption{}
	}
	u.untilUpdate -= size
	if size <= shortWrite && u.exempt < maxExempt {
		u.exempt++
		return neverWait
	}
	u.exempt = 0
	if u.untilUpdate <= 0 {
		u.bytes = int(min(minUnsent+peer.Stats().SendRate*unsentTime.Seconds(), maxUnsent))
		u.untilUpdate = u.bytes
	}
	// The send buffer also counts an overhead for each message.
	cost := int64(u.bytes) * reassembly.Cost(headerSize+size) / int64(headerSize+size)
	return transport.MaxUnsent(int(min(cost, maxUnsent)))
}

// endOption returns the option for the segment that ends a stream. A limited stream may have
// exceeded the host's send buffer.
func (u *unsentLimit) endOption() transport.SendOption {
	if u == nil {
		return transport.SendOption{}
	}
	return neverWait
}
