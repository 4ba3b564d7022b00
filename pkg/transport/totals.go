package transport

import (
	"time"

	"github.com/porous-go/porous/pkg/recording"
)

// HostStats holds a host's statistics.
type HostStats struct {
	// HalfOpen counts the connections whose address has not answered yet, and Peers
	// the others. Both count against MaxPeers.
	Peers, HalfOpen int
	// Refused counts refusals, and Cookies the requests that got a cookie.
	Refused, Cookies uint64
	// Dropped counts datagrams that were malformed, oversized, forged or for no
	// connection, and those for which a host of a [Group] had no room.
	Dropped uint64
	// ReadErrors and WriteErrors count the socket's failed reads and writes.
	ReadErrors, WriteErrors uint64
	// Batched says that the socket moves many datagrams in each system call. Offload says that the
	// kernel also segments and coalesces them (GSO and GRO).
	Batched, Offload bool
	// KernelDrops counts the datagrams that the system dropped before the host could read them,
	// mostly because the socket's receive buffer was full. Coalesced datagrams count as one. Only
	// Linux reports it.
	KernelDrops uint64
	// Authenticating counts the calls of the hook Authenticate that have not returned.
	Authenticating int
}

// Stats returns the host's statistics.
func (h *Host) Stats() HostStats {
	h.driver.Lock()
	defer h.driver.Unlock()
	e, socket := h.endpoint.Stats(), h.driver.Socket().Stats()
	return HostStats{
		Peers: e.Validated, HalfOpen: e.Unvalidated, Refused: e.Refused, Cookies: e.Cookies,
		Dropped: e.Dropped + socket.Oversized + h.driver.Overflows(), KernelDrops: socket.KernelDrops,
		ReadErrors: socket.ReadErrors, WriteErrors: socket.WriteErrors, Batched: socket.Batched, Offload: socket.Offload,
		Authenticating: len(h.authenticator.running),
	}
}

// Totals is the [Stats] of all of a host's connections together.
type Totals struct {
	// Opened counts the connections that have ever opened.
	Opened uint64
	// These include the connections that have ended, so they never decrease. The exception is
	// FramesLost, when a loss turns out to be spurious.
	FramesSent, FramesReceived, FramesLost, FramesRecovered     uint64
	BytesSent, BytesReceived, BytesResent, BytesRepair          uint64
	MessagesQueued, MessagesRead, MessagesExpired, MessagesLost uint64

	// The remaining fields cover only the connections that are open now.
	Unsent, InFlight, Held int64
	MeanRTT, MaxRTT        time.Duration
	// Blocked counts them by their blocker. Those that have none are under NotBlocked.
	Blocked map[recording.Blocker]int
}

// Totals adds up the host's connections. It visits each while the host is locked, so it
// is for a scrape or a log line, and not for every tick.
func (h *Host) Totals() Totals {
	h.driver.Lock()
	defer h.driver.Unlock()
	return Totals(h.endpoint.Totals())
}
