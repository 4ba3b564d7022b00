// Package closing ends a connection (POROUS section 2.5). It covers the flush, the exchange of
// close and ack, and the lingering in which an ended connection answers late frames, like QUIC's
// closing state. It only decides, and the connection does the sending.
package closing

import (
	"time"

	"github.com/porous-go/porous/pkg/mono"
)

const (
	// A flush that stalls for this long gives its unreliable messages up.
	unreliableFlushTimeout = 750 * time.Millisecond

	// A close frame is sent this many times before it goes unconfirmed: an RTO apart,
	// within bounds that keep a close short when the peer is gone.
	maxCloseFrames               = 10
	minCloseRetry, maxCloseRetry = 10 * time.Millisecond, 80 * time.Millisecond

	// A peer that is flushing will say when it is done, so repeats only make up for a loss.
	peerFlushRetry = 500 * time.Millisecond
	// The wait for it lasts at most this many timeouts, or a peer that keeps sending
	// could never be closed.
	maxPeerFlushTimeouts = 10
)

// Action is what a connection must do next.
type Action uint8

// The actions.
const (
	Wait      Action = iota
	SendClose        // everything has been flushed: say so, or say so again
	Abort            // the flush has stalled
	End              // the close frame has gone unconfirmed, or the peer's flush takes too long
)

// Status is the state of a connection, as far as its close depends on it.
type Status struct {
	// Flushed says that every message has been acked or given up.
	Flushed bool
	// Progress changes whenever our flush advances, and PeerProgress whenever the peer's does.
	Progress, PeerProgress uint32
	// RTO is how long an answer can take, and Timeout how long a flush may stall.
	RTO, Timeout time.Duration
}

// Graceful is a close that the application has asked for, until the connection ends.
// It flushes, and then repeats a close frame until that is confirmed. If the peer is
// closing too, and answers that it has more to send, it waits for that flush as well.
type Graceful struct {
	Reason string
	// PeerReason is set if the peer's close frame has come during our flush.
	PeerReason *string

	unreliable, flush, peerFlush stallTimer
	unreliableDropped            bool
	peerFlushing                 bool
	// closeFrames counts those sent, and retryAt is when the next is due.
	closeFrames int
	retryAt     mono.Time
	// flushedAt is when the first was sent.
	flushedAt mono.Time
}

// PollUnreliable reports, once, that the flush is to go on without unreliable messages.
// It comes before the connection sends, and Poll after.
func (g *Graceful) PollUnreliable(now mono.Time, s Status) (drop bool) {
	if g.unreliableDropped {
		return false
	}
	g.unreliableDropped = g.unreliable.poll(now, s.Progress, max(unreliableFlushTimeout, s.RTO))
	if g.unreliableDropped {
		g.unreliable.at = 0
	}
	return g.unreliableDropped
}

// Flushing reports whether the close frame has yet to be sent.
func (g *Graceful) Flushing() bool { return g.closeFrames == 0 }

// OnStillFlushing takes the answer of a peer that needs more time.
func (g *Graceful) OnStillFlushing() { g.peerFlushing = !g.Flushing() }

// Deadline returns when [Graceful.Poll] is next needed, or zero.
func (g *Graceful) Deadline() mono.Time {
	if g.Flushing() {
		return mono.Earliest(g.flush.at, g.unreliable.at)
	}
	return g.retryAt
}

// Poll returns what is to be done now.
func (g *Graceful) Poll(now mono.Time, s Status) Action {
	switch {
	case !s.Flushed && g.flush.poll(now, s.Progress, s.Timeout):
		return Abort
	case !s.Flushed || now < g.retryAt:
		return Wait
	case g.peerFlushing && (g.peerFlush.poll(now, s.PeerProgress, s.Timeout) || now.Sub(g.flushedAt) >= maxPeerFlushTimeouts*s.Timeout),
		!g.peerFlushing && g.closeFrames == maxCloseFrames:
		return End
	}
	g.closeFrames++
	if g.closeFrames == 1 {
		g.flushedAt = now
	}
	wait := min(max(s.RTO, minCloseRetry), maxCloseRetry)
	if g.peerFlushing {
		wait = peerFlushRetry
	} else if g.closeFrames == maxCloseFrames {
		// No answer can have come yet on a long path, or behind a queue that the RTO does not know of.
		wait = max(wait, s.RTO, g.flushedAt.Add(maxCloseFrames*maxCloseRetry).Sub(now))
	}
	g.retryAt = now.Add(wait)
	return SendClose
}

// stallTimer lets a flush take any time, as long as it makes progress.
type stallTimer struct {
	progress uint32
	at       mono.Time
}

// poll reports whether progress has not changed for the timeout.
func (t *stallTimer) poll(now mono.Time, progress uint32, timeout time.Duration) (stalled bool) {
	if progress != t.progress || t.at == 0 {
		t.progress = progress
		t.at = now.Add(timeout)
	}
	return t.at.Due(now)
}
