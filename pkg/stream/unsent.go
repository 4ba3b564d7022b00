package stream

import (
	"time"

	"github.com/porous-go/porous/pkg/reassembly"
	"github.com/porous-go/porous/pkg/transport"
)

const (
	// The limit is minUnsent, and what the connection sends in unsentTime. The former is one
	// segment, and the latter covers a writer that the scheduler keeps waiting.
	minUnsent  = 16 << 10
	unsentTime = 10 * time.Millisecond
	// maxUnsentCost is half of the default send buffer, so that room is left for short writes.
	maxUnsentCost = 512 << 10

	// A write of up to shortWrite bytes may be a protocol's last: a TLS alert or an HTTP/2
	// GOAWAY. After each write that obeys the limit, maxExempt of them need not.
	shortWrite = 128
	maxExempt  = 16
)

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
		return transport.SendOption{}
	}
	u.exempt = 0
	if u.untilUpdate <= 0 {
		u.bytes = int(min(minUnsent+peer.Stats().SendRate*unsentTime.Seconds(), maxUnsentCost))
		u.untilUpdate = u.bytes
	}
	// The send buffer also counts an overhead for each message, so small ones fill it sooner.
	messages := maxUnsentCost / int(reassembly.Cost(headerSize+size))
	return transport.MaxUnsent(min(u.bytes, messages*(headerSize+size)))
}
