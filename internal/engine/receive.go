package engine

import (
	"fmt"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/path"
	"github.com/porous-go/porous/internal/engine/sender"
	"github.com/porous-go/porous/pkg/handshake"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/wire"
)

// handleFrame handles a datagram that has this connection's ID, or comes from its origin.
func (c *Conn) handleFrame(now mono.Time, arrival *sender.Arrival, datagram []byte, from path.Route) {
	defer c.recoverFault(now)
	onPath := from.Remote == c.link.Remote
	if onPath {
		c.link.BytesReceived += uint64(len(datagram))
	}
	c.endpoint.markPending(c)
	kind, id := format.ParseEnvelope(datagram)
	var used bool
	switch body := datagram[format.EnvelopeSize:]; {
	case c.state == Disconnected:
		used = onPath
		if used {
			c.handleLate(kind.Plain(), datagram)
		}
	case kind.Sealed():
		used = c.handleSealed(now, arrival, kind, datagram, from)
	case c.exchange == nil || !onPath:
	case kind == format.KindOpen:
		used = c.handleOpen(now, body, id == c.id)
	case kind == format.KindCookie:
		used = c.exchange.HandleCookie(now, body)
	case kind == format.KindRefusal:
		used = c.handleRefusal(now, body)
	}
	if !used {
		c.endpoint.dropped++
	}
	c.dispatchEvents()
}

// handleSealed takes a frame of the open connection.
func (c *Conn) handleSealed(now mono.Time, arrival *sender.Arrival, kind format.Kind, datagram []byte, from path.Route) (used bool) {
	onPath := from.Remote == c.link.Remote
	arrival.Size = len(datagram)
	if c.state == Connecting && onPath && c.link.PeerID != 0 { // the peer has opened before us
		c.validateAddress()
		c.runHandshake(handshake.Event{Kind: handshake.Traffic, Now: now})
	}
	if !c.isOpen() {
		return false
	}
	body, ok := c.link.Unseal(datagram)
	if !ok {
		return false
	}
	body, arrival.Timing, ok = format.CutTiming(kind, body)
	if !ok {
		return false
	}
	body, ok = arrival.Signals.Cut(kind, body)
	if !ok {
		return false
	}
	kind = kind.Plain()
	if !onPath && !c.handleOffPath(now, kind, body, from) && !c.link.Sealed() {
		return false // anyone could have sent it
	}
	switch kind {
	case format.KindControl:
		used = c.handleControl(now, arrival, body, onPath)
	case format.KindRepair:
		used = c.handleRepair(now, arrival, body)
	default:
		used = c.handleData(now, arrival, body, kind == format.KindProtected)
	}
	if used {
		if now.Sub(c.heardAt) >= sparseGap {
			c.endpoint.sparseArrivals++
			c.endpoint.senders.Host.OnSparseArrival(now, now.Sub(arrival.At))
		}
		c.heardAt = now
		c.endHandshake(now)
		if onPath {
			c.followLocal(from.Local)
		}
	}
	return used
}

// handleData gives a frame's ack to the sender, its ID to the window, and its chunks
// to their channels' sequencers.
func (c *Conn) handleData(now mono.Time, arrival *sender.Arrival, body []byte, protected bool) (used bool) {
	f := c.decode(body)
	if f == nil {
		return false
	}
	if f.HasID {
		c.recordReceived(recording.DataFrame, arrival.Size)
	} else {
		c.recordReceived(recording.AckFrame, arrival.Size)
	}
	if len(f.Ack) > 0 && !c.handleAck(now, arrival, f.Ack) {
		return false
	}
	if !f.HasID || !c.accept(now, arrival, f.ID) {
		return true
	}
	c.handleChunks(now, f.Chunks)
	if protected && c.repairer() != nil {
		c.repairer().OnProtected(now, f.ID, body)
		c.handleRecovered(now)
	}
	return true
}

// accept reports whether the window accepts a frame with this ID. If so, the frame will be acked.
func (c *Conn) accept(now mono.Time, arrival *sender.Arrival, id uint32) bool {
	if !c.sender.Params().Window.OnArrival(now, id) {
		return false
	}
	c.framesReceived++
	c.endpoint.inboxes.Arrived = arrival.At
	c.pinger.OnActivity(now)
	c.incomingLoss.OnArrival(arrival.At, id, c.rtt.Min)
	if c.incomingLoss.Lossy() {
		c.sender.Acker.OnLossyPath()
	}
	c.sender.OnArrival(now, id, arrival)
	if c.dialed { // the side that may be behind a NAT
		c.pinger.OnData(arrival.At, &c.rtt)
	}
	return true
}

// decode returns the frame, until the next call, or nil if it is malformed.
func (c *Conn) decode(body []byte) *wire.Frame {
	f := &c.endpoint.received
	*f = wire.Frame{Chunks: f.Chunks[:0]}
	if c.sender.Params().Codec.Decode(body, f) != nil || !c.inRange(f.Chunks) {
		return nil
	}
	return f
}

func (c *Conn) handleChunks(now mono.Time, chunks []wire.Chunk) {
	for i := range chunks {
		if err := c.handleChunk(now, &chunks[i]); err != nil {
			c.abortForViolation(now, fmt.Sprint(" on channel ", chunks[i].Channel), err)
			return
		}
	}
	c.Inbox.Credit.OnDrops(c.Inbox.Store.Drops())
}

func (c *Conn) abortForViolation(now mono.Time, where string, err error) {
	c.Abort(now, "protocol violation: "+err.Error(), fmt.Errorf("%w%s: %w", fault.ErrProtocol, where, err))
}

func (c *Conn) handleChunk(now mono.Time, chunk *wire.Chunk) error {
	if int(chunk.Size) > c.MaxMessage() && !chunk.Signal && !c.mayHaveHeader(chunk) {
		return fault.MessageTooLarge(int(chunk.Size), c.MaxMessage(), c.MaxMessage() < c.endpoint.cfg.MaxMessage)
	}
	if !c.canCancel && format.IsCancellation(chunk) {
		return nil // to this peer it is only a fragment without bytes
	}
	return c.queue.HandleChunk(now, chunk)
}

// mayHaveHeader reports whether a chunk's message may be longer than MaxMessage, by bytes that are the engine's.
func (c *Conn) mayHaveHeader(chunk *wire.Chunk) bool {
	return int(chunk.Size) <= c.MaxMessage()+format.EscapeSize && format.MayBeEscaped(chunk) ||
		c.canLatest && format.MayHaveKeyHeader(chunk)
}

func (c *Conn) handleAck(now mono.Time, arrival *sender.Arrival, block []byte) (valid bool) {
	result := c.sender.HandleAck(now, arrival, block)
	if result.Sampled && !c.Inbox.Credit.NeedsPings() {
		c.pinger.Postpone(now)
	}
	if result.GapChanged {
		c.pinger.Announce(now)
	}
	if result.Notified {
		c.Listener.OnFeedback(now)
	}
	return result.Valid
}

// inRange checks once what every sequencer would otherwise have to.
func (c *Conn) inRange(chunks []wire.Chunk) bool {
	for i := range chunks {
		chunk := &chunks[i]
		if chunk.Channel >= c.channels {
			return false
		}
		if !chunk.Signal && (!chunk.Mode.Valid() || chunk.Size > uint32(c.MaxMessage()+format.MaxKeyHeaderSize) ||
			uint64(chunk.Offset)+uint64(len(chunk.Data)) > uint64(chunk.Size)) {
			return false
		}
	}
	return true
}
