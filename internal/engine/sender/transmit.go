package sender

import (
	"cmp"

	"github.com/porous-go/porous/internal/engine/fault"
	"github.com/porous-go/porous/internal/engine/format"
	"github.com/porous-go/porous/internal/engine/queue"
	"github.com/porous-go/porous/pkg/codec"
	"github.com/porous-go/porous/pkg/congestion"
	"github.com/porous-go/porous/pkg/mono"
	"github.com/porous-go/porous/pkg/recording"
	"github.com/porous-go/porous/pkg/window"
)

const (
	// A piggybacked ack takes at most this many bytes of a data frame.
	maxPiggybackedAck = 256
	// A window that still has an ack or a repair due after this many is stuck.
	maxFramesAtOnce = 1 << 14
	// After this many back-to-back frames the sender is sending bulk data, and stops marking frames
	// as trailing.
	maxBurstFrames = 64
)

// Transmit sends everything that is allowed now, in this order: retransmissions under old IDs,
// repair frames, new data frames, ack-only frames and an MTU probe.
func (s *Sender) Transmit(now mono.Time) {
	s.pacedUntil = 0
	s.blocker = recording.NotBlocked
	for more := !s.blackHole.PausesData(); more && s.hasWork(); {
		more = s.sendFrame(now)
	}
	if s.tap() != nil {
		s.tap().SenderBlocked(s.blocker)
	}
	if !s.hasWork() && s.flight.Bytes() < s.limits.Window {
		s.flight.OnAppLimited()
	}
	s.SendAcks(now, now)
	if s.mtu.WantsProbe() {
		if size := s.mtu.PollProbe(now, s.params.RTT.Timeout()); size > 0 {
			s.sendProbe(size)
		}
	}
}

// SendAcks sends ack-only frames for the acks that are due by the time by.
func (s *Sender) SendAcks(now, by mono.Time) {
	if !s.ackDue().Due(by) {
		return
	}
	for sent := 0; s.params.Window.AckDue().Due(by); sent++ {
		b, link := s.builder(), s.params.Link
		b.beginAckOnly(link.Overhead())
		if s.addAck(b, now, format.BaseMTU-link.Overhead()-codec.MaxOverhead) {
			link.SendAck(b.appendTrailer(b.encode(link)))
		}
		if sent == maxFramesAtOnce {
			fault.Breach(s.shared.Window, "an ack is still due after it was written")
		}
	}
}

func (s *Sender) ackDue() mono.Time {
	if s.holdAcks {
		return 0
	}
	if wanted := s.params.Window.AckDue(); wanted != 0 {
		return s.Acker.Due(wanted)
	}
	return 0
}

func (s *Sender) hasWork() bool {
	return s.params.Queue.Busy() || s.flight.HasRetransmission() || s.lossProbe || s.repairDue()
}

// sendFrame sends one frame, and reports whether there is reason to try another.
func (s *Sender) sendFrame(now mono.Time) bool {
	mtu := s.mtu.Size()
	limit := min(mtu, s.limits.Window-s.flight.Bytes())
	if s.lossProbe {
		mtu, limit = format.BaseMTU, format.BaseMTU // it must get through a black hole too
	} else if s.flight.Bytes() == 0 && s.limits.Window > 0 {
		limit = mtu
	}
	if limit <= s.params.Link.Overhead() {
		s.onWindowFull()
		return false
	}
	if at := s.pacer.NextAt(&s.limits); at > now {
		s.pacedUntil = at
		s.blocker = recording.ByPacer
		return false
	}
	if s.shared.Shaper != nil && !s.requestTurn(now) {
		s.blocker = recording.ByPacer
		return false
	}
	if s.flight.HasRetransmission() {
		return s.retransmit(now, limit, mtu)
	}
	if s.repairDue() {
		return s.sendRepair(now, limit, mtu)
	}
	return s.sendNew(now, limit, mtu)
}

func (s *Sender) onWindowFull() {
	s.windowFullAt = s.flight.Newest()
	s.blocker = recording.ByCongestionWindow
}

// nextID returns the ID for a new frame, unless the transfer window is full.
func (s *Sender) nextID() (id uint32, ok bool) {
	id, ok = s.params.Window.NextID()
	if !ok {
		s.lossProbe = false
		s.blocker = recording.ByTransferWindow
	}
	return id, ok
}

// sendNew fills a frame of up to limit bytes from the queue.
func (s *Sender) sendNew(now mono.Time, limit, mtu int) bool {
	q, b := s.params.Queue, s.builder()
	id, ok := s.nextID()
	if !ok {
		return false
	}
	headroom := s.headroom()
	mtu -= headroom
	limit = min(limit, mtu)
	b.begin(id, s.params.Link.Overhead(), limit, mtu)
	spare := limit - b.bare
	p := q.PollPiece(now)
	if p != nil {
		need, mustCut := b.need(p)
		// Wait for a full frame's worth of congestion window before fragmenting a message.
		spare -= need
		if spare < 0 || mustCut && limit < mtu {
			s.onWindowFull()
			return false
		}
	} else if !s.lossProbe {
		return false
	}
	if !s.holdAcks {
		s.addAck(b, now, min(spare-codec.MaxOverhead, maxPiggybackedAck))
	}

	pieces := s.shared.Scratch.Lists.NewList()
	for ; p != nil; p = q.PollPiece(now) {
		if len(pieces) > 0 && s.mustEndFrame() {
			break
		}
		length, cost, ok := b.add(p, limit == mtu)
		if !ok {
			break
		}
		pieces = append(pieces, q.Take(p, length, cost))
	}
	frame := b.encode(s.params.Link)
	s.mtu.OnFrameBuilt(b.size, len(frame)+s.params.Link.SealOverhead())
	sent := window.Sent{ID: id, Backlog: p != nil}
	s.describe(&sent, now, frame, pieces)
	sent.Bytes += b.trailerSize()
	if headroom > 0 {
		s.protect(frame, pieces, &sent)
	}
	s.send(b.appendTrailer(frame), pieces, &sent)
	return true
}

// retransmit sends the reliable chunks of a lost frame under its old ID.
func (s *Sender) retransmit(now mono.Time, limit, mtu int) bool {
	id, size, ok := s.flight.PollRetransmission()
	if !ok {
		return true
	}
	if limit < min(size, mtu) {
		s.onWindowFull()
		return false
	}
	b, old := s.builder(), s.flight.TakeRetransmission()
	b.begin(id, s.params.Link.Overhead(), mtu, mtu)
	pieces := old[:0]
	for _, p := range old {
		if p.DropIfStale(now) {
			continue
		}
		if _, _, fits := b.add(&p, false); fits {
			p.MarkRetransmission()
			pieces = append(pieces, p)
		} else {
			p.OnLost(now) // the MTU has fallen: it is cut again for new frames
		}
	}
	clear(old[len(pieces):])
	frame := b.encode(s.params.Link)
	sent := window.Sent{ID: id, Resent: true, Backlog: s.hasWork()}
	s.describe(&sent, now, frame, pieces)
	s.send(frame, pieces, &sent)
	return true
}

// describe completes what the window is told of a frame that is about to leave.
func (s *Sender) describe(sent *window.Sent, now mono.Time, frame []byte, pieces []queue.Piece) {
	for i := range pieces {
		p := &pieces[i]
		sent.Reliable = sent.Reliable || p.Reliable()
		if p.Copyable() {
			sent.Copyable += max(1, p.Len())
		}
	}
	sent.Number = s.flight.Newest() + 1
	sent.At = now
	sent.Bytes = len(frame) + s.params.Link.SealOverhead()
}

// send sends a frame, and tells the flight, the pacer, the window and the controller.
func (s *Sender) send(frame []byte, pieces []queue.Piece, sent *window.Sent) {
	s.params.Link.SendMarked(frame, byte(s.signalsOnSent(sent)))
	slack := s.shared.Host.Slack()
	if s.shared.Shaper != nil {
		slack += s.shared.Shaper.OnDataSent(sent.Backlog, s.params.Queue.HasHighPriority())
	}
	if s.flight.Bytes() == 0 {
		s.rate.OnIdleEnd(sent.At, s.params.RTT)
	}
	s.flight.OnSent(sent.At, sent.Bytes, pieces)
	payload := 0
	for i := range pieces {
		payload += pieces[i].Payload()
		pieces[i].OnSent()
	}
	if payload > 0 && !sent.Resent {
		s.Acker.OnMessageSent(sent.At)
	}
	s.classify(sent)
	if s.tap() != nil {
		s.recordSent(sent.Number, pieces)
	}
	s.rate.OnSent(sent.Bytes, payload, sent.Backlog)
	s.lossProbe = false
	s.waitingSince = cmp.Or(s.waitingSince, sent.At)
	s.pacer.OnSent(sent.At, sent.Bytes, &s.limits, slack)
	s.params.Window.OnSent(*sent)
	s.shared.Scratch.event.Sent = s.flight.JustSent()
	s.notifyController(sent.At, congestion.Sent)
}

// classify tells the flight what kind of frame has just left.
func (s *Sender) classify(sent *window.Sent) {
	if sent.Repair {
		s.flight.OnRepairSent()
	} else if s.backlogFrames > 0 && s.backlogFrames < maxBurstFrames {
		s.flight.OnTrailingSent()
	}
	s.backlogFrames = min(s.backlogFrames+1, maxBurstFrames)
	if !sent.Backlog {
		s.backlogFrames = 0
	}
}

// addAck adds an ack block to the frame, and reports whether there was one that fit.
func (s *Sender) addAck(b *builder, now mono.Time, room int) bool {
	signals, timing := s.counts(), s.Acker.Timing(now, &s.shared.Host, !b.frame.HasID)
	room -= signals.Size() + timing.Size()
	if room < window.MinAckRoom {
		return false
	}
	block := s.params.Window.AppendAck(b.ack[:0], now, room)
	if len(block) > room {
		fault.Breach(s.shared.Window, "it wrote an ack of %d bytes in room for %d", len(block), room)
	}
	if len(block) > 0 {
		s.finishSignals(&signals, room-len(block))
		b.setAck(block, &signals, &timing)
		s.Acker.OnAckSent(now, &timing, &s.shared.Host)
	}
	return len(block) > 0
}

func (s *Sender) builder() *builder {
	b := &s.shared.Scratch.builder
	b.factory = &s.shared.Codec
	b.codec = s.params.Codec
	return b
}
